"""Bins a large training sample for XGBoost, whose own search for the edges takes a sixth to a third of a fit."""

from typing import Any

import numpy as np

from validator.common.arrays import FloatArray

MANY_ROWS = 50_000
_QUANTILES = 2_048


def binned(matrix: FloatArray, label: Any, bins: int, jobs: int, **columns: Any) -> Any:
    """XGBoost's `QuantileDMatrix` of `matrix`, `label` and other `columns`, in `bins` bins, on `jobs` threads.

    Beyond 50,000 rows, it picks the edges from 2,048 unweighted quantiles of each column, not from every row.

    Source: this project's own.
    """
    from xgboost import QuantileDMatrix

    edges = (
        QuantileDMatrix(_quantiles(matrix), max_bin=bins, nthread=jobs) if len(matrix) > MANY_ROWS else None
    )
    return QuantileDMatrix(matrix, label, max_bin=bins, nthread=jobs, ref=edges, **columns)


def _quantiles(matrix: FloatArray) -> Any:
    """From the least to the greatest known value, so that the rarest flag still has a bin."""
    columns = matrix.T.astype(np.float32, order="C")
    columns.sort(axis=1)  # missing values go last
    last = np.maximum((~np.isnan(columns)).sum(axis=1) - 1, 0)
    return np.take_along_axis(columns, np.linspace(0, last, _QUANTILES, axis=1).round().astype(int), axis=1).T
