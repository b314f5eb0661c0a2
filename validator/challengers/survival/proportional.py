"""Baselines that rest on proportional hazards in grouped time: Cox's model and the mixture cure model."""

from dataclasses import dataclass

import numpy as np

from validator.challengers.survival.base import GridModel
from validator.challengers.survival.learners import Classifier, minimise
from validator.challengers.survival.training import Periods, Training, open_periods
from validator.common.arrays import BoolArray, FloatArray
from validator.stats.survival.curves import to_cumulative


class GroupedHazards:
    """Cox's model for times known only by period: h(j, x) = 1 - exp(-exp(a_j + b . x)).

    For the rows x of `matrix` it maximises the sum, weighted over the risk sets of `periods`, of ln h for a
    default and ln(1 - h) otherwise, less `penalty` * |b|^2 / 2.

    Source: Wang et al. (2023), Eq. 2, written for each period's hazard.
    """

    def __init__(self, matrix: FloatArray, periods: Periods, penalty: float) -> None:
        self.mean_hazard = periods.mean_hazard()
        survivors = periods.weight * ~periods.defaulted
        # In a period where all or none default, the level is infinite and says nothing of the slopes.
        self.free = (self.mean_hazard > 0) & survivors.any(axis=0)
        levels, total = int(self.free.sum()), periods.weight.sum()
        survivors = survivors[:, self.free]
        rows, columns = np.nonzero((periods.weight * periods.defaulted)[:, self.free])
        default_weight = periods.weight[:, self.free][rows, columns]
        scale = total * self.mean_hazard.mean() or 1.0

        def objective(parameters: FloatArray) -> tuple[float, FloatArray]:
            level, slopes = _exp(parameters[:levels]), parameters[levels:]
            risk = _exp(matrix @ slopes)
            hazard = level[columns] * risk[rows]
            chance = -np.expm1(-hazard)
            default_score = default_weight * hazard * np.exp(-hazard) / chance
            by_loan, by_period = risk * (survivors @ level), level * (risk @ survivors)
            loss = by_loan.sum() - default_weight @ np.log(chance) + penalty * slopes @ slopes / 2
            gradient = np.r_[
                by_period - np.bincount(columns, default_score, levels),
                (by_loan - np.bincount(rows, default_score, len(risk))) @ matrix + penalty * slopes,
            ]
            return float(loss / scale), gradient / scale

        start = np.r_[np.log(-np.log1p(-self.mean_hazard[self.free])), np.zeros(matrix.shape[1])]
        best = minimise(objective, start, "the proportional-hazards model")
        self.levels, self.slopes = best[:levels], best[levels:]

    def hazards(self, matrix: FloatArray) -> FloatArray:
        hazards = np.tile(self.mean_hazard, (len(matrix), 1))
        hazards[:, self.free] = -np.expm1(-_exp(self.levels + (matrix @ self.slopes)[:, None]))
        return hazards


def _exp(exponent: FloatArray) -> FloatArray:
    return np.exp(np.clip(exponent, -50, 50))


@dataclass(eq=False, repr=False, kw_only=True)
class Cox(GridModel):
    """One proportional-hazards model of default, with no model of prepayment and no strata.

    F(t | x) = 1 - S0(t)^exp(b . x), fitted as `GroupedHazards` on the horizons with the ridge `penalty`.

    Source: Wang et al. (2023), Eq. 2.
    """

    penalty: float = 1.0

    def _fit_grid(self, training: Training) -> None:
        self.model_ = GroupedHazards(training.matrix, training.periods(), self.penalty)

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        return to_cumulative(self.model_.hazards(matrix), "hazard")


@dataclass(eq=False, repr=False, kw_only=True)
class MixtureCure(GridModel):
    """The mixture cure model: logistic incidence times proportional-hazards latency.

    F(t | x) = p(x) (1 - S(t | x, default)). p is a logistic regression weighted for censoring, and S is
    `GroupedHazards` among the defaulters, with the ridge `penalty`. A loan that has not defaulted by its term
    or the last horizon counts as cured.

    Source: Wang et al. (2023), Eq. 3. Fitting the two parts apart, with weights, is this project's own.
    """

    penalty: float = 1.0

    def _fit_grid(self, training: Training) -> None:
        periods = np.arange(len(training.horizons))
        weight, defaulted = training.weights(training.horizons[-1]), training.interval < len(periods)
        self.incidence_ = Classifier("logistic", training.matrix, defaulted, weight, self.seed, self.jobs)
        interval = training.interval[defaulted, None]
        exposed = (periods <= interval) & self._before_last_period(training.term[defaulted])
        latency = Periods(weight[defaulted, None] * exposed, periods == interval)
        self.latency_ = GroupedHazards(training.matrix[defaulted], latency, self.penalty)

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        uncertain = self._before_last_period(term if self.knows_terms_ else np.full(len(term), np.inf))
        hazards = np.where(uncertain, self.latency_.hazards(matrix), 1.0)
        return self.incidence_.predict(matrix)[:, None] * to_cumulative(hazards, "hazard")

    def _before_last_period(self, term: FloatArray) -> BoolArray:
        """A loan that is not cured is sure to default in its last period, if it gets that far."""
        return np.c_[open_periods(self.horizons_, term)[:, 1:], np.zeros(len(term), bool)]
