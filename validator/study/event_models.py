"""Default and prepayment in the first and the second year: the fits behind Tables 3 and 5 of Li et al."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from validator.challengers.survival import CRPH
from validator.common.arrays import FloatArray, IntArray
from validator.common.vocabulary import Event
from validator.errors import FitError
from validator.evaluation.horizons import lifetime_rows, watched_until
from validator.evaluation.models import LABELS, ClassifierSpec, SurvivalSpec
from validator.evaluation.prepayment import swapped
from validator.portfolio import Sample
from validator.stats.survival import HorizonOutcomes, censoring_weights
from validator.study.design import Design, Fold

EVENTS = "events"
PLAIN_COX = "plain_cox"
EVENT_LABELS = LABELS | {PLAIN_COX: "Cox without the other event"}
_BENCHMARKS = ("logistic", "linear_svm", "mlp1", "random_forest")
_CAUSES = {Event.DEFAULT: "default", Event.PREPAID: "prepayment"}


@dataclass(frozen=True)
class Window:
    """One way of leaving, between two months, for the loans still on the book at the first."""

    cause: Event
    start: float
    end: float

    @property
    def id(self) -> str:
        return f"{_CAUSES[self.cause]}_{'second' if self.start else 'first'}"

    @property
    def label(self) -> str:
        return f"{_CAUSES[self.cause].capitalize()}, months {self.start + 1:g} to {self.end:g}"

    def outcomes(self, sample: Sample, rows: IntArray) -> tuple[IntArray, HorizonOutcomes]:
        rows = rows[sample["time"][rows] > self.start] if self.start else rows
        event = sample["event"][rows]
        event = event if self.cause == Event.DEFAULT else swapped(event)
        return rows, censoring_weights(sample["time"][rows] - self.start, event, self.end - self.start)


def windows(design: Design) -> list[Window]:
    """Each as long as the PD's horizon. There are none unless CRPH is in the study and loans prepay."""
    sample, length = design.book.sample, design.book.horizon
    if not any(model.name == "crph" for model in design.models):
        return []
    rows = lifetime_rows(sample)
    if not np.any(sample["event"][rows] == Event.PREPAID):
        return []
    reach = min(watched_until(sample, rows, "competing"), sample["time"][rows].max())
    return [
        Window(cause, end - length, end) for cause in _CAUSES for end in (length, 2 * length) if end <= reach
    ]


def event_models(design: Design) -> list[str]:
    return [model.name for model in design.models if model.name in _BENCHMARKS] + [PLAIN_COX, "crph"]


def _classified(
    design: Design, spec: ClassifierSpec, window: Window, training: IntArray, scored: IntArray
) -> FloatArray:
    sample = design.book.sample
    rows, outcomes = window.outcomes(sample, training)
    if (events := outcomes.defaulted.sum()) < design.book.policy.challenge.min_training_defaults:
        raise FitError(f"the training rows hold only {events} such events")
    known = outcomes.known
    model = spec.build().fit(
        spec.inputs(sample, design.features, rows[known]), outcomes.defaulted[known], outcomes.weight[known]
    )
    return spec.predict(model, sample, scored, design.features)[:, 0]


def _hazards(design: Design, spec: SurvivalSpec, training: IntArray, only: Event | None) -> CRPH:
    """With `only`, the loans that left by the other cause are left out, and that cause takes default's place."""
    sample, event = design.book.sample, design.book.sample["event"][training]
    if only is not None:
        event = event if only == Event.DEFAULT else swapped(event)
        training, event = training[event != Event.PREPAID], event[event != Event.PREPAID]
    model = spec.build(horizons=[design.book.horizon], prepayment="competing")
    inputs = spec.inputs(sample, design.features, training)
    return model.fit(inputs, sample["time"][training], event, strata=spec.terms(sample, training))


def _within(
    design: Design, spec: SurvivalSpec, model: CRPH, cause: Event, window: Window, scored: IntArray
) -> FloatArray:
    """The cause's incidence in the window, over the chance of being on the book at its start."""
    sample, months = design.book.sample, [month for month in (window.start, window.end) if month]
    inputs, terms = spec.inputs(sample, design.features, scored), spec.terms(sample, scored)
    curves = {
        each: model.predict_cumulative_incidence(inputs, months, strata=terms, cause=each) for each in _CAUSES
    }
    if not window.start:
        return curves[cause][:, 0]
    on_book = 1 - sum(curve[:, 0] for curve in curves.values())
    return np.clip(np.diff(curves[cause])[:, 0] / np.maximum(on_book, 1e-12), 0, 1)


def event_forecasts(design: Design, fold: Fold) -> Iterator[tuple[str, Any]]:
    """Each variant's name, and a function that gives its probabilities for the fold's rows."""
    specs: dict[str, Any] = {model.name: model for model in design.models}
    training = fold.training(lifetime_rows(design.book.sample), design.row_limit)
    fitted = cache(partial(_hazards, design, specs["crph"], training))

    def forecast(name: str, window: Window) -> FloatArray:
        if name == "crph":
            return _within(design, specs["crph"], fitted(None), window.cause, window, fold.scored)
        if name == PLAIN_COX:
            return _within(design, specs["crph"], fitted(window.cause), Event.DEFAULT, window, fold.scored)
        return _classified(design, specs[name], window, training, fold.scored)

    for window in windows(design):
        for name in event_models(design):
            yield f"{name}.{window.id}", partial(forecast, name, window)
