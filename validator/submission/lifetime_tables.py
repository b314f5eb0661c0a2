"""The tables that only survival models read: macroeconomic series, and the record of repayments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import listed
from validator.errors import InputError
from validator.submission.building.ids import spelt_like
from validator.submission.locate import Located
from validator.submission.rows.mapping import missing_column
from validator.submission.rows.typed import TypedTable
from validator.submission.side_tables import read_side_table, refuse_faulty_rows
from validator.tables import Table

_MAX_SERIES = 50


def _series(table: Table, name: str) -> FloatArray:
    if (header := table.find(name)) is None:
        raise InputError(missing_column(table, name, "a macroeconomic series"))
    parsed = table.numbers(header)
    if (faulty := parsed.unreadable | np.isinf(parsed.values)).any():
        at = int(faulty.argmax())
        raise InputError(
            f"{table.name}, column {header}, {table.place(at)}: '{table.cell(header, at)[:40]}' is not a number. "
            "Correct it, or list the columns to use, as in `macro: {path: ..., series: [NAME]}`."
        )
    return parsed.values


def _refuse_uncovered(macro: pd.DataFrame, file: str, loans: TypedTable) -> None:
    if loans.start is None or loans.start.style != "date":
        raise InputError(
            f"{loans.table.name}: `macro` is joined by month, so `origination` or `period` must hold dates."
        )
    starts = np.unique(loans.start.months[~np.isnan(loans.start.months)])
    lacking = macro.reindex(starts).isna()
    for name in lacking.columns[lacking.any()][:1]:
        months = [loans.start.label(month) for month in starts[lacking[name]]]
        raise InputError(
            f"{file}: '{name}' has no value for {listed(months)}, when loans of {loans.table.name} start. "
            "Add those months; a series under `differenced` also needs the twelve before."
        )


def read_macro(located: Located, samples: Sequence[TypedTable]) -> pd.DataFrame | None:
    """A column a series, indexed by month on the samples' calendar."""
    typed, spec = read_side_table(located, "macro"), located.manifest.macro
    if typed is None or spec is None:
        return None
    table, header = typed.table, typed.mapping.roles["period"]
    refuse_faulty_rows(typed)
    if typed.calendar is None or typed.calendar.style != "date":
        raise InputError(f"{table.name}, column {header}: give each month as a date, such as 2024-01.")
    months = pd.Index(typed.calendar.months)
    if months.has_duplicates:
        again = int(months.duplicated().argmax())
        raise InputError(
            f"{table.name}, {table.place(again)}: {typed.calendar.label(months[again])} is listed twice. "
            "Keep one row a month."
        )
    names = spec.series or [name for name in table.columns if name != header]
    if not 0 < len(names) <= _MAX_SERIES:
        raise InputError(f"{table.name}: it has {len(names):,} series, and needs from 1 to {_MAX_SERIES}.")
    if unknown := [name for name in spec.differenced if name not in names]:
        raise InputError(
            f"{table.name}: `differenced` lists {listed(unknown)}, but the series are {listed(names)}."
        )
    macro = pd.DataFrame({name: _series(table, name) for name in names}, index=months).sort_index()
    for name in dict.fromkeys(spec.differenced):
        macro[name] -= macro[name].reindex(macro.index - 12).to_numpy()
        table.notes.append(f"Series {name} is used as its change over twelve months.")
    for loans in samples:
        _refuse_uncovered(macro, table.name, loans)
    return macro


def read_repayments(located: Located, samples: Sequence[TypedTable]) -> pd.DataFrame | None:
    """`id`, `due_month` and `days_late`, with a row an instalment."""
    roles = ("id", "due_month", "days_late")
    if (typed := read_side_table(located, "repayments")) is None:
        return None
    refuse_faulty_rows(typed)
    table, record, main = typed.table, typed.sample().loans[list(roles)], samples[0]
    if "id" in main.columns:
        record = record.assign(id=spelt_like(record["id"], main.columns["id"], table.notes, zeros_too=True))
    if (repeated := record.duplicated(["id", "due_month"]).to_numpy()).any():
        raise InputError(
            f"{table.name}, {table.place(int(repeated.argmax()))}: the instalment is listed twice. Keep one row."
        )
    if "id" not in main.columns or not main.columns["id"].isin(record["id"]).any():
        raise InputError(
            f"{table.name}: none of its ids is in {main.table.name}. Both tables need the same `id` for a loan."
        )
    return record
