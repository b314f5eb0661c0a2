"""Where Windows differs: reserved names, long paths, open and read-only files, and code pages."""

import codecs
import ctypes
import os
import re
import shutil
import stat
import sys
import time
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from validator.errors import refusal

IS_WINDOWS = sys.platform == "win32"
_LONGEST_PATH = 259
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]|[. ]$')
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_PLAIN_SIGNS = {"−": "-", "–": "-", "×": "x", "≥": ">=", "≤": "<=", "“": '"', "”": '"', "’": "'"}
Value = TypeVar("Value")


def is_device(name: str) -> bool:
    """Whether Windows takes a file of this name, such as aux.csv, for a device."""
    return bool(_DEVICE.fullmatch(name))


def long_paths_work() -> bool:
    if sys.platform != "win32":
        return True
    ask = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
    if ask is None:
        return False
    ask.restype = ctypes.c_ubyte
    return bool(ask())


def check_path(path: Path, room: int = 0) -> None:
    """That Windows can make this absolute path, and one that is `room` characters longer."""
    if not IS_WINDOWS:
        return
    spelled = PureWindowsPath(path)
    for name in spelled.parts[bool(spelled.anchor) :]:
        if is_device(name) or _FORBIDDEN.search(name):
            message = f"{path}: Windows allows no file or folder named '{name}'. Choose another name."
            raise refusal("name_not_allowed", message, file=path)
    if (excess := len(str(path)) + room - _LONGEST_PATH) > 0 and not long_paths_work():
        raise refusal(
            "path_too_long",
            f"{path}: the files there would pass Windows' limit on a path by {excess} characters. "
            "Choose a shorter one, or have the setting LongPathsEnabled turned on.",
            file=path,
        )


def patiently(step: Callable[[Path], Value], path: Path) -> Value:
    """A virus scanner or the search index opens each new file for a moment, and Windows then moves nothing."""
    for pause in _PAUSES if IS_WINDOWS else ():
        try:
            return step(path)
        except PermissionError:
            time.sleep(pause)
    return step(path)


def remove_tree(folder: Path) -> None:
    """As far as it can be. Windows deletes no file that is marked read-only."""
    if IS_WINDOWS:
        for path in (Path(place, name) for place, _, names in os.walk(folder) for name in names):
            if not path.is_symlink():
                path.chmod(stat.S_IREAD | stat.S_IWRITE)
    shutil.rmtree(folder, ignore_errors=True)


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(
        _PLAIN_SIGNS.get(sign) or sign.encode("unicode_escape").decode() for sign in lacking
    ), error.end


def fit_console() -> None:
    """Output that goes to a file or a pipe has a code page, in which a minus sign must not turn into '?'."""
    codecs.register_error("validator.plain_signs", _plain_signs)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="validator.plain_signs")
