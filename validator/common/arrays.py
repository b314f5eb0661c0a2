"""Array types shared by the whole package."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from validator.engine.cores import share

Value = TypeVar("Value")
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
ROWS_A_TASK = 65_536  # with fewer, threads spend their time waiting for the interpreter
_SUMMED_AT_ONCE, _WORTH_A_THREAD = 262_144, 250_000  # rows
_FEW_GROUPS = 30_000
_MOST_THREADS = 4  # short tasks return to the interpreter's lock too often to feed many


def floats(values: ArrayLike) -> FloatArray:
    return np.asarray(values, dtype=np.float64)


def sum_by(group: ArrayLike, values: ArrayLike, groups: int = 0) -> FloatArray:
    """Totals of `values` for the group codes 0, 1, 2 and so on."""
    codes, amounts = np.asarray(group), floats(values)
    if codes.size > 2 * _SUMMED_AT_ONCE and (groups := max(groups, int(codes.max()) + 1)) < _FEW_GROUPS:
        parts = in_blocks(
            lambda rows: np.bincount(codes[rows], amounts[rows], groups), len(codes), _SUMMED_AT_ONCE
        )
        return np.sum(parts, axis=0)
    return floats(np.bincount(codes, amounts, groups))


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


def in_blocks(work: Callable[[slice], Value], rows: int, size: int = ROWS_A_TASK) -> list[Value]:
    """`work` on each of the `blocks`, several at once where there are many. It may write to its own rows only."""
    parts = blocks(rows, size)
    return share(work, parts, _MOST_THREADS) if rows > _WORTH_A_THREAD else [work(part) for part in parts]


def fill(out: NDArray[Any], values: Callable[[slice], ArrayLike]) -> NDArray[Any]:
    """`out`, set block by block to the `values` of each."""
    in_blocks(lambda rows: out.__setitem__(rows, values(rows)), len(out))
    return out


def compact(rows: IntArray) -> Any:
    """Positions as a slice if they run on without a gap, so that indexing by them copies nothing."""
    unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1 and np.all(rows[1:] > rows[:-1])
    return slice(rows[0], rows[-1] + 1) if unbroken else rows


def ratio(numerator: Any, denominator: Any) -> Any:
    """A quotient that is NaN where the denominator is zero."""
    top, bottom = np.broadcast_arrays(floats(numerator), floats(denominator))
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom != 0)[()]


def steps_of(values: FloatArray, width: float) -> NDArray[np.int32]:
    """Each value's nearest whole number of steps of this `width`."""
    return fill(np.empty(len(values), np.int32), lambda rows: np.rint(values[rows] / width))


def _append_digit(number: IntArray, digit: NDArray[Any], lowest: int, base: int) -> None:
    fill(number, lambda rows: number[rows] * base + (digit[rows].astype(np.int64, copy=False) - lowest))


def _without_gaps(codes: IntArray, size: int) -> tuple[IntArray, int]:
    """Codes below `size`, renumbered in order so that each occurs, and how many there are."""
    if size > 20_000_000:
        distinct, codes = np.unique(codes, return_inverse=True)
        return codes, len(distinct)
    number = np.cumsum(np.bincount(codes, minlength=size) > 0)
    if number[-1] < size:
        fill(codes, lambda rows: number[codes[rows]] - 1)
    return codes, int(number[-1])


def cells_of(*codes: NDArray[Any]) -> tuple[IntArray, int]:
    """One code for each combination of these whole numbers that occurs, in their order, and how many occur."""
    cell, size = np.zeros(max(map(len, codes)), np.int64), 1
    for code in codes:
        if len(code) and (levels := int(code.max()) - (lowest := int(code.min())) + 1) > 1:
            _append_digit(cell, code, lowest, levels)
            size *= levels
        if size > 1_000_000 or (size > 1 and code is codes[-1]):
            cell, size = _without_gaps(cell, size)
    return cell, size
