"""How the PDs moved from one reference date to the next: each grade's PD, the book's mean, and the same obligors'."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from validator.book.population import Population
from validator.common.arrays import BoolArray, FloatArray, IntArray, cells_of, ratio, sum_by

LEAST_PD = 1e-9  # no factor could move a PD of zero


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
            for each in (count, count * np.maximum(book.floored_pd[rows], LEAST_PD))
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
        if not self.is_restated:
            return np.ones(len(earlier)), in_mean
        return self._grade_changes(earlier, earlier + 1)[1], in_mean

    @cached_property
    def scale(self) -> IntArray:
        """The number of each date's rating scale. A new one shows in grades whose PDs jump while the book's do not."""
        in_grades, in_mean = np.log(self._steps)
        jumps = np.abs(in_grades) > np.log(self.settings.new_scale_beyond)
        is_new = np.isnan(in_grades) | (
            jumps & (in_mean * np.sign(in_grades) < self.settings.new_scale_followed * np.abs(in_grades))
        )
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
        return np.minimum(np.maximum(book.floored_pd[at], LEAST_PD) * change[date, self._grade[0][at]], 1)

    @cached_property
    def _recalibrations(self) -> FloatArray:
        """Within one scale, a cut in the grades' PDs counts in full, and a rise as far as the mean PD followed it."""
        in_grades, in_mean = self._steps
        counted = np.minimum(np.nan_to_num(in_grades, nan=1), np.maximum(in_mean, 1))
        return np.where(np.diff(self.scale), 1, counted.round(10))

    @property
    def _looks_ahead(self) -> bool:
        return self.has_untested_date and self.settings.restate_pds

    @property
    def grade_change(self) -> float:
        """In the PDs of grades of the same name since the last tested date, on whatever scale."""
        return float(np.nan_to_num(self._steps[0][-1], nan=1)) if self._looks_ahead else 1.0

    @property
    def recalibration(self) -> float:
        """Since the last tested date."""
        return float(self._recalibrations[-1]) if self._looks_ahead else 1.0

    def _move(self, earlier: IntArray, later: IntArray) -> tuple[float, bool]:
        """Weighted by EAD on the root of the PD, roughly as capital moves; and whether it is the same obligors'."""
        book, sample = self.book, self.book.sample
        then, now = (np.sqrt(np.maximum(book.floored_pd[rows], LEAST_PD)) for rows in (earlier, later))
        money, later_money = (book.size[rows] * sample["count"][rows] for rows in (earlier, later))
        if role := next(filter(sample.has, ["borrower"] * (book.unit is not None) + ["loan"]), None):
            key, later_key = (sample[role][rows].astype(np.int64) for rows in (earlier, later))
            by_key = np.full(max(key.max(), later_key.max()) + 2, np.nan)
            by_key[later_key[later_key >= 0]] = now[later_key >= 0]
            stayed = ~np.isnan(by_key[key])
            if stayed.mean() > self.settings.least_stayers and (before := money[stayed] @ then[stayed]) > 0:
                return float(money[stayed] @ by_key[key[stayed]] / before) ** 2, True
        kind, kinds = np.broadcast_to(book.asset_class + 1, len(sample)), int(book.asset_class.max()) + 2
        mean_then = ratio(*(sum_by(kind[earlier], money * each, kinds) for each in (then, 1)))
        held, root_now = (sum_by(kind[later], later_money * each, kinds) for each in (1, now))
        both = ~np.isnan(mean_then)
        return float(
            np.nan_to_num(ratio(root_now[both].sum(), held[both] @ mean_then[both]), nan=1)
        ) ** 2, False

    @cached_property
    def _unusual_fall(self) -> tuple[float, bool]:
        """The ratings' move since the last tested date over their usual one, if it is an unusual fall; else 1."""
        if not self._looks_ahead:
            return 1.0, True
        rows = self.book.starting_rows
        by_date = [rows[self.book.sample["window"][rows] == date] for date in self.dates]
        moves, are_followed = zip(*(self._move(*pair) for pair in pairwise(by_date)), strict=True)
        *earlier, latest = np.log(np.maximum(moves / self._recalibrations, 1e-6))
        beyond_usual = latest - (min(np.median(earlier), 0) if earlier else 0)
        spread = np.std(earlier, ddof=1) if len(earlier) > 1 else 0
        limit = max(-np.log1p(-self.settings.usual_fall), self.settings.usual_fall_deviations * spread)
        return float(np.exp(beyond_usual)) if beyond_usual < -limit else 1.0, are_followed[-1]

    @property
    def upgrade(self) -> float:
        """An unusual fall in the same obligors' PDs."""
        return self._unusual_fall[0] if self._unusual_fall[1] else 1.0

    @property
    def unexplained_fall(self) -> float:
        """One in the book's PDs, where no ids tell upgrades from new business."""
        return 1.0 if self._unusual_fall[1] else self._unusual_fall[0]
