"""Corrections for making several tests at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, IntArray, floats


def holm(p_values: ArrayLike) -> FloatArray:
    """Holm-adjusted p-values, which bound the chance of any false alarm.

    With the m `p_values` in rising order, adjusted(i) = min(1, max over j <= i of (m - j + 1) p(j)). A NaN is
    a test that was not made: it stays NaN and is not counted.

    Source: Holm (1979), as implemented in statsmodels, `multipletests`.
    """
    # statsmodels' multipletests collects garbage on every call: 0.14 s against under 0.001 s for ten tests.
    return _step_down(p_values, lambda p, rank: p * (len(p) + 1 - rank))


def finner(p_values: ArrayLike) -> FloatArray:
    """Finner-adjusted p-values, which are never above Holm's.

    With the m `p_values` in rising order, adjusted(i) = max over j <= i of 1 - (1 - p(j))^(m / j). A NaN is a
    test that was not made: it stays NaN and is not counted.

    Source: Finner (1993), as used by Xia et al. (2022), Section 3.3.
    """
    with np.errstate(divide="ignore"):  # a p of 1 passes through minus infinity and comes out as 1
        return _step_down(p_values, lambda p, rank: -np.expm1(np.log1p(-p) * len(p) / rank))


def _step_down(p_values: ArrayLike, adjust: Callable[[FloatArray, IntArray], FloatArray]) -> FloatArray:
    raw = floats(p_values)
    order = np.argsort(raw)[: np.count_nonzero(~np.isnan(raw))]
    adjusted = np.full(len(raw), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(adjust(raw[order], np.arange(1, len(order) + 1))))
    return adjusted
