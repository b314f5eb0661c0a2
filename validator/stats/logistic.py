"""Logistic regression on a few columns with counted outcomes: the kernel of slopes, Platt and stacking.

A general GLM fitter holds several copies of the rows, which ten million loans cannot afford.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from validator.common.arrays import FloatArray
from validator.errors import FitError


@dataclass(frozen=True)
class LogisticFit:
    coefficients: FloatArray  # the intercept first
    standard_errors: FloatArray

    def log_odds(self, columns: FloatArray) -> FloatArray:
        return self.coefficients[0] + self.coefficients[1:] @ np.atleast_2d(columns)


def fit_logistic(
    columns: FloatArray, defaults: FloatArray, loans: FloatArray, ridge: float = 0.0
) -> LogisticFit:
    """Newton's method with step halving. `columns` holds one predictor a row."""
    rate = defaults.sum() / loans.sum() if loans.any() else 0.0
    if not 0 < rate < 1:
        raise FitError("the sample needs both defaults and non-defaults")
    design = np.vstack([np.ones(len(loans)), columns])
    if ridge == 0 and np.any(np.ptp(design[1:], axis=1) < 1e-9):
        raise FitError("the PDs do not vary")
    penalty = np.r_[0.0, np.full(len(design) - 1, ridge)]

    def objective(beta: FloatArray) -> float:
        odds = beta @ design
        return float(loans @ np.logaddexp(0, odds) - defaults @ odds + penalty @ beta**2 / 2)

    beta = np.r_[logit(rate), np.zeros(len(design) - 1)]
    value = objective(beta)
    for _ in range(40):
        pd = expit(beta @ design)
        information = (design * (loans * pd * (1 - pd))) @ design.T + np.diag(penalty)
        if np.linalg.cond(information) > 1e13:
            break
        step = np.linalg.solve(information, design @ (defaults - loans * pd) - penalty * beta)
        if np.abs(step).max() < 1e-8:
            return LogisticFit(beta + step, np.sqrt(np.diag(np.linalg.inv(information))))
        while (trial := objective(beta + step)) > value + 1e-10 * abs(value):
            step /= 2
        beta, value = beta + step, trial
    raise FitError("the PDs separate defaults from non-defaults, so the likelihood has no maximum")
