"""The population stability index."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from validator.common.arrays import floats


@dataclass(frozen=True)
class Stability:
    psi: float
    p_value: float
    bins: int


def population_stability(expected: ArrayLike, actual: ArrayLike) -> Stability:
    """PSI from counts by bin, with its chi-square p-value under no shift.

    A bin empty in both samples is left out; one empty in a single sample gets half a loan there.
    """
    before, after = floats(expected), floats(actual)
    used = before + after > 0
    n, m = before.sum(), after.sum()
    if n == 0 or m == 0:
        return Stability(np.nan, np.nan, 0)
    old, new = np.where(before > 0, before, 0.5)[used] / n, np.where(after > 0, after, 0.5)[used] / m
    psi, bins = float(np.sum((new - old) * np.log(new / old))), int(used.sum())
    return Stability(psi, float(chdtrc(bins - 1, psi / (1 / n + 1 / m))) if bins > 1 else 1.0, bins)
