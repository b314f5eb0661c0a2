"""Harrell's and Uno's concordance, with competing events and late entry, without forming any pair."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import BoolArray, FloatArray, IntArray, count_up_to, floats
from validator.common.vocabulary import Event, Prepayment
from validator.engine.cores import checkpoint
from validator.stats.survival.risk_sets import Lifetimes, NotEstimableError, final_events, risk_sets_for


@dataclass(frozen=True)
class Concordance:
    """Weighted counts of comparable pairs. Concordant means that the defaulter has the higher score."""

    concordant: float
    tied: float
    discordant: float

    @property
    def pairs(self) -> float:
        return self.concordant + self.tied + self.discordant

    @property
    def c_index(self) -> float:
        return (self.concordant + self.tied / 2) / self.pairs


def harrell_c(
    score: ArrayLike,
    time: ArrayLike,
    event: ArrayLike,
    *,
    horizon: float | None = None,
    entry: ArrayLike | None = None,
    prepayment: Prepayment = "competing",
) -> Concordance:
    """Harrell's C: the share of comparable pairs in which the earlier default has the higher `score`.

        C = (concordant + tied / 2) / pairs

    `time`, `event` and `entry` give the loans' histories. Each default up to `horizon` is paired with the
    loans known not to have defaulted by its time: those then at risk, and those that had matured or, if
    `prepayment` is "competing", prepaid. Two defaults at the same time are not compared.

    Source: Harrell et al. (1982), as used by Bai et al. (2021), Section 3.4. Pairing with loans that left for
    good is this project's own.
    """
    loans = Lifetimes.build(time, event, entry)
    return _concordance(score, loans, np.ones(len(loans)), horizon, final_events(prepayment))


def uno_c(
    score: ArrayLike,
    time: ArrayLike,
    event: ArrayLike,
    *,
    horizon: float | None = None,
    entry: ArrayLike | None = None,
    prepayment: Prepayment = "competing",
) -> Concordance:
    """Uno's C: Harrell's pairs, each weighted by the inverse of its chance of being observed.

    With G the Kaplan-Meier chance of being uncensored, a default at t and a loan then at risk weigh
    1 / G(t-)^2. With a loan that left for good at s, the pair weighs 1 / (G(t-) G(s-)). `score`, `time`,
    `event`, `horizon`, `entry` and `prepayment` are as in `harrell_c`.

    Source: Uno et al. (2011), as implemented in scikit-survival, `concordance_index_ipcw`. The pairs with
    loans that left for good are this project's own.
    """
    sets = risk_sets_for(time, event, entry, prepayment)
    default_times = sets.times[sets.exits[:, Event.DEFAULT] > 0]
    if default_times.size:
        sets.require_estimable(default_times[-1] if horizon is None else horizon)
    return _concordance(score, sets.loans, len(sets.loans) * sets.mass[sets.slot], horizon, sets.final)


def _concordance(
    score: ArrayLike, loans: Lifetimes, weight: FloatArray, horizon: float | None, final: tuple[Event, ...]
) -> Concordance:
    scores = floats(score)
    if scores.shape != loans.time.shape or np.isnan(scores).any():
        raise ValueError("score must hold one number for each loan")
    order = np.argsort(scores)
    scores, loans, weight = scores[order], loans.take(order), weight[order]
    case = loans.defaulted_by(np.inf if horizon is None else horizon)
    default_times, case_slot = np.unique(loans.time[case], return_inverse=True)
    if default_times.size == 0:
        raise NotEstimableError("the C-index is not estimable: there are no defaults")
    # In score order, these cut the loans into those below each case, level with it and above it.
    cuts = np.zeros((4, len(case_slot)), np.int64)
    cuts[1] = np.searchsorted(scores, scores[case])
    cuts[2] = np.searchsorted(scores, scores[case], side="right")
    cuts[3] = len(scores)

    def count_among(rows: BoolArray, key: IntArray, slot: IntArray, mass: FloatArray | None) -> FloatArray:
        return _count_greater(key, slot, np.r_[0, np.cumsum(rows)][cuts], mass)

    outlived = count_up_to(default_times, loans.time) - case
    at_risk = _count_greater(outlived, case_slot, cuts, None)
    late = loans.entry > 0
    if late.any():
        missed = np.searchsorted(default_times, loans.entry[late], side="right")
        at_risk -= count_among(late, missed, case_slot, None)
    controls = at_risk * weight[case]
    gone = loans.ended_by(final) & (loans.event != Event.DEFAULT)
    if gone.any():
        last = len(default_times)
        controls += count_among(gone, last - outlived[gone], last - 1 - case_slot, weight[gone])
    concordant, tied, discordant = map(float, controls @ weight[case])
    if concordant + tied + discordant <= 0:
        raise NotEstimableError("the C-index is not estimable: no two loans are comparable")
    return Concordance(concordant, tied, discordant)


def _count_greater(key: IntArray, limit: IntArray, cuts: IntArray, weight: FloatArray | None) -> FloatArray:
    """For each limit, the weight of the keys above it in each stretch between its cuts.

    A wavelet matrix: one stable partition for each bit of the keys, so monthly times take six passes.
    """
    totals = np.zeros(cuts.shape, np.int32 if weight is None else np.float64)
    key, cuts = key.astype(np.int32), cuts.astype(np.int32)
    ones_before = np.zeros(len(key) + 1, np.int32)
    for bit in reversed(range(int(max(key.max(), limit.max())).bit_length())):
        checkpoint()
        is_one = (key & (1 << bit)) != 0
        np.cumsum(is_one, dtype=np.int32, out=ones_before[1:])
        ones, zeros = np.flatnonzero(is_one), np.flatnonzero(~is_one)
        ones_at_cuts = ones_before.take(cuts)
        limit_is_one = (limit & (1 << bit)) != 0
        above = ones_at_cuts if weight is None else np.r_[0.0, np.cumsum(weight[ones])][ones_at_cuts]
        totals += above * ~limit_is_one
        cuts = (cuts - ones_at_cuts) * ~limit_is_one + (len(zeros) + ones_at_cuts) * limit_is_one
        partition = np.concatenate([zeros, ones])
        key = key.take(partition)
        weight = None if weight is None else weight[partition]
    return floats(np.diff(totals, axis=0))
