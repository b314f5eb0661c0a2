"""Puts years, dates and period numbers on one scale of months."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray
from validator.submission.manifest import Manifest
from validator.submission.patterns import natural_order
from validator.submission.rows.day_counts import day_count_doubt
from validator.submission.rows.days import DateArray, month_numbers
from validator.tables import Table


@dataclass(frozen=True)
class Calendar:
    months: FloatArray
    unreadable: BoolArray
    style: Literal["date", "year", "number", "name"]
    step: float  # months from one period to the next
    names: list[str] = field(default_factory=list)
    days: DateArray | None = None  # where the column holds dates

    def label(self, month: float) -> str:
        if self.style == "date":
            return f"{int(month) // 12}-{int(month) % 12 + 1:02d}"
        index = month / self.step
        return self.names[round(index)] if self.style == "name" else f"{index:g}"


def _from_dates(
    table: Table, header: str, dates: np.ndarray, manifest: Manifest, infer: bool
) -> tuple[FloatArray, float]:
    months = month_numbers(dates)
    if manifest.period_months or not infer:
        return months, manifest.period_months or 1
    step = int(np.gcd.reduce(np.diff(np.unique(months[~np.isnan(months)])).astype(np.int64))) or 1
    table.notes.append(f"A period was taken to last {step} months, from the dates in column {header}.")
    return months, step


def read_calendar(
    table: Table, header: str, manifest: Manifest, role: str, is_panel: bool, like: Calendar | None
) -> Calendar:
    """`like` is the calendar of `period`, which an origination column has to share."""
    names_windows = role == "period" and not is_panel
    parsed = table.dates(header, manifest.units[role]) if role in manifest.units else table.periods(header)
    if parsed.values.dtype.kind == "M":
        months, step = _from_dates(table, header, parsed.values, manifest, infer=is_panel and like is None)
        calendar = Calendar(months, parsed.unreadable, "date", step, days=parsed.values)
    else:
        known = parsed.values[~np.isnan(parsed.values)]
        years = known.size > 0 and bool(np.all((known >= 1900) & (known <= 2200)))
        if not years and (doubt := day_count_doubt(known, role, bool(manifest.period_months), names_windows)):
            raise table.error(doubt.code, doubt, header, key=doubt.key)
        # Outside a panel, numbered periods of no stated length are windows that follow one another.
        step = manifest.period_months or (manifest.horizon_months if names_windows else 1)
        step = like.step if like else 12 if years else step
        if names_windows and known.size and not years and not manifest.period_months:
            table.notes.append(
                f"Periods in column {header} were taken to be windows that do not overlap. "
                "If they are shorter, set `period_months`."
            )
        calendar = Calendar(parsed.values * step, parsed.unreadable, "year" if years else "number", step)
    if np.isnan(calendar.months).all() and calendar.unreadable.any() and names_windows:
        labels = table.labels(header)
        names = sorted(labels.dropna().unique(), key=natural_order)
        if len({re.sub(r"\d+", "0", name, count=1) for name in names}) > 1:
            raise table.error(
                "ambiguous_period_order",
                f"the order of periods such as '{names[0]}' and '{names[-1]}' is in "
                "doubt. Give each window's start as a year or a date.",
                header,
            )
        codes = pd.Categorical(labels, categories=names).codes
        table.notes.append(f"Column {header} holds names, taken in natural order as consecutive windows.")
        months = np.where(codes < 0, np.nan, codes * float(manifest.horizon_months))
        return Calendar(months, np.zeros(len(table), dtype=bool), "name", manifest.horizon_months, names)
    if like and is_panel and (calendar.style == "date") != (like.style == "date"):
        cause = "give origination and period both as dates or as numbers."
        raise table.error("period_kinds_differ", cause, header)
    return calendar
