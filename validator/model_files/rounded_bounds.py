"""Recovers from the bank's PDs the digits that an export cut off the bounds of its bins."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.model_files.reading import Reading
from validator.model_files.training import Training

# Whether the model gives the bank's PD, for the inputs of some rows under a reading.
Agrees = Callable[[pd.DataFrame, Reading, IntArray], BoolArray]


def near_bounds(
    frame: pd.DataFrame, reading: Reading, training: Training
) -> Iterator[tuple[str, IntArray, FloatArray, FloatArray]]:
    """For each input with rounded bounds: the rows within the rounding, their values and their bounds."""
    for column, printed in training.rounded_bounds.items():
        if not pd.api.types.is_numeric_dtype(frame[column]):
            continue
        values = (
            replace(reading, bounds={})
            .apply(frame[[column]], training, [])[column]
            .to_numpy(dtype=np.float64)
        )
        bounds = np.sort(printed)
        nearest = bounds[np.searchsorted((bounds[1:] + bounds[:-1]) / 2, values)]
        if len(rows := np.flatnonzero(np.abs(values - nearest) <= training.bound_error * (1 + 1e-9))):
            yield column, rows, values[rows], nearest[rows]


def true_bounds(
    frame: pd.DataFrame, reading: Reading, training: Training, agrees: Agrees
) -> dict[str, dict[float, float]]:
    """Each rounded bound that must move, put where the bank's PDs show one clean cut between its bins."""
    reach = training.bound_error * 1.001
    moved: dict[str, dict[float, float]] = {}
    for column, rows, values, nearest in near_bounds(frame, reading, training):
        bounds = np.unique(nearest).tolist()
        lower, upper = (
            agrees(frame.iloc[rows], reading.changed({"bounds": {column: shifted}}), rows)
            for shifted in ({bound: bound + shift for bound in bounds} for shift in (reach, -reach))
        )
        for bound in bounds:
            below = values[(nearest == bound) & lower & ~upper].max(initial=-np.inf)
            above = values[(nearest == bound) & upper & ~lower].min(initial=np.inf)
            if below < above and not below < bound <= above:
                true = above if above < bound else np.nextafter(below, np.inf)
                moved.setdefault(column, {})[bound] = float(true)
    return moved
