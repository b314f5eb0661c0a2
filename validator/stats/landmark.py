"""How good forecasts from a landmark were, when some loans leave during the window.

After Medina-Olivares et al. (2022), Section 4.4 and Appendix K. All arrays hold one entry for each loan
alive at the landmark:

- `curve`: the forecast; column k is the probability of default within k + 1 periods, and the number
  of columns is the window;
- `remaining`: periods from the landmark to the end of the loan's last observed period, 1 or more;
- `event`: what happened in that period. A loan that is censored or prepays has survived the period, and
  is unknown after it. One that matures can no longer default.

An unknown outcome is shared between default and survival according to a forecast. That is `curve`
itself in the paper, which lets a confident model confirm itself. To compare models, give all the same
`reference` curve.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, IntArray, floats
from validator.common.vocabulary import Event
from validator.stats.discrimination import ScoreTable, auc

MISSED_DEFAULT_COST = 20.0  # against 1 for a false alarm


@dataclass(frozen=True)
class _Outcomes:
    curve: FloatArray
    reference: FloatArray
    remaining: IntArray
    event: IntArray

    def default_weight(self, horizon: int) -> FloatArray:
        ended = self.remaining <= horizon
        weight = floats(ended & (self.event == Event.DEFAULT))
        unknown = (self.remaining < horizon) & np.isin(self.event, [Event.CENSORED, Event.PREPAID])
        at_exit = self.reference[unknown, self.remaining[unknown] - 1]
        later = self.reference[unknown, horizon - 1] - at_exit
        # A forecast of certain default by the exit stays certain, as it does in the limit.
        weight[unknown] = np.divide(later, 1 - at_exit, out=np.ones_like(later), where=at_exit < 1)
        return weight

    def brier(self, horizon: int) -> float:
        probability, weight = self.curve[:, horizon - 1], self.default_weight(horizon)
        errors = weight * (1 - probability) ** 2 + (1 - weight) * probability**2
        return float(errors.mean()) if errors.size else np.nan


def _checked(
    curve: ArrayLike, remaining: ArrayLike, event: ArrayLike, reference: ArrayLike | None
) -> _Outcomes:
    own, periods, events = floats(curve), floats(remaining), floats(event)
    shared = own if reference is None else floats(reference)
    if own.ndim != 2 or own.shape[1] == 0 or shared.shape != own.shape:
        raise ValueError("a curve needs one row a loan and one column a period of the window")
    if not periods.shape == events.shape == own.shape[:1]:
        raise ValueError("remaining and event need one value for each row of the curve")
    if not all(np.all(np.diff(one, prepend=0, append=1) >= 0) for one in (own, shared)):
        raise ValueError("a curve must hold cumulative probabilities: from 0 to 1, never falling or missing")
    if not np.all(np.isfinite(periods) & (periods >= 1) & (periods == np.floor(periods))):
        raise ValueError("remaining must be whole periods, 1 or more")
    if not np.isin(events, list(Event)).all():
        raise ValueError("event must hold values of Event")
    return _Outcomes(own, shared, periods.astype(np.int64), events.astype(np.int64))


def constant_hazard_curve(probability: ArrayLike, window: int, horizon: float | None = None) -> FloatArray:
    """The curve of a PD that looks `horizon` periods ahead and says no more.

    F(k) = 1 - (1 - `probability`)^(k / `horizon`) for k = 1 to `window`. The horizon defaults to the window.

    Source: this project's own assumption of a constant hazard.
    """
    share = np.arange(1, window + 1) / (window if horizon is None else horizon)
    with np.errstate(divide="ignore"):  # a PD of 1
        return -np.expm1(np.log1p(-floats(probability))[:, None] * share)


def default_weight(curve: ArrayLike, remaining: ArrayLike, event: ArrayLike) -> FloatArray:
    """Each loan's chance of having defaulted in the window, given what was seen of it.

    It is 1 where `event` is a default within the window, and 0 for a survivor. A loan that left after t
    periods (`remaining`) of a window of W gets (F(W) - F(t)) / (1 - F(t)), with F its `curve`.

    Source: Medina-Olivares et al. (2022), the weights under Eq. 13 and 14.
    """
    outcomes = _checked(curve, remaining, event, None)
    return outcomes.default_weight(outcomes.curve.shape[1])


def landmark_auc(
    curve: ArrayLike, remaining: ArrayLike, event: ArrayLike, reference: ArrayLike | None = None
) -> float:
    """The AUC of the forecasts at the end of the window, with unknown outcomes imputed.

    With F the last column of `curve`, and w the `default_weight` from `remaining`, `event` and the
    `reference` curve:

        AUC = sum over i != j of w_i (1 - w_j) u_ij / sum over i != j of w_i (1 - w_j)

    u_ij is 1 if F_i > F_j, 1/2 if they are equal and 0 otherwise. NaN without a pair.

    Source: Medina-Olivares et al. (2022), Eq. 13, with its four kinds of pair over one denominator.
    """
    outcomes = _checked(curve, remaining, event, reference)
    bad = outcomes.default_weight(outcomes.curve.shape[1])
    good = 1 - bad
    # A loan of unknown outcome is on both sides. Its pair with itself, a tie, is taken out again.
    pairs, with_itself = bad.sum() * good.sum(), bad @ good
    if pairs <= with_itself:
        return np.nan
    concordant = auc(ScoreTable.build(outcomes.curve[:, -1], bad, good)) * pairs
    return float((concordant - with_itself / 2) / (pairs - with_itself))


def expected_prediction_error(
    curve: ArrayLike, remaining: ArrayLike, event: ArrayLike, reference: ArrayLike | None = None
) -> float:
    """The Brier score at the end of the window, with unknown outcomes imputed.

    EPE = mean of w (1 - F)^2 + (1 - w) F^2, with F the last column of `curve`, and w the `default_weight`
    from `remaining`, `event` and the `reference` curve.

    Source: Medina-Olivares et al. (2022), Eq. 14.
    """
    outcomes = _checked(curve, remaining, event, reference)
    return outcomes.brier(outcomes.curve.shape[1])


def prediction_error(
    curve: ArrayLike, remaining: ArrayLike, event: ArrayLike, reference: ArrayLike | None = None
) -> float:
    """The expected prediction error averaged over the window's default times.

    With EPE(t) the `expected_prediction_error` of `curve` after t periods, imputed from `reference`, d(t) the
    defaults in period t (from `remaining` and `event`), and G(t) the Kaplan-Meier chance that a loan is still
    observed in that period:

        PE = sum d(t) EPE(t) / G(t)  /  sum d(t) / G(t)

    NaN if no loan defaults in the window.

    Source: Medina-Olivares et al. (2022), Eq. 15.
    """
    outcomes = _checked(curve, remaining, event, reference)
    still_observed, total, weights = 1.0, 0.0, 0.0
    for period in range(1, outcomes.curve.shape[1] + 1):
        ending = outcomes.event[outcomes.remaining == period]
        if defaults := np.count_nonzero(ending == Event.DEFAULT):
            total += defaults / still_observed * outcomes.brier(period)
            weights += defaults / still_observed
        if leaving := np.count_nonzero(np.isin(ending, [Event.CENSORED, Event.PREPAID])):
            staying = np.count_nonzero((outcomes.remaining > period) | (outcomes.event == Event.MATURED))
            still_observed *= staying / (staying + leaving)
    return float(total / weights) if weights else np.nan


def cheapest_cutoff(
    probability: ArrayLike, default: ArrayLike, missed_cost: float = MISSED_DEFAULT_COST
) -> float:
    """The cut-off on `probability` with the least `misclassification_cost`; the highest if several tie.

    `default` may come from `default_weight`, and a missed default costs `missed_cost`. The cut-off lies
    midway between two forecasts, or is infinite when it is cheapest to call all loans alike.

    Source: Medina-Olivares et al. (2022), Appendix K.
    """
    table = ScoreTable.build(probability, default)
    change = np.r_[0, np.cumsum(missed_cost * table.defaults - table.non_defaults)]
    cutoffs = np.r_[-np.inf, (table.score[:-1] + table.score[1:]) / 2, np.inf]
    return float(cutoffs[-1 - np.argmin(change[::-1])])


def misclassification_cost(
    probability: ArrayLike, default: ArrayLike, cutoff: ArrayLike, missed_cost: float = MISSED_DEFAULT_COST
) -> float:
    """The mean cost a loan when those whose `probability` is above `cutoff` are called bad.

    With y the loan's `default`, a loan called bad costs 1 - y and a loan called good costs `missed_cost` * y.

    Source: Medina-Olivares et al. (2022), Appendix K.
    """
    bad = floats(default)
    costs = np.where(floats(probability) > floats(cutoff), 1 - bad, missed_cost * bad)
    return float(costs.mean()) if costs.size else np.nan


def cross_validated_cost(
    probability: ArrayLike, default: ArrayLike, fold: ArrayLike, missed_cost: float = MISSED_DEFAULT_COST
) -> float:
    """The `misclassification_cost` when each fold's cut-off is chosen on the other folds.

    The loans of each `fold` take the `cheapest_cutoff` of the others' `probability` and `default`, at the
    same `missed_cost`. NaN without two folds.

    Source: Medina-Olivares et al. (2022), Appendix K, which chooses the cut-off on in-sample forecasts
    instead.
    """
    score, bad, folds = floats(probability), floats(default), np.asarray(fold)
    labels, position = np.unique(folds, return_inverse=True)
    if len(labels) < 2:
        return np.nan
    cutoffs = [cheapest_cutoff(score[folds != label], bad[folds != label], missed_cost) for label in labels]
    return misclassification_cost(score, bad, floats(cutoffs)[position], missed_cost)
