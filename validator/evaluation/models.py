"""One way to fit and score every kind of challenger."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from validator.book.book import Book
from validator.book.context import Context
from validator.challengers.classifiers import LEARNERS, Challenger
from validator.challengers.survival import SURVIVAL_LABELS, SURVIVAL_MODELS
from validator.common.arrays import FloatArray, IntArray, blocks, floats
from validator.common.catalogue import Unit, columns
from validator.common.vocabulary import Event, Prepayment
from validator.errors import FitError
from validator.evaluation.horizons import ends_at_term, fitting_horizons, lifetime_rows, watched_until
from validator.portfolio import Sample
from validator.record import Row

SUBMITTED = "submitted"
LABELS = {
    SUBMITTED: "Submitted model",
    **{name: each.label for name, each in LEARNERS.items()},
    **SURVIVAL_LABELS,
}
NAMES = (*LEARNERS, *SURVIVAL_MODELS)
MODEL_COLUMNS = columns(name=("Name", Unit.TEXT), model=("Model", Unit.TEXT))


def named(name: str) -> Row:
    return {"name": name, "model": LABELS.get(name, name)}


def _features(sample: Sample, names: list[str], rows: IntArray) -> pd.DataFrame:
    return sample.features[names].iloc[rows].reset_index(drop=True)


@dataclass(frozen=True)
class ClassifierSpec:
    """Predicts default within the horizon."""

    name: str
    build: Callable[[], Any]

    def can_learn_from(self, source: Book) -> bool:
        return True

    def candidates(self, source: Book) -> IntArray:
        return source.backtest.rows

    def fit(self, source: Book, rows: IntArray, features: list[str]) -> Any:
        size, model = len(source.sample), self.build()
        default, weight = (
            source.backtest.outcome_by_row(size)[rows],
            source.backtest.weight_by_row(size)[rows],
        )
        if default.sum() < source.policy.challenge.min_training_defaults:
            raise FitError(f"the training rows hold only {default.sum():.0f} defaults")
        if np.all(weight == 1):
            model.fit(_features(source.sample, features, rows), default.astype(int))
        elif has_fit_parameter(model, "sample_weight"):
            model.fit(_features(source.sample, features, rows), default.astype(int), sample_weight=weight)
        else:
            raise FitError("censored loans call for weights, and its fit() takes no sample_weight")
        return model

    def predict(self, model: Any, sample: Sample, rows: IntArray, features: list[str]) -> FloatArray:
        return floats(model.predict_proba(_features(sample, features, rows)))[:, 1:]


@dataclass(frozen=True)
class SurvivalSpec:
    """Predicts cumulative PD at `horizons`."""

    name: str
    build: Callable[[], Any]
    horizons: tuple[float, ...]
    by_term: bool
    prepayment: Prepayment = "competing"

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
            _features(sample, features, rows),
            sample["time"][rows],
            sample["event"][rows],
            strata=self._terms(sample, rows),
        )

    def predict(self, model: Any, sample: Sample, rows: IntArray, features: list[str]) -> FloatArray:
        return model.predict_cumulative_pd(
            _features(sample, features, rows), strata=self._terms(sample, rows)
        )

    def _terms(self, sample: Sample, rows: IntArray) -> FloatArray | None:
        return sample["term"][rows] if self.by_term else None


ModelSpec = ClassifierSpec | SurvivalSpec


def model_specs(
    context: Context, book: Book, names: list[str], prepayment: Prepayment = "competing"
) -> list[ModelSpec]:
    """Survival models enter only where times and events are given; the user's own estimators come last."""
    chosen: list[ModelSpec] = []
    for name in names:
        if name in LEARNERS:
            chosen.append(ClassifierSpec(name, partial(Challenger, name, context.seed)))
        elif name in SURVIVAL_MODELS and book.sample.has("time", "event"):
            horizons = fitting_horizons(book)
            options = {"base_learner": context.policy.lifetime.hacs_base} if name == "hacs" else {}
            build = partial(
                SURVIVAL_MODELS[name], horizons=horizons, prepayment=prepayment, seed=context.seed, **options
            )
            chosen.append(SurvivalSpec(name, build, horizons, ends_at_term(book.sample), prepayment))
    return chosen + [
        ClassifierSpec(name, partial(clone, model, safe=False)) for name, model in context.estimators.items()
    ]


def predict_in_blocks(
    spec: ModelSpec, model: Any, sample: Sample, rows: IntArray, features: list[str]
) -> FloatArray:
    parts = [spec.predict(model, sample, rows[block], features) for block in blocks(len(rows), 100_000)]
    if not (parts and all(part.size and np.all((part >= 0) & (part <= 1)) for part in parts)):
        raise FitError("its predictions are not probabilities")
    return np.concatenate(parts)
