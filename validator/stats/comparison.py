"""Comparing several models: by their ranks (Friedman, Finner), and over overlapping folds (Nadeau, Bengio)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr, stdtr, stdtrit
from scipy.stats import rankdata

from validator.common.arrays import FloatArray, floats


@dataclass(frozen=True)
class Friedman:
    statistic: float
    p_value: float
    mean_ranks: FloatArray
    blocks: int


@dataclass(frozen=True)
class RankDifference:
    first: int
    second: int
    p_value: float  # two-sided
    p_adjusted: float


@dataclass(frozen=True)
class Estimate:
    mean: float
    margin: float  # half the width of the interval
    p_value: float  # two-sided, against a mean of zero


def friedman(losses: ArrayLike) -> Friedman:
    """A row a block and a column a model. The lowest loss ranks 1; ties share ranks and are corrected for."""
    values = floats(losses)
    if values.ndim != 2 or len(values) == 0 or values.shape[1] < 2 or np.isnan(values).any():
        raise ValueError("losses must hold a number for each of two or more models in every block")
    ranks, (blocks, models) = rankdata(values, axis=1), values.shape
    centred = ranks - (models + 1) / 2
    spread = np.sum(centred**2)
    statistic = float((models - 1) * np.sum(centred.sum(axis=0) ** 2) / spread) if spread else 0.0
    return Friedman(statistic, float(chdtrc(models - 1, statistic)), ranks.mean(axis=0), blocks)


def finner(p_values: ArrayLike) -> FloatArray:
    """Finner-adjusted p-values. A NaN is a test that was not made: it stays NaN and is not counted."""
    raw = floats(p_values)
    order = np.argsort(raw)[: np.count_nonzero(~np.isnan(raw))]
    with np.errstate(divide="ignore"):  # a p of 1 passes through minus infinity and comes out as 1
        steps = -np.expm1(np.log1p(-raw[order]) * len(order) / np.arange(1, len(order) + 1))
    adjusted = np.full(len(raw), np.nan)
    adjusted[order] = np.maximum.accumulate(steps)
    return adjusted


def rank_differences(test: Friedman) -> list[RankDifference]:
    """The post-hoc test of every pair of mean ranks, Finner-adjusted over all pairs."""
    ranks, models = test.mean_ranks, len(test.mean_ranks)
    error = np.sqrt(models * (models + 1) / (6 * test.blocks))
    pairs = list(combinations(range(models), 2))
    raw = [float(2 * ndtr(-abs(ranks[first] - ranks[second]) / error)) for first, second in pairs]
    return [
        RankDifference(*pair, p, float(adjusted))
        for pair, p, adjusted in zip(pairs, raw, finner(raw), strict=True)
    ]


def nadeau_bengio(values: ArrayLike, folds: int, confidence: float = 0.95) -> Estimate:
    """The mean of a measure, or of a paired difference, over all test folds of repeated k-fold.

    Training sets overlap, so the variance of the mean is s^2 (1/n + test rows / training rows) and not
    s^2 / n: repeats alone cannot make the interval vanish. A NaN in any fold makes the estimate NaN.
    """
    each = floats(values)
    if each.ndim != 1 or len(each) < 2 or folds < 2:
        raise ValueError("values must hold the results of two or more folds")
    mean, freedom = float(each.mean()), len(each) - 1
    error = float(np.sqrt(each.var(ddof=1) * (1 / len(each) + 1 / (folds - 1))))
    p_value = float(mean == 0) if error == 0 else float(2 * stdtr(freedom, -abs(mean) / error))
    return Estimate(mean, float(stdtrit(freedom, (1 + confidence) / 2)) * error, p_value)
