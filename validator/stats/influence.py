"""Standard errors from each loan's influence on a statistic.

Influences can be subtracted, averaged over horizons and summed by obligor before they are squared, so one
formula covers paired tests, loans that recur and loans that default together.
"""

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, IntArray, floats, sum_by


def auc_influence(score: ArrayLike, defaults: ArrayLike, non_defaults: ArrayLike) -> FloatArray:
    """DeLong's placements about the AUC, for loans that carry a weight in either class or in both.

    The weights are taken as known, and as standing for one observation each: a loan that speaks for two
    censored ones is no more evidence than any other.
    """
    bad, good = (
        floats(defaults) / np.sum(floats(defaults)),
        floats(non_defaults) / np.sum(floats(non_defaults)),
    )
    position = np.unique(floats(score), return_inverse=True)[1]
    bad_at, good_at = sum_by(position, bad), sum_by(position, good)
    beaten, beating = np.cumsum(good_at) - good_at / 2, 1 - np.cumsum(bad_at) + bad_at / 2
    area = bad_at @ beaten
    return bad * (beaten[position] - area) + good * (beating[position] - area)


def standard_error(influence: FloatArray, cluster: IntArray | None = None) -> float:
    """`cluster` holds whole-number codes of the loans that are not independent of each other."""
    totals = influence if cluster is None else sum_by(cluster, influence)
    return float(np.sqrt(totals @ totals))


def effective_loans(defaulted: ArrayLike, weight: FloatArray, cluster: IntArray | None = None) -> float:
    """How many independent, fully observed loans would measure the default rate as precisely as these."""
    share = weight / weight.sum()
    rate = float(share @ floats(defaulted))
    if not 1e-12 < rate < 1 - 1e-12:
        return standard_error(share, cluster) ** -2
    variance = standard_error(share * (floats(defaulted) - rate), cluster) ** 2
    return rate * (1 - rate) / max(variance, rate * (1 - rate) / len(share))
