"""The hazard's terms that do not involve the marker: a spline in age, and the loan's features."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from validator.challengers.encoding import FeatureEncoder, thin_levels
from validator.common.arrays import FloatArray, IntArray
from validator.errors import FitError
from validator.stats.survival.cox import independent_columns

_THIN = "its few loans have no default, so they count with the reference level"


@dataclass(frozen=True, eq=False)
class Baseline:
    """B-splines in age that sum to one, held flat before the first default and after the last."""

    knots: FloatArray
    degree: int

    @classmethod
    def for_defaults(cls, ages: IntArray, interior_knots: int) -> Self:
        """Knots at quantiles of the default ages, as in the paper.

        A coefficient that the default ages do not pin down could run to minus infinity, so knots,
        and then the degree, give way until they pin down all.
        """
        distinct = np.unique(ages)
        first, last = float(distinct[0]), float(distinct[-1])
        simpler = [(count, 3) for count in range(interior_knots, -1, -1)] + [(0, 2), (0, 1)]
        for count, degree in simpler if last > first else []:
            inner = np.unique(np.quantile(ages, np.linspace(0, 1, count + 2)))[1:-1]
            candidate = cls(np.r_[[first] * (degree + 1), inner, [last] * (degree + 1)], degree)
            if np.linalg.matrix_rank(candidate.basis(distinct), tol=1e-2) == candidate.size:
                return candidate
        return cls(np.array([first, last + 1]), 0)

    @property
    def size(self) -> int:
        return len(self.knots) - self.degree - 1

    def basis(self, ages: IntArray) -> FloatArray:
        spline = BSpline(self.knots, np.eye(self.size), self.degree)
        return spline(np.clip(ages, self.knots[0], self.knots[-1]))


@dataclass(frozen=True, eq=False)
class Features:
    """The standardised feature columns that the data can support, and why the rest were left out."""

    encoder: FeatureEncoder | None
    columns: IntArray
    names: list[str]
    centre: FloatArray
    scale: FloatArray
    left_out: dict[str, str]

    @classmethod
    def learn(cls, covariates: pd.DataFrame, periods: IntArray, defaults: IntArray) -> Self:
        """`periods` at risk and `defaults` are counts by loan."""
        at_risk = periods > 0
        covariates, periods, defaults = covariates.loc[at_risk], periods[at_risk], defaults[at_risk]
        try:
            encoder = FeatureEncoder().fit(covariates)
        except FitError:  # no feature varies, and the marker alone is a model too
            constant = dict.fromkeys(map(str, covariates.columns), "it does not vary")
            return cls(None, np.empty(0, dtype=np.int64), [], np.empty(0), np.empty(0), constant)

        matrix = encoder.transform(covariates)
        thin = thin_levels(matrix, defaults > 0, periods * defaults.sum() / periods.sum(), few=5)
        columns = independent_columns(matrix.T @ matrix / len(matrix) * np.outer(~thin, ~thin))
        reasons = np.where(thin, _THIN, "the other features determine it").tolist()
        left_out = dict.fromkeys(encoder.constant_, "it does not vary")
        left_out |= {
            name: reasons[index] for index, name in enumerate(encoder.names_) if index not in columns
        }
        names = [encoder.names_[index] for index in columns]
        return cls(encoder, columns, names, encoder.centre_[columns], encoder.scale_[columns], left_out)

    def matrix(self, covariates: pd.DataFrame) -> FloatArray:
        if self.encoder is None:
            return np.empty((len(covariates), 0))
        return self.encoder.transform(covariates)[:, self.columns]
