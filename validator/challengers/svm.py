"""A Gaussian-kernel support vector machine whose cost grows linearly with the rows."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator
from sklearn.kernel_approximation import Nystroem
from sklearn.model_selection import StratifiedKFold
from sklearn.svm import LinearSVC

from validator.common.arrays import FloatArray
from validator.stats.logistic import fit_logistic


class KernelSVM(BaseEstimator):
    """A support vector machine on Nyström features, with Platt scaling.

    The kernel exp(-`width` |x - x'|^2 / columns) is approximated on `components` rows, drawn by `seed`. Three
    linear machines, with balanced classes and the penalty C = `cost`, each leave out one fold. With f their
    mean margin, PD = 1 / (1 + exp(-a - b f)), where a and b are fitted on the out-of-fold margins.

    Source: the SVM benchmark of Li et al. (2022), Section 5.1. The kernel and its approximation are this
    project's own choice.
    """

    def __init__(self, cost: float = 0.1, width: float = 0.25, components: int = 200, seed: int = 0) -> None:
        self.cost = cost
        self.width = width
        self.components = components
        self.seed = seed

    def fit(self, matrix: FloatArray, default: Any, sample_weight: Any = None) -> Self:
        weight = np.ones(len(default)) if sample_weight is None else np.asarray(sample_weight, dtype=float)
        self.kernel_ = Nystroem(
            gamma=self.width / matrix.shape[1],
            n_components=min(self.components, len(matrix)),
            random_state=self.seed,
        )
        mapped, margin, self.machines_ = self.kernel_.fit_transform(matrix), np.empty(len(matrix)), []
        for train, test in StratifiedKFold(3, shuffle=True, random_state=self.seed).split(mapped, default):
            machine = LinearSVC(C=self.cost, class_weight="balanced", dual=False)
            self.machines_.append(machine.fit(mapped[train], default[train], sample_weight=weight[train]))
            margin[test] = machine.decision_function(mapped[test])
        self.scaling_ = fit_logistic(margin, default * weight, weight, ridge=1e-3)
        return self

    def predict_proba(self, matrix: FloatArray) -> FloatArray:
        mapped = self.kernel_.transform(matrix)
        pd = expit(
            self.scaling_.log_odds(np.mean([m.decision_function(mapped) for m in self.machines_], axis=0))
        )
        return np.column_stack([1 - pd, pd])
