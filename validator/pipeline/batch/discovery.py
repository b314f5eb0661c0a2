"""Finds the submissions under a folder, and names the folder of each one's run."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from validator.audit.provenance import hash_data
from validator.audit.trail import audit_in
from validator.errors import refusal
from validator.files.confinement import real
from validator.files.windows import is_device
from validator.pipeline.batch.layout import COMPARISON
from validator.submission.locate import MANIFEST_NAMES
from validator.tables import TABLE_SUFFIXES

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Found:
    name: str  # of its run's folder
    relative: str
    path: Path


@dataclass
class Intake:
    submissions: list[Found] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)  # tables that belong to no submission


def _run_names(labels: list[str]) -> list[str]:
    """Fit for a folder on any system, and distinct even where letter case does not count."""
    plain = [re.sub(r"[^\w .+-]", "_", label.replace("/", "--")).strip(". ") for label in labels]
    uses = Counter(name.casefold() for name in plain)
    return [
        name
        if 0 < len(name) <= _LONGEST_NAME and uses[name.casefold()] == 1 and not is_device(name)
        else f"{name[: _LONGEST_NAME - 9].replace('.', '_')}-{hash_data([label])[:8]}"
        for name, label in zip(plain, labels, strict=True)
    ]


def _is_link(folder: Path) -> bool:
    """Windows' junctions too, which `is_symlink` does not see."""
    return real(folder) != real(folder.parent) / folder.name


def _walk(
    folder: Path, closed: set[Path], in_submission: bool, found: list[Path], tables: list[Path]
) -> None:
    if real(folder) in closed:
        return
    closed.add(real(folder))
    try:
        entries = sorted(
            path for path in folder.iterdir() if not path.name.startswith((".", "~$", "__MACOSX"))
        )
        folders = [path for path in entries if path.is_dir()]
        is_output = audit_in(folder) or audit_in(folder / COMPARISON)
    except OSError:
        found.append(folder)  # it may be a submission, so it must show as one that could not be read
        return
    if any(path.name.lower() in MANIFEST_NAMES for path in entries):
        found.append(folder)
        in_submission = True
    elif is_output:
        return
    elif not in_submission:
        tables += [path for path in entries if path not in folders and path.suffix.lower() in TABLE_SUFFIXES]
    for path in sorted(folders, key=_is_link):
        if not (in_submission and _is_link(path)):  # a bank's link must not lead to other data
            _walk(path, closed, in_submission, found, tables)


def find_submissions(root: Path, out: Path, bare_tables: bool = False) -> Intake:
    if not root.is_dir():
        raise refusal("file_missing", f"{root}: there is no such folder.", file=root)
    root, paths, tables = real(root), list[Path](), list[Path]()
    _walk(root, {real(out)}, False, paths, tables)
    if bare_tables:
        paths, tables = paths + tables, []
    if not paths:
        advice = " Pass --tables to validate each table there as it is." if tables else ""
        raise refusal(
            "manifest_missing", f"{root}: no submission.yaml in this folder or under it.{advice}", file=root
        )
    relatives = sorted(path.relative_to(root).as_posix() for path in paths)
    names = _run_names([root.name if relative == "." else relative for relative in relatives])
    return Intake(
        [Found(name, relative, root / relative) for name, relative in zip(names, relatives, strict=True)],
        sorted(path.relative_to(root).as_posix() for path in tables),
    )
