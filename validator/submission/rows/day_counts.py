"""Stops at periods that are really dates held as numbers, each of which would become a window of its own."""

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.errors import Fault, fault

_MOST_WINDOWS = 100
_FIRST_EXCEL_DAY = 25_569  # 1970 in Excel, and 2030 in SAS


def _count_periods(distinct: FloatArray) -> bool:
    """A year with its quarter, as in 20243, or a count of months."""
    steps = np.unique(np.diff(distinct))
    in_step = len(steps) == 1 and steps[0] <= 12 and len(distinct) <= 2 * _MOST_WINDOWS
    return (
        len(steps) == 0
        or in_step
        or bool(np.isin(distinct % 10, (1, 2, 3, 4)).all() and distinct[-1] < 22_000)
    )


def day_count_doubt(numbers: FloatArray, role: str, has_length: bool, names_windows: bool) -> Fault | None:
    """The cause and its remedy. `has_length` says that the manifest gives `period_months`."""
    distinct = np.sort(pd.unique(numbers))
    if not len(distinct):
        return None
    middle = distinct[len(distinct) // 2]
    # With a stated length, only numbers that lie a month of days apart are in doubt.
    is_settled = has_length and (len(distinct) < 2 or np.diff(distinct).min() < 28)
    too_many = names_windows and not has_length and len(distinct) > _MOST_WINDOWS
    if not too_many and (middle < 10_000 or is_settled or _count_periods(distinct)):
        return None
    if middle > 1e8:
        return fault(
            "dates_as_numbers",
            f"periods such as {middle:.0f} look like seconds. If so, say `units: {{{role}: sas_datetime}}` "
            "for seconds from 1960, or `unix_time` for seconds from 1970.",
            key=f"units.{role}",
        )
    if middle >= 100_000:
        cause = (
            f"periods such as {middle:.0f} are not yyyymmdd or yyyymm. Write them so, or as in 2024-12-31."
        )
        return fault("not_a_date", cause)
    otherwise = "" if has_length else "; if they number the periods, set `period_months`"
    if middle < 2_500:
        return fault(
            "too_many_periods",
            f"it holds {len(distinct):,} different numbers, each of which would be a window. "
            f"Give each window's start as a year or a date{otherwise}.",
            key="period_months",
        )
    origin, unit = ("1960", "sas_date") if middle < _FIRST_EXCEL_DAY else ("1900", "excel_date")
    cause = f"periods such as {middle:.0f} look like days counted from {origin}."
    remedy = f"If so, say `units: {{{role}: {unit}}}`{otherwise}."
    return fault("dates_as_numbers", f"{cause} {remedy}", key=f"units.{role}")
