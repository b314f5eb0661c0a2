"""Efron's partial likelihood for one stratum, summed by event time so that ties cost nothing."""

from dataclasses import dataclass
from functools import partial
from operator import call

import numpy as np
import scipy

from validator.common.arrays import BoolArray, FloatArray, IntArray, blocks, count_up_to, sum_by
from validator.engine.cores import share
from validator.stats.survival.risk_sets import Lifetimes

PART_ROWS = 8_192  # for a thread at a time, however many there are, so that sums keep their order


class EventTimes:
    """The distinct event times of some loans, and the stretch of them at which each loan is at risk.

    A loan's `start` counts the event times up to its entry. Its `exit` is twice those up to its end, plus
    one if it has the event. `start` is None if no loan enters late.
    """

    def __init__(self, loans: Lifetimes, is_event: BoolArray) -> None:
        self.event_rows = np.flatnonzero(is_event)
        self.times, ties = np.unique(loans.time[self.event_rows], return_counts=True)
        self.exit = 2 * count_up_to(self.times, loans.time) + is_event
        self.start = np.searchsorted(self.times, loans.entry, side="right") if loans.entry.max() > 0 else None
        # Efron removes 0/d, 1/d, ... of the d tied loans' risk from the denominator in turn.
        self.tie_slot = np.repeat(np.arange(len(ties)), ties)
        first_tie = np.repeat(ties.cumsum() - ties, ties)
        self.tie_fraction = (np.arange(len(self.tie_slot)) - first_tie) / ties[self.tie_slot]

    def sums(self, risk: FloatArray, matrix: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        """At each time, over the loans at risk and over those with the event: `risk`, or that times `matrix`."""
        slots = len(self.times) + 1
        by_exit = _sum_by_slot(self.exit, 2 * slots, risk, matrix)
        changes = by_exit[::2] + by_exit[1::2]
        if self.start is not None:
            changes -= _sum_by_slot(self.start, slots, risk, matrix)
        return changes[:0:-1].cumsum(axis=0)[::-1], by_exit[3::2]

    def sum_over_ties(self, values: FloatArray) -> FloatArray:
        return sum_by(self.tie_slot, values, len(self.times))


def _sum_by_slot(slot: IntArray, slots: int, risk: FloatArray, matrix: FloatArray | None) -> FloatArray:
    if matrix is None:
        return sum_by(slot, risk, slots)
    return scipy.sparse.csc_array((risk, slot, np.arange(len(slot) + 1)), shape=(slots, len(slot))) @ matrix


def _by_exit(without_event: FloatArray | float, with_event: FloatArray) -> FloatArray:
    table = np.zeros(2 * len(with_event) + 2)
    table[2::2], table[3::2] = without_event, with_event
    return table


class Denominators:
    """The likelihood at given log relative risks, and the baseline hazard that goes with them."""

    def __init__(self, events: EventTimes, log_risk: FloatArray) -> None:
        self.events = events
        self.shift = float(log_risk.max())  # guards against overflow
        self.risk = log_risk - self.shift
        np.exp(self.risk, out=self.risk)
        self.total, tied = events.sums(self.risk)
        self.denominator = self.total[events.tie_slot] - events.tie_fraction * tied[events.tie_slot]
        self.log_likelihood = -np.inf
        if (self.denominator > 1e-290).all():
            numerators = log_risk[events.event_rows] - self.shift
            self.log_likelihood = float(numerators.sum() - np.log(self.denominator).sum())

    def baseline_hazard(self) -> FloatArray:
        return self.events.sum_over_ties(1 / self.denominator) * np.exp(-self.shift)


@dataclass(frozen=True)
class Derivatives:
    score: FloatArray
    information: FloatArray


def derivatives(matrix: FloatArray, at: Denominators, weight: FloatArray) -> Derivatives:
    """The score and information of `fit_cox`'s likelihood, with a `weight` for each event time."""
    events, fraction = at.events, at.events.tie_fraction
    running = np.cumsum(weight * events.sum_over_ties(1 / at.denominator))
    hazard = _by_exit(running, running - weight * events.sum_over_ties(fraction / at.denominator))
    observed, has_roots = _by_exit(0.0, weight), weight.min(initial=0) >= 0

    def products(part: slice) -> tuple[FloatArray, FloatArray]:
        values, expected = matrix[part], hazard[events.exit[part]]
        if events.start is not None:
            expected -= hazard[2 * events.start[part]]
        expected *= at.risk[part]
        residual = observed[events.exit[part]] - expected
        if not has_roots:
            return np.dot(residual, values), np.dot(values.T, values * expected[:, None])
        # BLAS halves the work of a square, and one more column gives the score with it.
        root, weighted = np.sqrt(np.maximum(expected, 1e-200)), np.empty((len(values), values.shape[1] + 1))
        np.multiply(values, root[:, None], out=weighted[:, :-1])
        weighted[:, -1] = residual / root
        square = np.dot(weighted.T, weighted)  # with @, so small a result would hold up the other threads
        return square[-1, :-1], square[:-1, :-1]

    tasks = [partial(products, part) for part in blocks(len(matrix), PART_ROWS)]
    sums, *parts = share(call, [partial(events.sums, at.risk, matrix), *tasks])
    squared = np.square(at.total[events.tie_slot] / at.denominator)
    plain, mixed, both = ((weight * events.sum_over_ties(squared * fraction**k))[:, None] for k in range(3))
    score, information = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    mean, tied = (each / at.total[:, None] for each in sums)
    information -= mean.T @ (plain * mean - mixed * tied) + tied.T @ (both * tied - mixed * mean)
    return Derivatives(score, information)
