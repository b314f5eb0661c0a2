"""A test of the PDs in which a default counts by the money that it moves."""

import numpy as np
from scipy.special import gammaincc

from validator.common.arrays import FloatArray, blocks
from validator.stats.calibration import Significance


def weighted_default_test(
    defaults: FloatArray, loans: FloatArray, pd: FloatArray, weight: FloatArray
) -> Significance:
    """Weighted defaults over those expected, and the one-sided p-value that the PDs are too low.

    O = sum of `weight` x `defaults` has the mean E = sum w n p, the variance V = sum w^2 n p (1 - p) and the third
    moment M = sum w^3 n p (1 - p)(1 - 2p), for n independent `loans` at the `pd` p. The statistic is O / E, and the
    tail is that of the shifted gamma distribution with these three moments.

    Source: this project's own.
    """
    observed, expected, variance, third = float(weight @ defaults), 0.0, 0.0, 0.0
    for rows in blocks(len(pd)):
        p, w = pd[rows], weight[rows]
        due = loans[rows] * p
        spread = due * (1 - p) * w**2
        expected += float(w @ due)
        variance += float(spread.sum())
        third += float((spread * w) @ (1 - 2 * p))
    if not variance > 0:
        return Significance(np.nan, np.nan)
    scale = max(third / variance / 2, 1e-3 * np.sqrt(variance))
    shape = variance / scale**2
    return Significance(
        observed / expected, float(gammaincc(shape, max(shape + (observed - expected) / scale, 0)))
    )
