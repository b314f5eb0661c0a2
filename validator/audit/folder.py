"""A run's folder appears whole or not at all, and an earlier run is whole until its successor is."""

import ctypes
import itertools
import os
import re
import secrets
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from validator.audit.destination import check_destination, set_aside
from validator.audit.trail import AUDIT_FILE, Audit, audit_in
from validator.engine.cores import checkpoint
from validator.files.confinement import real
from validator.files.litter import is_litter
from validator.files.windows import patiently, remove_tree

__all__ = ["check_destination", "replace_file", "write_run"]

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def _scratch(place: Path) -> Path:
    return place.with_name(f".{place.name}.{secrets.token_hex(4)}.partial")


def _write_to_disk(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _sync(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network shares cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _discard(path: Path, place: Path) -> None:
    """Renamed first, so that nobody can move a half-deleted folder into place."""
    with suppress(OSError):
        remove_tree(patiently(path.rename, _scratch(place)))


def _clear_leftovers(place: Path) -> None:
    """What killed runs left. A live run to the same folder loses its files too, and fails whole."""
    pattern = re.compile(rf"\.{re.escape(place.name)}\.[0-9a-f]{{8}}\.partial")
    for path in list(place.parent.iterdir()):
        if pattern.fullmatch(path.name):
            _discard(path, place)
    if audit_in(place) and audit_in(set_aside(place)):
        _discard(set_aside(place), place)


def _exchange(one: Path, other: Path) -> bool:
    """Swaps two folders in a single step, where the system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return rename is not None and not rename(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE)


def _move_in(staged: Path, place: Path, force: bool) -> None:
    """Leaves in `staged` whatever is to be deleted."""
    if not (force and audit_in(place)):
        if place.exists():
            for path in filter(is_litter, list(place.iterdir())):
                path.unlink()
            place.rmdir()  # fails unless it is still empty
        patiently(staged.rename, place)
    elif not _exchange(staged, place):
        earlier = patiently(place.rename, set_aside(place))
        try:
            patiently(staged.rename, place)
        except BaseException:
            patiently(earlier.rename, place)
            raise
        with suppress(OSError):  # the new run is in place, and the next one clears this away
            patiently(earlier.rename, staged)


def _move_to_archive(folder: Path, archive: Path) -> None:
    """Keeps the folder whole as NAME.1, NAME.2 and so on."""
    archive.mkdir(exist_ok=True)
    names = (archive / f"{folder.name}.{number}" for number in itertools.count(1))
    patiently(folder.rename, next(name for name in names if not name.exists()))


def write_run(
    folder: Path, files: Mapping[str, bytes], audit: Audit, force: bool = False, archive: Path | None = None
) -> None:
    """With `archive`, whatever is in the folder's place moves there instead of being deleted."""
    place = real(folder)
    if archive is None:
        check_destination(folder, force)
    staged, new_parents = _scratch(place), [each for each in place.parents if not each.exists()]
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        _clear_leftovers(place)
        staged.mkdir()
        if place.is_dir():  # a folder that the user closed to others stays closed
            staged.chmod(place.stat().st_mode | 0o700)
        for name, content in {**files, AUDIT_FILE: audit.to_bytes()}.items():
            checkpoint()
            _write_to_disk(staged / name, content)
        _sync(staged)
        checkpoint()  # the last: from here on, the run is written whatever happens
        if archive is None:
            check_destination(folder, force)  # another process may have written there meanwhile
        elif place.exists():
            _move_to_archive(place, archive)
        _move_in(staged, place, force)
        _sync(place.parent)
    except OSError as error:
        # Windows refuses to move a folder while a reader has the PDF open.
        doubt = "; is one of its files open?" if isinstance(error, PermissionError) else ""
        cause = f"{error.strerror or error}{doubt}"
        raise OSError(f"{folder} could not be written ({cause}), and no earlier run was harmed") from error
    finally:
        _discard(staged, place)
        with suppress(OSError):  # they hold the run, if it was written
            for parent in new_parents:
                parent.rmdir()


def replace_file(path: Path, content: bytes) -> None:
    """One file, whole or not at all."""
    staged = _scratch(path)
    try:
        _write_to_disk(staged, content)
        patiently(staged.replace, path)
    except PermissionError as error:
        raise OSError(f"{path} could not be written ({error.strerror}; is it open?)") from error
    finally:
        staged.unlink(missing_ok=True)
