"""Transformations of default probabilities."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from validator.common.arrays import FloatArray, IntArray, fill, floats, in_blocks, sum_by

LOG_ODDS_CLIP = 1e-6


def log_odds(pd: ArrayLike) -> FloatArray:
    """ln(PD / (1 - PD)), with the PD held within [1e-6, 1 - 1e-6]."""
    values = floats(pd)

    def of(rows: Any) -> FloatArray:
        return logit(np.clip(values[rows], LOG_ODDS_CLIP, 1 - LOG_ODDS_CLIP))

    return fill(np.empty(len(values)), of) if values.ndim == 1 else of(...)


def convert_horizon(pd: ArrayLike, from_months: float, to_months: float) -> FloatArray:
    """The PD over another horizon.

    PD' = 1 - (1 - `pd`)^(`to_months` / `from_months`).

    Source: this project's own assumption of a constant hazard.
    """
    if from_months == to_months:
        return floats(pd)
    return 1 - (1 - floats(pd)) ** (to_months / from_months)


def solve_shifts(odds: FloatArray, loans: FloatArray, group: IntArray, target: FloatArray) -> FloatArray:
    """For each group, the constant that brings its mean PD to `target` when added to the log-odds.

    Over the rows of each `group`, weighted by `loans`, c solves: mean of
    1 / (1 + exp(-(`odds` + c))) = `target`. Newton's method finds it, with bisection as a safeguard.

    Source: the shift in log-odds of Saerens et al. (2002), Eq. 2.4. Solving it for the mean is this project's
    own.
    """
    size = len(target)
    total = sum_by(group, loans, size)
    goal = logit(np.clip(target, 1e-12, 1 - 1e-12))
    shift, low, high = np.zeros(size), np.full(size, -45.0), np.full(size, 45.0)

    def moments(rows: slice) -> FloatArray:
        own = group[rows].astype(np.intp, copy=False)
        pd = expit(odds[rows] + shift[own])
        due = loans[rows] * pd
        return np.array([sum_by(own, due, size), sum_by(own, due * (1 - pd), size)])

    for _ in range(100):
        expected, variance = sum(in_blocks(moments, len(odds)), np.zeros((2, size)))
        mean = np.clip(expected / total, 1e-300, 1 - 1e-16)
        gap = goal - logit(mean)
        if np.all((np.abs(gap) < 1e-12) | (high - low < 1e-12)):
            break
        low, high = np.where(gap > 0, shift, low), np.where(gap < 0, shift, high)
        slope = variance / (total * mean * (1 - mean))
        newton = shift + gap / np.maximum(slope, 1e-12)
        shift = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
    return shift


def shifted_pd(odds: FloatArray, shifts: FloatArray, group: IntArray) -> FloatArray:
    """Each row's PD after its `group`'s constant among `shifts` is added to its log-`odds`.

    Source: Saerens et al. (2002), Eq. 2.4.
    """
    return fill(np.empty(len(odds)), lambda rows: expit(odds[rows] + shifts[group[rows]]))
