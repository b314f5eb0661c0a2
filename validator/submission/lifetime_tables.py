"""The tables that only survival models read: macroeconomic series, and the record of repayments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import listed
from validator.errors import InputError, fault, refusal
from validator.submission.building.ids import spelt_like
from validator.submission.locate import Located
from validator.submission.one_pass import try_all
from validator.submission.rows.mapping import missing_column
from validator.submission.rows.typed import TypedTable
from validator.submission.side_tables import read_side_table, refuse_faulty_rows
from validator.tables import Table

_MAX_SERIES = 50


def _series(table: Table, name: str) -> FloatArray:
    if (header := table.find(name)) is None:
        raise InputError(missing_column(table, name, "a macroeconomic series", "macro.series"))
    parsed = table.numbers(header)
    if (faulty := parsed.unreadable | np.isinf(parsed.values)).any():
        at = int(faulty.argmax())
        raise refusal(
            "not_a_number",
            f"{table.name}, column {header}, {table.place(at)}: '{table.cell(header, at)[:40]}' is not a number. "
            "Correct it, or list the columns to use, as in `macro: {path: ..., series: [NAME]}`.",
            **table.places(header, faulty, "macro.series"),
        )
    return parsed.values


def _refuse_uncovered(macro: pd.DataFrame, table: Table, loans: TypedTable) -> None:
    if loans.start is None or loans.start.style != "date":
        cause = "`macro` is joined by month, so `origination` or `period` must hold dates."
        raise loans.table.error("periods_not_dates", cause, key="columns.origination")
    starts = np.unique(loans.start.months[~np.isnan(loans.start.months)])
    lacking = macro.reindex(starts).isna()
    faults = []
    for name in lacking.columns[lacking.any()]:
        months = [loans.start.label(month) for month in starts[lacking[name]]]
        message = (
            f"{table.name}: '{name}' has no value for {listed(months)}, when loans of {loans.table.name} start. "
            "Add those months; a series under `differenced` also needs the twelve before."
        )
        faults.append(fault("macro_months_missing", message, **table.places(table.find(name))))
    if faults:
        raise InputError(*faults)


def read_macro(located: Located, samples: Sequence[TypedTable]) -> pd.DataFrame | None:
    """A column a series, indexed by month on the samples' calendar."""
    typed, spec = read_side_table(located, "macro"), located.manifest.macro
    if typed is None or spec is None:
        return None
    table, header = typed.table, typed.mapping.roles["period"]
    refuse_faulty_rows(typed)
    if typed.calendar is None or typed.calendar.style != "date":
        raise table.error("periods_not_dates", "give each month as a date, such as 2024-01.", header)
    months = pd.Index(typed.calendar.months)
    if months.has_duplicates:
        again = int(months.duplicated().argmax())
        raise refusal(
            "month_listed_twice",
            f"{table.name}, {table.place(again)}: {typed.calendar.label(months[again])} is listed twice. "
            "Keep one row a month.",
            **table.places(header, months.duplicated()),
        )
    names = spec.series or [name for name in table.columns if name != header]
    if not 0 < len(names) <= _MAX_SERIES:
        cause = f"it has {len(names):,} series, and needs from 1 to {_MAX_SERIES}."
        raise table.error("series_count", cause, key="macro.series")
    if unknown := [name for name in spec.differenced if name not in names]:
        cause = f"`differenced` lists {listed(unknown)}, but the series are {listed(names)}."
        raise table.error("unknown_series", cause, key="macro.differenced")
    macro = pd.DataFrame(try_all(lambda name: _series(table, name), names), index=months).sort_index()
    for name in dict.fromkeys(spec.differenced):
        macro[name] -= macro[name].reindex(macro.index - 12).to_numpy()
        table.notes.append(f"Series {name} is used as its change over twelve months.")
    try_all(lambda at: _refuse_uncovered(macro, table, samples[at]), range(len(samples)))
    return macro


def read_repayments(located: Located, samples: Sequence[TypedTable]) -> pd.DataFrame | None:
    """`id`, `due_month` and `days_late`, with a row an instalment."""
    roles = ("id", "due_month", "days_late")
    if (typed := read_side_table(located, "repayments")) is None:
        return None
    refuse_faulty_rows(typed)
    table, record, main = typed.table, typed.sample().loans[list(roles)], next(iter(samples), None)
    if main and "id" in main.columns:
        record = record.assign(id=spelt_like(record["id"], main.columns["id"], table.notes, zeros_too=True))
    if (repeated := record.duplicated(["id", "due_month"]).to_numpy()).any():
        raise refusal(
            "instalment_listed_twice",
            f"{table.name}, {table.place(int(repeated.argmax()))}: the instalment is listed twice. Keep one row.",
            **table.places(rows=repeated),
        )
    if main and ("id" not in main.columns or not main.columns["id"].isin(record["id"]).any()):
        cause = f"none of its ids is in {main.table.name}. Both tables need the same `id` for a loan."
        raise table.error("ids_do_not_match", cause, key="columns.id")
    return record
