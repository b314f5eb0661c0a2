"""Macroeconomic series as features: their values when a loan starts, and some months before (Li et al.)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray, IntArray
from validator.portfolio import Sample, Submission

LAGS = (0, 1, 3, 6)


def _start_months(sample: Sample) -> FloatArray:
    return sample["month" if sample.has("month") else "origination"]


@dataclass(frozen=True)
class Macro:
    series: pd.DataFrame  # by month
    lags: tuple[int, ...]  # those that cover every loan

    @classmethod
    def of(cls, submission: Submission) -> Self | None:
        if (series := submission.macro) is None:
            return None
        samples = filter(None, (submission.sample, submission.development))
        starts = np.unique(np.concatenate([_start_months(sample) for sample in samples]))
        return cls(series, tuple(lag for lag in LAGS if series.reindex(starts - lag).notna().all(axis=None)))

    def unlagged(self) -> "Macro":
        return Macro(self.series, (0,))

    @property
    def features_by_lag(self) -> Mapping[int, list[str]]:
        return {lag: [f"{name} (macro, lag {lag})" for name in self.series] for lag in self.lags}

    def features(self, sample: Sample, rows: IntArray) -> pd.DataFrame:
        starts = _start_months(sample)[rows]
        parts = [
            pd.DataFrame(self.series.reindex(starts - lag).to_numpy(), columns=names)
            for lag, names in self.features_by_lag.items()
        ]
        return pd.concat(parts, axis=1)


def model_inputs(sample: Sample, names: list[str], rows: IntArray, macro: Macro | None) -> pd.DataFrame:
    """The named features of these rows, with the series beside them."""
    own = sample.features[names].iloc[rows].reset_index(drop=True)
    return pd.concat([own, macro.features(sample, rows)], axis=1) if macro else own
