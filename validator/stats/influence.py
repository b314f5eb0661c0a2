"""Standard errors from each loan's influence on a statistic.

Influences can be subtracted, averaged over horizons and summed by obligor before they are squared, so one
formula covers paired tests, loans that recur and loans that default together.
"""

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, IntArray, floats, slots_among, sum_by


def auc_influence(score: ArrayLike, defaults: ArrayLike, non_defaults: ArrayLike) -> FloatArray:
    """Each loan's influence on the AUC of `score`, for loans that carry a weight in either class or in both.

    With b and g a loan's shares of the weights `defaults` and `non_defaults`, and V10 and V01 as in
    `auc_standard_error`:

        influence = b (V10 - AUC) + g (V01 - AUC)

    The weights are taken as known, and as standing for one observation each: a loan that speaks for two
    censored ones is no more evidence than any other.

    Source: this project's own extension to weights of ECB (2019), Instructions for reporting the validation
    results of internal models, Annex 3.1.
    """
    bad, good = (floats(weights) / np.sum(floats(weights)) for weights in (defaults, non_defaults))
    scores = floats(score)
    position = slots_among(np.unique(scores[bad != 0]), scores)  # only the defaulters' scores need sorting
    bad_at, good_at = sum_by(position, bad), sum_by(position, good)
    good_below, bad_above = np.cumsum(good_at) - good_at / 2, 1 - np.cumsum(bad_at) + bad_at / 2
    area = bad_at @ good_below
    return bad * (good_below[position] - area) + good * (bad_above[position] - area)


def standard_error(influence: FloatArray, cluster: IntArray | None = None) -> float:
    """The standard error of a statistic, from each loan's `influence` on it.

    s = sqrt(sum over clusters of (sum of the cluster's influences)^2). `cluster` holds whole-number codes of
    the loans that are not independent of each other; without it each loan is its own cluster.

    Source: this project's own use of the cluster-robust variance, with no small-sample correction.
    """
    totals = influence if cluster is None else sum_by(cluster, influence)
    return float(np.sqrt(totals @ totals))


def effective_loans(defaulted: ArrayLike, weight: FloatArray, cluster: IntArray | None = None) -> float:
    """How many independent, fully observed loans would measure the default rate as precisely as these.

    With w a loan's share of `weight`, y its flag `defaulted`, r = sum w y, and s the `standard_error` of the
    influences w (y - r) by `cluster`, it is r (1 - r) / s^2, and at most the number of loans. At r = 0 or 1
    it is one over the sum of the clusters' squared shares.

    Source: this project's own.
    """
    share = weight / weight.sum()
    rate = float(share @ floats(defaulted))
    if not 1e-12 < rate < 1 - 1e-12:
        return standard_error(share, cluster) ** -2
    variance = standard_error(share * (floats(defaulted) - rate), cluster) ** 2
    return rate * (1 - rate) / max(variance, rate * (1 - rate) / len(share))
