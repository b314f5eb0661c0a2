"""Back-tests of loss rates and conversion factors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from validator.common.arrays import FloatArray, IntArray, floats, sum_by

SEGMENT_EDGES = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])


@dataclass(frozen=True)
class GeneralisedAuc:
    """The `value` and its `standard_error`.

    Source: ECB (2019), Annex 3.2; see `generalised_auc`.
    """

    value: float
    standard_error: float


@dataclass(frozen=True)
class WeightedGap:
    """Realised less estimated `by_cell`, with the `standard_error` and `degrees` of freedom of their weighted sum.

    Source: this project's own; see `weighted_gap`.
    """

    by_cell: FloatArray
    standard_error: float
    degrees: float


def segment_of(values: ArrayLike) -> IntArray:
    """Which of the 12 segments holds each of `values`: from 0, 5, 10, 20, ..., 100%, closed on the left.

    A negative value, which no segment takes, goes in the first.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.6.2.1.
    """
    return np.maximum(np.searchsorted(SEGMENT_EDGES, floats(values).round(12), side="right") - 1, 0)


def generalised_auc(table: ArrayLike) -> GeneralisedAuc:
    """The ECB's generalised AUC of a `table` a_ij of counts by estimated class i and realised class j, ascending.

    With F the total, r_i the row sums, w = F^2 - sum r_i^2, and d_ij the count concordant with a cell less the
    count discordant with it: PQ = sum a_ij d_ij, gAUC = (PQ / w + 1) / 2, and the standard error is
    sqrt(sum a_ij (w d_ij - PQ (F - r_i))^2) / w^2. This is Somers' D normalised by the estimate's ties; NaN if
    there is only one estimated class.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.6.3.1 and Annex 3.2.
    """
    counts = floats(table)
    total, by_row = counts.sum(), counts.sum(axis=1, keepdims=True)
    untied = total**2 - np.sum(by_row**2)
    if untied == 0:
        return GeneralisedAuc(np.nan, np.nan)
    down, across = (np.sign(np.arange(size)[:, None] - np.arange(size)) for size in counts.shape)
    net = down @ counts @ across.T
    pairs = np.sum(counts * net)
    spread = np.sqrt(np.sum(counts * (untied * net - pairs * (total - by_row)) ** 2))
    return GeneralisedAuc(float(pairs / untied + 1) / 2, float(spread / untied**2))


def weighted_gap(error: FloatArray, weight: FloatArray, cell: IntArray, held: FloatArray) -> WeightedGap:
    """The mean `error`, by `weight`, in each `cell`, and the precision of sum(`held` x those means).

    A facility's share of that sum is u = held x weight / (its cell's total weight). The variance is the sum of
    u^2 s^2, with s^2 the unweighted variance in its cell, and there are (sum u)^2 / sum u^2 - 1 degrees of freedom.

    Source: this project's own.
    """
    size, total = np.bincount(cell), sum_by(cell, weight)
    variance = sum_by(cell, (error - (sum_by(cell, error) / size)[cell]) ** 2) / np.maximum(size - 1, 1)
    share = held[cell] * weight / total[cell]
    degrees = share.sum() ** 2 / (share @ share) - 1 if share.any() else 0
    return WeightedGap(
        sum_by(cell, weight * error) / total, float(np.sqrt(share**2 @ variance[cell])), max(degrees, 1)
    )


def failing_loss(error: FloatArray, open_estimates: FloatArray, significance: float) -> float:
    """The mean loss on the open workouts at which the one-sided t-test of all would reach `significance`.

    With n closed workouts of `error` e, and m open ones with `open_estimates` x, it is
    mean(x) + (t sd(e) sqrt(n + m) - sum e) / m, for Student's quantile t. The open ones are taken to scatter alike.

    Source: the t-test of ECB (2019), Instructions for reporting the validation results of internal models, 2.6.2.1.
    """
    count = len(error) + len(open_estimates)
    allowed = stdtrit(count - 1, 1 - significance) * error.std(ddof=1) * np.sqrt(count)
    return float(open_estimates.mean() + (allowed - error.sum()) / len(open_estimates))
