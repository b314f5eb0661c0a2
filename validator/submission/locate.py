"""Finds a submission's manifest and keeps its files inside its folder."""

import hashlib
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from validator.common.formatting import listed
from validator.errors import InputError, refusal
from validator.files.confinement import inside, stays_inside
from validator.files.safe_yaml import load_yaml, parse_model, read_limited
from validator.record import Fingerprint
from validator.submission.manifest import Manifest
from validator.submission.patterns import MAX_FILES, is_pattern, matching_files
from validator.submission.roles import known_names
from validator.submission.table_files import Notes, TableFiles
from validator.tables import Table
from validator.tables.options import readable_name

MANIFEST_NAMES = ("submission.yaml", "submission.yml")
_NAMED_SINGLY = 4
Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class Overrides:
    """What the person running the tool adds to a submission. Nothing in a submission can set these."""

    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, Any] = field(default_factory=dict)
    features: Sequence[str] | None = None
    manifest: Mapping[str, Any] = field(default_factory=dict)
    trust_pickle: bool = False
    estimator: Any = None

    def apply(self, document: dict[str, Any]) -> dict[str, Any]:
        merged = {key: value for key, value in {**document, **self.manifest}.items() if value is not None}
        for key, given in (("columns", self.columns), ("constants", self.constants)):
            written = merged.get(key, {})
            if isinstance(written, dict):
                replaced = {*self.columns, *self.constants}
                merged[key] = {role: v for role, v in written.items() if role not in replaced} | dict(given)
        for key in ("data", "panel"):
            if isinstance(table := merged.get(key), dict) and isinstance(own := table.get("columns"), dict):
                kept_columns = {r: v for r, v in own.items() if r not in {*self.columns, *self.constants}}
                merged[key] = table | {"columns": kept_columns}
        if isinstance(
            units := merged.get("units"), dict
        ):  # they described the column that a constant replaces
            kept = set(self.manifest.get("units") or ())
            merged["units"] = {r: unit for r, unit in units.items() if r in kept or r not in self.constants}
        if self.features is not None:
            merged["features"] = list(self.features)
        return merged


@dataclass
class Located:
    """A manifest with the means to open its files, recording the hash of each."""

    manifest: Manifest
    name: str
    folder: Path
    use_aliases: bool
    bare: Path | pd.DataFrame | None = None
    inputs: list[Fingerprint] = field(default_factory=list)
    notes: Notes = field(default_factory=list)

    def interpretations(self) -> list[str]:
        """What many files have in common is said once."""
        pairs = list(dict.fromkeys((name, note) for name, notes, _ in self.notes for note in notes))
        times, said = Counter(note for _, note in pairs), {}
        for name, note in pairs:
            if times[note] <= _NAMED_SINGLY:
                said[name, note] = f"{name}: {note}"
            else:
                said.setdefault(("", note), f"{name} and {times[note] - 1:,} more files: {note}")
        return list(said.values())

    def warnings(self) -> list[str]:
        first_file = {warning: name for name, _, warnings in reversed(self.notes) for warning in warnings}
        return [f"{name}: {warning}" for warning, name in first_file.items()]

    def fingerprints(self) -> list[Fingerprint]:
        """Each file once, the sample's before the tables that were read ahead of it."""
        distinct = {(each.role, each.name): each for each in self.inputs}
        return sorted(distinct.values(), key=lambda each: each.role in self.manifest.side_tables)

    def error(self, code: str, key: str, cause: str) -> InputError:
        return refusal(code, f"{self.name}, {key}: {cause}", file=self.name, key=key)

    def path(self, key: str, relative: str) -> Path:
        path = inside(self.folder, relative)
        if path is None:
            raise self.error(
                "path_outside_folder",
                key,
                f"'{relative}' lies outside the submission's folder. "
                "Put the file itself in the folder; `..`, absolute paths and links may not lead out of it.",
            )
        if not os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it accepts a name that is too long)
            is_folder = os.path.isdir(path)  # noqa: PTH112
            hint = f" For the files of a folder, write a pattern: '{relative.rstrip('/')}/*'." * is_folder
            raise self.error(
                "file_missing", key, f"there is no file '{relative}' in the submission's folder.{hint}"
            )
        return path

    def _names(self, key: str) -> list[str]:
        """A name stands for itself if there is such a file, so that `loans[1].csv` is no pattern."""
        names = []
        for written in getattr(self.manifest, key).paths:
            found = inside(self.folder, written)
            if not is_pattern(written) or not stays_inside(written) or (found and os.path.isfile(found)):  # noqa: PTH113
                names.append(written)
                continue
            claimed = {
                path
                for other in self.manifest.table_keys()
                for path in getattr(getattr(self.manifest, other), "paths", ())
            }
            claimed |= {self.name, self.manifest.model_file.path if self.manifest.model_file else ""}
            if not (
                matches := [name for name in matching_files(self.folder, written) if name not in claimed]
            ):
                raise self.error(
                    "pattern_matches_nothing", key, f"no file in the submission's folder matches '{written}'."
                )
            names += matches
        if len(names) > MAX_FILES:
            raise self.error(
                "too_many_files", key, f"{len(names):,} files, above the limit of {MAX_FILES:,}."
            )
        if len(set(names)) < len(names):
            raise self.error(
                "file_named_twice", key, f"'{max(names, key=names.count)}' is named twice. Keep one."
            )
        return names

    def files(self, key: str) -> TableFiles:
        manifest, shown = self.manifest.for_table(key), None
        sources: dict[str, Path | pd.DataFrame]
        if key == "data" and self.bare is not None:
            sources = {
                readable_name(self.bare.name) if isinstance(self.bare, Path) else "DataFrame": self.bare
            }
        else:
            sources = {readable_name(name): self.path(key, name) for name in self._names(key)}
            shown = listed(getattr(self.manifest, key).paths, 2) if len(sources) > 1 else None
        known = known_names(manifest.side_tables[key].roles) if key in manifest.side_tables else known_names()
        expected = [*filter(None, manifest.columns.values()), *manifest.features, *known]
        return TableFiles(key, shown, sources, manifest.read, expected, self.inputs, self.notes)

    def table(self, key: str) -> Table | None:
        return self.files(key).read() if getattr(self.manifest, key) else None


def locate(source: Source, overrides: Overrides, form: type[Manifest]) -> Located:
    if isinstance(source, pd.DataFrame):
        return Located(parse_model(form, overrides.apply({}), "options"), "options", Path(), True, source)
    path = Path(source)
    if not path.exists():
        raise refusal("file_missing", f"{path}: there is no such file or folder.", file=path)
    if path.is_dir():
        found = [name for name in MANIFEST_NAMES if (path / name).exists()]
        if not found:
            message = (
                f"{path}: no submission.yaml here. Name a table, or draft one with `validator init {path}`."
            )
            raise refusal("manifest_missing", message, file=path)
        path = Located(Manifest(), str(path), path, False).path("manifest", found[0])
    elif path.suffix.lower() not in (".yaml", ".yml"):
        manifest = parse_model(form, overrides.apply({"model": readable_name(path.name)[:300]}), "options")
        return Located(manifest, "options", path.parent, True, path)
    content, name = read_limited(path), readable_name(path.name)
    document = load_yaml(content, name)
    manifest = parse_model(form, overrides.apply(document), name)
    digest = hashlib.sha256(content).hexdigest()
    fingerprint = Fingerprint(role="manifest", name=name, sha256=digest, size=len(content))
    return Located(manifest, name, path.parent, not document.get("columns"), inputs=[fingerprint])
