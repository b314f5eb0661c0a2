"""Fitted estimators in scikit-learn's manner, whether handed over in Python or read from a file."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.engine.cores import cores_allowed
from validator.errors import refusal
from validator.model_files.batch import Batch
from validator.model_files.estimator_inputs import InputTrace
from validator.model_files.lightgbm_text import named_inputs
from validator.model_files.model import FLOAT32_TOLERANCE, Scorer, class_probability
from validator.model_files.sklearn_versions import everything_in
from validator.model_files.spec import ModelFile
from validator.model_files.threads import bounded, in_blocks
from validator.model_files.training import Training
from validator.model_files.trees import rounds_to_use

_THREAD_KEYWORDS = {"catboost": "thread_count", "lightgbm": "num_threads"}  # these go before `n_jobs`


def estimator_scorer(estimator: Any, spec: ModelFile) -> Scorer:
    kind = type(estimator).__name__
    is_xgboost = type(estimator).__module__.startswith("xgboost.")
    own_keys = ("positive_class", "inputs", *["trees"] * is_xgboost)
    spec.refuse_keys_except(f"a {kind}", *own_keys, "categories")
    classes = getattr(estimator, "classes_", None)
    # A fitted regressor may give points.
    gives_points = classes is None and hasattr(estimator, "n_features_in_") and hasattr(estimator, "predict")
    if not gives_points and not hasattr(estimator, "predict_proba"):
        message = f"a {kind} has no predict_proba, so its output is not a probability."
        raise refusal("model_output_not_probability", message)
    if not gives_points and classes is None:
        raise refusal("model_not_fitted", f"the {kind} is not fitted: it has no classes_.")
    stored = getattr(estimator, "feature_names_in_", getattr(estimator, "feature_names_", []))  # or CatBoost
    own_names = named_inputs([str(name) for name in stored])
    count = len(own_names or ()) or getattr(estimator, "n_features_in_", 0) or len(spec.inputs or ())
    inputs = spec.input_names(own_names, count)
    notes: list[str] = []
    default_class = 0 if classes is None else spec.default_class(list(classes), notes)
    trace = InputTrace(spec)
    trace.follow(estimator, inputs)
    if spec.categories and not any(encoding.wants_category_dtype for encoding in trace.encodings.values()):
        spec.refuse_keys_except(f"a {kind}", *own_keys)
    best = getattr(estimator, "best_iteration", -1) + 1 if is_xgboost else 0
    rounds = estimator.get_booster().num_boosted_rounds() if best else 0
    run = estimator.predict if gives_points else estimator.predict_proba
    parts = [part for part in everything_in(estimator) if part is estimator or hasattr(part, "fit")]
    last = estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator

    def output(table: pd.DataFrame, /, **settings: Any) -> np.ndarray:
        if keyword := _THREAD_KEYWORDS.get(type(last).__module__.partition(".")[0]):
            settings[keyword] = cores_allowed()
        given = table.set_axis(own_names, axis=1) if own_names else table.to_numpy()
        return np.asarray(run(given, **settings))

    def accepts(table: pd.DataFrame) -> bool:
        try:
            output(table)
        except Exception:  # CatBoost, for one, raises a type of its own
            return False
        return True

    @bounded(parts)
    def predict(batch: Batch) -> FloatArray:
        table = pd.DataFrame({column: _input(batch, column, trace) for column in inputs})
        # No estimator says reliably whether it takes missing values, so try each gap in one full row.
        usable = table[batch.scorable()]
        gaps = [column for column in inputs if usable[column].isna().any()]
        if gaps and accepts(full_row := usable.bfill().head(1)):
            for column in gaps:
                if not accepts(full_row.assign(**{column: full_row[column].mask([True])})):
                    batch.reject_missing(column)
        if not (rows := batch.scorable()).any():
            return np.full(batch.size, np.nan)
        settings = {"iteration_range": (0, rounds_to_use(batch, best, rounds))} if best else {}
        score = partial(output, **settings)
        values = in_blocks(score, table[rows]) if all(map(_scores_rows_alone, parts)) else score(table[rows])
        return batch.spread(
            values.ravel() if gives_points else class_probability(values, default_class), rows
        )

    codes = {column: blank for column, blank in trace.blanks.items() if not pd.isna(blank)}
    training = Training(
        {column: _levels(column, trace) for column in trace.encodings},
        blank_codes=codes,
        blank_rules=set(trace.blanks),
        typical=trace.typical,
        stopped_early=0 < best < rounds,
    )
    categorical = {column for column, encoding in trace.encodings.items() if not encoding.is_numeric}
    return Scorer(
        kind,
        inputs,
        predict,
        categorical | trace.text,
        FLOAT32_TOLERANCE,  # any step may compute in float32, and nothing on the outside tells
        notes=notes,
        gives="points" if gives_points else "pd",
        training=training,
    )


def _scores_rows_alone(step: Any) -> bool:
    """A bank's own code may look across rows, as a rank does, and must then see them all at once."""
    known = type(step).__module__.partition(".")[0] in ("sklearn", "xgboost", "lightgbm", "catboost")
    return known and isinstance(getattr(step, "func", None), np.ufunc | None)


def _levels(column: str, trace: InputTrace) -> list[Any]:
    """An imputer's own code never reaches the encoder, yet it is no unseen label."""
    code = trace.blanks.get(column)
    return [*trace.encodings[column].levels, *([] if pd.isna(code) else [code])]


def _input(batch: Batch, column: str, trace: InputTrace) -> Any:
    encoding, given = trace.encodings.get(column), batch.frame[column]
    if encoding is None and pd.api.types.is_numeric_dtype(given) and column not in trace.text:
        return batch.numbers(column)
    levels = _levels(column, trace) if encoding else []
    codes = batch.codes(column, levels)
    if encoding:
        batch.report_unseen(column, codes, encoding.unseen_scored_as)
        if encoding.wants_category_dtype:
            return pd.Categorical.from_codes(codes, categories=levels)
        if encoding.is_numeric:
            return batch.numbers(column)
    values = np.where(codes < 0, batch.labels(column), np.array([*levels, np.nan], dtype=object)[codes])
    if pd.isna(blank := trace.blanks.get(column, np.nan)):
        values[batch.missing(column)] = blank  # scikit-learn tells None from NaN
    return pd.Series(values, dtype=object)
