"""Scores a scorecard, a logistic model or a Cox model."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from validator.common.arrays import FloatArray, IntArray
from validator.errors import InputError, did_you_mean, refusal
from validator.files.safe_yaml import parse_model
from validator.model_files.additive_layout import MAX_MONTHS, MAX_VARIABLES, AdditiveModel, Variable
from validator.model_files.batch import Batch
from validator.model_files.labels import listing
from validator.model_files.model import Scorer
from validator.model_files.spec import ModelFile
from validator.model_files.training import Training

_KINDS = {"scorecard": "Scorecard", "logistic": "Logistic regression", "cox": "Cox proportional hazards"}


def additive_scorer(
    layout: dict[str, Any], name: str, spec: ModelFile, rows: Mapping[str, Iterable[int]]
) -> Scorer:
    """`rows` tells where a table gave each of the layout's dotted keys."""
    model = _parsed(layout, name, rows)
    training = _training(model)
    own_keys = {"logistic": ["positive_class"], "scorecard": ["base_points"], "cox": []}[model.type]
    spec.refuse_keys_except(f"a {model.type} model", *own_keys, *["special"] * bool(training.special_bins))
    if spec.base_points is not None and model.base_points is not None:
        message = "the scorecard has base points of its own. Remove `model_file.base_points`."
        raise refusal("model_key_not_applicable", message, key="model_file.base_points")
    for bin_name in (spec.special or {}).keys() - training.special_bins:
        message = (
            f"`model_file.special` names the bin '{bin_name}', but the special bins are "
            f"{listing(training.special_bins)}.{did_you_mean(bin_name, training.special_bins)}"
        )
        raise refusal("model_special_bin_unknown", message, key="model_file.special")
    notes: list[str] = []
    sign = 1 if model.type != "logistic" or spec.default_class([0, 1], notes) else -1
    hazards = model.baseline.hazards() if model.baseline else {}

    def predict(batch: Batch) -> FloatArray:
        total = np.full(batch.size, model.intercept or model.base_points or spec.base_points or 0.0)
        for column, variable in model.variables.items():
            total += (_binned_term if variable.bins else _linear_term)(batch, column, variable)
        if hazards:
            relative_risk = np.exp(np.minimum(total, 700))  # stays finite, so that a zero hazard stays zero
            return -np.expm1(-np.outer(relative_risk, list(hazards.values())))
        if model.scaling:
            doublings = (total - model.scaling.points) / model.scaling.points_to_double
            return expit(-np.log(model.scaling.odds) - doublings * np.log(2))
        return total if model.type == "scorecard" else expit(sign * total)

    categorical = {column for column, variable in model.variables.items() if variable.is_categorical}
    return Scorer(
        _KINDS[model.type],
        list(model.variables),
        predict,
        categorical,
        horizons=tuple(hazards),
        notes=notes,
        gives="points" if model.type == "scorecard" and not model.scaling else "pd",
        training=training,
    )


def _parsed(layout: dict[str, Any], name: str, rows: Mapping[str, Iterable[int]]) -> AdditiveModel:
    curves = layout["baseline"].values() if isinstance(layout.get("baseline"), dict) else ()
    if any(isinstance(curve, dict) and len(curve) > MAX_MONTHS for curve in curves):
        raise refusal("model_too_large", f"the baseline has more than the limit of {MAX_MONTHS:,} months.")
    if isinstance(variables := layout.get("variables"), dict) and (count := len(variables)) > MAX_VARIABLES:
        raise refusal("model_too_large", f"{count:,} variables are more than the limit of {MAX_VARIABLES:,}.")
    try:
        return parse_model(AdditiveModel, layout, name)
    except InputError as error:
        placed = (each.reworded(each, rows=rows.get(each.key or "", ())) for each in error.faults)
        raise InputError(*placed) from error


def _training(model: AdditiveModel) -> Training:
    variables = model.variables.items()
    sizes = {
        column: [
            abs(size)
            for size in (variable.centre or 0, *(bin.start for bin in variable.bins))
            if 1e-30 < abs(size) < 1e30
        ]
        for column, variable in variables
    }
    return Training(
        levels={
            column: [value for bin in variable.bins for value in bin.values]
            for column, variable in variables
            if variable.is_categorical
        },
        partly_listed={column for column, variable in variables if any(bin.other for bin in variable.bins)},
        blank_rules={
            column
            for column, variable in variables
            if variable.if_missing is not None or any(bin.missing for bin in variable.bins)
        },
        listed_codes={
            float(value)
            for _, variable in variables
            if not variable.is_categorical
            for bin in variable.bins
            for value in bin.values
        },
        typical={column: float(np.median(found)) for column, found in sizes.items() if found},
        special_bins=sorted(
            {bin.special for _, variable in variables for bin in variable.bins if bin.special}
        ),
    )


def _linear_term(batch: Batch, column: str, variable: Variable) -> FloatArray:
    values = batch.numbers(column)
    if variable.if_missing is None:
        batch.reject_missing(column)
    else:
        values = np.where(np.isnan(values), variable.if_missing, values)
    if (variable.floor, variable.cap) != (None, None):  # NumPy 2.0 refuses to clip to nothing
        values = np.clip(values, variable.floor, variable.cap)
    return (values - (variable.centre or 0)) / (variable.scale or 1) * (variable.coefficient or 0)


def _binned_term(batch: Batch, column: str, variable: Variable) -> FloatArray:
    chosen = _listed_or_ranged_bin(batch, column, variable)
    missing = batch.missing(column)
    unmatched = (chosen < 0) & ~missing
    for position, bin in enumerate(variable.bins):
        if bin.missing:
            chosen[missing] = position
        if bin.other:
            chosen[unmatched] = position
            batch.note_values(column, "an unlisted value, scored in the bin for other values", unmatched)
    cause = "unseen category" if variable.is_categorical else "value outside every bin"
    batch.reject_values(column, cause, unmatched & (chosen < 0))
    batch.reject_missing(column, missing & (chosen < 0))
    weights = np.array([*(getattr(bin, bin.unit) for bin in variable.bins), np.nan])
    return weights[chosen] * (1 if variable.coefficient is None else variable.coefficient)


def _listed_or_ranged_bin(batch: Batch, column: str, variable: Variable) -> IntArray:
    """Each row's bin, or -1. A listed value, such as a special code, goes before a range that holds it."""
    listed = [(value, position) for position, bin in enumerate(variable.bins) for value in bin.values]
    named = {bin.special: position for position, bin in enumerate(variable.bins)}
    listed += [(code, named[name]) for code, name in batch.reading.special.items() if name in named]
    if variable.is_categorical:
        codes = batch.codes(column, [value for value, _ in listed])
        return np.array([*(position for _, position in listed), -1])[codes]
    values = batch.numbers(column)
    ranges = sorted(
        (bin.start, bin.end, position) for position, bin in enumerate(variable.bins) if bin.is_range
    )
    starts, ends, positions = map(np.array, zip(*ranges, strict=True))
    nearest = np.searchsorted(starts, values, side="right") - 1
    chosen = np.where((nearest >= 0) & (values <= ends[nearest]), positions[nearest], -1)
    for value, position in listed:
        chosen[values == value] = position
    return chosen
