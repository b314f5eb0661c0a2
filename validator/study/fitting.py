"""One model in one fold: everything that is learnt, learnt from that fold's training rows alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from validator.challengers.classifiers import Challenger
from validator.common.arrays import FloatArray, IntArray
from validator.common.vocabulary import Event
from validator.errors import FitError, InputError
from validator.evaluation.horizons import lifetime_rows
from validator.evaluation.models import ClassifierSpec, ModelSpec, SurvivalSpec, predict_in_blocks
from validator.stats import recalibration
from validator.stats.discrimination import ScoreTable, auc
from validator.study.design import Design, Fold
from validator.study.event_models import EVENTS, event_forecasts
from validator.study.post_loan import later_variant, still_on_book
from validator.study.profit_models import FORECASTS, PROFIT, forecast_profit
from validator.study.resampling import Resampled
from validator.study.tuning import tune

PLAIN = "plain"  # the variant that is neither resampled nor recalibrated


@dataclass
class Fit:
    """Predictions for the fold's rows by variant, and the cause for each variant that has none."""

    values: dict[str, FloatArray] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    tuned: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0

    @contextmanager
    def attempt(self, variant: str) -> Iterator[None]:
        try:
            yield
        except (FitError, InputError) as error:
            self.failures[variant] = str(error)
        except Exception as error:  # a library can fail in any way, and the other models must go on
            self.failures[variant] = f"{type(error).__name__}: {error}"


def _predict(design: Design, spec: ModelSpec, training: IntArray, scored: IntArray) -> FloatArray:
    model = spec.fit(design.book, training, design.features)
    return predict_in_blocks(spec, model, design.book.sample, scored, design.features)


def _inner_scores(design: Design, spec: ModelSpec, fold: Fold, training: IntArray) -> list[ScoreTable]:
    """The training rows, each inner fold scored by a model of the others."""
    size, tested, tables = len(design.book.sample), design.book.tested, []
    default, weight = tested.outcome_by_row(size), tested.weight_by_row(size)
    inner = fold.inner_fold(training, design.settings.inner_folds)
    for index in range(design.settings.inner_folds):
        rows = training[inner == index]
        try:
            score = _predict(design, spec, training[inner != index], rows)[:, 0]
        except FitError as error:
            raise FitError(f"in an inner fold, {error}") from error
        tables.append(
            ScoreTable.build(score, weight[rows] * default[rows], weight[rows] * (1 - default[rows]))
        )
    return tables


def _pooled(tables: list[ScoreTable]) -> ScoreTable:
    parts = ((each.score, each.defaults, each.non_defaults) for each in tables)
    return ScoreTable.build(*map(np.concatenate, zip(*parts, strict=True)))


def _mapping(design: Design, method: str, table: ScoreTable) -> Callable[[FloatArray], FloatArray]:
    if method == "rescaling":
        return recalibration.rescaling(table, table.defaults.sum() / table.loans.sum())
    if method == "platt":
        return recalibration.platt(table)
    return recalibration.isotonic(table, design.book.policy.capital.min_defaults)


def _refit(design: Design, spec: SurvivalSpec, fold: Fold, month: float) -> FloatArray:
    """Default after `month`, by each later horizon; NaN for the fold's rows that are not on the book then."""
    sample, record = design.book.sample, design.record
    assert record is not None
    loans = lifetime_rows(sample)
    loans = still_on_book(sample, loans, month, spec.terms(sample, loans))
    training, scored = fold.training(loans, design.row_limit), loans[fold.tests[loans]]

    def inputs(rows: IntArray) -> pd.DataFrame:
        return spec.inputs(sample, design.features, rows).join(record.features(sample, rows, month))

    def terms_left(rows: IntArray) -> FloatArray | None:
        return sample["term"][rows] - month if spec.by_term else None

    time, event = sample["time"][training] - month, sample["event"][training]
    if (defaults := np.sum(event == Event.DEFAULT)) < design.book.policy.challenge.min_training_defaults:
        raise FitError(f"the training rows hold only {defaults} later defaults")
    ahead = [horizon - month for horizon in spec.horizons if horizon > month]
    model = spec.build(horizons=ahead).fit(inputs(training), time, event, strata=terms_left(training))
    curves = np.full((len(sample), len(ahead)), np.nan)
    curves[scored] = model.predict_cumulative_pd(inputs(scored), strata=terms_left(scored))
    return curves[fold.scored]


def _fit_survival(design: Design, spec: SurvivalSpec, fold: Fold, fit: Fit) -> None:
    training = fold.training(spec.candidates(design.book), design.row_limit)
    fit.values[PLAIN] = _predict(design, spec, training, fold.scored)
    for month in design.later_months if design.record else []:
        with fit.attempt(later_variant(month)):
            fit.values[later_variant(month)] = _refit(design, spec, fold, month)


def _fit_classifier(design: Design, shipped: ClassifierSpec, fold: Fold, fit: Fit) -> None:
    name, own_settings = shipped.name, shipped.build().settings
    settings, training = design.settings, fold.training(design.book.tested.rows, design.row_limit)

    def spec(tuned: dict[str, Any]) -> ClassifierSpec:
        return replace(shipped, build=partial(Challenger, name, design.seed, own_settings | tuned))

    def inner_auc(tuned: dict[str, Any]) -> float:
        return float(np.mean([auc(table) for table in _inner_scores(design, spec(tuned), fold, training)]))

    if settings.tuning_trials:
        fit.tuned = tune(name, inner_auc, settings.tuning_trials, design.seed)
    chosen = spec(fit.tuned)
    fit.values[PLAIN] = _predict(design, chosen, training, fold.scored)
    if name not in design.sensitive:
        return
    for sampler in settings.resampling:
        with fit.attempt(sampler):
            resampled = replace(chosen, build=partial(Resampled, chosen.build(), sampler))
            fit.values[sampler] = _predict(design, resampled, training, fold.scored)
    # A model's PDs for its own training rows are too good, and would teach the mapping to overreach.
    unseen = cache(lambda: _pooled(_inner_scores(design, chosen, fold, training)))
    for method in settings.recalibration:
        with fit.attempt(method):
            fit.values[method] = _mapping(design, method, unseen())(fit.values[PLAIN])


def fit_in_fold(design: Design, name: str, fold: Fold) -> Fit:
    """`name` is one of the design's models, PROFIT for the profit forecasts, or EVENTS for those of prepayment."""
    fit, start = Fit(), perf_counter()
    spec = next((model for model in design.models if model.name == name), None)
    with threadpool_limits(1), fit.attempt(PLAIN):
        if name == PROFIT:
            for forecast in FORECASTS:
                with fit.attempt(forecast):
                    fit.values[forecast] = forecast_profit(design, forecast, fold)[:, None]
        elif name == EVENTS:
            for variant, predict in event_forecasts(design, fold):
                with fit.attempt(variant):
                    fit.values[variant] = predict()[:, None]
        elif isinstance(spec, SurvivalSpec):
            _fit_survival(design, spec, fold, fit)
        elif spec:
            _fit_classifier(design, spec, fold, fit)
    fit.seconds = perf_counter() - start
    return fit
