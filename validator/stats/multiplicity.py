"""Corrections for making several tests at once."""

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, floats


def holm(p_values: ArrayLike) -> FloatArray:
    """Holm-adjusted p-values. A NaN is a test that was not made: it stays NaN and is not counted."""
    raw = floats(p_values)
    order = np.argsort(raw)[: np.count_nonzero(~np.isnan(raw))]
    adjusted = np.full(len(raw), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(raw[order] * np.arange(len(order), 0, -1)))
    return adjusted
