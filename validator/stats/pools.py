"""Ways to pool loans. None depends on row order, and equal values never fall in different pools."""

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, IntArray, floats, frequencies


def quantile_edges(values: ArrayLike, weights: ArrayLike, shares: ArrayLike) -> FloatArray:
    """Inclusive upper edges of all pools but the last, cut at the distinct values nearest to `shares`."""
    distinct, weight = frequencies(floats(values), floats(weights))
    distinct, weight = distinct[weight > 0], weight[weight > 0]
    if len(distinct) < 2:
        return np.empty(0)
    # Rounded, so that the order of summation cannot move a cut.
    reached = np.round(np.cumsum(weight)[:-1] / weight.sum(), 11)
    nearest = np.searchsorted((reached[1:] + reached[:-1]) / 2, floats(shares))
    return distinct[np.unique(nearest)]


def assign(values: ArrayLike, edges: FloatArray) -> IntArray:
    return np.searchsorted(edges, floats(values), side="left")


def equal_shares(pools: int) -> FloatArray:
    return np.arange(1, pools) / pools


def merge_to_defaults(defaults: ArrayLike, minimum: float = 10) -> IntArray:
    """The group of each grade: neighbours merge, best first, until a group holds `minimum` defaults.

    A remainder joins the last group.
    """
    counts = floats(defaults)
    group = np.empty(len(counts), dtype=np.int64)
    complete, held = 0, 0.0
    for grade, count in enumerate(counts):
        group[grade] = complete
        held += count
        if held >= minimum - 1e-9:
            complete, held = complete + 1, 0.0
    return np.minimum(group, max(complete - 1, 0))
