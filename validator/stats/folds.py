"""Stratified folds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from validator.common.arrays import IntArray


def deal(order: IntArray, strata: NDArray[Any]) -> IntArray:
    """Each item's turn when the strata are dealt out one after another, each in `order`.

    `turn % k` gives k folds that hold the same number of each of the `strata`, to within one.

    Source: this project's own way to draw stratified folds.
    """
    turn = np.empty(len(order), np.int64)
    turn[order[np.argsort(strata[order], kind="stable")]] = np.arange(len(order))
    return turn
