"""Results so odd that the file was more likely misread than the book is like that. Each is a caveat."""

from collections.abc import Iterator

import numpy as np

from validator.book.book import Book
from validator.common.catalogue import Unit
from validator.common.formatting import counted, show
from validator.common.vocabulary import Event
from validator.portfolio import OUTSIDE_WINDOWS, Sample, Submission

_MANY_WINDOWS, _SMALL_WINDOW, _SLIVER = 24, 20, 0.1
_FAR_OFF = 25  # times; a mistaken unit makes it a hundred
_ENOUGH = 20


def _windows(sample: Sample) -> Iterator[str]:
    if len(sample.windows) < 2:
        return
    inside = sample["window"] != OUTSIDE_WINDOWS
    loans = np.bincount(sample["window"][inside], sample["count"][inside], len(sample.windows))
    usual = np.median(loans[:-1])
    if len(loans) > _MANY_WINDOWS and usual < _SMALL_WINDOW:
        yield (
            f"The sample falls into {len(loans):,} windows of about {counted(usual, 'loan')} each, and capital is "
            f"that of the last one's {counted(loans[-1], 'loan')}. Check that `period` holds the windows' starts."
        )
    elif loans[-1] < _SLIVER * usual:
        yield (
            f"Capital is that of only {counted(loans[-1], 'loan')} at the latest date ({sample.windows[-1]}), where "
            f"earlier windows hold about {usual:,.0f}. Check `period` for a stray date or an incomplete extract."
        )


def _defaults(submission: Submission, book: Book) -> Iterator[str]:
    sample, tested = book.sample, book.backtest
    seen, loans = tested.seen_defaults.sum(), tested.loans.sum()
    events = sample["count"][sample["event"] == Event.DEFAULT].sum() if sample.has("event") else 0
    received = max([events, *(step.change for step in submission.construction.defaults[:1])])
    if received and (not seen or (received >= _ENOUGH and seen < received / _FAR_OFF)):
        key = (
            "the unit of `time`"
            if "time" in submission.columns
            else "the dates, the ids and `horizon_months`"
        )
        yield f"The data hold {counted(received, 'default')}, but the back-test counts {seen:,.0f}. Check {key}."
        return
    if not len(tested):
        return
    expected = tested.mean(book.pd) * loans
    if max(seen, expected) >= _ENOUGH and not 1 / _FAR_OFF < seen / max(expected, 1e-9) < _FAR_OFF:
        yield (
            f"The PDs predict {counted(round(expected), 'default')} and {seen:,.0f} occurred. Before relying on "
            "that, check the unit of the PDs and what marks a default."
        )
    elif loans >= _ENOUGH and seen > loans / 2 > expected:
        yield "Most loans count as defaults. If a 1 means good, say so under `outcomes`."


def _times(submission: Submission, book: Book) -> Iterator[str]:
    sample = book.sample
    if "time" in submission.columns and sample.has("time") and len(sample) >= _ENOUGH:
        longest = np.fmax.reduce(sample["time"])
        if longest < book.horizon and (sample["event"] == Event.CENSORED).any():
            yield (
                f"No loan was watched to the horizon: the longest `time` is {longest:g} months. "
                "If it is in years or quarters, say so under `units`."
            )


def _capital_inputs(book: Book) -> Iterator[str]:
    held = book.held_sample
    if len(held) < _ENOUGH:
        return
    if held.has("lgd") and 0 < (highest := np.fmax.reduce(held["lgd"])) <= 0.01:
        yield f"No LGD lies above {show(highest, Unit.RATE)}. Check its entry under `units`."
    if held.has("ead") and held["count"].max() == 1 and held["ead"].max() > 0.9 * held["ead"].sum():
        row = held["row"][held["ead"].argmax()]
        yield f"The loan in row {row} holds over 90% of all exposure. Check that its EAD is no total or missing code."


def oddities(submission: Submission, book: Book) -> Iterator[str]:
    yield from _windows(book.sample)
    if submission.construction.has_outcomes:
        yield from _defaults(submission, book)
        yield from _times(submission, book)
    yield from _capital_inputs(book)
