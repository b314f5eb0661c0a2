"""Follows each input through an estimator's steps, to the imputers and encoders that first see it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from validator.model_files.lightgbm_text import lightgbm_levels
from validator.model_files.spec import ModelFile
from validator.model_files.xgboost_json import xgboost_levels

# For each column that a step sees: the input that it still is, or None for one that was computed.
Columns = Sequence[str | None]


@dataclass(frozen=True)
class Encoding:
    levels: Sequence[Any]
    unseen_scored_as: str | None  # None where the estimator raises on an unseen category
    wants_category_dtype: bool = False

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(level, str | bool | np.bool_) for level in self.levels)


@dataclass
class InputTrace:
    spec: ModelFile
    encodings: dict[str, Encoding] = field(default_factory=dict)
    # How an imputer or an encoder spells a blank: NaN, None, or a code.
    blanks: dict[str, Any] = field(default_factory=dict)
    text: set[str] = field(default_factory=set)  # categories whose labels the estimator does not list
    typical: dict[str, float] = field(default_factory=dict)

    def follow(self, step: Any, columns: Columns) -> Columns:
        """Records what `step` does to `columns`, and returns its output's columns; none if all are computed."""
        library, name = type(step).__module__.partition(".")[0], type(step).__name__
        if step is None or isinstance(step, str):
            return [] if step == "drop" else columns
        if not any(columns) or (getattr(step, "n_features_in_", 0) or len(columns)) != len(columns):
            return []
        if name == "FrozenEstimator":  # it answers for every attribute of what it wraps
            return self.follow(step.estimator, columns)
        if library in ("xgboost", "lightgbm"):
            self._booster(step, library, columns)
        elif library == "catboost":
            self.text.update(filter(None, (columns[index] for index in step.get_cat_feature_indices())))
        elif name == "FunctionTransformer":
            return columns if step.func is None else []
        elif name == "SimpleImputer":
            return self._imputer(step, columns)
        elif name == "StandardScaler" and step.mean_ is not None:
            self.typical |= {
                column: abs(mean) for column, mean in zip(columns, step.mean_, strict=True) if column
            }
        elif hasattr(step, "steps"):
            for _, part in step.steps:
                columns = self.follow(part, columns)
            return columns
        elif hasattr(step, "transformers_"):
            return self._side_by_side(step, columns)
        elif hasattr(step, "categories_") and library == "sklearn":
            self._encoder(step, columns)
        else:
            for inner in _first_to_see_inputs(step):
                self.follow(inner, columns)
        return []

    def _booster(self, step: Any, library: str, columns: Columns) -> None:
        names = [column or f"computed input {position}" for position, column in enumerate(columns)]
        if library == "xgboost":
            levels = xgboost_levels(bytes(step.get_booster().save_raw("json")), names, self.spec)
        else:
            levels = lightgbm_levels(step.booster_.model_to_string(), names, self.spec)
        self.encodings |= {
            name: Encoding(levels[name], "missing", True) for name in levels if name in columns
        }

    def _imputer(self, step: Any, columns: Columns) -> Columns:
        for column in filter(None, columns):
            self.blanks.setdefault(column, step.missing_values)
        kept = ~pd.isna(step.statistics_) | getattr(step, "keep_empty_features", False)
        indicators = len(step.indicator_.features_) if step.indicator_ else 0
        return [column for column, keep in zip(columns, kept, strict=True) if keep] + [None] * indicators

    def _encoder(self, step: Any, columns: Columns) -> None:
        scored_as = None if getattr(step, "handle_unknown", None) == "error" else "unknown"
        for column, labels in zip(columns, step.categories_, strict=True):
            if column:
                self.encodings[column] = Encoding(
                    [label for label in labels if not pd.isna(label)], scored_as
                )
                if nulls := [label for label in labels if pd.isna(label)]:
                    self.blanks.setdefault(column, nulls[-1])

    def _side_by_side(self, step: Any, columns: Columns) -> Columns:
        output: list[str | None] = []
        for label, transformer, _ in step.transformers_:
            # Only this attribute has every kind of column selector resolved to positions.
            chosen = step._transformer_to_input_indices.get(label, [])
            passed = self.follow(transformer, [columns[position] for position in chosen])
            width = step.output_indices_[label].stop - step.output_indices_[label].start
            output += passed if len(passed) == width else [None] * min(width, 100_000)
        return output


def _first_to_see_inputs(step: Any) -> list[Any]:
    name = type(step).__name__
    if hasattr(step, "calibrated_classifiers_"):
        return [step.calibrated_classifiers_[0].estimator]
    if name.startswith(("Voting", "Stacking")):
        return list(step.estimators_)
    if name == "FeatureUnion":
        return [part for _, part in step.transformer_list]
    # A search's winner, a wrapper's estimator, or the encoder inside histogram gradient boosting.
    wrapped = (
        "estimator_" if name.endswith("ThresholdClassifier") or name.startswith("TunedThreshold") else ""
    )
    return [
        getattr(step, key) for key in ("best_estimator_", wrapped, "_preprocessor") if hasattr(step, key)
    ][:1]
