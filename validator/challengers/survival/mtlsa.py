"""Multi-task learning for survival analysis: a linear regression a horizon, with shared features."""

from dataclasses import dataclass

import numpy as np

from validator.challengers.survival.base import GridModel
from validator.challengers.survival.training import Training
from validator.common.arrays import FloatArray
from validator.engine.cores import checkpoint
from validator.errors import FitError

_TOLERANCE = 1e-3  # of a curve, as a share of the default rate
_NEW_LOANS, _MOST_ROUNDS, _MOST_STEPS = 100, 100, 20_000
_CONSTRAINT_WEIGHT = 5.0  # ADMM's rho, which sets its speed and not its answer


@dataclass(eq=False, repr=False, kw_only=True)
class MTLSA(GridModel):
    """Multi-task learning for survival analysis: survival to each horizon is linear in the features.

    With Y(i, j) = 1 if loan i has not defaulted by horizon j, w the weights for censoring and n the loans:

        minimise  sum w (Y - a - X B)^2 / 2n + lambda * sum over features of |row of B| + `penalty` |B|^2 / 2n
        such that no training loan's fitted survival rises, or is negative

    lambda is `sparsity` times the least value that would drop every feature. The row norms keep or drop a
    feature at all horizons together. A new loan's curve is the nearest one that does not fall and lies
    between 0 and 1. `slopes_` holds -B, the effects on the cumulative PD of the standardised columns.

    Source: the benchmark of Wang et al. (2023), Table 2, with the objective of Li et al. (2016) as stated in
    their program MTLSA.m. The intercepts a and the weights are this project's own.
    """

    sparsity: float = 0.01
    penalty: float = 1.0

    def _fit_grid(self, training: Training) -> None:
        if not 0 <= self.sparsity <= 1 or self.penalty < 0:
            raise ValueError("sparsity must lie from 0 to 1, and penalty must not be negative")
        design = np.column_stack([np.ones(len(training.matrix)), training.matrix])
        weight = np.column_stack([training.weights(horizon) for horizon in training.horizons])
        defaulted = training.interval[:, None] <= np.arange(len(training.horizons))
        rate = float(np.average(defaulted[:, -1], weights=weight[:, -1]))
        problem = _Problem(design, defaulted / rate, weight, self.sparsity, self.penalty, ceiling=1 / rate)
        coefficients = rate * problem.solve()
        self.intercepts_, self.slopes_ = coefficients[0], coefficients[1:]

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        return _nearest_rising(self.intercepts_ + matrix @ self.slopes_, 1.0)


class _Problem:
    """The regression of cumulative default, by the alternating direction method of multipliers (ADMM).

    Only extreme loans bind the constraint, and among thousands of others ADMM hardly feels them. So it is
    imposed on a working set, which grows until no loan breaks it.
    """

    def __init__(
        self,
        design: FloatArray,
        target: FloatArray,
        weight: FloatArray,
        sparsity: float,
        penalty: float,
        ceiling: float,
    ) -> None:
        loans, columns = design.shape
        self.design, self.ceiling, self.is_slope = design, ceiling, np.arange(columns) > 0
        ridge = penalty * np.diag(self.is_slope)
        self.gram = np.array([(design.T * each) @ design + ridge for each in weight.T]) / loans
        self.cross = design.T @ (weight * target) / loans
        residual = weight * (target - np.average(target, axis=0, weights=weight))
        self.threshold = sparsity * np.linalg.norm(design.T @ residual / loans, axis=1).max()
        self.sparse, self.sparse_dual = np.zeros((2, *self.cross.shape))

    def solve(self) -> FloatArray:
        working, multipliers = np.empty(0, dtype=np.int64), np.empty((0, self.cross.shape[1]))
        for _ in range(_MOST_ROUNDS):
            multipliers = self._solve_on(self.design[working], multipliers)
            fitted = self.design @ self.sparse
            breach = np.abs(fitted - _nearest_rising(fitted, self.ceiling)).max(axis=1)
            breach[working] = 0
            worst = np.argsort(-breach, kind="stable")[:_NEW_LOANS]
            worst = worst[breach[worst] > _TOLERANCE]
            if len(worst) == 0:
                return self.sparse
            working = np.r_[working, worst]
            multipliers = np.vstack([multipliers, np.zeros((len(worst), multipliers.shape[1]))])
        raise FitError(f"no convergence: MTLSA's curves still fall after {_MOST_ROUNDS} rounds")

    def _solve_on(self, rows: FloatArray, multipliers: FloatArray) -> FloatArray:
        """Updates `sparse`, and returns the constraints' multipliers, from which the next round starts."""
        rho = _CONSTRAINT_WEIGHT / max(len(rows), 1)
        inverse = np.linalg.inv(self.gram + rho * rows.T @ rows + np.eye(len(self.cross)))
        curves, dual = _nearest_rising(rows @ self.sparse, self.ceiling), multipliers / rho
        for _ in range(_MOST_STEPS):
            checkpoint()
            pull = self.cross + rho * rows.T @ (curves - dual) + self.sparse - self.sparse_dual
            smooth = np.einsum("jab,bj->aj", inverse, pull)
            fitted, before = rows @ smooth, self.sparse
            curves = _nearest_rising(fitted + dual, self.ceiling)
            self.sparse = self._shrunk(smooth + self.sparse_dual)
            dual += fitted - curves
            self.sparse_dual += smooth - self.sparse
            moved = max(np.abs(self.sparse - before).max(), np.abs(smooth - self.sparse).max())
            if moved < _TOLERANCE / 100 and np.abs(fitted - curves).max(initial=0) < _TOLERANCE:
                return rho * dual
        raise FitError(f"no convergence: MTLSA stopped after {_MOST_STEPS:,} steps")

    def _shrunk(self, coefficients: FloatArray) -> FloatArray:
        length = np.maximum(np.linalg.norm(coefficients, axis=1), 1e-300)
        return coefficients * np.maximum(1 - self.threshold * self.is_slope / length, 0)[:, None]


def _nearest_rising(curves: FloatArray, ceiling: float) -> FloatArray:
    """Isotonic regression of every row at once: the most, over starts, of the least mean that spans a point."""
    totals = np.vstack([np.zeros(len(curves)), curves.T.cumsum(axis=0)])
    nearest, points = np.full(curves.T.shape, -np.inf), curves.shape[1]
    for start in range(points):
        means = (totals[start + 1 :] - totals[start]) / np.arange(1, points - start + 1)[:, None]
        np.maximum(nearest[start:], np.minimum.accumulate(means[::-1])[::-1], out=nearest[start:])
    return np.minimum(nearest.T, ceiling)
