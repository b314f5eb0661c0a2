"""Types a table's columns by role. Nothing is judged here: bad cells become gaps for the schema to find."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.errors import InputError
from validator.portfolio import Curve
from validator.submission.manifest import Manifest
from validator.submission.one_pass import try_all
from validator.submission.roles import BLANK_MEANS_NO, ONLY_IF_CLEAN, Roles
from validator.submission.rows.calendar import read_calendar
from validator.submission.rows.days import DateArray
from validator.submission.rows.label_roles import few_enough, label_column, takes_outcomes
from validator.submission.rows.mapping import Mapping
from validator.submission.rows.typed import TypedTable
from validator.submission.rows.units import align_amounts, in_usual_unit
from validator.submission.units import has_unit
from validator.tables import DAY_ZERO, ReadOptions, Table

# What databases hold for no date: the first day of Excel and of SQL Server, and an open end.
_FIRST_DAY, _OPEN_END = np.datetime64("1900-01-01"), np.datetime64("9999-01-01")
_MONTHS_A_UNIT = {"term": 1, "time": 1, "maturity": 12, "age": 12}


def _read_numbers(typed: TypedTable, manifest: Manifest, name: str, unit_key: str) -> FloatArray:
    table, header = typed.origin[name]
    is_flag = name in typed.roles and typed.roles[name].kind == "flag"
    if name in _MONTHS_A_UNIT and (months := table.months(header)):
        typed.unreadable[name] = months.unreadable
        return months.values / (manifest.months_a_time_unit if name == "time" else _MONTHS_A_UNIT[name])
    parsed = table.flags(header) if is_flag else table.numbers(header)
    typed.unreadable[name] = parsed.unreadable
    if parsed.percent or typed.is_constant(name) or not has_unit(unit_key, typed.roles):
        return parsed.values
    values = in_usual_unit(typed, manifest, name, unit_key, parsed.values)
    # A time that is in months by now has to count periods again, as one without a unit does.
    return values / manifest.months_a_time_unit if name == "time" and name in typed.divisors else values


def _read_dates(typed: TypedTable, manifest: Manifest, role: str) -> DateArray:
    table, header = typed.origin[role]
    parsed = table.dates(header, manifest.units.get(role))
    typed.unreadable[role] = parsed.unreadable
    stands_for_none = (parsed.values <= _FIRST_DAY) | (parsed.values >= _OPEN_END)
    if manifest.units.get(role) == "sas_date":
        stands_for_none |= parsed.values == np.datetime64(DAY_ZERO["sas_date"])
    if stands_for_none.any():
        example = table.cell(header, int(stands_for_none.argmax()))
        table.notes.append(f"Column {header}: read {example} as no date.")
    return np.where(stands_for_none, np.datetime64("NaT", "s"), parsed.values)


def _has_outcome_labels(typed: TypedTable, manifest: Manifest, role: str) -> bool:
    is_listed = takes_outcomes(typed, manifest, role)
    if is_listed and "count" in typed.origin:
        cause = "grouped rows count their defaults, so `outcomes` cannot apply."
        raise typed.table.error("outcomes_with_groups", cause, key="outcomes")
    return is_listed


def _read_role(typed: TypedTable, manifest: Manifest, role: str) -> None:
    table, header = typed.origin[role]
    if typed.roles[role].kind == "date":
        values: Any = _read_dates(typed, manifest, role)
    elif role in ("id", "obligor"):
        values, typed.unreadable[role] = table.labels(header), np.zeros(len(table), dtype=bool)
    elif typed.roles[role].kind == "label" or _has_outcome_labels(typed, manifest, role):
        labels = table.categories(header)
        values = label_column(typed, manifest, role, labels)
        typed.unreadable[role] = np.asarray(pd.isna(values)) & labels.notna()
    else:
        values = _read_numbers(typed, manifest, role, role)
    if role in BLANK_MEANS_NO and (blank := np.isnan(values) & ~typed.unreadable[role]).any():
        table.notes.append(f"A blank in column {header} was read as no.")
        values = np.where(blank, 0.0, values)
    if typed.is_constant(role):
        every_row = np.zeros(len(typed.table), dtype=np.int8)
        values = values.array[every_row] if isinstance(values, pd.Series) else values[every_row]
        typed.unreadable[role] = typed.unreadable[role][every_row]
    typed.columns[role] = values


def _read_calendar(typed: TypedTable, manifest: Manifest, role: str) -> None:
    table, header = typed.origin[role]
    try:
        calendar = read_calendar(table, header, manifest, role, typed.is_panel, like=typed.calendar)
    except InputError as error:
        if role == "period" or role in (*manifest.columns, *manifest.constants, *manifest.units):
            raise
        del typed.origin[role], typed.mapping.roles[role]
        table.warn(f"Not used as the {role}: {error.faults[0].removeprefix(table.name).lstrip(', ')}")
        return
    typed.columns[role] = np.broadcast_to(calendar.months, len(typed.table))
    typed.unreadable[role] = np.broadcast_to(calendar.unreadable, len(typed.table))
    if role == "period":
        typed.start = typed.calendar = calendar
    elif "period" not in typed.origin:
        typed.start = calendar


def _cumulative(typed: TypedTable, manifest: Manifest, key: str, headers: dict[int, str]) -> FloatArray:
    """The columns of the manifest's `key`, as the chance of its event by each month."""
    kind = getattr(manifest, key).kind
    origins = {f"{key} {month}": (typed.table, header) for month, header in headers.items()}
    typed.origin |= origins
    try_all(lambda name: typed.columns.update({name: _read_numbers(typed, manifest, name, key)}), origins)
    for previous, month in pairwise(headers):
        name = f"{key} {month}"
        ended = (
            np.isnan(typed.columns[name])
            & ~typed.unreadable[name]
            & (typed.columns.get("term", np.inf) <= previous)
        )
        if ended.any():
            flat = 0.0 if kind == "hazard" else typed.columns[f"{key} {previous}"]
            typed.columns[name] = np.where(ended, flat, typed.columns[name])
            typed.table.notes.append(
                "A curve that is blank after the loan's term was read as flat from there."
            )
    values = np.column_stack([typed.columns[f"{key} {month}"] for month in headers])
    if kind == "hazard":
        return 1 - np.cumprod(1 - values, axis=1)
    return 1 - values if kind == "survival" else values


