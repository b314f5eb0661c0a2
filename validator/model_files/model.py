"""What every format has in common: inputs bound by name, and outputs that must be probabilities."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray
from validator.engine.cores import checkpoint
from validator.errors import Fault, InputError, MissingExtraError, did_you_mean, fault, refusal
from validator.model_files.batch import Batch
from validator.model_files.labels import codes_by_label, label_of, listing
from validator.model_files.reading import Reading, first_reading
from validator.model_files.spec import ModelFile
from validator.model_files.training import Training
from validator.model_files.versions import Versions, blaming, gist

FLOAT64_TOLERANCE = 1e-9
FLOAT32_TOLERANCE = 1e-5
FLOAT32_MAX = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Scores:
    pd: (
        FloatArray | None
    )  # None for a model that gives only a curve or points; NaN for rows that cannot be scored
    curve: dict[int, FloatArray] = field(default_factory=dict)  # months: cumulative default probability
    unscored: dict[str, BoolArray] = field(default_factory=dict)  # reason: rows
    notes: list[str] = field(default_factory=list)
    points: FloatArray | None = None
    mostly_unseen: list[str] = field(default_factory=list)  # a sentence for each such column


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
    gives: Literal["pd", "points", "either"] = "pd"  # "either": points if any lies outside 0 to 1
    training: Training = field(default_factory=Training)
    versions: Versions | None = None  # where the installed library may not read the file as it was meant
    session: Callable[[], AbstractContextManager[Any]] = nullcontext  # keeps an engine up between batches


class Model:
    """A loaded model. `tolerance` is the absolute PD difference to expect from its arithmetic."""

    def __init__(self, name: str, sha256: str, size: int, scorer: Scorer, spec: ModelFile) -> None:
        spec.require_inputs_among(scorer.inputs, "input_units", "blank_as", "labels")
        self.name = name
        self.sha256 = sha256
        self.size = size
        self.kind = scorer.kind
        self.inputs = scorer.inputs
        self.categorical = scorer.categorical
        self.tolerance = scorer.tolerance
        self.training = scorer.training
        self.versions = scorer.versions and replace(scorer.versions, file=name)
        self.session = scorer.session
        self.spec = spec
        self.confirmed: Reading | None = None  # once the bank's PDs have borne a reading out
        self._scorer = scorer

    def score(self, frame: pd.DataFrame, reading: Reading | None = None, *, points: bool = False) -> Scores:
        """An output that is no probability is an error, unless the caller can use `points`."""
        failure, read_as = "the model could not score the sample", list[str]()
        with explained("model_scoring_failed", self.name, failure) as warned, blaming(self.versions, failure):
            self._require_inputs(frame)
            frame = frame[list(dict.fromkeys(self.inputs))]
            reading = reading or first_reading(frame, self.training, self.spec, set())
            batch = Batch(reading.apply(frame, self.training, read_as), reading)
            horizons = self._scorer.horizons
            shape = (batch.size, len(horizons) or 1)
            values = self._scorer.predict(batch) if batch.size else np.empty(shape)
            values = np.array(values, dtype=np.float64).reshape(shape)
            batch.reject("the model returned no value", ~np.isfinite(values).all(axis=1) & batch.scorable())
            values[~batch.scorable()] = np.nan
            beyond = ((values < -self.tolerance) | (values > 1 + self.tolerance)).any()
            are_points = self._scorer.gives == "points" or (beyond and self._scorer.gives == "either")
            if (are_points and not points) or (beyond and not are_points):
                raise InputError(self.no_probability(values))
            curve = self._curve(np.clip(values, 0, 1)) if horizons else {}
        return Scores(
            None if horizons or are_points else np.clip(values[:, 0], 0, 1),
            curve,
            batch.unscored,
            [*self._scorer.notes, *read_as, *batch.notes, *warned],
            values[:, 0] if are_points else None,
            list(self._mostly_unseen(batch)),
        )

    def no_probability(self, values: FloatArray) -> Fault:
        known = values[~np.isnan(values)]
        span = f": it runs from {known.min():.4g} to {known.max():.4g}" if len(known) else ""
        scale = (
            "If these are points, give their scaling under `score`, as in "
            "`score: {points: 600, odds: 50, points_to_double: 20}`, or score bands in `master_scale`."
        )
        export = "the model with a probability output, or name that output under `model_file.output`."
        remedy = {"pd": f"Export {export}", "points": scale, "either": f"{scale} Otherwise export {export}"}
        message = f"the output is not a probability{span}. {remedy[self._scorer.gives]}"
        if self._scorer.gives == "pd":
            return fault("model_output_not_probability", message, file=self.name, key="model_file.output")
        return fault("model_points_unscaled", message, file=self.name, key="score")

    def _mostly_unseen(self, batch: Batch) -> Iterator[str]:
        for column, levels in self.training.levels.items():
            counts, known = batch.frame[column].value_counts(), codes_by_label(levels)
            unseen = counts[np.array([label_of(value) not in known for value in counts.index], dtype=bool)]
            if column in self.training.partly_listed:
                mostly = len(unseen) == len(counts) > 1
            else:
                mostly = unseen.sum() > max(counts.sum() / 2, batch.size / 20)
            if mostly:
                yield (
                    f"column {column}: {unseen.sum():,} of {counts.sum():,} values are labels that {self.name} "
                    f"has not seen ({listing(unseen.index, 3)}); it knows {listing(levels)}"
                )

    def _require_inputs(self, frame: pd.DataFrame) -> None:
        if absent := [column for column in self.inputs if column not in frame.columns]:
            spare = [str(column) for column in frame.columns if column not in self.inputs]
            message = (
                f"the sample lacks columns that the model needs: {', '.join(absent)}. Add them to the data."
                + did_you_mean(absent[0], spare)
            )
            raise refusal("model_input_missing", message, column=absent[0])

    def _curve(self, values: FloatArray) -> dict[int, FloatArray]:
        order = np.argsort(self._scorer.horizons)
        values = values[:, order]
        if falling := int((np.diff(values, axis=1) < -self.tolerance).any(axis=1).sum()):
            message = (
                f"the cumulative default probability falls with the horizon in {falling:,} rows. "
                "Check the order of `model_file.horizons`, and `model_file.curve_kind`."
            )
            raise refusal("model_curve_falls", message, key="model_file.horizons")
        values = np.maximum.accumulate(values, axis=1)  # removes rounding noise only
        return dict(zip(sorted(self._scorer.horizons), np.ascontiguousarray(values.T), strict=True))


def class_probability(probabilities: np.ndarray, position: int) -> FloatArray:
    """One class's column, once it is clear that the columns are the probabilities of all classes."""
    totals = probabilities.sum(axis=1, dtype=np.float64)
    if (wrong := np.abs(totals - 1) > 1e-3).any():
        raise refusal(
            "model_output_not_probability",
            f"the output is not a probability: a row's classes add up to {totals[wrong][0]:.4g}, not 1. "
            "Export the model with class probabilities.",
        )
    return probabilities[:, position].astype(np.float64)


@contextmanager
def explained(code: str, name: str, failure: str) -> Iterator[list[str]]:
    """Put the file's name on faults, and yield a list that ends up holding the libraries' warnings.

    The libraries raise whatever they like on a file they cannot use, so everything is caught, as `code`.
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
            each.reworded(each if each.startswith((f"{name}:", f"{name},")) else f"{name}: {each}", file=name)
            for each in error.faults
        ]
        raise InputError(*faults) from error
    except Exception as error:
        checkpoint()  # a cancel ends PMML's engine, and is then the cause
        message = f"{name}: {failure} ({gist(error)}). Check the file, or export it again."
        raise refusal(code, message, file=name) from error
    notes.extend(dict.fromkeys(f"The model's library warned: {gist(item.message)}." for item in caught))
