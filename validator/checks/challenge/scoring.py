"""Out-of-sample predictions from every challenger. One that cannot be fitted does not stop the others."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from validator.arrays import BoolArray, FloatArray, IntArray
from validator.checks.base import Context
from validator.checks.book import Book
from validator.checks.challenge.entrants import CurveModel, Entrant, entrants
from validator.checks.challenge.plan import Plan, Split, training_plan
from validator.errors import FitError, InputError, NotEvaluated
from validator.portfolio import Prepayment, Submission

_BLOCK_ROWS = 100_000


@dataclass(frozen=True)
class Prediction:
    """Over all rows of the plan's book."""

    entrant: Entrant
    pd: FloatArray
    curve: FloatArray | None  # at the entrant's horizons
    first_model: Any  # the first split's, with the rows that it never saw
    first_scored: IntArray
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


def _fit_and_score(entrant: Entrant, split: Split, book: Book, features: list[str]) -> _Fit | str:
    candidates = entrant.candidates(split.source)
    available = candidates[split.allowed[candidates]]
    rows = split.order.ordered(available, book.policy.challenge.max_training_rows)
    try:
        with threadpool_limits(1, user_api="openmp"):  # OpenMP's limit is kept by thread
            model = entrant.fit(split.source, rows, features)
            blocks = np.array_split(split.scored, len(split.scored) // _BLOCK_ROWS + 1)
            values = np.concatenate(
                [entrant.predict(model, book.sample, block, features) for block in blocks]
            )
    except (FitError, InputError) as error:
        return str(error)
    except Exception as error:  # a user's estimator or a library can fail in any way
        return f"{type(error).__name__}: {error}"
    if not (values.size and np.all((values >= 0) & (values <= 1))):
        return "its predictions are not probabilities"
    return _Fit(model, values, len(rows), len(available))


def out_of_sample(
    context: Context,
    plan: Plan,
    models: list[Entrant],
    features: list[str],
    eligible: Callable[[Book], BoolArray] | None = None,
) -> Scores:
    """`eligible` narrows the rows that may train."""
    book, splits = plan.book, {}
    for entrant in models:
        development = plan.development
        chosen = (
            [development] if development and entrant.can_learn_from(development.source) else plan.cross_fit
        )
        splits[entrant.name] = [split.only(eligible(split.source)) if eligible else split for split in chosen]
    tasks = [(entrant, split) for entrant in models for split in splits[entrant.name]]
    fits = iter(
        Parallel(context.jobs, backend="threading")(
            delayed(_fit_and_score)(*task, book, features) for task in tasks
        )
    )
    scores = Scores()
    for entrant in models:
        own, parts = splits[entrant.name], [next(fits) for _ in splits[entrant.name]]
        if failure := next((part for part in parts if isinstance(part, str)), None):
            scores.failures[entrant.name] = failure
            continue
        values = np.empty((len(book.sample), parts[0].values.shape[1]))
        for split, part in zip(own, parts, strict=True):
            values[split.scored] = part.values
        column = entrant.horizons.index(book.horizon) if isinstance(entrant, CurveModel) else 0
        scores.predictions[entrant.name] = Prediction(
            entrant=entrant,
            pd=values[:, column],
            curve=values if isinstance(entrant, CurveModel) else None,
            first_model=parts[0].model,
            first_scored=own[0].scored,
            cross_fitted=own[0].source is book,
            training_rows=parts[0].training_rows,
            available_rows=parts[0].available_rows,
        )
    return scores


def outcome_prepayment(submission: Submission) -> Prepayment:
    """How the one-year outcome treats prepayment: it censors only if PD and outcome both follow such a curve."""
    curve = submission.sample.curve
    return curve.prepayment if curve and not {"pd", "default"} & set(submission.columns) else "competing"


def challenger_scores(context: Context) -> Scores:
    """The policy's challengers on the validation sample."""
    if context.book.sample.features.shape[1] == 0:
        raise NotEvaluated("no `features`")
    if not (context.policy.challengers or context.estimators):
        raise NotEvaluated("no challenger was asked for")
    plan = context.once(training_plan)
    models = entrants(context, plan.book, context.policy.challengers, outcome_prepayment(context.submission))
    if not models:
        raise NotEvaluated("the challengers asked for need `time` and `event` columns")
    if not plan.features:
        raise NotEvaluated("every declared feature gives the outcome away")
    context.progress(f"Fitting {', '.join(model.name for model in models)}")
    return out_of_sample(context, plan, models, plan.features)
