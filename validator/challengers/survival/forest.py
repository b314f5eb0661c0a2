"""A random survival forest with log-rank splits, grown a level at a time on binned features."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from validator.challengers.survival.base import GridModel
from validator.challengers.survival.training import Training
from validator.common.arrays import FloatArray, IntArray
from validator.engine.cores import share

_BINS = 32
Bins = NDArray[np.uint8]


@dataclass(frozen=True)
class _Tree:
    """A full binary tree, one array a level. A node that does not split sends every loan left."""

    features: list[IntArray]
    thresholds: list[IntArray]
    curves: FloatArray

    def predict(self, bins: Bins) -> FloatArray:
        node = np.zeros(len(bins), np.int64)
        for feature, threshold in zip(self.features, self.thresholds, strict=True):
            node = _descend(bins, node, feature, threshold)
        return self.curves.take(node, axis=0)


@dataclass(eq=False, repr=False, kw_only=True)
class SurvivalForest(GridModel):
    """A random survival forest: the mean, over `trees`, of the default curve in the loan's leaf.

    A leaf's F(t) is the weight of its defaults by t over its whole weight. Each tree sees a `subsample` of
    the loans of known outcome, weighted for censoring. Each node tries a random `feature_share` of the
    columns, in 32 bins, and takes the cut with the largest `log_rank` statistic that leaves `min_leaf` loans
    on each side, down to `max_depth`.

    Source: Ishwaran et al. (2008), as the benchmark RSF of Wang et al. (2023), Table 2. The bins and weights
    are this project's own.
    """

    trees: int = 100
    max_depth: int = 8
    min_leaf: int = 30
    subsample: float = 0.632
    feature_share: float = 0.33

    def _fit_grid(self, training: Training) -> None:
        if min(self.trees, self.min_leaf) < 1 or not 1 <= self.max_depth <= 16:
            raise ValueError("trees and min_leaf must be 1 or more, and max_depth from 1 to 16")
        self.edges_ = [_edges(column) for column in training.matrix.T]
        weight = training.weights(training.horizons[-1])
        known = weight > 0
        data = self._binned(training.matrix[known]), training.interval[known], weight[known]
        seeds = np.random.SeedSequence(self.seed).spawn(self.trees)
        self.trees_ = share(lambda seed: self._grow(*data, seed), seeds)

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        bins, total = self._binned(matrix), np.zeros((len(matrix), len(self.horizons_)))
        for tree in self.trees_:
            total += tree.predict(bins)
        return total / len(self.trees_)

    def _binned(self, matrix: FloatArray) -> Bins:
        columns = [
            np.searchsorted(edges, values) for edges, values in zip(self.edges_, matrix.T, strict=True)
        ]
        return np.ascontiguousarray(np.array(columns, dtype=np.uint8).T)

    def _grow(self, bins: Bins, interval: IntArray, weight: FloatArray, seed: Any) -> _Tree:
        random = np.random.default_rng(seed)
        rows = np.sort(random.permutation(len(bins))[: max(1, round(self.subsample * len(bins)))])
        bins, interval, weight = bins[rows], interval[rows], weight[rows]
        classes, columns = len(self.horizons_) + 1, bins.shape[1]
        tried = min(columns, max(1, int(np.ceil(self.feature_share * columns))))
        node, features, thresholds = np.zeros(len(bins), np.int64), [], []
        for depth in range(self.max_depth):
            occupied = np.bincount(node, minlength=2**depth) > 0
            nodes, place = int(occupied.sum()), (occupied.cumsum() - 1)[node]
            candidates = random.random((nodes, columns)).argsort(axis=1)[:, :tried]
            cell = bins.take(candidates.take(place, axis=0) + columns * np.arange(len(bins))[:, None])
            cell = (cell + _BINS * (tried * place[:, None] + np.arange(tried))).ravel()
            cells = nodes * tried * _BINS
            sizes = np.bincount(cell, minlength=cells).reshape(nodes, tried, _BINS).cumsum(axis=-1)
            mass = np.bincount(cell + cells * interval.repeat(tried), weight.repeat(tried), classes * cells)
            statistic = log_rank(mass.reshape(classes, nodes, tried, _BINS).cumsum(axis=-1))
            statistic[np.minimum(sizes, sizes[..., -1:] - sizes) < self.min_leaf] = 0
            statistic = statistic.reshape(nodes, -1)
            best = statistic.argmax(axis=1)

            feature, threshold = np.zeros(2**depth, np.int64), np.full(2**depth, _BINS)
            feature[occupied] = candidates[np.arange(nodes), best // _BINS]
            threshold[occupied] = np.where(statistic.max(axis=1) > 0, best % _BINS, _BINS)
            features.append(feature)
            thresholds.append(threshold)
            node = _descend(bins, node, feature, threshold)
        leaves = np.bincount(node * classes + interval, weight, classes * 2**self.max_depth)
        running = leaves.reshape(-1, classes).cumsum(axis=1)
        return _Tree(
            features, thresholds, running[:, :-1] / np.where(running[:, -1:] > 0, running[:, -1:], 1)
        )


def log_rank(left: FloatArray) -> FloatArray:
    """The log-rank chi-square of every cut.

    In each interval d of the n loans at risk default, l of them on the left, which holds a share s of the n:

        chi-square = (sum (l - s d))^2 / sum s (1 - s) d (n - d) / (n - 1)

    `left` is the weight on the left of each cut (last axis, whose last cut takes all) by interval of default
    (first axis, whose last entry is no default).

    Source: the log-rank test, as implemented in statsmodels, `survdiff`.
    """
    excess, variance, left_at_risk = np.zeros(left.shape[1:]), np.zeros(left.shape[1:]), left[-1].copy()
    for left_defaults in left[-2::-1]:
        left_at_risk += left_defaults
        at_risk, defaults = left_at_risk[..., -1:], left_defaults[..., -1:]
        share = left_at_risk / np.where(at_risk > 0, at_risk, 1)
        excess += left_defaults - share * defaults
        variance += share * (1 - share) * (defaults * (at_risk - defaults) / np.maximum(at_risk - 1, 1))
    return np.divide(excess**2, variance, out=np.zeros_like(excess), where=variance > 1e-9)


def _edges(column: FloatArray) -> FloatArray:
    """Upper ends of the bins. The minimum is always one, so that a rare indicator can be split off."""
    return np.unique(np.quantile(column, np.arange(_BINS - 1) / (_BINS - 1), method="lower"))


def _descend(bins: Bins, node: IntArray, feature: IntArray, threshold: IntArray) -> IntArray:
    value = bins.take(feature.take(node) + bins.shape[1] * np.arange(len(bins)))
    return 2 * node + (value > threshold.take(node))
