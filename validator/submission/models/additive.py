"""Scores a scorecard, a logistic model or a Cox model."""

from typing import Any

import numpy as np
from scipy.special import expit

from validator.common.arrays import FloatArray, IntArray
from validator.files.safe_yaml import parse_model
from validator.submission.models.additive_layout import AdditiveModel, Variable
from validator.submission.models.batch import Batch
from validator.submission.models.model import Scorer
from validator.submission.models.spec import ModelFile

_KINDS = {"scorecard": "Scorecard", "logistic": "Logistic regression", "cox": "Cox proportional hazards"}


def additive_scorer(layout: dict[str, Any], name: str, spec: ModelFile) -> Scorer:
    model = parse_model(AdditiveModel, layout, name)
    spec.refuse_keys_except(
        f"a {model.type} model", *(["positive_class"] if model.type == "logistic" else [])
    )
    notes: list[str] = []
    sign = 1 if model.type != "logistic" or spec.default_class([0, 1], notes) else -1
    hazards = model.baseline.hazards() if model.baseline else {}

    def predict(batch: Batch) -> FloatArray:
        total = np.full(batch.size, model.intercept or model.base_points or 0.0)
        for column, variable in model.variables.items():
            total += (_binned_term if variable.bins else _linear_term)(batch, column, variable)
        if hazards:
            relative_risk = np.exp(np.minimum(total, 700))  # stays finite, so that a zero hazard stays zero
            return -np.expm1(-np.outer(relative_risk, list(hazards.values())))
        if model.scaling:
            doublings = (total - model.scaling.points) / model.scaling.points_to_double
            return expit(-np.log(model.scaling.odds) - doublings * np.log(2))
        return expit(sign * total)

    categorical = {column for column, variable in model.variables.items() if variable.is_categorical}
    inputs = list(model.variables)
    return Scorer(_KINDS[model.type], inputs, predict, categorical, horizons=tuple(hazards), notes=notes)


def _linear_term(batch: Batch, column: str, variable: Variable) -> FloatArray:
    values = batch.numbers(column)
    if variable.if_missing is None:
        batch.reject_missing(column)
    else:
        values = np.where(np.isnan(values), variable.if_missing, values)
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
