"""What can be said of PDs when defaults are few."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, expit

from validator.common.arrays import FloatArray, floats
from validator.stats.calibration import correlated_binomial_p_value, jeffreys_p_value


def pluto_tasche(
    defaults: ArrayLike, loans: ArrayLike, confidence: float = 0.9, correlation: float = 0.0
) -> FloatArray:
    """Most prudent PD of each grade, best first: an upper bound on it pooled with all worse grades."""
    bad, total = (np.cumsum(floats(counts)[::-1])[::-1] for counts in (defaults, loans))
    bound, open_ = np.ones(len(bad)), bad < total
    bad, total = bad[open_], total[open_]
    if correlation == 0:
        bound[open_] = betaincinv(bad + 1, total - bad, confidence)
        return bound
    low, high = np.full(len(bad), -25.0), np.full(len(bad), 25.0)
    for _ in range(36):
        middle = (low + high) / 2
        enough = correlated_binomial_p_value(bad + 1, total, expit(middle), correlation) >= confidence
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    bound[open_] = expit((low + high) / 2)
    return bound


def detectable_pd(
    loans: ArrayLike, pd: ArrayLike, significance: float = 0.05, power: float = 0.8
) -> FloatArray:
    """The least true PD that the Jeffreys test would expose with this power; NaN if none could be."""
    total = np.rint(floats(loans))
    accepted, rejected = np.zeros(len(total)), total + 1
    while np.any(open_ := rejected - accepted > 1):
        middle = np.floor((accepted + rejected) / 2)
        rejects = jeffreys_p_value(middle, total, pd) < significance
        accepted = np.where(open_ & ~rejects, middle, accepted)
        rejected = np.where(open_ & rejects, middle, rejected)
    return np.where(
        rejected <= total, betaincinv(rejected, np.maximum(total - rejected + 1, 1), power), np.nan
    )
