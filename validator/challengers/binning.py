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
        QuantileDMatrix(_quantiles(matrix, bins), max_bin=bins, nthread=jobs)
        if len(matrix) > MANY_ROWS
        else None
    )
    return QuantileDMatrix(matrix, label, max_bin=bins, nthread=jobs, ref=edges, **columns)


def _quantiles(matrix: FloatArray, bins: int) -> Any:
    """A column with no more values than `bins` lists them all as well, so that the rarest keeps its own bin."""
    summary = np.full((_QUANTILES + bins, matrix.shape[1]), np.nan, np.float32)
    for own, column in zip(summary.T, matrix.T.astype(np.float32, order="C"), strict=True):
        if len(known := np.sort(column[~np.isnan(column)])):
            own[:_QUANTILES] = known[np.linspace(0, len(known) - 1, _QUANTILES).round().astype(int)]
            if len(later := known[1:][known[1:] > known[:-1]]) < bins:
                own[_QUANTILES:][: len(later)] = later
    return summary
