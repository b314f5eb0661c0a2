"""Comparing several models: by their ranks (Friedman, Finner), and over overlapping folds (Nadeau, Bengio)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr, stdtr, stdtrit

from validator.common.arrays import FloatArray, floats
from validator.stats.multiplicity import finner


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
    """Friedman's test that several models rank alike, corrected for ties.

    `losses` has a row for each of n blocks and a column for each of k models. In a block the lowest loss
    ranks 1, and ties share their mean rank. With c = rank - (k + 1) / 2:

        Q = (k - 1) * sum over models of (sum over blocks of c)^2 / sum of all c^2

    p is the upper tail of chi-square on k - 1 degrees of freedom.

    Source: Xia et al. (2022), Sections 3.3 and 4.2; the statistic is that of SciPy, `friedmanchisquare`.
    """
    values = floats(losses)
    if values.ndim != 2 or len(values) == 0 or values.shape[1] < 2 or np.isnan(values).any():
        raise ValueError("losses must hold a number for each of two or more models in every block")
    ranks, (blocks, models) = scipy.stats.rankdata(values, axis=1), values.shape
    centred = ranks - (models + 1) / 2
    spread = np.sum(centred**2)
    statistic = float((models - 1) * np.sum(centred.sum(axis=0) ** 2) / spread) if spread else 0.0
    return Friedman(statistic, float(chdtrc(models - 1, statistic)), ranks.mean(axis=0), blocks)


def rank_differences(test: Friedman) -> list[RankDifference]:
    """The post-hoc test of every pair of mean ranks in a Friedman `test`.

    For k models in n blocks, z = (mean rank i - mean rank j) / sqrt(k (k + 1) / (6 n)) and p = 2 Phi(-|z|).
    Finner's adjustment runs over all k (k - 1) / 2 pairs.

    Source: the procedure of Xia et al. (2022), Sections 3.3 and 4.2, which does not print the statistic.
    """
    ranks, models = test.mean_ranks, len(test.mean_ranks)
    error = np.sqrt(models * (models + 1) / (6 * test.blocks))
    pairs = list(combinations(range(models), 2))
    raw = [float(2 * ndtr(-abs(ranks[first] - ranks[second]) / error)) for first, second in pairs]
    return [
        RankDifference(*pair, p, float(adjusted))
        for pair, p, adjusted in zip(pairs, raw, finner(raw), strict=True)
    ]


def nadeau_bengio(values: ArrayLike, folds: int, confidence: float = 0.95) -> Estimate:
    """The mean of a measure, or of a paired difference, over all test folds of repeated cross-validation.

    With n `values` of sample variance s^2, from repeats of k `folds`:

        standard error = sqrt(s^2 (1 / n + 1 / (k - 1)))

    The margin at `confidence` and the two-sided p-value use Student's t on n - 1 degrees of freedom. The
    second term allows for the overlap of training sets, so repeats alone cannot make the interval vanish. A
    NaN in any fold makes the estimate NaN.

    Source: Nadeau and Bengio (2003), as documented in the R package MachineShop, `t.test`.
    """
    each = floats(values)
    if each.ndim != 1 or len(each) < 2 or folds < 2:
        raise ValueError("values must hold the results of two or more folds")
    mean, freedom = float(each.mean()), len(each) - 1
    error = float(np.sqrt(each.var(ddof=1) * (1 / len(each) + 1 / (folds - 1))))
    p_value = float(mean == 0) if error == 0 else float(2 * stdtr(freedom, -abs(mean) / error))
    return Estimate(mean, float(stdtrit(freedom, (1 + confidence) / 2)) * error, p_value)
