"""Out-of-sample predictions from every challenger. One that cannot be fitted does not stop the others."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.vocabulary import Prepayment
from validator.errors import FitError, InputError, NotEvaluated, NotGiven
from validator.evaluation import measures
from validator.evaluation.folds import loan_book
from validator.evaluation.models import SUBMITTED, ModelSpec, SurvivalSpec, model_specs, predict_in_blocks
from validator.evaluation.plan import Plan, Split, cross_fit_splits, training_plan
from validator.portfolio import Submission
from validator.stats.discrimination import auc, paired_delong

_QUICK = ("logistic", "xgboost", "crph", "cox")
_PROBES, _PROBE_ROWS, _CRIPPLED_AUC = ("logistic", "xgboost"), 20_000, 0.01


@dataclass(frozen=True)
class Prediction:
    """Over all rows of the plan's book."""

    spec: ModelSpec
    pd: FloatArray
    curve: FloatArray | None  # at the spec's horizons
    fits: list[tuple[Any, IntArray]]  # each split's model, with the rows that it never saw
    cross_fitted: bool
    training_rows: int
    available_rows: int


@dataclass
class Scores:
    predictions: dict[str, Prediction] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Fit:
    model: Any
    values: FloatArray
    training_rows: int
    available_rows: int


def _fit_and_score(
    spec: ModelSpec, split: Split, book: Book, features: list[str], most_rows: int
) -> _Fit | str:
    candidates = spec.candidates(split.source)
    available = candidates[split.allowed[candidates]]
    rows = split.order.ordered(available, most_rows)
    try:
        with threadpool_limits(1, user_api="openmp"):  # OpenMP's limit is kept by thread
            model = spec.fit(split.source, rows, features)
            values = predict_in_blocks(spec, model, book.sample, split.scored, features)
    except (FitError, InputError) as error:
        return str(error)
    except Exception as error:  # a user's estimator or a library can fail in any way
        return f"{type(error).__name__}: {error}"
    return _Fit(model, values, len(rows), len(available))


def out_of_sample(
    context: Context,
    plan: Plan,
    models: list[ModelSpec],
    features: list[str],
    eligible: Callable[[Book], BoolArray] | None = None,
    most_rows: int = sys.maxsize,
    title: str = "",
) -> Scores:
    """`eligible` narrows the rows that may train."""
    book, splits = plan.book, {}
    most_rows = min(most_rows, book.policy.challenge.max_training_rows)
    for spec in models:
        development = plan.development
        chosen = [development] if development and spec.can_learn_from(development.source) else plan.cross_fit
        splits[spec.name] = [split.only(eligible(split.source)) if eligible else split for split in chosen]
    # The slow fits start first, so that the quick ones fill the cores at the end.
    in_turn = sorted(models, key=lambda spec: spec.name in _QUICK)
    tasks = [(spec, split) for spec in in_turn for split in splits[spec.name]]
    done = iter(context.spread(lambda task: _fit_and_score(*task, book, features, most_rows), tasks, title))
    fits = {spec.name: [next(done) for _ in splits[spec.name]] for spec in in_turn}
    scores = Scores()
    for spec in models:
        own, tried = splits[spec.name], fits[spec.name]
        parts = [part for part in tried if isinstance(part, _Fit)]
        if failure := next((part for part in tried if isinstance(part, str)), None):
            scores.failures[spec.name] = failure
            continue
        values = np.empty((len(book.sample), parts[0].values.shape[1]), order="F")
        for split, part in zip(own, parts, strict=True):
            for whole, found in zip(values.T, part.values.T, strict=True):
                whole[split.scored] = found
        column = spec.horizons.index(book.horizon) if isinstance(spec, SurvivalSpec) else 0
        scores.predictions[spec.name] = Prediction(
            spec=spec,
            pd=values[:, column],
            curve=values if isinstance(spec, SurvivalSpec) else None,
            fits=[(part.model, split.scored) for split, part in zip(own, parts, strict=True)],
            cross_fitted=own[0].source is book,
            training_rows=parts[0].training_rows,
            available_rows=parts[0].available_rows,
        )
    return scores


def outcome_prepayment(submission: Submission) -> Prepayment:
    """How the one-year outcome treats prepayment: it censors only if PD and outcome both follow such a curve."""
    curve = submission.sample.curve
    return curve.prepayment if curve and not {"pd", "default"} & set(submission.columns) else "competing"


def _development_cripples(context: Context, plan: Plan, models: list[ModelSpec], scores: Scores) -> bool:
    """Whether models that learn from half the validation sample beat all that the bank's file taught."""
    book, tested = plan.book, plan.book.tested
    if not tested.has_both_classes or (
        all(each.cross_fitted for each in scores.predictions.values()) and not scores.failures
    ):
        return False
    probes = [model for model in models if model.name in _PROBES] or models[:1]
    halves = replace(plan, development=None, cross_fit=cross_fit_splits(book, plan.cross_fit[0].order, 2))
    found = out_of_sample(context, halves, probes, plan.features, most_rows=_PROBE_ROWS).predictions
    if not (found and scores.predictions):
        return bool(found)
    own, taught = (
        max((each.pd for each in group.values()), key=lambda pd: auc(tested.scores(pd)))
        for group in (found, scores.predictions)
    )
    test = paired_delong(own[tested.at], taught[tested.at], tested.defaults, tested.non_defaults)
    if crippled := test.difference >= _CRIPPLED_AUC and test.p_better < 0.05:
        plan.development_loss = test.difference
        plan.notes.append(
            f"Challengers trained on the development sample rank worse, by {test.difference:.3f} of AUC, than one "
            "that learns from half the validation sample. The development sample therefore trains nothing."
        )
    return crippled


def challenger_scores(context: Context) -> Scores:
    """The policy's challengers on the validation sample."""
    if context.book.sample.features.shape[1] == 0:
        raise NotGiven("no `features`")
    if not (context.policy.challengers or context.estimators):
        raise NotGiven("no challenger was asked for")
    plan = context.once(training_plan)
    models = model_specs(
        context, plan.book, context.policy.challengers, outcome_prepayment(context.submission)
    )
    if not models:
        raise NotEvaluated("the challengers asked for need `time` and `event` columns")
    if not plan.features:
        raise NotEvaluated("every declared feature gives the outcome away")
    title = f"Fitting {', '.join(model.name for model in models)}"
    scores = out_of_sample(context, plan, models, plan.features, title=title)
    if plan.development and _development_cripples(context, plan, models, scores):
        plan.development = None
        scores = out_of_sample(context, plan, models, plan.features, title=title)
    return scores


def common_reference(context: Context) -> FloatArray:
    """The reference capital from the submitted PD and whichever challengers could be fitted."""
    book = context.once(loan_book)
    try:
        rivals = {name: each.pd for name, each in context.once(challenger_scores).predictions.items()}
    except NotEvaluated:
        rivals = {}
    return measures.reference_capital(book, {SUBMITTED: book.pd} | rivals)
