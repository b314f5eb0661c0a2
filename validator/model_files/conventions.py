"""The few known ways in which a bank may have fed its model, beside the reading in hand."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import yaml

from validator.model_files.labels import cleaned, label_of, listing, own_spellings
from validator.model_files.reading import UNIT_WORDS, Reading, distinct_labels, looks_like_fractions
from validator.model_files.spec import ModelFile
from validator.model_files.training import Training

# Small negative numbers, and runs of nines with their neighbours: 99, -999, 9998, -99999.
_NINES = [10**digits - less for digits in range(2, 11) for less in (1, 2, 3)]
_CODES = np.array([*range(-9, 0), *_NINES, *(-code for code in _NINES)], dtype=np.float64)
_MOST_CODES = 6
_FILLS = (-999.0, -9999.0, -99999.0, -1.0)
# What pandas, R and SAS read as a blank.
_BLANK_WORDS = {"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "."}
_BLANK_LABELS = {"", *_BLANK_WORDS, "missing", "missing_value", "unknown", "blank", "?", "-", "-1", "-999"}
_MATCHINGS = {
    "written": "just as written, padding included",
    "exact": "told apart by case, spacing and leading zeros",
    "loose": "matched whatever their case, spacing or leading zeros",
}
_PERCENT_NAME = re.compile(r"%|pct|percent", re.IGNORECASE)


@dataclass(frozen=True)
class Convention:
    meaning: str  # completes "the model was run with ..."
    keys: Mapping[str, Any]  # what to write under `model_file`
    change: Mapping[str, Any]  # to the reading
    suspected: bool = True  # something in the file or the sample points to it

    @property
    def settles(self) -> set[tuple[str, Any]]:
        """The questions that it answers. Two conventions that share one exclude each other."""
        return {
            (name, subject)
            for name, value in self.change.items()
            for subject in ([None] if isinstance(value, str) else value)
        }


def declaration(conventions: list[Convention]) -> str:
    """The keys that say all of them, as YAML."""

    def merged(old: Any, new: Any) -> Any:
        if isinstance(new, dict):
            return (old or {}) | {key: merged((old or {}).get(key), value) for key, value in new.items()}
        if isinstance(new, list):
            return [*(old or []), *(merged(None, item) for item in new)]
        return int(new) if isinstance(new, float) and new.is_integer() else new

    keys: dict[str, Any] = {}
    for convention in conventions:
        keys = merged(keys, convention.keys)
    return yaml.safe_dump(keys, default_flow_style=True, allow_unicode=True, width=10**6).strip()[1:-1]


def known_conventions(
    frame: pd.DataFrame, reading: Reading, training: Training, spec: ModelFile
) -> list[Convention]:
    """Those that could apply to these rows, the likeliest first. None contradicts a declared key."""
    numbers = frame.select_dtypes("number")
    words = frame.drop(columns=numbers.columns)
    found = [*_units(numbers, reading, spec), *_blanks(frame, reading, training, spec)]
    if training.stopped_early and spec.trees is None:
        found.append(Convention("all its rounds instead of the best", {"trees": "all"}, {"trees": "all"}))
    if training.link_unstated and spec.link is None:
        found.append(Convention("a probit link", {"link": "probit"}, {"link": "probit"}, suspected=False))
    if training.special_bins and spec.special is None:
        found += _special_codes(numbers, training)
    if spec.missing is None:
        found += [*_missing_codes(numbers, training), *_missing_words(words, reading, training)]
    found += _label_matching(words, reading, training, spec)
    return sorted(found, key=lambda convention: not convention.suspected)


def _units(numbers: pd.DataFrame, reading: Reading, spec: ModelFile) -> Iterator[Convention]:
    def in_units(units: dict[str, str], held: dict[str, str], suspected: bool) -> Convention:
        meaning = " and ".join(f"{column} {UNIT_WORDS[unit]}" for column, unit in units.items())
        return Convention(meaning, {"input_units": units}, {"input_units": units, "held_in": held}, suspected)

    other = {"fraction": "percent", "percent": "fraction"}
    undeclared = [column for column in numbers if column not in (spec.input_units or {})]
    signed = [column for column in undeclared if column in reading.held_in]
    turned = {column: other[reading.input_units.get(column, "fraction")] for column in signed}
    if len(signed) > 1:
        yield in_units(turned, {}, True)
    for column in undeclared:
        if column in signed:
            yield in_units({column: turned[column]}, {}, True)
        elif _PERCENT_NAME.search(column):
            held = "fraction" if looks_like_fractions(numbers[column]) else "percent"
            yield in_units({column: other[held]}, {column: held}, False)


def _codes_in(numbers: pd.DataFrame) -> dict[float, bool]:
    """The usual missing codes that occur, and whether each stands apart from its column's other values."""
    apart: dict[float, bool] = {}
    for _, column in numbers.items():
        values = column.dropna().to_numpy()
        coded = np.isin(values, _CODES)
        rest = values[~coded]
        lowest, highest = rest.min(initial=np.inf), rest.max(initial=-np.inf)
        for code in np.unique(values[coded]).tolist():
            outside = (lowest >= 0 or code < 2 * lowest) if code < 0 else code > 2 * highest
            apart[code] = apart.get(code, False) or bool(outside)
    likeliest = sorted(apart, key=lambda code: (not apart[code], -abs(code)))[:_MOST_CODES]
    return {code: apart[code] for code in likeliest}


