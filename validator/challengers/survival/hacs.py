"""Hybrid and collective scoring (Wang et al.): whether a loan defaults, times when it does."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from validator.challengers.shallow_trees import ShallowTrees
from validator.challengers.survival.base import GridModel
from validator.challengers.survival.learners import BaseLearner, Classifier, Softmax, out_of_fold
from validator.challengers.survival.training import Training, merge_thin, open_periods, stratified_folds
from validator.common.arrays import FloatArray, IntArray
from validator.engine.cores import share

_TIMING_PENALTY = 10.0  # defaulters are few, and features say little about when they default
_PAIR_TREES = 30  # the pairs are many, and the softmax makes up for their shrinkage


@dataclass(eq=False, repr=False, kw_only=True)
class HACS(GridModel):
    """Hybrid and collective scoring: the chance of default, times a distribution over when it comes.

        F(t | x) = p0(x) * sum over the intervals i that end by t of p(i, x)
        p(i, x)  = exp(a_i . z) / sum over k of exp(a_k . z)

    p0, the default discrimination model, is a `base_learner` for default by the last horizon. p, the default
    time estimation model, is learnt from defaulters alone. If `timing` is "pairs", z holds a constant and the
    predictions of one `base_learner` for each pair of intervals, made out of `folds` for training. If it is
    "softmax", the paper's ablation M1, z holds a constant and the features.

    If `censored` is "weight", loans of known outcome stand in for censored ones; "drop" only leaves those
    out, as the paper's main text does. Neighbouring intervals merge until each has `min_defaults` and there
    are at most `max_intervals`.

    Source: Wang et al. (2023), Eq. 5 and 6, Figure 5 and Appendix A. The merging is this project's own.
    """

    base_learner: BaseLearner = "xgboost"
    timing: Literal["pairs", "softmax"] = "pairs"
    censored: Literal["weight", "drop"] = "weight"
    folds: int = 5
    min_defaults: int = 20
    max_intervals: int = 8
    _pair_trees = None

    def _fit_grid(self, training: Training) -> None:
        if self.timing not in ("pairs", "softmax") or self.censored not in ("weight", "drop"):
            raise ValueError("timing must be 'pairs' or 'softmax', and censored 'weight' or 'drop'")
        if self.folds < 2 or self.max_intervals < 1:
            raise ValueError("folds must be 2 or more, and max_intervals 1 or more")
        intervals = len(training.horizons)
        weight = training.weights(training.horizons[-1])
        if self.censored == "drop":
            weight = (weight > 0).astype(float)
        defaulted = training.interval < intervals
        self.discrimination_ = Classifier(
            self.base_learner, training.matrix, defaulted, weight, self.seed, self.jobs
        )

        matrix, interval = training.matrix[defaulted], training.interval[defaulted]
        weight = weight[defaulted] / weight[defaulted].mean()
        counts = np.bincount(interval, minlength=intervals)
        self.group_ = merge_thin(counts, self.min_defaults, self.max_intervals)
        mass = np.bincount(interval, weight, intervals)
        self.share_of_group_ = mass / np.bincount(self.group_, mass)[self.group_]
        self._fit_timing(matrix, self.group_[interval], weight)

    def _fit_timing(self, matrix: FloatArray, group: IntArray, weight: FloatArray) -> None:
        groups = int(self.group_[-1]) + 1
        pairs = list(combinations(range(groups), 2)) if self.timing == "pairs" else []
        fold = stratified_folds(group, self.folds, self.seed)

        def fit_pair(early: int, late: int) -> tuple[Classifier, FloatArray]:
            in_pair = weight * ((group == early) | (group == late))

            def fit(row_weight: FloatArray) -> Classifier:
                return Classifier(
                    self.base_learner, matrix, group == early, row_weight, self.seed, 1, _PAIR_TREES
                )

            return fit(in_pair), out_of_fold(fit, matrix, in_pair, fold)

        fitted = share(lambda pair: fit_pair(*pair), pairs)
        self.pairs_ = [classifier for classifier, _ in fitted]
        boosters = [pair.model for pair in self.pairs_ if pair.kind == "xgboost" and pair.model]
        self._pair_trees = ShallowTrees(boosters) if 0 < len(boosters) == len(pairs) else None
        if fitted:
            self.timing_ = Softmax(
                np.column_stack([pairwise for _, pairwise in fitted]), group, weight, groups, 1.0
            )
        else:
            self.timing_ = Softmax(matrix, group, weight, groups, _TIMING_PENALTY)

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        pairwise = matrix
        if self._pair_trees:
            pairwise = self._pair_trees.predict(matrix)
        elif self.pairs_:
            pairwise = np.column_stack(share(lambda pair: pair.predict(matrix), self.pairs_))
        when = self.timing_.predict(pairwise)[:, self.group_] * self.share_of_group_
        if self.knows_terms_:
            when = _within_term(when, self.horizons_, term)
        return self.discrimination_.predict(matrix)[:, None] * when.cumsum(axis=1)


@dataclass(eq=False, repr=False, kw_only=True)
class DirectSoftmax(GridModel):
    """One softmax regression over the intervals of default and a class for no default.

    F(t | x) is the sum of the `Softmax` probabilities of the intervals that end by t. `penalty` is its ridge.

    Source: Wang et al. (2023), the ablation M2 of Table 10.
    """

    penalty: float = _TIMING_PENALTY

    def _fit_grid(self, training: Training) -> None:
        weight, classes = training.weights(training.horizons[-1]), len(training.horizons) + 1
        self.model_ = Softmax(training.matrix, training.interval, weight, classes, self.penalty)

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        return self.model_.predict(matrix)[:, :-1].cumsum(axis=1)


def _within_term(when: FloatArray, horizons: FloatArray, term: FloatArray) -> FloatArray:
    """A distribution over the intervals, given that default cannot come after the term."""
    possible = when * open_periods(horizons, term)
    total = possible.sum(axis=1, keepdims=True)
    return possible / np.where(total > 0, total, 1.0)