def _read_curve(typed: TypedTable, manifest: Manifest, key: str, rival_event: Any) -> None:
    if headers := getattr(typed.mapping, key):
        setattr(typed, key, Curve(tuple(headers), _cumulative(typed, manifest, key, headers), rival_event))


def _read_feature(typed: TypedTable, name: str, header: str) -> None:
    typed.features[name] = typed.table.feature(header)


def _read_segment(typed: TypedTable, name: str, header: str) -> None:
    labels = few_enough(typed.table, header, typed.table.categories(header))
    if labels.isna().any():
        labels = labels.set_categories(sorted({*labels.categories, "(blank)"})).fillna("(blank)")
    typed.segments[name] = labels


def _release_faulty_guesses(typed: TypedTable, manifest: Manifest) -> None:
    for role in ONLY_IF_CLEAN:
        guessed = role in typed.mapping.roles and role not in manifest.columns and role in typed.columns
        if guessed and np.isnan(typed.columns[role]).any():
            header = typed.mapping.roles.pop(role)
            del typed.columns[role], typed.origin[role]
            typed.start = typed.calendar if role == "origination" else typed.start
            typed.table.notes.append(
                f"Column {header} is not used as the {role}: some cells are blank or text."
            )


def _try_role(typed: TypedTable, manifest: Manifest, role: str) -> None:
    try:
        _read_role(typed, manifest, role)
    except InputError:
        typed.release(role)


def type_table(
    table: Table, mapping: Mapping, manifest: Manifest, is_panel: bool, roles: Roles | None = None
) -> TypedTable:
    roles = roles or manifest.roles
    typed = TypedTable(table, mapping, is_panel, roles, faults=list(mapping.faults))
    typed.origin = {role: (table, header) for role, header in mapping.roles.items()}
    for role, value in manifest.constants.items():
        options = ReadOptions(date_order=manifest.read.date_order)
        typed.origin[role] = (Table.from_frame(pd.DataFrame({role: [value]}), "constants", options), role)
    for role in list(typed.origin):
        if roles[role].kind != "period":
            typed.attempt(_try_role if role in mapping.on_trial else _read_role, typed, manifest, role)
    for role in filter(typed.origin.__contains__, ("period", "origination")):
        typed.attempt(_read_calendar, typed, manifest, role)
    _release_faulty_guesses(typed, manifest)
    align_amounts(typed, manifest)
    typed.attempt(_read_curve, typed, manifest, "curve", manifest.curve.prepayment)
    typed.attempt(_read_curve, typed, manifest, "prepayment_curve", manifest.prepayment_curve.default)
    for name, header in mapping.features.items():
        typed.attempt(_read_feature, typed, name, header)
    for name, header in mapping.segments.items():
        typed.attempt(_read_segment, typed, name, header)
    if "id" in typed.columns:
        holder, header = typed.origin["id"]
        typed.columns["loan"] = holder.codes(header, typed.columns["id"])
    return typed