def _missing_codes(numbers: pd.DataFrame, training: Training) -> Iterator[Convention]:
    codes = _codes_in(numbers) | ({0.0: False} if training.sparse else {})
    for code, apart in codes.items():
        if code not in training.listed_codes:
            suspected = apart and not training.special_bins
            yield Convention(
                f"{label_of(code)} as a missing value", {"missing": [code]}, {"missing": {code}}, suspected
            )


def _special_codes(numbers: pd.DataFrame, training: Training) -> Iterator[Convention]:
    for code, apart in _codes_in(numbers).items():
        for name in training.special_bins[:_MOST_CODES]:
            yield Convention(
                f"{label_of(code)} in the bin {name!r}",
                {"special": {name: [code]}},
                {"special": {code: name}},
                apart,
            )


def _missing_words(words: pd.DataFrame, reading: Reading, training: Training) -> Iterator[Convention]:
    unknown = set()
    for column, given in words.items():
        labels = [label for label in map(cleaned, distinct_labels(given)) if label.casefold() in _BLANK_WORDS]
        loosely = reading.labels.get(column) == "loose"
        unknown |= (
            set(labels) - own_spellings(labels, training.levels.get(column, ()), loosely=loosely).keys()
        )
    for group in [unknown] * (len(unknown) > 1) + [{word} for word in sorted(unknown)[:_MOST_CODES]]:
        text = listing(sorted(group), len(group))
        yield Convention(f"{text} as a missing value", {"missing": sorted(group)}, {"missing": group})


def _blanks(
    frame: pd.DataFrame, reading: Reading, training: Training, spec: ModelFile
) -> Iterator[Convention]:
    """Where the model has its own rule for a blank, a bank that fills blanks in has another model."""
    declared = spec.blank_as if isinstance(spec.blank_as, dict) else {}
    gaps = [
        column
        for column in frame
        if column not in training.blank_rules and column not in declared and frame[column].isna().any()
    ]
    numeric = [column for column in gaps if pd.api.types.is_numeric_dtype(frame[column])]
    if numeric and not isinstance(spec.blank_as, float):
        codes = [code for code in spec.missing or () if not isinstance(code, str)]
        for fill in codes if spec.missing is not None else _FILLS:
            yield Convention(
                f"{label_of(fill)} for blank numbers",
                {"blank_as": dict.fromkeys(numeric, fill)},
                {"blank_as": dict.fromkeys(numeric, fill)},
                # XGBoost takes its declared code and a blank alike; another model may know only the code.
                suspected=fill in codes and not training.sparse,
            )
    for column in (column for column in gaps if column not in numeric):
        levels = training.levels.get(column, ["nan", "None", "NA", "missing", ""])
        labels = [label for label in map(label_of, levels) if cleaned(label).casefold() in _BLANK_LABELS]
        in_use = set(map(cleaned, distinct_labels(frame[column])))
        for label in (None, *labels[:_MOST_CODES]):
            if label != reading.blank_as.get(column):
                yield Convention(
                    f"blanks in {column} " + ("left blank" if label is None else f"as {label!r}"),
                    {"blank_as": {column: label}},
                    {"blank_as": {column: label}},
                    suspected=column in training.levels and label is not None and label not in in_use,
                )


def _label_matching(
    words: pd.DataFrame, reading: Reading, training: Training, spec: ModelFile
) -> Iterator[Convention]:
    for column, given in words.items():
        if spec.matching(column):
            continue
        labels, levels = distinct_labels(given), training.levels.get(column, ())
        given_to_model = {"written": labels}
        for matching in ("exact", "loose"):
            own = own_spellings(labels, levels, loosely=matching == "loose")
            given_to_model[matching] = [own.get(label, cleaned(label)) for label in labels]
        seen = [given_to_model[reading.labels.get(column, "exact")]]
        for matching in ("exact", "loose", "written"):
            if given_to_model[matching] not in seen:
                seen.append(given_to_model[matching])
                yield Convention(
                    f"the labels of {column} {_MATCHINGS[matching]}",
                    {"labels": {column: matching}},
                    {"labels": {column: matching}},
                    suspected=matching != "written" or not levels,
                )
