"""Efron's partial likelihood for one stratum, summed by event time so that ties cost nothing."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
import scipy

from validator.common.arrays import BoolArray, FloatArray, IntArray, blocks
from validator.stats.survival.risk_sets import Lifetimes

_BLOCK_ROWS = 2048  # keeps each weighted block in cache
PART_ROWS = 16_384  # for a thread at a time, however many there are, so that sums keep their order


class EventTimes:
    """The distinct event times of some loans, and the stretch of them at which each loan is at risk."""

    def __init__(self, loans: Lifetimes, is_event: BoolArray) -> None:
        self.event_rows = np.flatnonzero(is_event)
        self.times, ties = np.unique(loans.time[self.event_rows], return_counts=True)
        self.stop = np.searchsorted(self.times, loans.time, side="right")
        self.late_rows = np.flatnonzero(loans.entry > 0)
        self.start = np.searchsorted(self.times, loans.entry[self.late_rows], side="right")
        self.event_slot = self.stop[self.event_rows] - 1
        # Efron removes 0/d, 1/d, ... of the d tied loans' risk from the denominator in turn.
        self.tie_slot = np.repeat(np.arange(len(ties)), ties)
        first_tie = np.repeat(ties.cumsum() - ties, ties)
        self.tie_fraction = (np.arange(len(self.tie_slot)) - first_tie) / ties[self.tie_slot]

    def sum_at_risk(self, risk: FloatArray, values: FloatArray) -> FloatArray:
        slots, late = len(self.times) + 1, self.late_rows
        changes = _sum_by_slot(self.stop, slots, risk, values)
        changes -= _sum_by_slot(self.start, slots, risk[late], values[late])
        return changes[:0:-1].cumsum(axis=0)[::-1]

    def sum_of_events(self, risk: FloatArray, values: FloatArray) -> FloatArray:
        rows = self.event_rows
        return _sum_by_slot(self.event_slot, len(self.times), risk[rows], values.take(rows, axis=0))

    def sum_over_ties(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.tie_slot, values, len(self.times)).astype(float)

    def sum_while_at_risk(self, by_time: FloatArray) -> FloatArray:
        running = np.r_[0.0, by_time.cumsum()]
        totals = running[self.stop]
        totals[self.late_rows] -= running[self.start]
        return totals


def _sum_by_slot(slot: IntArray, slots: int, weight: FloatArray, values: FloatArray) -> FloatArray:
    return scipy.sparse.csc_array((weight, slot, np.arange(len(slot) + 1)), shape=(slots, len(slot))) @ values


class Denominators:
    """The likelihood at given log relative risks, and the baseline hazard that goes with them."""

    def __init__(self, events: EventTimes, log_risk: FloatArray) -> None:
        self.events = events
        self.shift = float(log_risk.max())  # guards against overflow
        self.risk = np.exp(log_risk - self.shift)
        ones = np.ones(len(log_risk))
        self.total = events.sum_at_risk(self.risk, ones)
        tied = events.sum_of_events(self.risk, ones)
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


def derivatives(matrix: FloatArray, at: Denominators, weight: FloatArray, pool: Executor) -> Derivatives:
    """The score and information of `fit_cox`'s likelihood, with a `weight` for each event time."""
    events = at.events
    sums = [pool.submit(each, at.risk, matrix) for each in (events.sum_at_risk, events.sum_of_events)]
    share, rows = events.tie_fraction, events.event_rows
    expected = events.sum_while_at_risk(weight * events.sum_over_ties(1 / at.denominator))
    expected[rows] -= (weight * events.sum_over_ties(share / at.denominator))[events.event_slot]
    expected *= at.risk
    residual = -expected
    residual[rows] += weight[events.event_slot]

    has_roots = bool(expected.min() >= 0)

    def products(part: slice) -> FloatArray:
        values, total = matrix[part], np.zeros((matrix.shape[1] + 1, matrix.shape[1]))
        weights = (np.sqrt(expected[part]) if has_roots else expected[part])[:, None]
        for block in blocks(len(values), _BLOCK_ROWS):
            weighted = values[block] * weights[block]
            left = weighted if has_roots else values[block]  # BLAS halves the work of a square
            total[1:] += left.T @ weighted
            total[0] += residual[part][block] @ values[block]
        return total

    totals = np.sum(list(pool.map(products, blocks(len(matrix), PART_ROWS))), axis=0)
    score, information = totals[0], totals[1:]
    mean, tied = (each.result() / at.total[:, None] for each in sums)
    squared = np.square(at.total[events.tie_slot] / at.denominator)
    plain, mixed, both = ((weight * events.sum_over_ties(squared * share**k))[:, None] for k in range(3))
    information -= mean.T @ (plain * mean - mixed * tied) + tied.T @ (both * tied - mixed * mean)
    return Derivatives(score, information)
