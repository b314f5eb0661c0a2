"""Finds the files that a pattern such as snapshots/*.parquet stands for."""

import os
import re
from fnmatch import fnmatchcase
from pathlib import Path

from validator.files.confinement import inside
from validator.files.litter import is_litter

MAX_FILES = 10_000


def is_pattern(name: str) -> bool:
    return bool(re.search(r"[*?[]", name))


def natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _entries(folder: Path, prefix: str) -> list[os.DirEntry[str]]:
    """Without hidden files and what Excel or Explorer leave. Nothing outside the folder is listed."""
    if (place := inside(folder, prefix or ".")) is None:
        return []
    try:
        with os.scandir(place) as entries:
            shown = [entry for entry in entries if not entry.name.startswith((".", "~$"))]
            return [entry for entry in shown if not is_litter(Path(entry.path))]
    except (NotADirectoryError, FileNotFoundError):
        return []


def _walk(folder: Path, prefix: str, steps: tuple[str, ...]) -> set[str]:
    step, *rest = steps
    found = _walk(folder, prefix, tuple(rest or "*")) if step == "**" else set()
    for entry in _entries(folder, prefix):
        name = prefix + entry.name
        if step == "**":
            found |= _walk(folder, f"{name}/", steps) if entry.is_dir(follow_symlinks=False) else set()
        elif fnmatchcase(entry.name.casefold(), step.casefold()):
            leads_out = inside(folder, name) is None  # listed, so that the caller refuses it by name
            if leads_out or not (rest or entry.is_dir()):
                found.add(name)
            elif rest:
                found |= _walk(folder, f"{name}/", tuple(rest))
    return found


def matching_files(folder: Path, pattern: str) -> list[str]:
    """Relative names in natural order. Letter case is ignored, so that every system finds the same files."""
    steps = re.sub(r"(\*\*/)+", "**/", pattern.replace("\\", "/")).split("/")
    names = _walk(folder, "", tuple(step for step in steps if step not in ("", ".")))
    return sorted(names, key=lambda name: (natural_order(name), name))
