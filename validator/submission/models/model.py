"""What every format has in common: inputs bound by name, and outputs that must be probabilities."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray
from validator.errors import InputError, MissingExtraError, did_you_mean
from validator.submission.models.batch import Batch

FLOAT64_TOLERANCE = 1e-9
FLOAT32_TOLERANCE = 1e-5
FLOAT32_MAX = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Scores:
    pd: FloatArray | None  # None for a model that gives only a curve; NaN for rows that cannot be scored
    curve: dict[int, FloatArray] = field(default_factory=dict)  # months: cumulative default probability
    unscored: dict[str, BoolArray] = field(default_factory=dict)  # reason: rows
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Scorer:
    """What a format's reader returns. `predict` gives a PD a row or, with `horizons`, a column a horizon."""

    kind: str
    inputs: list[str]
    predict: Callable[[Batch], FloatArray]
    categorical: set[str] = field(default_factory=set)
    tolerance: float = FLOAT64_TOLERANCE
    horizons: tuple[int, ...] = ()
    notes: list[str] = field(default_factory=list)


class Model:
    """A loaded model. `tolerance` is the absolute PD difference to expect from its arithmetic."""

    def __init__(self, name: str, sha256: str, size: int, scorer: Scorer) -> None:
        self.name = name
        self.sha256 = sha256
        self.size = size
        self.kind = scorer.kind
        self.inputs = scorer.inputs
        self.categorical = scorer.categorical
        self.tolerance = scorer.tolerance
        self._scorer = scorer

    def score(self, frame: pd.DataFrame) -> Scores:
        with explained(self.name, "the model could not score the sample") as warned:
            self._require_inputs(frame)
            batch = Batch(frame)
            horizons = self._scorer.horizons
            shape = (batch.size, len(horizons) or 1)
            values = self._scorer.predict(batch) if batch.size else np.empty(shape)
            values = np.array(values, dtype=np.float64).reshape(shape)
            batch.reject("the model returned no value", np.isnan(values).any(axis=1) & batch.scorable())
            values[~batch.scorable()] = np.nan
            values = self._probabilities(values)
            curve = self._curve(values) if horizons else {}
        notes = [*self._scorer.notes, *batch.notes, *warned]
        return Scores(None if horizons else values[:, 0], curve, batch.unscored, notes)

    def _require_inputs(self, frame: pd.DataFrame) -> None:
        if absent := [column for column in self.inputs if column not in frame.columns]:
            spare = [str(column) for column in frame.columns if column not in self.inputs]
            raise InputError(
                f"the sample lacks columns that the model needs: {', '.join(absent)}. Add them to the data."
                + did_you_mean(absent[0], spare)
            )

    def _probabilities(self, values: FloatArray) -> FloatArray:
        if ((values < -self.tolerance) | (values > 1 + self.tolerance)).any():
            raise InputError(
                f"the output is not a probability: it runs from {np.nanmin(values):.4g} to "
                f"{np.nanmax(values):.4g}. Export the model with a probability output, or name that "
                "output under `model_file.output`."
            )
        return np.clip(values, 0, 1)

    def _curve(self, values: FloatArray) -> dict[int, FloatArray]:
        order = np.argsort(self._scorer.horizons)
        values = values[:, order]
        if falling := int((np.diff(values, axis=1) < -self.tolerance).any(axis=1).sum()):
            raise InputError(
                f"the cumulative default probability falls with the horizon in {falling:,} rows. "
                "Check the order of `model_file.horizons`, and `model_file.curve_kind`."
            )
        values = np.maximum.accumulate(values, axis=1)  # removes rounding noise only
        return dict(zip(sorted(self._scorer.horizons), np.ascontiguousarray(values.T), strict=True))


def class_probability(probabilities: np.ndarray, position: int) -> FloatArray:
    """One class's column, once it is clear that the columns are the probabilities of all classes."""
    totals = probabilities.sum(axis=1, dtype=np.float64)
    if (wrong := np.abs(totals - 1) > 1e-3).any():
        raise InputError(
            f"the output is not a probability: a row's classes add up to {totals[wrong][0]:.4g}, not 1. "
            "Export the model with class probabilities."
        )
    return probabilities[:, position].astype(np.float64)


@contextmanager
def explained(name: str, failure: str) -> Iterator[list[str]]:
    """Put the file's name on faults, and yield a list that ends up holding the libraries' warnings.

    The libraries raise whatever they like on a file they cannot use, so everything is caught.
    """
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            yield notes
    except MissingExtraError:
        raise
    except InputError as error:
        faults = [
            fault if fault.startswith((f"{name}:", f"{name},")) else f"{name}: {fault}"
            for fault in error.faults
        ]
        raise InputError(*faults) from error
    except Exception as error:
        raise InputError(
            f"{name}: {failure} ({_gist(error)}). Check the file, or export it again."
        ) from error
    notes.extend(dict.fromkeys(f"The model's library warned: {_gist(item.message)}." for item in caught))


def _gist(problem: Exception | str) -> str:
    text = " ".join(str(problem).split("Stack trace")[0].split())[:240].rstrip(".")
    return f"{text} is missing" if isinstance(problem, KeyError) else text or type(problem).__name__
