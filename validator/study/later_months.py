"""Measures of a whole curve, from the start or from a later month (Wang et al.)."""

from contextlib import suppress
from itertools import product

import numpy as np

from validator.common.arrays import FloatArray, IntArray, ratio
from validator.common.catalogue import Unit, columns
from validator.common.formatting import counted
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.evaluation.horizons import ends_at_term, lifetime_rows
from validator.evaluation.models import SurvivalSpec, named
from validator.record import Row
from validator.stats import survival
from validator.stats.survival import NotEstimableError
from validator.study.design import Design, Fold
from validator.study.fold_scores import FoldScores
from validator.study.post_loan import later_variant, still_on_book
from validator.study.runner import Predictions

OVERALL = columns(c_index=("C-index", Unit.SCORE), integrated_brier=("Integrated Brier", Unit.NUMBER))
LEVEL = columns(mean_pd=("Mean PD", Unit.RATE), default_rate=("Default rate", Unit.RATE))
LATER = OVERALL | LEVEL


def overall_measures(
    design: Design, curves: FloatArray, time: FloatArray, event: IntArray, months: FloatArray
) -> Row:
    row, kind = {}, design.prepayment
    with suppress(NotEstimableError):
        row["c_index"] = survival.harrell_c(
            curves[:, -1], time, event, horizon=months[-1], prepayment=kind
        ).c_index
    with suppress(NotEstimableError):
        row["integrated_brier"] = survival.integrated_brier(curves, time, event, months, prepayment=kind)
    return row


def left_without_default(design: Design, fold: Fold, month: float) -> float:
    """Of the training loans with no default by then, the share that had repaid.

    A curve alone cannot say who is still on the book, and few models predict it, so all are given this share.
    """
    sample = design.book.sample
    rows = fold.training(lifetime_rows(sample), len(sample))
    time, event = sample["time"][rows], sample["event"][rows]
    if design.prepayment == "censoring":
        event = np.where(event == Event.PREPAID, Event.CENSORED, event)
    repaid = np.where(event == Event.MATURED, Event.PREPAID, event)
    left, defaulted = (
        survival.aalen_johansen(time, repaid, [month], cause=cause).rate[0]
        for cause in (Event.PREPAID, Event.DEFAULT)
    )
    return float(ratio(left, 1 - defaulted))


def _on_book(design: Design, rows: IntArray, month: float) -> IntArray:
    sample = design.book.sample
    return still_on_book(sample, rows, month, sample["term"][rows] if ends_at_term(sample) else None)


def _measure_ahead(design: Design, ahead: FloatArray, rows: IntArray, month: float) -> Row:
    """`ahead` has the curves of `rows` at the horizons after `month`, with the clock started again there."""
    sample, months = design.book.sample, np.array(design.horizons)
    if len(rows) == 0:
        return {}
    observed = sample["time"][rows] - month, sample["event"][rows], months[months > month] - month
    rate = survival.observed_default_curve(*observed, prepayment=design.prepayment).rate[-1]
    return overall_measures(design, ahead, *observed) | {"mean_pd": ahead[:, -1].mean(), "default_rate": rate}


def from_later(design: Design, curves: FloatArray, rows: IntArray, month: float, left: float) -> Row:
    """For the loans still on the book after `month`, from their first curves."""
    months = np.array(design.horizons)
    rows, later = _on_book(design, rows, month), months > month
    if len(rows) == 0 or np.isnan(left):
        return {}
    so_far = survival.interpolate(curves[rows], months, month)
    on_book = (1 - so_far) * (1 - left)
    ahead = np.divide(
        curves[rows][:, later] - so_far, on_book, out=np.ones((len(rows), later.sum())), where=on_book > 0
    )
    return _measure_ahead(design, np.clip(ahead, 0, 1), rows, month)


def measure_refits(predictions: Predictions, found: FoldScores, output: Output) -> None:
    design, table = predictions.design, output.tables.setdefault("study.post_loan", [])
    loans = lifetime_rows(design.book.sample)
    for month, name in product(design.later_months, predictions.fitted(SurvivalSpec)):
        if not predictions.has(name, later_variant(month)):
            continue
        key, on_book = (name, "refit", month), _on_book(design, loans, month)
        for folds in predictions.repeats:
            ahead = predictions.values(name, folds, later_variant(month))
            for rows in (on_book[fold.tests[on_book]] for fold in folds):
                found.add(key, _measure_ahead(design, ahead[rows], rows, month))
        gain = found.change(key, (name, "from", month), "c_index")
        row = found.summary(key, LATER) | {"c_index_gain": gain.mean, "c_index_gain_margin": gain.margin}
        table.append(named(name) | {"month": month} | row)
    if design.record and (lacking := design.record.lacks(design.book.sample, loans)):
        output.notes.append(
            f"Taken as never late, as the record has no row for them: {counted(lacking, 'loan')}."
        )
