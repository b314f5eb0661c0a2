"""Array types shared by the whole package."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def floats(values: ArrayLike) -> FloatArray:
    return np.asarray(values, dtype=np.float64)


def sum_by(group: ArrayLike, values: ArrayLike, groups: int = 0) -> FloatArray:
    """Totals of `values` for the group codes 0, 1, 2 and so on."""
    return floats(np.bincount(np.asarray(group), floats(values), groups))


def frequencies(values: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distinct values in order, and the total weight at each."""
    # Sorting values is many times faster than sorting their positions, so only unusual weights are placed.
    unusual = np.flatnonzero(weights != 1)
    if len(unusual) * 10 < len(values) or len(unusual) == 0:
        distinct, counts = np.unique(values, return_counts=True)
        total, place = floats(counts), np.searchsorted(distinct, values[unusual])
        np.subtract.at(total, place, 1)
        np.add.at(total, place, weights[unusual])
        return distinct, total
    distinct, position = np.unique(values, return_inverse=True)
    return distinct, sum_by(position, weights, len(distinct))


def slots_among(edges: FloatArray, values: FloatArray) -> IntArray:
    """2i for a value just below the distinct sorted `edges[i]`, and 2i + 1 for one equal to it.

    A fine grid answers for the values whose cell holds no edge, which spares most of them a search.
    """
    cells, span = 32 * len(edges), edges[-1] - edges[0] if np.isfinite(edges[[0, -1]]).all() else 0
    slots, unsure = np.empty(len(values), dtype=np.int64), np.arange(len(values))
    if 1e-100 < span < 1e100 and len(values) > cells / 4:

        def cell_of(points: FloatArray) -> IntArray:
            return ((np.clip(points, edges[0], edges[-1]) - edges[0]) * (cells / span)).astype(np.int64)

        held, cell = np.bincount(cell_of(edges)), cell_of(values)
        slots, unsure = (2 * np.cumsum(held))[cell], np.flatnonzero((held > 0)[cell])
    unsure = unsure[np.argsort(values[unsure])]  # a search in order stays in the cache
    below = np.searchsorted(edges, values[unsure])
    slots[unsure] = 2 * below + (edges[np.minimum(below, len(edges) - 1)] == values[unsure])
    return slots


def count_up_to(edges: FloatArray, values: FloatArray) -> IntArray:
    """How many of the sorted `edges` each value reaches. Whole months are looked up, which beats a search."""
    if len(values) and 0 <= values.min() <= values.max() < len(values) / 8:
        whole = values.astype(np.int64)
        if np.array_equal(whole, values):
            return np.searchsorted(edges, np.arange(whole.max() + 1), side="right")[whole]
    return np.searchsorted(edges, values, side="right")


def blocks(rows: int, size: int = 32_768) -> list[slice]:
    """Working through millions of rows a block at a time keeps the temporary arrays in the cache."""
    return [slice(start, start + size) for start in range(0, rows, size)]


def compact(rows: IntArray) -> Any:
    """Positions as a slice if they run on without a gap, so that indexing by them copies nothing."""
    unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1 and np.all(rows[1:] > rows[:-1])
    return slice(rows[0], rows[-1] + 1) if unbroken else rows


def ratio(numerator: Any, denominator: Any) -> Any:
    """A quotient that is NaN where the denominator is zero."""
    top, bottom = np.broadcast_arrays(
        np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    )
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom != 0)[()]


def steps_of(values: FloatArray, width: float) -> NDArray[np.int32]:
    """Each value's nearest whole number of steps of this `width`."""
    steps = np.empty(len(values), np.int32)
    for rows in blocks(len(values)):
        steps[rows] = np.rint(values[rows] / width)
    return steps


def cells_of(*codes: NDArray[Any]) -> tuple[IntArray, int]:
    """One code for each combination of these whole numbers that occurs, in their order, and how many occur."""
    cell, size = np.zeros(max(map(len, codes)), np.int64), 1
    for code in codes:
        if len(code) and (levels := int(code.max()) - (lowest := int(code.min())) + 1) > 1:
            for rows in blocks(len(cell)):
                cell[rows] = cell[rows] * levels + (code[rows].astype(np.int64, copy=False) - lowest)
            size *= levels
        if size > 1_000_000 or (size > 1 and code is codes[-1]):
            if size > 20_000_000:
                distinct, cell = np.unique(cell, return_inverse=True)
                size = len(distinct)
            else:
                number = np.cumsum(np.bincount(cell, minlength=size) > 0)
                if number[-1] < size:
                    for rows in blocks(len(cell)):
                        cell[rows] = number[cell[rows]] - 1
                    size = int(number[-1])
    return cell, size
