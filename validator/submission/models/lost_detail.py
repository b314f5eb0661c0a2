"""Recovers from the bank's PDs what was lost on the way: the digits of a bound, the padding of a label."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice, product

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.submission.models.labels import cleaned
from validator.submission.models.reading import Reading
from validator.submission.models.training import Training

# Whether the model gives the bank's PD, for the inputs of some rows under a reading.
Agrees = Callable[[pd.DataFrame, Reading, IntArray], BoolArray]

_MOST_SPELLINGS = 32


def spread(rows: IntArray, most: int) -> IntArray:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(np.int64)]


def near_bounds(
    frame: pd.DataFrame, reading: Reading, training: Training
) -> Iterator[tuple[str, IntArray, FloatArray, FloatArray]]:
    """For each input with rounded bounds: the rows within the rounding, their values and their bounds."""
    for column, printed in training.rounded_bounds.items():
        if column in reading.bounds or not pd.api.types.is_numeric_dtype(frame[column]):
            continue
        values = reading.apply(frame[[column]], training, [])[column].to_numpy(dtype=np.float64)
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


def twin_labels(frame: pd.DataFrame, training: Training) -> dict[str, dict[str, list[str]]]:
    """For each column, the labels in it that the model knows in several spellings, such as "A" and " A"."""
    found = {}
    for column, levels in training.levels.items():
        spellings = defaultdict(list)
        for level in levels:
            if isinstance(level, str):
                spellings[cleaned(level)].append(level)
        twins = {label: sorted(set(own)) for label, own in spellings.items() if len(set(own)) > 1}
        if twins := {label: own for label, own in twins.items() if (frame[column] == label).any()}:
            found[column] = twins
    return found


def with_own_twins(
    frame: pd.DataFrame, reading: Reading, training: Training, agrees: Agrees, differing: IntArray
) -> pd.DataFrame | None:
    """The inputs, with each differing row in the twin spelling that gives its PD; None if none does."""
    if not (twins := twin_labels(frame.iloc[differing], training)):
        return None

    def respelt(rows: IntArray, choices: tuple[int, ...]) -> pd.DataFrame:
        part = frame.iloc[rows].copy()
        for (column, labels), choice in zip(twins.items(), choices, strict=True):
            part[column] = part[column].replace(
                {label: own[choice % len(own)] for label, own in labels.items()}
            )
        return part

    affected = np.logical_or.reduce([frame[column].iloc[differing].isin(twins[column]) for column in twins])
    rows, mended = differing[affected], None
    counts = [range(max(map(len, labels.values()))) for labels in twins.values()]
    for choices in islice(product(*counts), _MOST_SPELLINGS):
        probe = spread(rows, 400)
        if len(rows) and agrees(respelt(probe, choices), reading, probe).any():
            right = agrees(part := respelt(rows, choices), reading, rows)
            mended = frame.copy() if mended is None else mended
            for column in twins:
                mended.iloc[rows[right], frame.columns.get_loc(column)] = part[column].to_numpy()[right]
            rows = rows[~right]
    return mended
