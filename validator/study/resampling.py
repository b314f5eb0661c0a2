"""A challenger that learns from a rebalanced copy of its training rows."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from validator.challengers.classifiers import Challenger
from validator.challengers.encoding import FeatureEncoder
from validator.common.arrays import FloatArray, IntArray
from validator.errors import import_extra

SAMPLERS = {
    "over": ("Random over-sampling", "over_sampling", "RandomOverSampler"),
    "under": ("Random under-sampling", "under_sampling", "RandomUnderSampler"),
    "smote": ("SMOTE", "over_sampling", "SMOTE"),
    "adasyn": ("ADASYN", "over_sampling", "ADASYN"),
    "one_sided": ("One-sided selection", "under_sampling", "OneSidedSelection"),
}


class Resampled(BaseEstimator):
    """Resampling happens inside `fit`, so no copy or neighbour of a scored loan can reach the model."""

    def __init__(self, challenger: Challenger, method: str) -> None:
        self.challenger = challenger
        self.method = method

    def fit(self, features: pd.DataFrame, default: IntArray, sample_weight: FloatArray | None = None) -> Self:
        _, module, name = SAMPLERS[self.method]
        sampler = getattr(import_extra(f"imblearn.{module}", "resampling", "Resampling"), name)(
            random_state=self.challenger.seed
        )
        encoder, weight = (
            FeatureEncoder().fit(features),
            sample_weight,
        )  # distances need complete, scaled rows
        matrix, outcome = sampler.fit_resample(encoder.transform(features), default)
        if hasattr(sampler, "sample_indices_"):
            # Real loans were picked, so the model can see them just as it does without resampling.
            self.encoder_, rows = None, features.iloc[sampler.sample_indices_]
            weight = None if weight is None else weight[sampler.sample_indices_]
        else:
            self.encoder_, rows = encoder, matrix
            if weight is not None:  # the made-up loans follow the real ones, and are all of one class
                typical = weight[default == outcome[-1]].mean()
                weight = np.r_[weight, np.full(len(outcome) - len(weight), typical)]
        self.model_ = clone(self.challenger).fit(rows, outcome, weight)
        return self

    def predict_proba(self, features: Any) -> FloatArray:
        return self.model_.predict_proba(self.encoder_.transform(features) if self.encoder_ else features)
