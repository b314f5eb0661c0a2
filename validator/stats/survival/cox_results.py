"""What a fitted Cox model reports."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr, ndtri

from validator.common.arrays import FloatArray, IntArray, floats


@dataclass(frozen=True)
class ChiSquareTest:
    statistic: float
    degrees: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees, max(self.statistic, 0.0))) if self.degrees else 1.0


@dataclass(frozen=True)
class Coefficient:
    """One row of the coefficient table, for one unit of the column."""

    name: str
    coefficient: float
    standard_error: float
    z: float
    p_value: float
    hazard_ratio: float
    hazard_ratio_lower: float
    hazard_ratio_upper: float
    proportional_hazards_p: float  # small if the effect drifts with the loan's age; NaN if untestable


@dataclass(frozen=True)
class BaselineHazard:
    """Steps of the cumulative hazard of a loan whose columns are at the model's `centre`."""

    times: FloatArray
    steps: FloatArray

    def cumulative(self, months: ArrayLike) -> FloatArray:
        return np.r_[0.0, self.steps.cumsum()][np.searchsorted(self.times, floats(months), side="right")]


@dataclass(frozen=True)
class CoxFit:
    names: list[str]
    columns: IntArray  # where the named columns stand in the matrix that was given
    dropped: list[str]  # constant within strata, or collinear with earlier columns
    coefficients: FloatArray
    covariance: FloatArray
    centre: FloatArray
    loans: int
    events: int
    iterations: int
    log_likelihood: float
    null_log_likelihood: float
    baselines: dict[float, BaselineHazard]  # by stratum
    pooled_baseline: BaselineHazard  # with the same coefficients and no strata
    drift_statistics: FloatArray  # by column, each chi-square on one degree
    proportional_hazards: ChiSquareTest  # all columns at once

    @property
    def standard_errors(self) -> FloatArray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def likelihood_ratio(self) -> ChiSquareTest:
        return ChiSquareTest(2 * (self.log_likelihood - self.null_log_likelihood), len(self.names))

    @property
    def aic(self) -> float:
        return 2 * len(self.names) - 2 * self.log_likelihood

    def relative_risk(self, matrix: FloatArray) -> FloatArray:
        coefficients = np.zeros(matrix.shape[1])
        coefficients[self.columns] = self.coefficients
        return _finite_exp(matrix @ coefficients - self.centre @ self.coefficients)

    def table(self, confidence: float = 0.95) -> list[Coefficient]:
        estimate, error = self.coefficients, self.standard_errors
        margin = ndtri((1 + confidence) / 2) * error
        columns = np.column_stack(
            [
                estimate,
                error,
                estimate / error,
                2 * ndtr(-np.abs(estimate / error)),
                _finite_exp(estimate),
                _finite_exp(estimate - margin),
                _finite_exp(estimate + margin),
                chdtrc(1, self.drift_statistics),
            ]
        )
        return [Coefficient(name, *row) for name, row in zip(self.names, columns.tolist(), strict=True)]


def _finite_exp(exponent: FloatArray) -> FloatArray:
    return np.exp(np.minimum(exponent, 600.0))
