"""Each loan's expected profit, from cause-specific curves of a CRPH model that never saw it."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from validator.arrays import FloatArray, IntArray
from validator.challengers.survival import CRPH
from validator.checks.base import Context
from validator.checks.challenge.entrants import CurveModel
from validator.checks.challenge.horizons import watched_until
from validator.checks.challenge.plan import Plan, Split
from validator.checks.curves.models import feature_plan
from validator.checks.economics.loans import from_origination
from validator.errors import FitError, NotEvaluated
from validator.events import Event
from validator.formatting import counted
from validator.portfolio import Sample
from validator.stats.profit import expected_profit, penalty_schedule

_CELLS_AT_ONCE = 1_000_000  # loans x months


@dataclass
class Forecast:
    """Shares of the amount, by loan; NaN where there is no forecast."""

    with_default: FloatArray
    prepayment_loss: FloatArray
    penalties: dict[int, FloatArray] = field(default_factory=dict)  # by term: money by month of prepayment

    @classmethod
    def blank(cls, loans: int) -> "Forecast":
        return cls(np.full(loans, np.nan), np.full(loans, np.nan))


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


def _forecast_split(plan: Plan, split: Split, rows: IntArray, longest: float) -> tuple[IntArray, Forecast]:
    sample, policy = plan.book.sample, plan.book.policy
    learnable = from_origination(split.source.sample)
    training = split.order.ordered(learnable[split.allowed[learnable]], policy.challenge.max_training_rows)
    entrant = CurveModel("crph", partial(CRPH, [longest]), (longest,), by_term=True)
    model = entrant.fit(split.source, training, plan.features)
    scored = rows[np.isin(rows, split.scored)]
    result, terms, features = (
        Forecast.blank(len(scored)),
        sample["term"][scored],
        sample.features[plan.features],
    )
    discount_rate = policy.lifetime.discount_rate
    for term in map(int, np.unique(terms)):
        alike, months = np.flatnonzero(terms == term), np.arange(1, term + 1)
        result.penalties[term] = np.zeros(term)
        for block in np.array_split(alike, len(alike) * term // _CELLS_AT_ONCE + 1):
            frame, rate = features.iloc[scored[block]], sample["rate"][scored[block]]
            surviving, staying = (
                1 - model.predict_cause_specific(frame, months, strata=terms[block], cause=cause)
                for cause in (Event.DEFAULT, Event.PREPAID)
            )
            profit = expected_profit(
                rate,
                term,
                surviving,
                staying,
                discount_rate=discount_rate,
                lag=policy.lifetime.default_lag_months,
            )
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
        raise NotEvaluated("no CRPH challenger was asked for")
    plan = feature_plan(context)
    terms = plan.book.sample["term"][rows]
    splits, longest = _choose_splits(plan, terms)
    covered = terms <= longest
    if not covered.any():
        raise NotEvaluated(f"no term ends within the {longest:g} months for which enough loans were watched")
    try:
        parts = Parallel(context.jobs, backend="threading")(
            delayed(_forecast_split)(plan, split, rows[covered], terms[covered].max()) for split in splits
        )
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
