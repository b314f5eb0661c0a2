"""Decides, before any work is done, whether a run may be written to a folder."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from validator.audit.trail import AUDIT_FILE, audit_in
from validator.common.formatting import listed
from validator.errors import refusal
from validator.files import windows
from validator.files.confinement import real
from validator.files.litter import is_litter

# What the hidden folder of an unfinished run, and the longest name in it, add to a folder's path.
ROOM_FOR_A_RUN = len("..12345678.partial/exposures.parquet")


def set_aside(folder: Path) -> Path:
    """Where an earlier run waits for the instant in which its successor moves in."""
    return folder.with_name(f"{folder.name}.being-replaced")


def restore(folder: Path) -> None:
    """Brings back an earlier run whose replacement was killed in that instant."""
    if folder.name and not folder.exists() and audit_in(set_aside(folder)):
        set_aside(folder).rename(folder)


def contents(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.iterdir() if not is_litter(path))


def _may_write(folder: Path) -> bool:
    if not windows.IS_WINDOWS:
        return os.access(folder, os.W_OK | os.X_OK)
    probe = folder / f".{secrets.token_hex(4)}"  # there, os.access does not read a folder's permissions
    try:
        probe.mkdir()
        probe.rmdir()
    except OSError:
        return False
    return True


def check_writable(folder: Path) -> None:
    """That the folder exists or can be made, and that writing in it adds nothing to a run."""
    place = real(folder)
    windows.check_path(place)
    existing = next((each for each in (place, *place.parents) if os.path.lexists(each)), None)
    if existing is None:
        message = f"{place.anchor}: there is no such drive or share. Choose another place to write."
        raise refusal("output_drive_missing", message, file=place.anchor)
    if not existing.is_dir():
        message = f"{existing} is not a folder. Choose another place to write."
        raise refusal("output_parent_not_folder", message, file=existing)
    if not _may_write(existing):
        message = f"{existing}: you may not write here. Choose another place to write."
        raise refusal("output_not_writable", message, file=existing)
    if audit_in(existing):
        message = f"{existing} holds a run, and nothing may be added to it. Choose another place to write."
        raise refusal("output_inside_run", message, file=existing)


def check_outside(folder: Path, paths: Iterable[Path | None]) -> None:
    for path in paths:
        if path is not None and real(path).is_relative_to(real(folder)):
            message = f"{path} lies in {folder}, the folder to be written. Keep the two apart."
            raise refusal("path_inside_output", message, file=path)


def check_destination(folder: Path, force: bool) -> None:
    """Only an earlier run is ever replaced, only when asked, and never with other files in it."""
    place = real(folder)
    if real(Path()).is_relative_to(place) or os.path.ismount(place):
        message = (
            f"{folder} is the current folder, lies above it, or is a mount point. A run appears whole by "
            f"taking a folder's place, so name a new one, such as --out {folder / 'report'}"
        )
        raise refusal("output_not_replaceable", message, file=folder)
    windows.check_path(place, ROOM_FOR_A_RUN)
    check_writable(place.parent)
    restore(place)
    if not os.path.lexists(place) or (place.is_dir() and not contents(place)):
        return
    earlier = audit_in(place) if place.is_dir() else None
    if earlier is None:
        message = f"{folder} exists and is not the folder of an earlier run. Choose another with --out."
        raise refusal("output_not_a_run", message, file=folder)
    if not force:
        message = f"{folder} holds an earlier run. Pass --force to replace it, or choose another --out."
        raise refusal("output_exists", message, file=folder)
    own = {AUDIT_FILE, *earlier.outputs}
    if others := [name for name in contents(place) if name not in own or (place / name).is_dir()]:
        message = (
            f"{folder} holds more than the earlier run: {listed(others, 5)}. "
            "--force deletes nothing but a run, so move the rest away or choose another --out."
        )
        raise refusal("output_holds_other_files", message, file=folder)
