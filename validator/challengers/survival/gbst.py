"""Gradient boosting survival trees (Bai et al.) on XGBoost's trees with a vector in each leaf."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from validator.challengers.binning import binned
from validator.challengers.encoding import FeatureEncoder
from validator.challengers.survival.base import GridModel
from validator.challengers.survival.learners import strongest_columns
from validator.challengers.survival.training import Training
from validator.common.arrays import FloatArray, IntArray
from validator.engine.cores import checkpoint, core_count
from validator.stats.survival.curves import to_cumulative
from validator.stats.survival.weights import censoring_weights

_SMALLEST_HAZARD = 1e-6


@dataclass(eq=False, repr=False, kw_only=True)
class GBST(GridModel):
    """Gradient boosting survival tree: each leaf shifts the log-odds of every period's hazard.

    The periods j end at the horizons. The log-odds f(j, x) start at those of the mean hazard, and each of the
    `trees` adds `learning_rate` times its leaf's w. With y = 1 for a default in the period, and sums over the
    leaf's loans at risk in it, weighted for censoring:

        h(j, x) = 1 / (1 + exp(-f(j, x)));   F(j | x) = 1 - product over l <= j of (1 - h(l, x))
        w(j)    = -sum (h - y) / (sum h (1 - h) + reg_lambda)

    A tree has at most `max_depth` levels, sees a `subsample` of the rows and splits among `max_bin` bins. The
    defaults are not the paper's, which overfit small books: 30 trees of depth 6 at a rate of 1, with a
    `reg_lambda` of 0.001 and a fifth of the rows.

    With `strongest_features`, the trees see only that many columns, those that `strongest_columns` picks for
    default by the last horizon. The paper keeps 50. `selected_` names the columns in use.

    Source: Bai et al. (2021), Eq. 1, 4 and 14 to 18, and Sections 3.2 and 3.3 for its settings.
    """

    trees: int = 120
    max_depth: int = 3
    learning_rate: float = 0.1
    reg_lambda: float = 20.0
    subsample: float = 1.0
    max_bin: int = 64
    strongest_features: int | None = None

    def _encoder(self) -> FeatureEncoder:
        return FeatureEncoder.for_trees()

    def _select(self, training: Training) -> IntArray:
        if self.strongest_features is None:
            return np.arange(training.matrix.shape[1])
        if self.strongest_features < 1:
            raise ValueError("strongest_features must be 1 or more")
        loans = training.loans
        known = censoring_weights(
            loans.time, loans.event, training.horizons[-1], entry=loans.entry, prepayment=self.prepayment
        )
        return strongest_columns(
            training.matrix, known.defaulted, known.weight, self.strongest_features, self.seed, self.jobs
        )

    def _fit_grid(self, training: Training) -> None:
        import xgboost

        self.columns_ = self._select(training)
        self.selected_ = [self.encoder_.names_[column] for column in self.columns_]
        periods = training.periods()
        self.start_log_odds_ = logit(np.clip(periods.mean_hazard(), _SMALLEST_HAZARD, 1 - _SMALLEST_HAZARD))
        weight, defaulted = periods.weight.astype(np.float32), periods.defaulted.astype(np.float32)

        def objective(log_odds: Any, _: Any) -> tuple[Any, Any]:
            checkpoint()
            # Eq. 14 and 15; the weight is zero outside the risk set.
            hazard = expit(log_odds.reshape(weight.shape))
            return weight * (hazard - defaulted), weight * hazard * (1 - hazard)

        matrix, threads = training.matrix.take(self.columns_, axis=1), core_count(self.jobs)
        data = binned(matrix, defaulted, self.max_bin, threads, base_margin=self._start(len(weight)))
        settings = {
            "tree_method": "hist",
            "multi_strategy": "multi_output_tree",
            "base_score": 0.0,
            "max_depth": self.max_depth,
            "learning_rate": self.learning_rate,
            "reg_lambda": self.reg_lambda,
            "min_child_weight": 0,  # the paper has no such limit: lambda keeps thin leaves small
            "subsample": self.subsample,
            "max_bin": self.max_bin,
            "disable_default_eval_metric": True,
            "seed": self.seed,
            "nthread": threads,
        }
        self.booster_ = xgboost.train(settings, data, self.trees, obj=objective)

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        start = self._start(len(matrix))
        rows = np.ascontiguousarray(matrix[:, self.columns_], dtype=np.float32)
        log_odds = self.booster_.inplace_predict(rows, predict_type="margin", base_margin=start)
        return to_cumulative(expit(log_odds.astype(np.float64).reshape(start.shape)), "hazard")

    def _start(self, loans: int) -> Any:
        return np.tile(self.start_log_odds_.astype(np.float32), (loans, 1))
