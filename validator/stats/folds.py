"""Stratified folds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from validator.common.arrays import IntArray


def deal(order: IntArray, strata: NDArray[Any]) -> IntArray:
    """Each item's turn when the strata are dealt out one after another, each in `order`.

    `turn % k` gives k folds that hold the same number of each stratum, to within one.

    Source: none; this is stratified sampling without replacement.
    """
    turn = np.empty(len(order), np.int64)
    turn[order[np.argsort(strata[order], kind="stable")]] = np.arange(len(order))
    return turn
