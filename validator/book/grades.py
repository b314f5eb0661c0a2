"""Grades against each other, against another sample's, and against their default rates in capital."""

import numpy as np

from validator.book.backtest import Groups
from validator.book.book import Book
from validator.common.arrays import FloatArray, IntArray, ratio, sum_by
from validator.common.output import rows
from validator.portfolio import Sample
from validator.record import Row
from validator.stats import calibration, pools
from validator.stats.multiplicity import holm


def grades_on_scale_of(book: Book, other: Sample) -> IntArray:
    """Another sample's grades as positions in the book's scale; one past its end where off the scale."""
    if not book.sample.has("grade"):
        return pools.assign(other["pd"], book.pool_edges)
    codes = other.loans["grade"].cat.codes.to_numpy().astype(np.int64)
    return np.where(codes < 0, len(book.grade_names), codes)


def grade_order(names: list[str], grades: Groups) -> list[Row]:
    used = np.flatnonzero(grades.loans > 0)
    this, following = used[:-1], used[1:]
    better, worse = ((grades.defaults[side], grades.loans[side]) for side in (this, following))
    differ, inverted = (
        calibration.rate_increase_p_value(*better, *worse),
        calibration.rate_increase_p_value(*worse, *better),
    )
    return rows(
        grade=[names[index] for index in this],
        next_grade=[names[index] for index in following],
        pd=grades.pd[this],
        next_pd=grades.pd[following],
        pd_step=np.round(grades.pd[following] - grades.pd[this], 10),
        default_rate=grades.default_rate[this],
        next_default_rate=grades.default_rate[following],
        differ_p=differ,
        differ_p_adjusted=holm(differ),
        inverted_p=inverted,
        inverted_p_adjusted=holm(inverted),
    )


def grade_shortfalls(book: Book) -> dict[str, FloatArray]:
    if not (book.has_capital and book.tested.has_both_classes):
        return {}
    grade, size = book.grade[book.held], len(book.grade_names)
    submitted, observed = (
        sum_by(grade, (each.capital + each.expected_loss) * book.held_performing, size)
        for each in (book.capital, book.at_observed.capital)
    )
    return {"total_shortfall": ratio(observed, submitted) - 1, "shortfall_amount": observed - submitted}
