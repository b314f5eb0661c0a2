"""Each loan's expected profit, from cause-specific curves of a CRPH model that never saw it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from validator.book.context import Context
from validator.common.arrays import FloatArray, IntArray, blocks
from validator.common.formatting import counted
from validator.common.vocabulary import Event
from validator.errors import FitError, NotEvaluated, NotGiven
from validator.evaluation.horizons import watched_until
from validator.evaluation.models import SurvivalSpec, survival_spec
from validator.evaluation.plan import Plan, Split, feature_plan
from validator.evaluation.realised_profit import from_origination
from validator.policy.settings import LifetimeSettings
from validator.portfolio import Sample
from validator.stats.profit import ExpectedProfit, expected_profit, penalty_schedule

if TYPE_CHECKING:
    from validator.challengers.survival import CRPH

_CELLS_AT_ONCE = 1_000_000  # loans x months


@dataclass
class Forecast:
    """Shares of the amount, by loan; NaN where there is no forecast."""

    with_default: FloatArray
    prepayment_loss: FloatArray
    penalties: dict[int, FloatArray] = field(default_factory=dict)  # by term: money by month of prepayment

    @classmethod
    def blank(cls, loans: int) -> Forecast:
        return cls(np.full(loans, np.nan), np.full(loans, np.nan))


def crph_profit(
    model: CRPH,
    features: pd.DataFrame,
    rate: FloatArray,
    term: FloatArray,
    settings: LifetimeSettings,
    prepayment: bool = True,
) -> ExpectedProfit:
    """Expected profit on the model's cause-specific curves, with or without the loss from prepayment."""
    months = np.arange(1.0, term.max() + 1)

    def survival(cause: Event) -> FloatArray:
        return 1 - model.predict_cause_specific(features, months, strata=term, cause=cause)

    staying = survival(Event.PREPAID) if prepayment else None
    return expected_profit(
        rate,
        term,
        survival(Event.DEFAULT),
        staying,
        discount_rate=settings.discount_rate,
        lag=settings.default_lag_months,
    )


def _longest_term(sample: Sample) -> float:
    """The longest term that this sample's loans were watched for."""
    if not sample.has("time", "event", "term") or len(rows := from_origination(sample)) == 0:
        return 0
    return min(sample["time"][rows].max(), watched_until(sample, rows, "competing"))


def _choose_splits(plan: Plan, terms: FloatArray) -> tuple[list[Split], float]:
    """The development sample trains the model unless it covers fewer of the loans' terms."""
    own = _longest_term(plan.book.sample)
    if plan.development:
        longest = _longest_term(plan.development.source.sample)
        if np.sum(terms <= longest) >= np.sum(terms <= own):
            return [plan.development], longest
    return plan.cross_fit, own


def _forecast_split(
    plan: Plan, spec: SurvivalSpec, split: Split, rows: IntArray
) -> tuple[IntArray, Forecast]:
    sample, policy = plan.book.sample, plan.book.policy
    learnable = from_origination(split.source.sample)
    training = split.order.ordered(learnable[split.allowed[learnable]], policy.challenge.max_training_rows)
    model = spec.fit(split.source, training, plan.features)
    scored = rows[np.isin(rows, split.scored)]
    result, terms = Forecast.blank(len(scored)), sample["term"][scored]
    discount_rate = policy.lifetime.discount_rate
    for term in map(int, np.unique(terms)):
        alike = np.flatnonzero(terms == term)
        result.penalties[term] = np.zeros(term)
        for block in (alike[part] for part in blocks(len(alike), _CELLS_AT_ONCE // term + 1)):
            frame, rate = spec.inputs(sample, plan.features, scored[block]), sample["rate"][scored[block]]
            profit = crph_profit(model, frame, rate, terms[block], policy.lifetime)
            result.with_default[block], result.prepayment_loss[block] = (
                profit.with_default,
                profit.prepayment_loss,
            )
            schedule = penalty_schedule(rate, term, profit.with_default, discount_rate=discount_rate)
            result.penalties[term] += sample["amount"][scored[block]] @ schedule
    return scored, result


def forecast_by_loan(context: Context, rows: IntArray, notes: list[str]) -> Forecast:
    """Over `rows`, which are in rising order. No curve is extended past the months that were watched."""
    if "crph" not in context.policy.challengers:
        raise NotGiven("no CRPH challenger was asked for")
    plan = feature_plan(context)
    terms = plan.book.sample["term"][rows]
    splits, longest = _choose_splits(plan, terms)
    covered = terms <= longest
    if not covered.any():
        raise NotEvaluated(f"no term ends within the {longest:g} months for which enough loans were watched")
    spec = survival_spec(context, "crph", (terms[covered].max(),), by_term=True)
    try:
        parts = context.spread(lambda split: _forecast_split(plan, spec, split, rows[covered]), splits)
    except FitError as error:
        raise NotEvaluated(f"CRPH could not be fitted: {error}") from error
    forecast = Forecast.blank(len(rows))
    for scored, part in parts:
        place = np.searchsorted(rows, scored)
        forecast.with_default[place], forecast.prepayment_loss[place] = (
            part.with_default,
            part.prepayment_loss,
        )
        for term, money in part.penalties.items():
            forecast.penalties[term] = forecast.penalties.get(term, 0) + money
    notes.append(
        f"CRPH is cross-fitted in {len(splits)} folds."
        if splits is plan.cross_fit
        else "CRPH is trained on the development sample."
    )
    if not covered.all():
        notes.append(
            f"No forecast for {counted(np.sum(~covered), 'loan')} with a term over {longest:g} months: "
            "too few loans were watched for longer."
        )
    return forecast
