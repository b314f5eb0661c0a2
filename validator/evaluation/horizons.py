"""The loans and months on which default curves are fitted and tested."""

import math

import numpy as np

from validator.book.book import Book
from validator.common.arrays import FloatArray, IntArray
from validator.common.vocabulary import Prepayment
from validator.portfolio import Sample
from validator.stats.survival.risk_sets import final_events, follow_up

MIN_WATCHED = 30
_HORIZONS, _MOST_HORIZONS = 6, 12


def lifetime_rows(sample: Sample) -> IntArray:
    """Each loan once, unless it was already in default when first seen."""
    return np.flatnonzero(sample["lifetime"] & ~sample.flag("in_default"))


def ends_at_term(sample: Sample) -> bool:
    """A panel's clock starts at the first snapshot, so there the contractual term does not bound `time`."""
    return sample.has("term") and not sample.has("entry")


def curve_prepayment(sample: Sample) -> Prepayment:
    return sample.curve.prepayment if sample.curve else "competing"


def _outlasted_by_enough(time: FloatArray) -> float:
    return float(np.partition(time, -MIN_WATCHED)[-MIN_WATCHED]) if len(time) >= MIN_WATCHED else 0.0


def watched_until(sample: Sample, rows: IntArray, prepayment: Prepayment) -> float:
    """The last month for which these loans give a default rate; infinite if every outcome is known.

    Once some are censored, the few that are left speak for them all, so `MIN_WATCHED` must be left.
    """
    time, event = sample["time"][rows], sample["event"][rows]
    unsettled = ~np.isin(event, final_events(prepayment))
    if not unsettled.any():
        return np.inf
    term = sample["term"][rows] if ends_at_term(sample) else None
    reach = max(_outlasted_by_enough(time), time[unsettled].min())
    return min(reach, follow_up(time, event, prepayment=prepayment, term=term))


def _thinned(months: FloatArray, horizon: float) -> FloatArray:
    """The last month and a few before it: round ones if the curve has them, else evenly spread."""
    if len(months) <= _MOST_HORIZONS:
        return months
    for step in horizon * np.array([0.5, 1, 2, 3, 5, 10]):
        chosen = np.union1d(months[months % step == 0], months[-1:])
        if 3 <= len(chosen) <= _HORIZONS + 1:
            return chosen
    return months[np.linspace(0, len(months), _HORIZONS + 1).round().astype(int)[1:] - 1]


def fitting_horizons(book: Book) -> tuple[float, ...]:
    """The curve's months, or about six even steps, as far as loans were watched; always the PD's horizon."""
    sample, rows = book.sample, lifetime_rows(book.sample)
    reach = watched_until(sample, rows, curve_prepayment(sample))
    if sample.curve:
        months = np.array(sample.curve.months, dtype=float)
    else:
        reach, step = min(reach, _outlasted_by_enough(sample["time"][rows])), math.ceil(book.horizon)
        if step % 2 == 0 and reach <= _HORIZONS * step / 2 and np.any(sample["time"][rows] % step):
            step //= 2
        months = step * np.arange(1.0, _HORIZONS + 1)
    return tuple(sorted({*map(float, _thinned(months[months <= reach], book.horizon)), float(book.horizon)}))
