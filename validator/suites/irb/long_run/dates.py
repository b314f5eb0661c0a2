"""Obligors, defaults and PDs at every reference date, by grade and in total."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import BoolArray, FloatArray, ratio, sum_by
from validator.portfolio import NO_GRADE, History
from validator.stats.long_run import effective_obligors


@dataclass(frozen=True)
class Series:
    """One grade or the whole book, at the dates at which it held obligors. The PDs are means by count."""

    months: FloatArray
    labels: list[str]
    loans: FloatArray
    defaults: FloatArray
    pd: FloatArray
    current_pd: FloatArray  # at today's PD of each grade
    effective: float

    @property
    def rate(self) -> FloatArray:
        return self.defaults / self.loans


def _window_starts(book: Book) -> pd.Series:
    sample = book.sample
    months = sample["month"] if sample.has("month") else np.zeros(len(sample))
    return pd.Series(months).groupby(sample["window"]).max().loc[0:]


def _from_backtest(book: Book) -> History:
    sample, tested = book.sample, book.tested
    frame = pd.DataFrame(
        {"window": sample["window"][tested.at], "loans": tested.loans, "defaults": tested.defaults}
    )
    frame["grade"] = book.grade[tested.at] if sample.has("grade") else NO_GRADE
    frame["pd"] = book.pd[tested.at] * tested.loans
    cells = frame.groupby(["window", "grade"], as_index=False).sum(min_count=1)
    start = _window_starts(book)
    cells = cells.assign(month=cells["window"].map(start), label=np.array(sample.windows)[cells["window"]])
    return History(cells.assign(pd=cells["pd"] / cells["loans"]), None)


def history_of(context: Context, notes: list[str]) -> History:
    book, history = context.book, context.submission.history
    if history is not None and book.by_facility:
        notes.append("Default is by facility, so only the reference dates of the separate windows are used.")
    elif history is not None and len(history.cells):
        return history
    return _from_backtest(book)


def todays_pds(book: Book, values: FloatArray) -> tuple[FloatArray, float]:
    """The mean of `values` over the latest window's obligors, by grade and in all."""
    sample, rows = book.sample, book.level.history.latest_rows
    rows = rows[~np.isnan(values[rows])]
    loans, due = (
        sum_by(book.grade[rows], sample["count"][rows] * each, len(book.grade_names))
        for each in (1, values[rows])
    )
    return ratio(due, loans), float(ratio(due.sum(), loans.sum()))


def restated(book: Book, history: History) -> tuple[FloatArray, BoolArray]:
    """Each cell's PD, moved as the level moves its grade's in the nearest window, and if it is on today's scale."""
    level, tested, cells, grades = book.level, book.tested, history.cells, len(book.grade_names)
    starts = _window_starts(book)[level.windows].to_numpy()
    window = np.abs(cells["month"].to_numpy()[:, None] - starts).argmin(axis=1)
    on_scale, grade = level.history.on_todays_scale[level.windows][window], cells["grade"].to_numpy()
    if not (book.policy.cycle.restate_pds and book.sample.has("grade")):
        return cells["pd"].to_numpy(), on_scale
    cell, size = level.window.astype(np.int64) * grades + book.grade[tested.at], len(level.windows) * grades
    now, then = (sum_by(cell, tested.loans * each, size) for each in (level.pd, book.pd[tested.at]))
    pd = cells["pd"].to_numpy() * ratio(now, then)[window * grades + grade]
    if len(book.asset_class) == 1:  # exact, even between the windows
        pd = np.where(on_scale, todays_pds(book, book.floored_pd)[0][grade], pd)
    return np.where((grade == NO_GRADE) | np.isnan(pd), cells["pd"], np.minimum(pd, 1)), on_scale


def series(history: History, current_pd: FloatArray, grade: int, horizon: float) -> Series:
    """`current_pd` runs over the history's cells, and NO_GRADE asks for the whole book."""
    cells = history.cells
    own = slice(None) if grade == NO_GRADE else cells["grade"].to_numpy() == grade
    months, first, date = np.unique(cells["month"].to_numpy()[own], return_index=True, return_inverse=True)
    count, defaults, submitted, labels = (
        cells[name].to_numpy()[own] for name in ("loans", "defaults", "pd", "label")
    )
    loans = sum_by(date, count)
    shared = np.minimum.outer(loans, loans)  # without ids, the most that two dates can share
    if history.shared is not None:
        pairs = history.shared[["month", "later_month", "loans"]].to_numpy()[
            history.shared["grade"].to_numpy() == grade
        ]
        pairs, shared = pairs[np.isin(pairs[:, :2], months).all(axis=1)], np.zeros_like(shared)
        shared[tuple(np.searchsorted(months, pairs[:, :2]).T)] = pairs[:, 2]
    means = (sum_by(date, count * each) / loans for each in (submitted, current_pd[own]))
    effective = effective_obligors(months, loans, shared, horizon)
    return Series(
        months, list(labels[first]), loans, sum_by(date, defaults), next(means), next(means), effective
    )
