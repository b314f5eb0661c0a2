"""Each loan once, with the months at which its default curve can be tested."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from validator.book.backtest import Groups
from validator.book.book import Book
from validator.book.context import Context
from validator.book.subgroups import BACKTEST_COLUMNS, backtest_columns
from validator.common.arrays import FloatArray, IntArray
from validator.common.formatting import counted, listed
from validator.common.vocabulary import Prepayment
from validator.errors import NotEvaluated
from validator.evaluation.folds import loan_book
from validator.evaluation.horizons import (
    MIN_WATCHED,
    curve_prepayment,
    ends_at_term,
    fitting_horizons,
    lifetime_rows,
    watched_until,
)
from validator.record import Row
from validator.stats import survival
from validator.stats.survival.risk_sets import risk_sets_for
from validator.stats.survival.weights import outcomes_at

TEST_COLUMNS = {
    name: measure
    for name, measure in BACKTEST_COLUMNS.items()
    if "binomial" in name or name == "observed_to_predicted"
}


@dataclass(frozen=True)
class Cohort:
    """Arrays run over `rows` of the book, and curves have a column for each of `months`."""

    book: Book
    rows: IntArray
    months: FloatArray
    period: float  # months between the times that an event can have

    @property
    def prepayment(self) -> Prepayment:
        return curve_prepayment(self.book.sample)

    @cached_property
    def time(self) -> FloatArray:
        return self.book.sample["time"][self.rows]

    @cached_property
    def event(self) -> IntArray:
        return self.book.sample["event"][self.rows]

    @cached_property
    def obligor(self) -> IntArray | None:
        """Codes of the rows that default together: those of one obligor, or a loan's several curves."""
        sample = self.book.sample
        if sample.has("borrower"):
            return np.unique(sample["borrower"][self.rows], return_inverse=True)[1]
        return (
            sample["loan"][self.rows]
            if sample.has("loan") and not sample["lifetime"][self.rows].all()
            else None
        )

    @cached_property
    def reach(self) -> float:
        return watched_until(self.book.sample, self.rows, self.prepayment)

    def estimable(self, months: ArrayLike) -> FloatArray:
        wanted = np.asarray(months, dtype=float)
        return wanted[(wanted <= self.reach) & (wanted % self.period == 0)]

    def narrowed(self, rows: IntArray) -> Self:
        """These rows of the book, at the months for which they were watched."""
        part = replace(self, rows=rows)
        return replace(part, months=part.estimable(self.months))

    def by_grade(self) -> list[tuple[str, Self]]:
        grade = self.book.grade[self.rows]
        order = np.argsort(grade, kind="stable")
        used, starts = np.unique(grade[order], return_index=True)
        parts = np.split(self.rows[order], starts[1:])
        return [(self.book.grade_names[g], self.narrowed(rows)) for g, rows in zip(used, parts, strict=True)]

    @cached_property
    def outcomes(self) -> list[survival.HorizonOutcomes]:
        sets = risk_sets_for(self.time, self.event, None, self.prepayment)
        return [outcomes_at(sets, month) for month in self.months]

    def at_months(self, curves: FloatArray, months: ArrayLike) -> FloatArray:
        """The cohort's part of curves that have a row for each of the book's and a column for each month."""
        own = np.empty((len(self.rows), len(self.months)), order="F")  # it is read a month at a time
        for column, source in zip(own.T, np.searchsorted(np.asarray(months), self.months), strict=True):
            column[:] = curves[self.rows, source]
        return own

    def submitted_at(self, month: float) -> FloatArray:
        """Held flat from the first of its months that reaches the loan's term: no default can come later."""
        sample, curve = self.book.sample, self.book.sample.curve
        assert curve is not None
        column = np.full(len(self.rows), curve.months.index(int(month)))
        if ends_at_term(sample):
            column = np.minimum(column, np.searchsorted(curve.months, sample["term"][self.rows]))
        return np.clip(curve.cumulative[self.rows, column], 0, 1)

    @cached_property
    def submitted(self) -> FloatArray | None:
        if self.book.sample.curve is None:
            return None
        return np.array([self.submitted_at(month) for month in self.months]).reshape(-1, len(self.rows)).T

    def observed(self, months: FloatArray) -> survival.ObservedCurve:
        level = self.book.policy.calibration.confidence
        return survival.observed_default_curve(
            self.time, self.event, months, prepayment=self.prepayment, confidence=level
        )

    def expected(self, curves: FloatArray, amount: ArrayLike = 1.0) -> FloatArray:
        return survival.expected_default_curve(
            curves, self.time, self.event, self.months, prepayment=self.prepayment, amount=amount
        )

    def tested(self, table: list[Row]) -> list[Row]:
        """The rows with their tests, as one family. A row without a prediction is not tested."""
        if self.book.sample.curve is None:
            return table
        loans, rate, predicted = (
            np.array([row.get(name, 0.0) for row in table])
            for name in ("effective_loans", "default_rate", "predicted")
        )
        tests = backtest_columns(self.book, Groups(loans, rate * loans, predicted))
        return [row | {name: tests[name][index] for name in TEST_COLUMNS} for index, row in enumerate(table)]


def months_named(months: FloatArray) -> str:
    if len(months) > 4:
        return f"{len(months)} months from {months[0]:g} to {months[-1]:g}"
    return f"month{'s' * (len(months) > 1)} {listed(f'{month:g}' for month in months)}"


def _horizon_notes(cohort: Cohort, wanted: FloatArray) -> list[str]:
    notes, estimable = [], cohort.estimable(wanted)
    if len(late := wanted[wanted > cohort.reach]):
        notes.append(
            f"Not estimable, as fewer than {MIN_WATCHED} loans were watched beyond month {cohort.reach:g}: "
            f"{months_named(late)}."
        )
    if len(between := np.setdiff1d(wanted, [*late, *estimable])):
        notes.append(
            f"Not estimable, as events are dated only every {counted(cohort.period, 'month')}: "
            f"{months_named(between)}."
        )
    if len(estimable) > len(cohort.months):
        notes.append(
            f"The tables show {len(cohort.months)} of the curve's {len(wanted)} months. All that can be estimated "
            "are tested, and the workbook has them."
        )
    return notes


def build_cohort(context: Context, notes: list[str]) -> Cohort:
    book = context.once(loan_book)
    sample, rows, period = book.sample, lifetime_rows(book.sample), context.submission.period_months
    if len(rows) == 0:
        raise NotEvaluated("every loan was already in default when first seen")
    if period % 1 or np.any(sample["time"][rows] % period):
        period = 1
    fitted = np.array(fitting_horizons(book))
    wanted = np.array(sample.curve.months, dtype=float) if sample.curve else fitted
    cohort = Cohort(book, rows, np.intersect1d(wanted, fitted), period).narrowed(rows)
    notes += _horizon_notes(cohort, wanted)
    if sample.curve:
        end = np.clip(sample.curve.cumulative[rows, -1], 0, 1)
        if rising := np.sum(end > cohort.submitted_at(sample.curve.months[-1]) + 1e-6):
            notes.append(
                f"Held flat after the loan's term, though submitted as rising: {counted(rising, 'curve')}."
            )
    if sample.has("entry"):
        notes.append("Each loan counts once, from its first row in the panel; horizons run from that row.")
    elif not sample["lifetime"].all():
        notes.append(
            "A loan that recurs counts once, from its first period, except in the tests of its later curves."
        )
    if in_default := np.sum(sample["lifetime"]) - len(rows):
        notes.append(f"Left out: {counted(in_default, 'loan')} already in default when first seen.")
    return cohort
