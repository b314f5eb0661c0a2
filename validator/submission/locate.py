"""Finds a submission's manifest and keeps its files inside its folder."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from validator.errors import InputError
from validator.files.confinement import inside
from validator.files.safe_yaml import load_yaml, parse_model, read_limited
from validator.record import Fingerprint
from validator.submission.manifest import Manifest
from validator.submission.roles import SIDE_TABLES, known_names
from validator.submission.tables import Table, read_table

MANIFEST_NAMES = ("submission.yaml", "submission.yml")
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
    notes: list[tuple[str, list[str]]] = field(default_factory=list)  # each table's name and growing notes

    def interpretations(self) -> list[str]:
        return list(dict.fromkeys(f"{name}: {note}" for name, notes in self.notes for note in notes))

    def path(self, key: str, relative: str) -> Path:
        path = inside(self.folder, relative)
        if path is None:
            raise InputError(
                f"{self.name}, {key}: '{relative}' lies outside the submission's folder. "
                "Put the file itself in the folder; `..`, absolute paths and links may not lead out of it."
            )
        if not os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it accepts a name that is too long)
            raise InputError(f"{self.name}, {key}: there is no file '{relative}' in the submission's folder.")
        return path

    def table(self, key: str) -> Table | None:
        manifest, file = self.manifest.for_table(key), getattr(self.manifest, key)
        relative = file and file.path
        source = (
            self.bare if key == "data" and self.bare is not None else relative and self.path(key, relative)
        )
        if isinstance(source, pd.DataFrame):
            table = Table.from_frame(source)
        elif source:
            named = [column for column in manifest.columns.values() if column]
            known = known_names(SIDE_TABLES[key]) if key in SIDE_TABLES else known_names()
            table = read_table(source, manifest.read, expected=[*named, *manifest.features, *known])
        else:
            return None
        self.inputs.append(
            Fingerprint(role=key, name=relative or table.name, sha256=table.sha256, size=table.size)
        )
        self.notes.append((table.name, table.notes))
        return table


def locate(source: Source, overrides: Overrides) -> Located:
    if isinstance(source, pd.DataFrame):
        return Located(parse_model(Manifest, overrides.apply({}), "options"), "options", Path(), True, source)
    path = Path(source)
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    if path.is_dir():
        found = [name for name in MANIFEST_NAMES if (path / name).exists()]
        if not found:
            raise InputError(
                f"{path}: no submission.yaml here. Name a table, or draft one with `validator init`."
            )
        path = Located(Manifest(), str(path), path, False).path("manifest", found[0])
    elif path.suffix.lower() not in (".yaml", ".yml"):
        manifest = parse_model(Manifest, overrides.apply({"model": path.name[:300]}), "options")
        return Located(manifest, "options", path.parent, True, path)
    content = read_limited(path)
    document = load_yaml(content, path.name)
    manifest = parse_model(Manifest, overrides.apply(document), path.name)
    if not (manifest.data or manifest.panel):
        raise InputError(f"{path.name}: name the validation sample under `data`, or a `panel`.")
    digest = hashlib.sha256(content).hexdigest()
    fingerprint = Fingerprint(role="manifest", name=path.name, sha256=digest, size=len(content))
    return Located(manifest, path.name, path.parent, not document.get("columns"), inputs=[fingerprint])
