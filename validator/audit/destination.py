"""Decides, before any work is done, whether a run may be written to a folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from validator.audit.trail import AUDIT_FILE, audit_in
from validator.common.formatting import listed
from validator.errors import InputError
from validator.files.confinement import real

_FILE_MANAGERS_OWN = {".DS_Store", "Thumbs.db", "desktop.ini"}


def set_aside(folder: Path) -> Path:
    """Where an earlier run waits for the instant in which its successor moves in."""
    return folder.with_name(f"{folder.name}.being-replaced")


def restore(folder: Path) -> None:
    """Brings back an earlier run whose replacement was killed in that instant."""
    if folder.name and not folder.exists() and audit_in(set_aside(folder)):
        set_aside(folder).rename(folder)


def contents(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.iterdir() if path.name not in _FILE_MANAGERS_OWN)


def check_writable(folder: Path) -> None:
    """That the folder exists or can be made, and that writing in it adds nothing to a run."""
    place = real(folder)
    existing = next(each for each in (place, *place.parents) if os.path.lexists(each))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder. Choose another place to write.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: you may not write here. Choose another place to write.")
    if audit_in(existing):
        raise InputError(
            f"{existing} holds a run, and nothing may be added to it. Choose another place to write."
        )


def check_outside(folder: Path, paths: Iterable[Path | None]) -> None:
    for path in paths:
        if path is not None and real(path).is_relative_to(real(folder)):
            raise InputError(f"{path} lies in {folder}, the folder to be written. Keep the two apart.")


def check_destination(folder: Path, force: bool) -> None:
    """Only an earlier run is ever replaced, only when asked, and never with other files in it."""
    place = real(folder)
    if real(Path()).is_relative_to(place) or os.path.ismount(place):
        raise InputError(
            f"{folder} is the current folder, lies above it, or is a mount point. A run appears whole by "
            f"taking a folder's place, so name a new one, such as --out {folder / 'report'}"
        )
    check_writable(place.parent)
    restore(place)
    if not os.path.lexists(place) or (place.is_dir() and not any(place.iterdir())):
        return
    earlier = audit_in(place) if place.is_dir() else None
    if earlier is None:
        raise InputError(
            f"{folder} exists and is not the folder of an earlier run. Choose another with --out."
        )
    if not force:
        raise InputError(
            f"{folder} holds an earlier run. Pass --force to replace it, or choose another --out."
        )
    own = {AUDIT_FILE, *earlier.outputs}
    if others := [name for name in contents(place) if name not in own or (place / name).is_dir()]:
        raise InputError(
            f"{folder} holds more than the earlier run: {listed(others, 5)}. "
            "--force deletes nothing but a run, so move the rest away or choose another --out."
        )
