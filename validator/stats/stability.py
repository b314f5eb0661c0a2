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
    """The population stability index, with its p-value under no shift.

    With e and a each bin's share of the n `expected` and the m `actual` loans, given as counts by bin:

        PSI = sum (a - e) ln(a / e)

    p is the upper tail at PSI / (1 / n + 1 / m) of chi-square with one degree of freedom fewer than bins. A
    bin empty in both samples is left out; one empty in a single sample gets half a loan there.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.6.4.2, for the
    index. The p-value is a large-sample approximation that the ECB does not ask for.
    """
    before, after = floats(expected), floats(actual)
    used = before + after > 0
    n, m = before.sum(), after.sum()
    if n == 0 or m == 0:
        return Stability(np.nan, np.nan, 0)
    old, new = np.where(before > 0, before, 0.5)[used] / n, np.where(after > 0, after, 0.5)[used] / m
    psi, bins = float(np.sum((new - old) * np.log(new / old))), int(used.sum())
    return Stability(psi, float(chdtrc(bins - 1, psi / (1 / n + 1 / m))) if bins > 1 else 1.0, bins)
