"""Calendar arithmetic on arrays of days, in which NaT stands for no date."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from validator.common.arrays import FloatArray, IntArray

DateArray = NDArray[np.datetime64]
_DAY = np.timedelta64(1, "D")


def day(value: date | Any) -> np.datetime64:
    return np.datetime64(value, "s")


def written(value: Any) -> str:
    return str(np.datetime64(value, "D"))


def _distinct(days: DateArray) -> tuple[IntArray, DateArray]:
    """Calendar arithmetic is slow, and millions of rows hold few dates."""
    places, distinct = pd.factorize(days.view(np.int64))
    return places, distinct.view(days.dtype)


def month_numbers(days: DateArray) -> FloatArray:
    """Months since the year 0, which is the scale of `Calendar.months`."""
    places, distinct = _distinct(days)
    return np.where(
        np.isnat(distinct), np.nan, distinct.astype("datetime64[M]").astype(np.int64) + 1970 * 12.0
    )[places]


def _shifted(days: DateArray, months: Any) -> DateArray:
    month = days.astype("datetime64[M]")
    later, one = month + np.asarray(months).astype("timedelta64[M]"), np.timedelta64(1, "M")
    last = (later + one).astype("datetime64[s]") - _DAY
    same_day = np.minimum(later + (days - month), last)
    return np.where(days + _DAY == month + one, last, same_day)


def add_months(days: DateArray, months: int) -> DateArray:
    """The same day so many calendar months on. A month's last day stays the last, so that windows which
    start on month ends leave no day between them."""
    places, distinct = _distinct(days)
    return _shifted(distinct, months)[places]


def month_ends(months: FloatArray) -> DateArray:
    """The last day of each of these months, on the scale of `month_numbers`."""
    first = (np.nan_to_num(months).astype(np.int64) - 1970 * 12 + 1).astype("datetime64[M]")
    return first.astype("datetime64[s]") - _DAY


def months_between(start: DateArray, end: DateArray, round_up: bool) -> FloatArray:
    """Whole calendar months, counted as `add_months` does: those begun if `round_up`, else those completed."""
    (of_start, starts), (of_end, ends) = _distinct(start), _distinct(end)
    places, pairs = pd.factorize(of_start * len(ends) + of_end)
    start, end = starts[pairs // len(ends)], ends[pairs % len(ends)]
    months = np.nan_to_num(month_numbers(end) - month_numbers(start))
    reached = _shifted(start, months.astype(np.int64))
    return np.maximum(months + (end > reached) if round_up else months - (end < reached), 0)[places]
