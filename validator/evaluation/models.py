"""One way to fit and score every kind of challenger."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from validator import challengers
from validator.book.book import Book
from validator.book.context import Context
from validator.challengers.catalogue import KNOWN_LEARNERS, LEARNERS, SURVIVAL_LABELS
from validator.common.arrays import FloatArray, IntArray, blocks, floats
from validator.common.catalogue import Unit, columns
from validator.common.vocabulary import Event, Prepayment
from validator.errors import FitError, MissingExtraError
from validator.evaluation.horizons import ends_at_term, fitting_horizons, lifetime_rows, watched_until
from validator.evaluation.macro import Macro, model_inputs
from validator.policy.challenger_settings import OPTIONS, estimator_options
from validator.portfolio import Sample
from validator.record import Row

SUBMITTED = "submitted"
LABELS = {
    SUBMITTED: "Submitted model",
    **{name: each.label for name, each in LEARNERS.items()},
    **SURVIVAL_LABELS,
}
NAMES = (*LEARNERS, *SURVIVAL_LABELS)
MODEL_COLUMNS = columns(name=("Name", Unit.TEXT), model=("Model", Unit.TEXT))


def named(name: str) -> Row:
    return {
        "name": name,
        "model": KNOWN_LEARNERS[name].label if name in KNOWN_LEARNERS else LABELS.get(name, name),
    }


@dataclass(frozen=True)
class ClassifierSpec:
    """Predicts default within the horizon."""

    name: str
    build: Callable[[], Any]
    macro: Macro | None = None

    def inputs(self, sample: Sample, features: list[str], rows: IntArray) -> pd.DataFrame:
        return model_inputs(sample, features, rows, self.macro)

    def can_learn_from(self, source: Book) -> bool:
        return True

    def candidates(self, source: Book) -> IntArray:
        return source.backtest.rows

    def fit(self, source: Book, rows: IntArray, features: list[str]) -> Any:
        from sklearn.utils.validation import has_fit_parameter

        size, model = len(source.sample), self.build()
        default, weight = (
            source.backtest.outcome_by_row(size)[rows],
            source.backtest.weight_by_row(size)[rows],
        )
        if default.sum() < source.policy.challenge.min_training_defaults:
            raise FitError(f"the training rows hold only {default.sum():.0f} defaults")
        if np.all(weight == 1):
            model.fit(self.inputs(source.sample, features, rows), default.astype(int))
        elif has_fit_parameter(model, "sample_weight"):
            model.fit(self.inputs(source.sample, features, rows), default.astype(int), sample_weight=weight)
        else:
            raise FitError("censored loans call for weights, and its fit() takes no sample_weight")
        return model

    def predict(self, model: Any, sample: Sample, rows: IntArray, features: list[str]) -> FloatArray:
        return floats(model.predict_proba(self.inputs(sample, features, rows)))[:, 1:]


@dataclass(frozen=True)
class SurvivalSpec:
    """Predicts cumulative PD at `horizons`."""

    name: str
    build: Callable[..., Any]
    horizons: tuple[float, ...]
    by_term: bool
    prepayment: Prepayment = "competing"
    macro: Macro | None = None

    def inputs(self, sample: Sample, features: list[str], rows: IntArray) -> pd.DataFrame:
        return model_inputs(sample, features, rows, self.macro)

    def can_learn_from(self, source: Book) -> bool:
        """A development sample watched for less time than the horizons cannot teach the whole curve."""
        if not source.sample.has("time", "event", *(["term"] if self.by_term else [])):
            return False
        rows = lifetime_rows(source.sample)
        longest = source.sample["time"][rows].max(initial=0)
        return bool(min(longest, watched_until(source.sample, rows, self.prepayment)) >= self.horizons[-1])

    def candidates(self, source: Book) -> IntArray:
        """Every window's rows, each followed from its own start, as the model must score seasoned loans too."""
        return np.flatnonzero(~source.sample.flag("in_default"))

    def fit(self, source: Book, rows: IntArray, features: list[str]) -> Any:
        sample = source.sample
        if (
            defaults := np.sum(sample["event"][rows] == Event.DEFAULT)
        ) < source.policy.challenge.min_training_defaults:
            raise FitError(f"the training rows hold only {defaults} defaults")
        return self.build().fit(
            self.inputs(sample, features, rows),
            sample["time"][rows],
            sample["event"][rows],
            strata=self.terms(sample, rows),
        )

    def predict(self, model: Any, sample: Sample, rows: IntArray, features: list[str]) -> FloatArray:
        return model.predict_cumulative_pd(
            self.inputs(sample, features, rows), strata=self.terms(sample, rows)
        )

    def terms(self, sample: Sample, rows: IntArray) -> FloatArray | None:
        return sample["term"][rows] if self.by_term else None


ModelSpec = ClassifierSpec | SurvivalSpec


def survival_spec(
    context: Context,
    name: str,
    horizons: tuple[float, ...],
    by_term: bool,
    prepayment: Prepayment = "competing",
) -> SurvivalSpec:
    """With the policy's settings. All that have a base learner share one, and CRPH takes the macro series."""
    policy, macro = context.policy, Macro.of(context.submission) if name == "crph" else None
    options: dict[str, Any] = {"lagged": macro.features_by_lag} if macro else {}
    if "base_learner" in OPTIONS[name]:
        options["base_learner"] = policy.lifetime.hacs_base
    options |= estimator_options(policy.challenger_settings, name)
    build = partial(
        challengers.survival.SURVIVAL_MODELS[name],
        horizons=horizons,
        prepayment=prepayment,
        seed=context.seed,
        **options,
    )
    return SurvivalSpec(name, build, horizons, by_term, prepayment, macro)


def _unfitted_copy(estimator: Any) -> Any:
    from sklearn.base import clone

    return clone(estimator, safe=False)


def load_libraries(names: list[str], sample: Sample) -> None:
    """Before any thread needs them, since threads that import can collide."""
    for name in names:
        if name in KNOWN_LEARNERS:
            with suppress(MissingExtraError):
                KNOWN_LEARNERS[name].build(0)
        elif sample.has("time", "event"):
            import_module("validator.challengers.survival")


def model_specs(
    context: Context, book: Book, names: list[str], prepayment: Prepayment = "competing"
) -> list[ModelSpec]:
    """Survival models enter only where times and events are given; the user's own estimators come last."""
    load_libraries(names, book.sample)
    chosen: list[ModelSpec] = []
    for name in names:
        if name in KNOWN_LEARNERS:
            options = estimator_options(context.policy.challenger_settings, name)
            chosen.append(ClassifierSpec(name, partial(challengers.Challenger, name, context.seed, options)))
        elif name in SURVIVAL_LABELS and book.sample.has("time", "event"):
            chosen.append(
                survival_spec(context, name, fitting_horizons(book), ends_at_term(book.sample), prepayment)
            )
    return chosen + [
        ClassifierSpec(name, partial(_unfitted_copy, model)) for name, model in context.estimators.items()
    ]


def predict_in_blocks(
    spec: ModelSpec, model: Any, sample: Sample, rows: IntArray, features: list[str]
) -> FloatArray:
    parts = [spec.predict(model, sample, rows[block], features) for block in blocks(len(rows), 100_000)]
    if not (parts and all(part.size and np.all((part >= 0) & (part <= 1)) for part in parts)):
        raise FitError("its predictions are not probabilities")
    return np.concatenate(parts)
