"""A multilayer perceptron that stops early on log loss."""

from copy import deepcopy
from typing import Any, Self

import numpy as np
from scipy.special import logit
from sklearn.base import BaseEstimator
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier
from sklearn.utils.validation import has_fit_parameter

from validator.common.arrays import FloatArray
from validator.engine.cores import checkpoint

_MAX_EPOCHS, _PATIENCE = 100, 5


def _one_epoch(network: MLPClassifier, rows: FloatArray, outcome: Any, weight: FloatArray) -> None:
    if has_fit_parameter(network, "sample_weight"):
        network.partial_fit(rows, outcome, sample_weight=weight)
        return
    # Before 1.7 scikit-learn takes no weights, so rows are drawn in proportion to them.
    if np.ptp(weight) > 0:
        drawn = network.random_state.choice(len(rows), len(rows), p=weight / weight.sum())
        rows, outcome = rows[drawn], outcome[drawn]
    network.partial_fit(rows, outcome)


class Network(BaseEstimator):
    """A multilayer perceptron that stops early on log loss.

    Each hidden layer, of the sizes in `layers`, applies the `activation` to W x + b: "relu" for max(0, .), or
    "logistic". The output is logistic. Adam, at `learning_rate`, minimises the log loss with the ridge
    `alpha`. A fifth of the rows, drawn by `seed`, is held out, and training stops after five epochs without a
    gain on them. scikit-learn's own early stopping watches accuracy, which never moves when defaults are rare.

    Source: the networks of Xia et al. (2022), Section 3.2, and Li et al. (2022), Section 5.1, fitted by
    scikit-learn, `MLPClassifier`.
    """

    def __init__(
        self,
        layers: tuple[int, ...],
        alpha: float = 0.1,
        learning_rate: float = 0.002,
        seed: int = 0,
        activation: str = "relu",
    ) -> None:
        self.layers = layers
        self.alpha = alpha
        self.learning_rate = learning_rate
        self.seed = seed
        self.activation = activation

    def fit(self, matrix: FloatArray, default: Any, sample_weight: Any = None) -> Self:
        weight = np.ones(len(default)) if sample_weight is None else np.asarray(sample_weight)
        train, watch = train_test_split(
            np.arange(len(default)), test_size=0.2, stratify=default, random_state=self.seed
        )
        network = MLPClassifier(
            self.layers,
            activation=self.activation,
            alpha=self.alpha,
            learning_rate_init=self.learning_rate,
            batch_size=min(128, len(train)),
            random_state=np.random.RandomState(self.seed),
        )
        rows, outcome, least, stale = matrix[train], default[train], np.inf, 0
        # One batch creates the weights; the output then starts at the default rate, not at one half.
        network.partial_fit(rows[:128], outcome[:128], classes=[0, 1])
        network.intercepts_[-1][:] = logit(np.average(default, weights=weight))
        for _ in range(_MAX_EPOCHS):
            checkpoint()
            _one_epoch(network, rows, outcome, weight[train])
            loss = log_loss(
                default[watch],
                network.predict_proba(matrix[watch]),
                sample_weight=weight[watch],
                labels=[0, 1],
            )
            stale = 0 if loss < least - 1e-5 else stale + 1
            if stale == 0:
                least, self.network_ = loss, deepcopy(network)
            elif stale == _PATIENCE:
                break
        return self

    def predict_proba(self, matrix: FloatArray) -> FloatArray:
        return self.network_.predict_proba(matrix)
