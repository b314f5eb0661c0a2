"""The loans whose profit can be measured, and what those of complete vintages earned."""

import numpy as np
import pandas as pd

from validator.book.book import Book
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.formatting import counted
from validator.common.vocabulary import Event
from validator.errors import NotEvaluated
from validator.evaluation.horizons import lifetime_rows
from validator.portfolio import Sample
from validator.stats.profit import realised_profit, whole_term_passed

_MOST_LOST = 0.05  # share of a vintage that may have left view before its term


def from_origination(sample: Sample) -> IntArray:
    """Each loan once, if `time` counts from the day it was granted."""
    rows = lifetime_rows(sample)
    if sample.has("month", "origination"):
        return rows[sample["month"][rows] <= sample["origination"][rows]]
    return rows[:0] if sample.has("entry") else rows


def measurable_loans(sample: Sample, notes: list[str]) -> IntArray:
    new = from_origination(sample)
    rows, loans = new[sample["term"][new] % 1 == 0], np.sum(sample["lifetime"])
    if len(new) == 0:
        raise NotEvaluated("no performing loan is known to be followed from its origination")
    if len(rows) == 0:
        raise NotEvaluated("no loan has a `term` of whole months")
    if len(new) < loans:
        notes.append(
            f"Left out: {counted(loans - len(new), 'loan')} first seen in default or after origination."
        )
    if len(rows) < len(new):
        notes.append(
            f"Left out: {counted(len(new) - len(rows), 'loan')} with a term that is not whole months."
        )
    return rows


def _complete_vintages(sample: Sample, rows: IntArray, notes: list[str]) -> BoolArray:
    term, time, event = (sample[role][rows] for role in ("term", "time", "event"))
    if not sample.has("origination"):
        return whole_term_passed(term, time, event)
    start, running = sample["origination"][rows], (event == Event.CENSORED) & (time < term)
    # Dropping the loans that left view keeps the early defaults, so a vintage may lose only a few.
    lost = pd.Series(running).groupby([start, term]).transform("mean").to_numpy()
    passed = whole_term_passed(term, time, event, start) & (lost <= _MOST_LOST)
    if unseen := np.sum(running & pd.Series(passed).groupby([start, term]).transform("any").to_numpy()):
        notes.append(
            f"Realised profit leaves out {counted(unseen, 'loan')} of past vintages that left view early."
        )
    return passed


def realised_by_loan(book: Book, rows: IntArray, notes: list[str]) -> FloatArray:
    """As a share of the amount, for each of `rows`; NaN outside the vintages whose whole term has passed."""
    sample, settings = book.sample, book.policy.lifetime
    passed = _complete_vintages(sample, rows, notes)
    if not passed.any():
        raise NotEvaluated(
            "no vintage was watched for its whole term, and the loans that have ended so far are mostly "
            "early defaults and prepayments"
        )
    if not sample.has("origination"):
        notes.append(
            "With no `origination`, the loans of one term form one vintage, complete if none is running."
        )
    chosen, profit = rows[passed], np.full(len(rows), np.nan)
    received = np.full(len(chosen), np.nan)
    if sample.has("received") and not sample.has("entry"):  # a panel's first row cannot hold the total
        received = sample["received"][chosen] / sample["amount"][chosen]

    def earned(share: FloatArray | None) -> FloatArray:
        return realised_profit(
            *(sample[role][chosen] for role in ("rate", "term", "time", "event")),
            received_share=share,
            discount_rate=settings.discount_rate,
            lag=settings.default_lag_months,
        )

    unknown = np.isnan(received)
    profit[passed] = np.where(unknown, earned(None), earned(np.nan_to_num(received)))
    if unknown.any():
        notes.append(
            f"For {counted(unknown.sum(), 'loan')} with no `received`, the cash is what the contract implies "
            "up to the event, with nothing recovered."
        )
    if not unknown.all():
        notes.append("Cash received includes any recoveries and fees, which the forecast leaves out.")
    return profit
