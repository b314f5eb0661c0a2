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
    if np.all(weights == 1):  # sorting values is many times faster than sorting their positions
        distinct, counts = np.unique(values, return_counts=True)
        return distinct, floats(counts)
    distinct, position = np.unique(values, return_inverse=True)
    return distinct, sum_by(position, weights, len(distinct))


def blocks(rows: int, size: int = 50_000) -> list[slice]:
    """Working through millions of rows a block at a time keeps the temporary arrays in the cache."""
    return [slice(start, start + size) for start in range(0, rows, size)]


def ratio(numerator: Any, denominator: Any) -> Any:
    """A quotient that is NaN where the denominator is zero."""
    top, bottom = np.broadcast_arrays(
        np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    )
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom != 0)[()]


def cells_of(*codes: NDArray[Any]) -> tuple[IntArray, int]:
    """One code for each combination of these whole numbers that occurs, in their order, and how many occur."""
    cell, size = np.zeros(max(map(len, codes)), np.int64), 1
    for code in codes:
        if len(code) and (levels := int(code.max()) - int(code.min()) + 1) > 1:
            cell *= levels
            cell += code.astype(np.int64, copy=False) - int(code.min())
            size *= levels
        if size > 1_000_000 or code is codes[-1]:
            if size > 20_000_000:
                distinct, cell = np.unique(cell, return_inverse=True)
                size = len(distinct)
            else:
                number = np.cumsum(np.bincount(cell, minlength=size) > 0)
                cell, size = (number - 1)[cell], int(number[-1])
    return cell, size
