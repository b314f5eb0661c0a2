"""One-year PD challengers."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin

from validator.challengers.binning import MANY_ROWS, binned
from validator.challengers.catalogue import KNOWN_LEARNERS
from validator.challengers.encoding import FeatureEncoder
from validator.challengers.shallow_trees import ShallowTrees
from validator.challengers.tree_shap import TreeShap
from validator.common.arrays import FloatArray, floats
from validator.engine.cores import checkpoint
from validator.errors import FitError, did_you_mean


def _each_round() -> Any:
    """A callback by which a cancelled job stops between XGBoost's trees."""
    from xgboost.callback import TrainingCallback

    class Checkpoint(TrainingCallback):
        def after_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
            checkpoint()
            return False

    return Checkpoint()


class Challenger(ClassifierMixin, BaseEstimator):
    """A one-year PD model: a named learner behind a `FeatureEncoder`, fitted on the training rows alone.

    `name` chooses how PD = P(default | x) is modelled:

        logistic                            1 / (1 + exp(-a - b . x)), with a ridge of 5 |b|^2
        xgboost, gbdt, lightgbm, catboost   the same function of a sum of shallow trees, at a rate of 0.05
        random_forest                       the mean, over 150 trees, of the default rate in the loan's leaf
        mlp3, mlp5                          `Network`, with three or five hidden layers
        mlp1                                `Network`, with one hidden layer of five logistic units
        svm, linear_svm                     `KernelSVM` and `LinearSVM`

    `settings` replace the learner's own parameters. One fit uses one thread and takes its `seed`, so that
    results do not depend on the machine's cores.

    Source: the models of Xia et al. (2022), Section 3.2, and the benchmarks of Li et al. (2022),
    Section 5.1. The settings are this project's own.
    """

    _trees: ShallowTrees | None = None

    def __init__(
        self, name: str = "logistic", seed: int = 0, settings: Mapping[str, Any] | None = None
    ) -> None:
        self.name = name
        self.seed = seed
        self.settings = settings

    def fit(self, features: Any, default: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learns from a table of `features` and a `default` flag of 0 or 1 for each row."""
        if self.name not in KNOWN_LEARNERS:
            raise FitError(f"there is no challenger '{self.name}'.{did_you_mean(self.name, KNOWN_LEARNERS)}")
        outcome, learner = floats(default), KNOWN_LEARNERS[self.name]
        if set(np.unique(outcome)) != {0, 1}:
            raise FitError("the training rows need both defaults (1) and non-defaults (0), and nothing else")
        self.encoder_ = (FeatureEncoder.for_trees() if learner.is_tree else FeatureEncoder()).fit(features)
        self.model_ = learner.build(self.seed).set_params(**self.settings or {})
        matrix = self.encoder_.transform(features)
        is_plain_xgboost = self.name == "xgboost" and not self.settings
        if is_plain_xgboost and len(matrix) > MANY_ROWS:
            self._boost_on_many(matrix, outcome, sample_weight)
        elif self.name == "xgboost" and not self.model_.callbacks:
            self.model_.callbacks = [_each_round()]
            self.model_.fit(matrix, outcome.astype(int), sample_weight=sample_weight)
            self.model_.callbacks = None  # it could not be pickled
        else:
            self.model_.fit(matrix, outcome.astype(int), sample_weight=sample_weight)
        self.classes_ = np.array([0, 1])
        self._trees = ShallowTrees([self.model_.get_booster()]) if is_plain_xgboost else None
        return self

    def _boost_on_many(self, matrix: FloatArray, outcome: FloatArray, weight: ArrayLike | None) -> None:
        """The classifier's own `fit` takes no binned data."""
        from xgboost import train

        data = binned(np.ascontiguousarray(matrix), outcome, self.model_.max_bin, 1, weight=weight)
        booster = train(
            self.model_.get_xgb_params(), data, self.model_.n_estimators, callbacks=[_each_round()]
        )
        self.model_.load_model(booster.save_raw())

    def predict_pd(self, features: Any) -> FloatArray:
        """The PD of each row."""
        checkpoint()
        matrix = self.encoder_.transform(features)
        return (
            self._trees.predict(matrix)[:, 0]
            if self._trees
            else floats(self.model_.predict_proba(matrix)[:, 1])
        )

    def predict_proba(self, features: Any) -> FloatArray:
        """The columns 1 - PD and PD, as scikit-learn expects."""
        pd = self.predict_pd(features)
        return np.column_stack([1 - pd, pd])

    def predict(self, features: Any) -> Any:
        """1 where the PD is above one half, else 0."""
        return (self.predict_pd(features) > 0.5).astype(int)

    def shap_values(self, features: Any) -> dict[str, FloatArray]:
        """TreeSHAP contributions to the log-odds, summed over each feature's columns. XGBoost only."""
        from xgboost import DMatrix

        matrix, sources = self.encoder_.transform(features), np.array(self.encoder_.sources_)
        if self._trees:
            values = TreeShap(self._trees.tables).values(matrix)
        else:
            values = self.model_.get_booster().predict(DMatrix(matrix, nthread=1), pred_contribs=True)[:, :-1]
        return {
            name: floats(values[:, sources == name].sum(axis=1))
            for name in dict.fromkeys(self.encoder_.sources_)
        }
