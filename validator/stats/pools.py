"""Ways to pool loans. None depends on row order, and equal values never fall in different pools."""

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, IntArray, fill, floats, frequencies


def quantile_edges(values: ArrayLike, weights: ArrayLike, shares: ArrayLike) -> FloatArray:
    """Inclusive upper edges of all pools but the last.

    For each of `shares`, the edge is the distinct one of `values` whose cumulative share of `weights` is
    nearest to it. Edges that coincide count once, and the largest value is never an edge.

    Source: this project's own.
    """
    return edges_among(*frequencies(floats(values), floats(weights)), shares)


def edges_among(distinct: FloatArray, weight: FloatArray, shares: ArrayLike) -> FloatArray:
    """`quantile_edges` for values that are already distinct and in order: one sort serves many cuts."""
    if not (used := weight > 0).all():
        distinct, weight = distinct[used], weight[used]
    if len(distinct) < 2:
        return np.empty(0)
    reached = np.cumsum(weight)[:-1]
    reached /= weight.sum()
    reached.round(11, out=reached)  # so that the order of summation cannot move a cut
    return distinct[np.unique(np.searchsorted(reached[1:] + reached[:-1], 2 * floats(shares)))]


def assign(values: ArrayLike, edges: FloatArray) -> IntArray:
    """The pool of each value, from 0, given the pools' inclusive upper edges."""
    own = floats(values)
    if own.ndim != 1 or len(own) < 100_000 or len(edges) > 30:
        return np.searchsorted(edges, own, side="left")
    # A few comparisons are quicker than a search that the processor cannot foresee.
    pool = np.empty(len(own), np.int64)
    return fill(pool, lambda rows: len(edges) - (own[rows] <= edges[:, None]).sum(axis=0, dtype=np.uint8))


def equal_shares(pools: int) -> FloatArray:
    """The cumulative shares 1/n, 2/n and so on that cut n pools of equal size."""
    return np.arange(1, pools) / pools


def merge_to_defaults(defaults: ArrayLike, minimum: float = 10) -> IntArray:
    """The group of each grade, when neighbours merge until a group holds `minimum` defaults.

    `defaults` runs from the best grade to the worst, and so does the merging. A remainder joins the last
    group.

    Source: this project's own.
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
