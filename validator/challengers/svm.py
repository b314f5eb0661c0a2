"""Support vector machines whose cost grows linearly with the rows."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator
from sklearn.kernel_approximation import Nystroem
from sklearn.model_selection import StratifiedKFold
from sklearn.svm import LinearSVC

from validator.common.arrays import FloatArray
from validator.engine.cores import checkpoint
from validator.stats.logistic import fit_logistic


class LinearSVM(BaseEstimator):
    """A linear support vector machine, with Platt scaling.

    Three machines, with the squared hinge loss, balanced classes and the penalty C = `cost`, each leave out
    one fold, drawn by `seed`. With f their mean margin, PD = 1 / (1 + exp(-a - b f)), where a and b are
    fitted on the out-of-fold margins.

    Source: the SVM benchmark of Li et al. (2022), Section 5.1, fitted by scikit-learn, `LinearSVC`. The
    scaling is this project's own.
    """

    def __init__(self, cost: float = 1.0, seed: int = 0) -> None:
        self.cost = cost
        self.seed = seed

    def fit(self, matrix: FloatArray, default: Any, sample_weight: Any = None) -> Self:
        weight = np.ones(len(default)) if sample_weight is None else np.asarray(sample_weight, dtype=float)
        margin, self.machines_ = np.empty(len(matrix)), []
        for train, test in StratifiedKFold(3, shuffle=True, random_state=self.seed).split(matrix, default):
            checkpoint()
            machine = LinearSVC(C=self.cost, class_weight="balanced", dual=False)
            self.machines_.append(machine.fit(matrix[train], default[train], sample_weight=weight[train]))
            margin[test] = machine.decision_function(matrix[test])
        self.scaling_ = fit_logistic(margin, default * weight, weight, ridge=1e-3)
        return self

    def predict_proba(self, matrix: FloatArray) -> FloatArray:
        margin = np.mean([machine.decision_function(matrix) for machine in self.machines_], axis=0)
        pd = expit(self.scaling_.log_odds(margin))
        return np.column_stack([1 - pd, pd])


class KernelSVM(BaseEstimator):
    """A `LinearSVM` with the penalty `cost`, on Nyström features.

    The kernel exp(-`width` |x - x'|^2 / columns) is approximated on `components` rows, drawn by `seed`.

    Source: this project's own variant of the SVM benchmark of Li et al. (2022), Section 5.1.
    """

    def __init__(self, cost: float = 0.1, width: float = 0.25, components: int = 200, seed: int = 0) -> None:
        self.cost = cost
        self.width = width
        self.components = components
        self.seed = seed

    def fit(self, matrix: FloatArray, default: Any, sample_weight: Any = None) -> Self:
        self.kernel_ = Nystroem(
            gamma=self.width / matrix.shape[1],
            n_components=min(self.components, len(matrix)),
            random_state=self.seed,
        )
        mapped = self.kernel_.fit_transform(matrix)
        self.machine_ = LinearSVM(self.cost, self.seed).fit(mapped, default, sample_weight)
        return self

    def predict_proba(self, matrix: FloatArray) -> FloatArray:
        return self.machine_.predict_proba(self.kernel_.transform(matrix))
