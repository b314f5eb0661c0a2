"""Keeps a name from a submission or an audit file inside its folder."""

import os
import posixpath
import re
import sys
from pathlib import Path, PureWindowsPath


def real(path: Path) -> Path:
    """Absolute and with links followed, so that a link to a folder stays and its target is written."""
    return Path(os.path.realpath(path))


def stays_inside(name: str) -> bool:
    """By its spelling alone, on any system."""
    steps = posixpath.normpath(name.replace("\\", "/")).split("/")
    return "\0" not in name and not PureWindowsPath(name).anchor and steps[0] != ".."


def inside(folder: Path, name: str) -> Path | None:
    """The named path, unless it is absolute or a link or `..` takes it out of the folder for good."""
    if "\0" in name or PureWindowsPath(name).anchor:
        return None
    path = folder / name.replace("\\", "/")
    if re.search("%[89A-F][0-9A-F]", name) and sys.platform != "win32" and not os.path.lexists(path):
        # Bytes that are not UTF-8 were recorded so. Only those are restored, so no step can appear.
        path = folder / re.sub(
            "%([89A-F][0-9A-F])", lambda byte: chr(0xDC00 + int(byte[1], 16)), name.replace("\\", "/")
        )
    return path if real(path).is_relative_to(real(folder)) else None
