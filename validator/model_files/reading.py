"""How a sample is handed to a model: in the model's own labels, blanks, missing codes and units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import counted
from validator.engine.cores import checkpoint
from validator.errors import refusal
from validator.model_files.labels import cleaned, label_of, own_spellings
from validator.model_files.spec import ModelFile
from validator.model_files.training import Training

WHOLE = {"fraction": 1.0, "percent": 100.0, "basis_points": 10_000.0}
UNIT_WORDS = {"fraction": "as fractions", "percent": "in percent", "basis_points": "in basis points"}

Code = float | str


@dataclass(frozen=True)
class Reading:
    """One way to read a whole sample. Most fields are keys of `model_file`."""

    missing: frozenset[Code] = frozenset()
    blank_as: Mapping[str, Code | None] = field(default_factory=dict)
    held_in: Mapping[str, str] = field(default_factory=dict)  # the unit of the sample's own numbers
    input_units: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)  # how they are matched with the model's
    special: Mapping[Code, str] = field(default_factory=dict)  # the bin of each special code
    bounds: Mapping[str, Mapping[float, float]] = field(default_factory=dict)  # printed: true
    trees: str = "best"
    link: str = "logit"

    def changed(self, change: Mapping[str, Any]) -> Self:
        """Sets and mappings are added to; single values are replaced."""
        merged: dict[str, Any] = {
            name: value if isinstance(value, str) else getattr(self, name) | value
            for name, value in change.items()
        }
        return replace(self, **merged)

    def apply(self, frame: pd.DataFrame, training: Training, notes: list[str]) -> pd.DataFrame:
        columns = {}
        for column, given in frame.items():
            checkpoint()
            done: list[str] = []
            if pd.api.types.is_numeric_dtype(given):
                columns[column] = self._numbers(column, given, done)
            else:
                columns[column] = self._labels(column, given, training, done)
            notes.extend(f"Column {column}: {action}." for action in done)
        return pd.DataFrame(columns, index=frame.index, copy=False)

    def _numbers(self, column: str, given: pd.Series, done: list[str]) -> pd.Series:
        values = original = given.to_numpy(dtype=np.float64, na_value=np.nan)
        for code in sorted(code for code in self.missing if not isinstance(code, str)):
            if (coded := values == code).any():
                values = np.where(coded, np.nan, values)
                done.append(f"the model was given a blank for {label_of(code)} in {_rows(coded)}")
        if (unit := self.input_units.get(column)) and unit != (held := self.held_in.get(column, unit)):
            values = _rescaled(values, WHOLE[unit] / WHOLE[held])
            done.append(f"values held {UNIT_WORDS[held]} were given to the model {UNIT_WORDS[unit]}")
        for printed, true in self.bounds.get(column, {}).items():
            values = np.where((values >= printed) & (values < true), np.nextafter(printed, -np.inf), values)
            values = np.where((values >= true) & (values < printed), printed, values)
        fill = self.blank_as.get(column)
        if fill is not None and (blank := np.isnan(values)).any():
            if isinstance(fill, str):
                message = f"column {column} holds numbers, so `model_file.blank_as` needs one for it."
                raise refusal("model_blank_not_numeric", message, column=column, key="model_file.blank_as")
            values = np.where(blank, fill, values)
            done.append(f"the model was given {label_of(fill)} for a blank in {_rows(blank)}")
        return given if values is original else pd.Series(values, index=given.index, copy=False)

    def _labels(self, column: str, given: pd.Series, training: Training, done: list[str]) -> pd.Series:
        positions, distinct = pd.factorize(given)
        labels = [label_of(value) for value in distinct]
        levels = training.levels.get(column, ())
        matching = self.labels.get(column, "exact")
        own = {} if matching == "written" else own_spellings(labels, levels, loosely=matching == "loose")
        plain = labels if matching == "written" else [cleaned(label) or None for label in labels]
        spelt: list[str | None] = [own.get(label, other) for label, other in zip(labels, plain, strict=True)]
        if respelt := [label for label in own if own[label] != label]:
            example = min(respelt)
            done.append(
                f"{counted(len(respelt), 'label')} took the model's own spelling, "
                f"such as {own[example][:60]!r} for {example[:60]!r}"
            )
        for code in sorted(set(map(label_of, self.missing)).intersection(spelt) - set(map(label_of, levels))):
            coded = np.array([*(label == code for label in spelt), False])[positions]
            spelt = [None if label == code else label for label in spelt]
            done.append(f"the model was given a blank for {code!r} in {_rows(coded)}")
        spelt.append(None)  # position -1
        blank = np.array([label is None for label in spelt])[positions]
        if (fill := self.blank_as.get(column)) is not None and blank.any():
            spelt = [label_of(fill) if label is None else label for label in spelt]
            done.append(f"the model was given {label_of(fill)!r} for a blank in {_rows(blank)}")
        if spelt == [*labels, None]:
            return given
        return pd.Series(pd.array(spelt, dtype="string").take(positions), index=given.index)


def first_reading(
    frame: pd.DataFrame, training: Training, spec: ModelFile, percent_signs: set[str]
) -> Reading:
    """What `spec` declares and, where it is silent, what the file and the sample suggest.

    `percent_signs` names the columns that were written as percentages, and so hold fractions.
    """
    numeric = [column for column in frame if pd.api.types.is_numeric_dtype(frame[column])]
    worded = [column for column in training.levels if column not in numeric]
    blanks = {column: label for column in worded if (label := _blank_label(training, column)) is not None}
    declared = spec.blank_as if isinstance(spec.blank_as, dict) else {}
    if isinstance(spec.blank_as, float):
        declared = dict.fromkeys(numeric, spec.blank_as)
    units = {
        column: "percent" if _looks_a_hundredth(frame[column], training.typical.get(column)) else "fraction"
        for column in percent_signs
    }
    units |= spec.input_units or {}
    return Reading(
        missing=frozenset(spec.missing or ()),
        blank_as={**blanks, **training.blank_codes, **declared},
        held_in=units_held(frame, units, percent_signs),
        input_units=units,
        labels={
            column: spec.matching(column) or _usual_matching(frame[column], training.levels.get(column, ()))
            for column in frame
            if column not in numeric
        },
        special={code: name for name, codes in (spec.special or {}).items() for code in codes},
        trees=spec.trees or "best",
        link=spec.link or "logit",
    )


def units_held(frame: pd.DataFrame, wanted: Mapping[str, str], percent_signs: set[str]) -> dict[str, str]:
    """The unit of each column that the model wants in a stated one. Bare numbers show it by their size."""
    held = dict.fromkeys(percent_signs, "fraction")
    for column in wanted.keys() - percent_signs:
        if not pd.api.types.is_numeric_dtype(frame[column]):
            message = f"`model_file.input_units` names {column}, which holds labels. Remove it."
            raise refusal("model_key_not_applicable", message, column=column, key="model_file.input_units")
        larger = "percent" if wanted[column] == "fraction" else wanted[column]
        held[column] = "fraction" if looks_like_fractions(frame[column]) else larger
    return held


def looks_like_fractions(values: pd.Series) -> bool:
    sizes = values[values > 0]
    return bool((sizes <= 1.5).sum() >= 0.8 * len(sizes))


def _looks_a_hundredth(values: pd.Series, typical: float | None) -> bool:
    """Whether the model's usual values are nearer to a hundred times these than to these."""
    return typical is not None and bool(typical > 10 * values[values != 0].abs().median())


def _blank_label(training: Training, column: str) -> str | None:
    """The label that a blank became in training: padding alone, or Python's spelling of NaN."""
    if column in training.blank_rules:
        return None
    labels = [level for level in training.levels[column] if isinstance(level, str)]
    return next((label for label in labels if not cleaned(label)), "nan" if "nan" in labels else None)


def distinct_labels(given: pd.Series) -> list[str]:
    return [label_of(value) for value in given.dropna().unique()]


def _usual_matching(given: pd.Series, levels: Sequence[Any]) -> str:
    """Loose, except that a sample which holds both Aa and AA may mean two things by them."""
    own = own_spellings(list(set(map(cleaned, distinct_labels(given)))), levels, loosely=True)
    return "exact" if len(set(own.values())) < len(own) else "loose"


def _rescaled(values: FloatArray, factor: float) -> FloatArray:
    """0.837 becomes exactly the float of 83.7, which may be a bin's bound; multiplying alone misses it."""
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = values * factor
        short = np.round(scaled, 10)
        return np.where(np.abs(short - scaled) <= 4 * np.spacing(np.abs(scaled)), short, scaled)


def _rows(flags: np.ndarray) -> str:
    return counted(flags.sum(), "row")
