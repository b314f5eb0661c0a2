"""Decides what challengers may see and which rows train them."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import BoolArray, IntArray
from validator.common.formatting import counted
from validator.errors import NotEvaluated, NotGiven
from validator.evaluation.folds import Shuffle, hash_rows, loan_book, shuffle, ungroup, validation_shuffle
from validator.evaluation.leaks import outcome_features, separating_features
from validator.portfolio import Sample
from validator.record import Row


@dataclass(frozen=True)
class Split:
    """Rows of `source` that may train a model, and the validation rows that the model then scores."""

    source: Book
    order: Shuffle
    allowed: BoolArray
    scored: IntArray

    def only(self, marked: BoolArray) -> "Split":
        return replace(self, allowed=self.allowed & marked)


@dataclass
class Plan:
    book: Book
    features: list[str]
    cross_fit: list[Split]
    development: Split | None = None
    leaks: list[Row] = field(default_factory=list)
    recurring: float = np.nan  # development rows whose loan or obligor is in the validation sample too
    development_loss: float = np.nan  # the AUC that training on it would have cost, if that set it aside
    notes: list[str] = field(default_factory=list)


def cross_fit_splits(book: Book, order: Shuffle, folds: int) -> list[Split]:
    fold = order.turn % folds
    return [Split(book, order, fold != index, np.flatnonzero(fold == index)) for index in range(folds)]


def _among(ids: pd.Series, others: pd.Series) -> BoolArray:
    """pandas' own `isin` turns every id into a Python object."""
    own, theirs = (pa.array(each, from_pandas=True).cast(pa.large_string()) for each in (ids, others))
    return np.asarray(pc.is_in(own, theirs, skip_nulls=True))


def _is_row_number(sample: Sample, role: str) -> bool:
    """Two files that are each numbered from 0 or 1 share those numbers, not loans."""
    lowest = sample.loans[role].min()
    if lowest not in ("0", "1"):
        return False
    return bool(_among(sample.loans[role], pd.Series(np.arange(len(sample)) + int(lowest))).all())


def _recurring(development: Sample, sample: Sample) -> BoolArray | None:
    keys = [role for role in ("id", "obligor") if development.has(role) and sample.has(role)]
    keys = [key for key in keys if not (_is_row_number(development, key) and _is_row_number(sample, key))]
    if keys:
        return np.logical_or.reduce([_among(development.loans[key], sample.loans[key]) for key in keys])
    own = pd.Series(hash_rows(sample.features))
    if own.duplicated().mean() > 0.01:
        return None  # equal features are common, so they do not identify a loan
    return pd.Series(hash_rows(development.features)).isin(own).to_numpy()


def _use_development(context: Context, plan: Plan, development: Sample) -> None:
    book, settings = plan.book, context.policy.challenge
    if not development.has("default") or set(book.sample.features) - set(development.features):
        plan.notes.append("The development sample lacks the outcome or some features, so it trains nothing.")
        return
    source = book.of(ungroup(development))
    recurring = _recurring(source.sample, book.sample)
    if recurring is None:
        plan.notes.append(
            "With no ids, development loans that recur in the validation sample cannot be found."
        )
        recurring = np.zeros(len(source.sample), dtype=bool)
    else:
        plan.recurring = recurring.sum()
    if recurring.any():
        plan.notes.append(
            f"{counted(recurring.sum(), 'development row')} recur in the validation sample and train no model."
        )
    defaults, own = source.backtest.where(~recurring).seen_defaults.sum(), book.backtest.seen_defaults.sum()
    if defaults < max(settings.min_development_defaults * own, settings.min_training_defaults):
        plan.notes.append(
            f"The development sample has {counted(defaults, 'usable default')} against {own:,.0f} in the "
            "validation sample, too few to train on."
        )
        return
    plan.development = Split(
        source, shuffle(source.sample, context.seed), ~recurring, np.arange(len(book.sample))
    )


def training_plan(context: Context) -> Plan:
    book, order, settings = (
        context.once(loan_book),
        context.once(validation_shuffle),
        context.policy.challenge,
    )
    # Once half the sample fills the row limit, more folds would only repeat work.
    folds = 2 if len(book.backtest) >= 2 * settings.max_training_rows else settings.folds
    plan = Plan(book, list(book.sample.features.columns), cross_fit_splits(book, order, folds))
    if context.submission.development:
        _use_development(context, plan, context.submission.development)

    def leave_out(leaks: list[Row]) -> None:
        plan.leaks += leaks
        plan.features = [name for name in plan.features if name not in {leak["feature"] for leak in leaks}]

    leave_out(outcome_features(context.submission))
    leave_out(separating_features(book, order, plan.features))
    if plan.development:
        leave_out(separating_features(plan.development.source, plan.development.order, plan.features))
    return plan


def feature_plan(context: Context) -> Plan:
    if context.book.sample.features.shape[1] == 0:
        raise NotGiven("no `features`")
    plan = context.once(training_plan)
    if not plan.features:
        raise NotEvaluated("every declared feature gives the outcome away")
    return plan
