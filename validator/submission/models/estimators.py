"""Fitted classifiers in scikit-learn's manner, whether handed over in Python or read from a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.errors import InputError
from validator.submission.models.batch import Batch
from validator.submission.models.lightgbm_text import lightgbm_levels, named_inputs
from validator.submission.models.model import FLOAT32_TOLERANCE, Scorer, class_probability
from validator.submission.models.spec import ModelFile
from validator.submission.models.xgboost_json import xgboost_levels


@dataclass(frozen=True)
class _Encoding:
    levels: Sequence[Any]
    unseen_scored_as: str | None  # None where the estimator raises on an unseen category
    wants_category_dtype: bool = False

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(level, str | bool | np.bool_) for level in self.levels)


def estimator_scorer(estimator: Any, spec: ModelFile) -> Scorer:
    spec.refuse_keys_except("an estimator", "positive_class", "inputs", "categories")
    kind = type(estimator).__name__
    if not hasattr(estimator, "predict_proba"):
        raise InputError(f"a {kind} has no predict_proba, so its output is not a probability.")
    if getattr(estimator, "classes_", None) is None:
        raise InputError(f"the {kind} is not fitted: it has no classes_.")
    stored = getattr(estimator, "feature_names_in_", getattr(estimator, "feature_names_", []))  # or CatBoost
    own_names = named_inputs([str(name) for name in stored])
    count = len(own_names or ()) or getattr(estimator, "n_features_in_", 0) or len(spec.inputs or ())
    inputs = spec.input_names(own_names, count)
    notes: list[str] = []
    default_class = spec.default_class(list(estimator.classes_), notes)
    encodings = dict(_encodings(estimator, inputs, spec))
    if spec.categories and not any(encoding.wants_category_dtype for encoding in encodings.values()):
        spec.refuse_keys_except(f"a {kind}", "positive_class", "inputs")

    def probabilities(table: pd.DataFrame) -> np.ndarray:
        if own_names:
            return np.asarray(estimator.predict_proba(table.set_axis(own_names, axis=1)))
        return np.asarray(estimator.predict_proba(table.to_numpy()))

    def accepts(table: pd.DataFrame) -> bool:
        try:
            probabilities(table)
        except (ValueError, TypeError):
            return False
        return True

    def predict(batch: Batch) -> FloatArray:
        table = pd.DataFrame({column: _input(batch, column, encodings.get(column)) for column in inputs})
        # No estimator says reliably whether it takes missing values, so try each gap in one full row.
        usable = table[batch.scorable()]
        gaps = [column for column in inputs if usable[column].isna().any()]
        if gaps and accepts(full_row := usable.bfill().head(1)):
            for column in gaps:
                if not accepts(full_row.assign(**{column: full_row[column].mask([True])})):
                    batch.reject_missing(column)
        if not (rows := batch.scorable()).any():
            return np.full(batch.size, np.nan)
        return batch.spread(class_probability(probabilities(table[rows]), default_class), rows)

    categorical = {column for column, encoding in encodings.items() if not encoding.is_numeric}
    # Any step may compute in float32, and nothing on the outside tells.
    return Scorer(kind, inputs, predict, categorical, FLOAT32_TOLERANCE, notes=notes)


def _input(batch: Batch, column: str, encoding: _Encoding | None) -> Any:
    if encoding is None:
        given = batch.frame[column]
        return batch.numbers(column) if pd.api.types.is_numeric_dtype(given) else given.array
    codes = batch.codes(column, encoding.levels)
    batch.report_unseen(column, codes, encoding.unseen_scored_as)
    if encoding.wants_category_dtype:
        return pd.Categorical.from_codes(codes, categories=encoding.levels)
    if encoding.is_numeric:
        return batch.numbers(column)
    as_trained = np.array([*encoding.levels, np.nan], dtype=object)[codes]
    return pd.Series(np.where(codes < 0, batch.labels(column), as_trained), dtype=object)


def _encodings(step: Any, columns: list[str], spec: ModelFile) -> Iterator[tuple[str, _Encoding]]:
    """The categories of the inputs that reach an encoder unchanged."""
    library = type(step).__module__.partition(".")[0]
    if library in ("xgboost", "lightgbm"):
        if library == "xgboost":
            levels = xgboost_levels(bytes(step.get_booster().save_raw("json")), columns, spec)
        else:
            levels = lightgbm_levels(step.booster_.model_to_string(), columns, spec)
        yield from ((column, _Encoding(labels, "missing", True)) for column, labels in levels.items())
    elif hasattr(step, "categories_") and library == "sklearn":
        scored_as = None if getattr(step, "handle_unknown", None) == "error" else "unknown"
        for column, labels in zip(columns, step.categories_, strict=True):
            yield column, _Encoding([label for label in labels if not pd.isna(label)], scored_as)
    elif hasattr(step, "transformers_"):
        for label, transformer, _ in step.transformers_:
            # Only this attribute has every kind of column selector resolved to positions.
            chosen = step._transformer_to_input_indices.get(label, [])
            if len(chosen):
                yield from _encodings(transformer, [columns[i] for i in chosen], spec)
    elif (inner := _first_to_see_inputs(step, len(columns))) is not None:
        yield from _encodings(inner, columns, spec)


def _first_to_see_inputs(step: Any, width: int) -> Any:
    if hasattr(step, "steps"):
        inner = next((part for _, part in step.steps if type(part).__name__ != "SimpleImputer"), None)
        return inner if getattr(inner, "n_features_in_", None) == width else None
    if hasattr(step, "calibrated_classifiers_"):
        return step.calibrated_classifiers_[0].estimator
    if type(step).__name__ == "FrozenEstimator":
        return step.estimator
    # A search's winner, or the encoder inside histogram gradient boosting.
    return getattr(step, "best_estimator_", getattr(step, "_preprocessor", None))
