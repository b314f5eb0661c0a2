"""How the PDs moved from one reference date to the next: each grade's PD, the book's mean, and the same obligors'."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from validator.book.population import Population
from validator.common.arrays import BoolArray, FloatArray, IntArray, cells_of, ratio, sum_by


class PdHistory:
    """Its dates are the tested `windows`, and the latest window if that has no outcomes yet.

    A change has one entry for each date and the next, and is the later PD over the earlier.
    """

    def __init__(self, book: Population, windows: IntArray) -> None:
        self.book, self.settings, sample = book, book.policy.cycle, book.sample
        rows = book.starting_rows
        self.latest_rows = rows[sample["window"][rows] == len(sample.windows) - 1]
        self.has_untested_date = len(self.latest_rows) > 0 and windows[-1] < len(sample.windows) - 1
        self.dates = np.r_[windows, len(sample.windows) - 1] if self.has_untested_date else windows
        self.is_restated = self.settings.restate_pds and sample.has("grade") and len(self.dates) > 1

    @cached_property
    def _grade(self) -> tuple[IntArray, int]:
        """One grade's PD may differ between asset classes."""
        if not self.is_restated:
            return np.zeros(len(self.book.sample), np.int64), 1
        return cells_of(self.book.asset_class, self.book.grade)

    @cached_property
    def _totals(self) -> tuple[FloatArray, FloatArray]:
        """Obligors and expected defaults, with a row a date and a column a grade."""
        book, (grade, grades), rows = self.book, self._grade, self.book.starting_rows
        cell, count = (
            book.sample["window"][rows].astype(np.int64) * grades + grade[rows],
            book.sample["count"][rows],
        )
        loans, due = (
            sum_by(cell, each, len(book.sample.windows) * grades).reshape(-1, grades)[self.dates]
            for each in (count, count * np.maximum(book.floored_pd[rows], 1e-9))
        )
        return loans, due

    @cached_property
    def mean_pds(self) -> FloatArray:
        loans, due = self._totals
        return due.sum(axis=1) / loans.sum(axis=1)

    def _grade_changes(self, earlier: IntArray, later: IntArray) -> tuple[FloatArray, FloatArray]:
        """Each grade's own change, and their mean by expected defaults; NaN where either date lacks the grade."""
        loans, due = self._totals
        pd = ratio(due, loans)
        own = pd[later] / pd[earlier]
        return own, ratio(
            np.nansum(own * due[earlier], axis=1), np.sum(due[earlier] * ~np.isnan(own), axis=1)
        )

    @cached_property
    def _steps(self) -> tuple[FloatArray, FloatArray]:
        """The changes in the grades' PDs, and in the book's mean PD."""
        earlier, in_mean = np.arange(len(self.dates) - 1), self.mean_pds[1:] / self.mean_pds[:-1]
        return self._grade_changes(earlier, earlier + 1)[1] if self.is_restated else np.ones(
            len(earlier)
        ), in_mean

    @cached_property
    def scale(self) -> IntArray:
        """The number of each date's rating scale. A new one shows in grades whose PDs jump while the book's do not."""
        in_grades, in_mean = np.log(self._steps)
        jumps = np.abs(in_grades) > np.log(self.settings.new_scale_beyond)
        is_new = np.isnan(in_grades) | (jumps & (in_mean * np.sign(in_grades) < np.abs(in_grades) / 2))
        return np.r_[0, np.cumsum(is_new)]

    @cached_property
    def on_todays_scale(self) -> BoolArray:
        """For each of the sample's windows, and last for rows outside them all."""
        marked = np.ones(len(self.book.sample.windows) + 1, bool)
        marked[self.dates] = self.scale == self.scale[-1]
        return marked

    @cached_property
    def restated_pd(self) -> FloatArray:
        """Each tested entry's PD after floors, moved as its grade's PD has moved up to the last date of its scale."""
        book, at = self.book, self.book.tested.at
        if not self.is_restated:
            return book.floored_pd[at]
        last = np.searchsorted(self.scale, self.scale, side="right") - 1
        own, usual = self._grade_changes(np.arange(len(self.dates)), last)
        change = np.where(np.isnan(own), np.nan_to_num(usual, nan=1)[:, None], own)
        date = np.searchsorted(self.dates, book.sample["window"][at])
        return np.minimum(book.floored_pd[at] * change[date, self._grade[0][at]], 1)

    @cached_property
    def _recalibrations(self) -> FloatArray:
        """The change in the grades' PDs, as far as the book's mean PD followed it."""
        in_grades, in_mean = self._steps
        followed = np.median([np.ones(len(in_mean)), np.nan_to_num(in_grades, nan=1), in_mean], axis=0)
        return np.where(np.diff(self.scale), 1, followed)

    @property
    def recalibration(self) -> float:
        """Since the last tested date."""
        return (
            float(self._recalibrations[-1]) if self.has_untested_date and self.settings.restate_pds else 1.0
        )

    def _same_obligors(self) -> FloatArray:
        """Weighted by EAD and taken on the root of the PD, which is roughly how capital moves."""
        book, sample, changes = self.book, self.book.sample, self._steps[1].copy()
        if (
            role := next(filter(sample.has, ["borrower"] * (book.unit is not None) + ["loan"]), None)
        ) is None:
            return changes
        key, window = sample[role].astype(np.int64), sample["window"][book.starting_rows]
        rows, root = [book.starting_rows[window == date] for date in self.dates], np.sqrt(book.floored_pd)
        for step, (earlier, later) in enumerate(pairwise(rows)):
            now = np.full(key.max() + 2, np.nan)
            now[key[later[key[later] >= 0]]] = root[later[key[later] >= 0]]
            stayed = earlier[~np.isnan(now[key[earlier]])]
            if (before := book.size[stayed] @ root[stayed]) > 0 and 2 * len(stayed) > len(earlier):
                changes[step] = (book.size[stayed] @ now[key[stayed]] / before) ** 2
        return changes

    @cached_property
    def rating_moves(self) -> FloatArray:
        """The change in the PDs of the obligors that stayed, less any recalibration; in the whole book's if few did."""
        return np.maximum(self._same_obligors() / self._recalibrations, 1e-6)

    @cached_property
    def upgrade(self) -> float:
        """The ratings' move since the last tested date over their usual one, if it is an unusual fall; else 1."""
        if not (self.has_untested_date and self.settings.restate_pds):
            return 1.0
        *earlier, latest = np.log(self.rating_moves)
        beyond_usual = latest - (min(np.median(earlier), 0) if earlier else 0)
        spread = np.std(earlier, ddof=1) if len(earlier) > 1 else 0
        limit = max(-np.log1p(-self.settings.usual_fall), self.settings.usual_fall_deviations * spread)
        return float(np.exp(beyond_usual)) if beyond_usual < -limit else 1.0
