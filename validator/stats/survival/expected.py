"""What the observed curve would show if the predicted curves were right."""

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, floats
from validator.common.vocabulary import Prepayment
from validator.stats.survival.risk_sets import RiskSets, checked_horizons, risk_sets_for


def expected_default_curve(
    cumulative_pd: ArrayLike,
    time: ArrayLike,
    event: ArrayLike,
    horizons: ArrayLike,
    *,
    prepayment: Prepayment = "competing",
    amount: ArrayLike = 1.0,
) -> FloatArray:
    """The mean predicted curve, averaged over the loans from which the observed curve learns each stretch.

    With F the `cumulative_pd` at the `horizons`, and w(i, j) loan i's share of the `censoring_weights` (from
    `time`, `event` and `prepayment`) averaged over the months of interval j:

        expected(k) = sum over j <= k, and over loans i, of w(i, j) amount(i) (F(i, j) - F(i, j - 1))

    With no censoring it is the plain mean of `amount` * F. With censoring a plain mean would count the later
    PDs of loans that nobody watched, so a true curve would fail where the safer loans leave, and young loans
    with high PDs could mask a low one.

    Source: this project's own.
    """
    sets, months = risk_sets_for(time, event, None, prepayment), checked_horizons(horizons)
    sets.require_estimable(months[-1])
    curves = floats(cumulative_pd).reshape(len(sets.loans), len(months))
    settled, steps = sets.loans.ended_by(sets.final), np.empty(len(months))
    for index, (start, end) in enumerate(zip(np.r_[0, months[:-1]], months, strict=True)):
        rise = curves[:, index] - (curves[:, index - 1] if index else 0)
        watched, gone = _mean_weights(sets, start, end)
        steps[index] = (watched[sets.slot] + settled * gone[sets.slot]) @ (rise * floats(amount))
    return np.cumsum(steps)


def _mean_weights(sets: RiskSets, start: float, end: float) -> tuple[FloatArray, FloatArray]:
    """By time of exit, a loan's censoring weight averaged over the interval: the part from before its exit,
    and the part from after, which it keeps only if its outcome is settled."""
    knots = np.r_[0, sets.times]
    area = np.r_[0, np.cumsum(sets.mass * np.diff(knots))]
    exit_time = np.clip(sets.times, start, end)
    watched = np.interp(exit_time, knots, area) - np.interp(start, knots, area)
    return watched / (end - start), sets.mass * (end - exit_time) / (end - start)
