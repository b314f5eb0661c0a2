"""Accuracy of predicted default curves at each horizon, weighted for censoring."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, floats, slots_among, sum_by
from validator.common.vocabulary import Prepayment
from validator.engine.cores import checkpoint
from validator.stats.discrimination import ScoreTable, auc, h_measure, ks
from validator.stats.survival.curves import to_hazard
from validator.stats.survival.risk_sets import NotEstimableError, checked_horizons, risk_sets_for
from validator.stats.survival.weights import HorizonOutcomes, outcomes_at


@dataclass(frozen=True)
class NotEstimable:
    horizon: float
    reason: str


@dataclass(frozen=True)
class Discrimination:
    """Ranking of the defaults in (start, horizon]. The measures are None without both outcomes."""

    start: float
    horizon: float
    loans: int  # of known outcome
    defaults: int
    auc: float | None
    ks: float | None
    h_measure: float | None


@dataclass(frozen=True)
class HorizonMeasures(Discrimination):
    default_rate: float
    mean_pd: float
    weighted_mean_pd: float  # the one to compare under late entry, where the rows are survivors
    brier: float
    brier_skill: float | None  # against giving every loan the observed rate


def measures_by_horizon(
    cumulative_pd: ArrayLike,
    time: ArrayLike,
    event: ArrayLike,
    horizons: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    prepayment: Prepayment = "competing",
) -> list[HorizonMeasures | NotEstimable]:
    """AUC, KS, H, Brier score and Brier skill for default by each of the `horizons`.

    `cumulative_pd` F has a column a horizon. Each loan takes its outcome y and weight w from
    `censoring_weights`, given `time`, `event`, `entry` and `prepayment`. `auc`, `ks` and `h_measure` count
    each loan by w, and with r the weighted default rate:

        brier = sum w (y - F)^2 / sum w;   brier_skill = 1 - brier / (r (1 - r))

    Source: Li et al. (2022), Eq. 11 and 12; the weighted AUC follows scikit-survival,
    `cumulative_dynamic_auc`.
    """
    sets, months = risk_sets_for(time, event, entry, prepayment), checked_horizons(horizons)
    curves = _checked_curves(cumulative_pd, len(sets.loans), months)
    results: list[HorizonMeasures | NotEstimable] = []
    for horizon, pd in zip(months.tolist(), curves.T, strict=True):
        try:
            results.append(measures_at(pd, outcomes_at(sets, horizon)))
        except NotEstimableError as error:
            results.append(NotEstimable(horizon, str(error)))
    return results


def measures_at(pd: FloatArray, outcomes: HorizonOutcomes) -> HorizonMeasures:
    """`measures_by_horizon` for the `pd` at one horizon, from `outcomes` that are already weighted.

    Source: Li et al. (2022), Eq. 11 and 12.
    """
    ranking = _discrimination(pd, outcomes, 0.0)
    rate, brier = outcomes.default_rate, _brier(pd, outcomes)
    return HorizonMeasures(
        **vars(ranking),
        default_rate=rate,
        mean_pd=float(pd.mean()),
        weighted_mean_pd=float(np.average(pd, weights=outcomes.weight)),
        brier=brier,
        brier_skill=None if ranking.auc is None else 1 - brier / (rate * (1 - rate)),
    )


def interval_discrimination(
    cumulative_pd: ArrayLike,
    time: ArrayLike,
    event: ArrayLike,
    horizons: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    prepayment: Prepayment = "competing",
) -> list[Discrimination | NotEstimable]:
    """How well each interval's predicted hazard ranks the loans still on the book at its start.

    The score is `to_hazard` of `cumulative_pd`, and the outcome is default between two `horizons`. AUC, KS
    and H use the `censoring_weights` at the interval's end, given `time`, `event`, `entry` and `prepayment`.

    Source: Wang et al. (2023), Table 8. The weighting is this project's own.
    """
    sets, months = risk_sets_for(time, event, entry, prepayment), checked_horizons(horizons)
    hazards = to_hazard(_checked_curves(cumulative_pd, len(sets.loans), months))
    results: list[Discrimination | NotEstimable] = []
    for start, horizon, hazard in zip([0.0, *months[:-1].tolist()], months.tolist(), hazards.T, strict=True):
        try:
            results.append(discrimination_since(start, hazard, outcomes_at(sets, horizon), sets.loans.time))
        except NotEstimableError as error:
            results.append(NotEstimable(horizon, str(error)))
    return results


def discrimination_since(
    start: float, hazard: FloatArray, outcomes: HorizonOutcomes, time: FloatArray
) -> Discrimination:
    """`interval_discrimination` for one interval's `hazard` and `outcomes`, on the loans whose `time` is after `start`.

    Source: Wang et al. (2023), Table 8.
    """
    weight = outcomes.weight * (time > start) if start else outcomes.weight
    return _discrimination(hazard, replace(outcomes, weight=weight), start)


def integrated_brier(
    cumulative_pd: ArrayLike,
    time: ArrayLike,
    event: ArrayLike,
    horizons: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    prepayment: Prepayment = "competing",
) -> float:
    """The Brier score averaged over time from the first of the `horizons` to the last.

    IBS = integral of brier(t) dt / (last - first), by the trapezoid rule; with one horizon, its Brier score.
    brier(t) is that of `measures_by_horizon` for the same `cumulative_pd`, `time`, `event`, `entry` and
    `prepayment`.

    Source: Wang et al. (2023), Table 5, whose figures have the size of a sum over months, not of a mean.
    """
    sets, months = risk_sets_for(time, event, entry, prepayment), checked_horizons(horizons)
    curves = _checked_curves(cumulative_pd, len(sets.loans), months)
    scores = [_brier(pd, outcomes_at(sets, month)) for month, pd in zip(months, curves.T, strict=True)]
    return mean_over_time(scores, months)


def mean_over_time(scores: list[float], months: FloatArray) -> float:
    """`integrated_brier` from the Brier `scores` at these `months`.

    Source: Wang et al. (2023), Table 5.
    """
    if len(scores) == 1:
        return scores[0]
    return float(np.trapezoid(scores, months) / (months[-1] - months[0]))


def _checked_curves(cumulative_pd: ArrayLike, loans: int, months: FloatArray) -> FloatArray:
    curves = floats(cumulative_pd)
    if curves.ndim == 1:
        curves = curves[:, None]
    if curves.shape != (loans, len(months)) or not np.isfinite(curves).all():
        raise ValueError(f"cumulative_pd must hold {loans:,} rows of {len(months)} finite numbers")
    return curves


def _brier(pd: FloatArray, outcomes: HorizonOutcomes) -> float:
    return float(np.average(np.square(outcomes.defaulted - pd), weights=outcomes.weight))


def _discrimination(score: FloatArray, outcomes: HorizonOutcomes, start: float) -> Discrimination:
    checkpoint()
    known = outcomes.known
    defaulted, weight = outcomes.defaulted[known], outcomes.weight[known]
    loans, defaults = len(defaulted), int(defaulted.sum())
    if defaults in (0, loans):
        return Discrimination(start, outcomes.horizon, loans, defaults, None, None, None)
    # These measures cannot tell apart the non-defaulters between two defaulters' scores, so they are pooled.
    score = score[known]
    slot = slots_among(np.unique(score[defaulted]), score)
    bad, good = sum_by(2 * slot + ~defaulted, weight, 2 * slot.max() + 2).reshape(-1, 2).T
    used = np.flatnonzero(bad + good)
    table = ScoreTable(floats(used), bad[used], good[used])
    return Discrimination(start, outcomes.horizon, loans, defaults, auc(table), ks(table), h_measure(table))
