"""Sorts the tables of a folder into snapshots, register, master scale and the rest, by their columns."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from validator.errors import Fault, InputError, fault, refusal
from validator.files.confinement import inside
from validator.submission.drafting.columns import guess_roles
from validator.submission.manifest import Manifest
from validator.submission.patterns import matching_files
from validator.submission.roles import SIDE_TABLES, known_names
from validator.tables import TABLE_SUFFIXES, Table, read_table, sheet_names
from validator.tables.columns import folded

_BY_NAME = {"development": r"(^|[\W_])(dev|develop\w*|train\w*)([\W_]|$)", "rejected": r"reject|declin"}
_MODEL_SUFFIXES = (".onnx", ".pmml", ".skops", ".json", ".ubj", ".cbm", ".pkl", ".joblib")
_RUN_FILE = "audit.json"  # marks a folder that a run wrote


@dataclass
class Group:
    """Files with the same columns. `table` is the last of them, which for snapshots is usually the latest."""

    names: list[str]
    table: Table
    sheet: str | None = None
    rows: int = 0


@dataclass
class Survey:
    tables: dict[str, Group] = field(default_factory=dict)  # by the manifest's key
    models: list[str] = field(default_factory=list)
    unused: dict[str, Fault] = field(default_factory=dict)  # name: why


def _kind(table: Table, form: type[Manifest]) -> str:
    roles = guess_roles(table, Manifest(), form.every_role()).keys()
    is_rated, is_keyed = roles & {"pd", "score", "period"}, roles & {"id", "obligor"}
    if roles & {"realised_lgd", "realised_ccf", "realised_ead"} and not is_rated and "default" not in roles:
        return "workouts"
    if (
        "default_date" in roles
        and is_keyed
        and not (roles & {"pd", "score", "period", "origination", "default"})
    ):
        return "defaults"
    if {"grade", "pd"} <= roles and not (
        is_keyed or roles & {"default", "default_rate", "count", "event", "period"}
    ):
        grades = table.labels(guess_roles(table, Manifest(), SIDE_TABLES["master_scale"].roles)["grade"][0])
        return "master_scale" if grades.is_unique else "data"
    return "data"


def _tables(path: Path, manifest: Manifest) -> list[tuple[str | None, Table]]:
    """A workbook may hold a table on each sheet."""
    found, errors, options = [], [], manifest.read
    sheets = [] if options.sheet else sheet_names(path)
    for sheet in sheets if len(sheets) > 1 else [None]:
        try:
            own = options.model_copy(update={"sheet": sheet}) if sheet else options
            found.append(
                (sheet, read_table(path, own, expected=known_names(manifest.every_role()), keep_total=True))
            )
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def _groups(folder: Path, names: list[str], manifest: Manifest, survey: Survey) -> list[tuple[str, Group]]:
    groups: dict[tuple, Group] = {}
    for name in names:
        try:
            if (path := inside(folder, name)) is None:
                raise refusal("path_outside_folder", "it is a link that leads out of the folder")
            tables = _tables(path, manifest)
        except InputError as error:
            why = error.faults[0].removeprefix(Path(name).name).lstrip(":, ")
            survey.unused[name] = error.faults[0].reworded(why)
            survey.unused[name].file = name  # with its folders
            continue
        for sheet, table in tables:
            named = (
                key
                for key, pattern in _BY_NAME.items()
                if re.search(pattern, f"{name} {sheet or ''}".lower())
            )
            identity = (next(named, ""), sheet, frozenset(map(folded, table.columns)))
            group = groups.setdefault(identity, Group([], table, sheet))
            group.names.append(name)
            group.table, group.rows = table, group.rows + len(table)
    return [(identity[0], group) for identity, group in groups.items()]


def _fitness(group: Group) -> tuple[bool, int]:
    roles = guess_roles(group.table, Manifest())
    return bool(roles.keys() & {"pd", "grade", "score", "default", "event"}), group.rows


def survey_folder(folder: Path, manifest: Manifest) -> Survey:
    everything, survey = matching_files(folder, "**/*"), Survey()
    runs = tuple(name.removesuffix(_RUN_FILE) for name in everything if name.endswith(f"/{_RUN_FILE}"))
    names = [name for name in everything if not name.startswith(runs)]
    survey.models = [name for name in names if name.lower().endswith(_MODEL_SUFFIXES)]
    groups = _groups(
        folder, [name for name in names if name.lower().endswith(TABLE_SUFFIXES)], manifest, survey
    )
    for named, group in sorted(groups, key=lambda each: (not each[0], _fitness(each[1])), reverse=True):
        key = _kind(group.table, type(manifest))
        key = named if key == "data" and named and "data" in survey.tables else key
        if survey.tables.setdefault(key, group) is not group:
            sheet = f", sheet {group.sheet}" if group.sheet else ""
            why = f"its columns are not those of `{key}`, and fit no other table"
            survey.unused |= {
                f"{name}{sheet}": fault("table_not_recognised", why, file=name) for name in group.names
            }
    if "data" not in survey.tables:
        reasons = [why.reworded(f"{name}: {why}") for name, why in survey.unused.items()]
        message = f"{folder}: no table here looks like loans or rating snapshots. Name one."
        raise InputError(fault("sample_not_found", message, file=folder), *reasons)
    return survey


def _shared_start(names: list[str]) -> str:
    return os.path.commonprefix(names)  # noqa: RUF071 (letter by letter is what a pattern needs)


def as_pattern(folder: Path, names: list[str]) -> str | list[str]:
    """A pattern that stands for just these files, or else their list."""
    if len(names) == 1:
        return names[0]
    start = _shared_start(names).rstrip("0123456789-_ ")
    end = _shared_start([name[len(start) :][::-1] for name in names])[::-1]
    for pattern in (f"{start}*{end[end.find('.') :] if '.' in end else ''}", f"{start}*{end}", f"{start}*/*"):
        if matching_files(folder, pattern) == names:
            return pattern
    return names
