"""Efron's partial likelihood for one stratum, summed by event time so that ties cost nothing."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.stats.survival.risk_sets import Lifetimes

_BLOCK_ROWS = 1024  # keeps each weighted block in cache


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
    return sparse.csc_array((weight, slot, np.arange(len(slot) + 1)), shape=(slots, len(slot))) @ values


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


def derivatives(matrix: FloatArray, at: Denominators, time_weight: FloatArray | None = None) -> Derivatives:
    """The score and information of `fit_cox`'s likelihood, with each event time weighted by `time_weight`."""
    events = at.events
    weight = np.ones(len(events.times)) if time_weight is None else time_weight
    share, rows = events.tie_fraction, events.event_rows
    expected = events.sum_while_at_risk(weight * events.sum_over_ties(1 / at.denominator))
    expected[rows] -= (weight * events.sum_over_ties(share / at.denominator))[events.event_slot]
    expected *= at.risk
    residual = -expected
    residual[rows] += weight[events.event_slot]

    score, information = np.zeros(matrix.shape[1]), np.zeros((matrix.shape[1],) * 2)
    for start in range(0, len(matrix), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        information += matrix[block].T @ (matrix[block] * expected[block, None])
        score += residual[block] @ matrix[block]
    mean = events.sum_at_risk(at.risk, matrix) / at.total[:, None]
    tied = events.sum_of_events(at.risk, matrix) / at.total[:, None]
    squared = np.square(at.total[events.tie_slot] / at.denominator)
    plain, mixed, both = ((weight * events.sum_over_ties(squared * share**k))[:, None] for k in range(3))
    information -= mean.T @ (plain * mean - mixed * tied) + tied.T @ (both * tied - mixed * mean)
    return Derivatives(score, information)
