"""Hybrid and collective scoring (Wang et al.): whether a loan defaults, times when it does."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from joblib import Parallel, delayed

from validator.challengers.survival.base import GridModel
from validator.challengers.survival.learners import BaseLearner, Classifier, Softmax
from validator.challengers.survival.training import Training, merge_thin, open_periods, stratified_folds
from validator.common.arrays import FloatArray, IntArray

_TIMING_PENALTY = 10.0  # defaulters are few, and features say little about when they default
_PAIR_TREES = 30  # the pairs are many, and the softmax makes up for their shrinkage


@dataclass(eq=False, repr=False, kw_only=True)
class HACS(GridModel):
    """The curve is the chance of default by the last horizon, times a distribution over the intervals.

    `timing` is `pairs` for the paper's one-against-one classifiers under a softmax, or `softmax` for
    its first ablation. `censored` loans are stood in for by `weight`s, or the paper's way, `drop`ped.
    Neighbouring intervals merge until each has `min_defaults` and there are at most `max_intervals`.
    """

    base_learner: BaseLearner = "xgboost"
    timing: Literal["pairs", "softmax"] = "pairs"
    censored: Literal["weight", "drop"] = "weight"
    folds: int = 5
    min_defaults: int = 20
    max_intervals: int = 8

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
        self.whether_ = Classifier(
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

            out_of_fold = np.empty(len(matrix))
            for held_out in np.unique(fold):
                rows = fold == held_out
                out_of_fold[rows] = fit(in_pair * ~rows).predict(matrix[rows])
            return fit(in_pair), out_of_fold

        fitted = Parallel(self.jobs, prefer="threads")(delayed(fit_pair)(*pair) for pair in pairs)
        self.pairs_ = [classifier for classifier, _ in fitted]
        if fitted:
            self.when_ = Softmax(np.column_stack([votes for _, votes in fitted]), group, weight, groups, 1.0)
        else:
            self.when_ = Softmax(matrix, group, weight, groups, _TIMING_PENALTY)

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        votes = matrix = np.ascontiguousarray(matrix)  # trees read a row at a time
        if self.pairs_:
            parallel = Parallel(self.jobs, prefer="threads")
            votes = np.column_stack(parallel(delayed(pair.predict)(matrix) for pair in self.pairs_))
        when = self.when_.predict(votes)[:, self.group_] * self.share_of_group_
        if self.knows_terms_:
            when = within_term(when, self.horizons_, term)
        return self.whether_.predict(matrix)[:, None] * when.cumsum(axis=1)


@dataclass(eq=False, repr=False, kw_only=True)
class DirectSoftmax(GridModel):
    """HACS's second ablation: one softmax regression over the intervals of default and no default."""

    penalty: float = _TIMING_PENALTY

    def _fit_grid(self, training: Training) -> None:
        weight, classes = training.weights(training.horizons[-1]), len(training.horizons) + 1
        self.model_ = Softmax(training.matrix, training.interval, weight, classes, self.penalty)

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        return self.model_.predict(matrix)[:, :-1].cumsum(axis=1)


def within_term(when: FloatArray, horizons: FloatArray, term: FloatArray) -> FloatArray:
    """A distribution over the intervals, given that default cannot come after the term."""
    possible = when * open_periods(horizons, term)
    total = possible.sum(axis=1, keepdims=True)
    return possible / np.where(total > 0, total, 1.0)
