"""Turns features as banks hold them (numbers, categories, gaps, extremes) into a model matrix."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from validator.common.arrays import BoolArray, FloatArray
from validator.errors import FitError

MISSING = "(missing)"
_LARGEST = 1e30  # keeps infinities ordered and inside float32


def as_frame(features: Any) -> pd.DataFrame:
    """A DataFrame with text column names; a plain matrix gets x0, x1 and so on."""
    if isinstance(features, pd.DataFrame):
        return features.rename(columns=str)
    matrix = np.asarray(features)
    return pd.DataFrame(matrix, columns=[f"x{index}" for index in range(matrix.shape[1])])


def _numbers(column: pd.Series) -> FloatArray:
    return np.clip(column.to_numpy(dtype=np.float64, na_value=np.nan), -_LARGEST, _LARGEST)


def _categories(column: pd.Series) -> tuple[NDArray[np.intp], list[str]]:
    codes, levels = pd.factorize(column)
    return np.where(codes < 0, len(levels), codes), [*map(str, levels), MISSING]


@dataclass(frozen=True)
class _Numeric:
    source: str
    low: float
    high: float
    fill: float
    flag_missing: bool

    def names(self) -> list[str]:
        return [self.source, f"{self.source} {MISSING}"] if self.flag_missing else [self.source]

    def encode(self, column: pd.Series) -> list[NDArray[Any]]:
        values = np.clip(_numbers(column), self.low, self.high)
        missing = np.isnan(values)
        values[missing] = self.fill
        return [values, missing] if self.flag_missing else [values]


@dataclass(frozen=True)
class _Categorical:
    source: str
    levels: list[str]

    def names(self) -> list[str]:
        return [f"{self.source} = {level}" for level in self.levels]

    def encode(self, column: pd.Series) -> list[NDArray[Any]]:
        codes, seen = _categories(column)
        return [np.array([name == level for name in seen])[codes] for level in self.levels]


class FeatureEncoder(TransformerMixin, BaseEstimator):
    """Learns an encoding from training rows and applies it by column name.

    A category becomes one indicator a level. The commonest level is the reference. Unseen levels count as it,
    and so do those with under `min_level_rows` rows or beyond the `max_levels` commonest.

    With `impute`, a number is winsorised at its `clip` and 1 - `clip` quantiles, and a missing one becomes
    the median beside an indicator; without, it stays NaN for trees to route. With `standardise`, each column
    becomes (x - mean) / standard deviation. Columns that do not vary are left out and listed in `constant_`.

    Source: this project's own; the indicators follow Bai et al. (2021), Section 3.2.
    """

    def __init__(
        self,
        impute: bool = True,
        clip: float = 0.005,
        standardise: bool = True,
        min_level_rows: int = 20,
        max_levels: int = 30,
    ) -> None:
        self.impute = impute
        self.clip = clip
        self.standardise = standardise
        self.min_level_rows = min_level_rows
        self.max_levels = max_levels

    @classmethod
    def for_trees(cls) -> Self:
        return cls(impute=False, clip=0.0, standardise=False)

    def fit(self, features: Any, outcome: Any = None) -> Self:
        frame = as_frame(features)
        plans = {name: self._plan(name, frame[name]) for name in frame.columns}
        self.plans_ = [plan for plan in plans.values() if plan is not None]
        self.constant_ = [name for name, plan in plans.items() if plan is None]
        if not self.plans_:
            raise FitError("no feature varies in the training rows")
        self.names_ = [name for plan in self.plans_ for name in plan.names()]
        self.sources_ = [plan.source for plan in self.plans_ for _ in plan.names()]
        self.centre_, self.scale_ = np.zeros(len(self.names_)), np.ones(len(self.names_))
        if self.standardise:
            matrix = self.transform(frame)
            spread = np.nanstd(matrix, axis=0)
            self.centre_, self.scale_ = np.nanmean(matrix, axis=0), np.where(spread > 0, spread, 1.0)
        return self

    def transform(self, features: Any) -> FloatArray:
        frame = as_frame(features)
        absent = [plan.source for plan in self.plans_ if plan.source not in frame.columns]
        if absent:
            raise FitError(f"features missing at prediction: {', '.join(absent)}")
        matrix = np.empty((len(frame), len(self.names_)), order="F")
        columns = (column for plan in self.plans_ for column in plan.encode(frame[plan.source]))
        for index, column in enumerate(columns):
            matrix[:, index] = column
        if self.standardise:
            matrix -= self.centre_
            matrix /= self.scale_
        return matrix

    def _plan(self, name: str, column: pd.Series) -> _Numeric | _Categorical | None:
        if pd.api.types.is_numeric_dtype(column):
            return self._plan_numeric(name, _numbers(column))
        codes, levels = _categories(column)
        counts = np.bincount(codes, minlength=len(levels))
        commonest = sorted(range(len(levels)), key=lambda index: (-counts[index], levels[index]))
        kept = [levels[i] for i in commonest[1 : self.max_levels] if counts[i] >= self.min_level_rows]
        return _Categorical(name, kept) if kept else None

    def _plan_numeric(self, name: str, values: FloatArray) -> _Numeric | _Categorical | None:
        finite = values[np.abs(values) < _LARGEST]
        if finite.size == 0:
            return None
        missing = int(np.isnan(values).sum())
        if finite.min() == finite.max():
            return _Categorical(name, [MISSING]) if missing >= self.min_level_rows else None
        if not self.impute:
            return _Numeric(name, -_LARGEST, _LARGEST, np.nan, False)
        low, median, high = np.quantile(np.sort(finite), [self.clip, 0.5, 1 - self.clip])
        if low == high:  # a rare flag would be winsorised away
            low, high = finite.min(), finite.max()
        return _Numeric(name, low, high, median, missing >= self.min_level_rows)


def thin_levels(matrix: FloatArray, has_event: BoolArray, expected: FloatArray, few: float) -> BoolArray:
    """Columns that set apart loans with no event, who may have none by chance.

    A column of `matrix` is thin if all loans that `has_event` marks share one value in it, and the `expected`
    events of the loans with other values add up to under `few`. Its coefficient would be infinite.

    Source: this project's own.
    """
    of_events = matrix[has_event]
    thin = np.ptp(of_events, axis=0) == 0
    for index in np.flatnonzero(thin):
        thin[index] = expected[matrix[:, index] != of_events[0, index]].sum() < few
    return thin
