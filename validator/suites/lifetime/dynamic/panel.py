"""Turns a submitted panel into the loan histories that a joint model can learn from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from validator import challengers
from validator.book.context import Context
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.formatting import counted, listed
from validator.common.vocabulary import Event
from validator.errors import InputError, NotEvaluated, NotGiven
from validator.evaluation.leaks import outcome_features
from validator.evaluation.plan import training_plan
from validator.portfolio import Sample
from validator.stats.discrimination import ScoreTable, auc
from validator.stats.implicit_rate import implicit_rate_gap
from validator.suites.lifetime.settings import DynamicSettings

if TYPE_CHECKING:
    from validator.challengers.joint import Histories


@dataclass(frozen=True)
class Panel:
    histories: Histories
    window: int  # the PD's horizon, in periods
    pd: FloatArray | None  # indexed by `Histories.source_row`
    obligor: IntArray | None  # by loan


def _first_spell(panel: Sample, notes: list[str]) -> BoolArray:
    """A loan's rows up to its first event, or up to the row before it is first marked as in default."""
    ends, marked = panel["event"] != Event.CENSORED, panel.flag("in_default")
    so_far = pd.Series(ends.astype(int) + marked).groupby(panel["loan"]).cumsum().to_numpy()
    alive = so_far - ends == 0
    if not alive.all():
        notes.append(
            f"Left out: {counted(np.sum(~alive), 'row')} of loans that had already ended or were in default. "
            "A loan that cures does not enter again."
        )
    return alive


def _sampled(panel: Sample, alive: BoolArray, context: Context, notes: list[str]) -> BoolArray:
    """Loan codes follow the sorted ids, so the draw does not depend on the order of the file."""
    loans, most = np.unique(panel["loan"][alive]), context.policy.block(DynamicSettings).max_loans
    if len(loans) <= most:
        return alive
    notes.append(f"The models use a random {most:,} of the {len(loans):,} loans (the policy's `max_loans`).")
    return alive & np.isin(
        panel["loan"], np.random.default_rng(context.seed).choice(loans, most, replace=False)
    )


def _features(context: Context, panel: Sample, notes: list[str]) -> list[str]:
    declared = list(context.book.sample.features.columns)
    leaks = context.once(training_plan).leaks if declared else outcome_features(context.submission)
    leaking = [leak["feature"] for leak in leaks if leak["feature"] in panel.features]
    usable = [name for name in panel.features.columns if name not in leaking]
    if leaking:
        notes.append(f"Features left out because they give the outcome away: {listed(leaking)}.")
    if absent := [name for name in declared if name not in panel.features]:
        notes.append(f"Features that the panel does not have: {listed(absent)}.")
    if not usable:
        notes.append("With no features, the models use the loan's age and the marker alone.")
    return usable


def _describe(context: Context, panel: Sample, histories: Histories) -> list[str]:
    notes = []
    if context.submission.sample.file != panel.file:
        notes.append(
            f"This section rests on {panel.file} alone, and the others on {context.submission.sample.file}."
        )
    if not panel.has("origination"):
        notes.append("With no `origination`, a loan's age counts from its first row.")
    if blank := np.isnan(histories.marker).sum():
        notes.append(
            f"The marker is blank in {counted(blank, 'row')}. M0 carries the last value forward, and a joint "
            "model uses what was seen; the table of fits shows the periods and defaults that each could use."
        )
    if gaps := np.sum((np.diff(histories.age) > 1) & (np.diff(histories.loan) == 0)):
        notes.append(
            f"The histories have {counted(gaps, 'gap')}; a loan is not at risk in a period with no row."
        )
    return notes


def _rate_gap(panel: Sample, notes: list[str]) -> FloatArray:
    """In percentage points. A loan's age in months counts the instalments that have fallen due."""
    notes.append(
        "The marker is the implicit less the contractual rate, in percentage points, for level monthly "
        "instalments from the month after origination. Before the first instalment it is blank."
    )
    inputs = (panel[role] for role in ("amount", "rate", "term", "entry", "unpaid_principal"))
    return 100 * implicit_rate_gap(*inputs)


def marker_changes(histories: Histories) -> FloatArray:
    """Since the period before; NaN where either value is missing."""
    follows = np.r_[False, (np.diff(histories.loan) == 0) & (np.diff(histories.age) == 1)]
    return np.where(follows, np.diff(histories.marker, prepend=np.nan), np.nan)


def _refuse_leaking_marker(histories: Histories, limit: float) -> None:
    for values in (histories.marker, marker_changes(histories)):
        known = ~np.isnan(values)
        default = histories.event[known] == Event.DEFAULT
        if default.sum() >= 10 and abs(auc(ScoreTable.build(values[known], default)) - 0.5) >= limit - 0.5:
            raise NotEvaluated(
                "the marker gives away default in its own period, so it cannot be the value at that period's start"
            )


def prepare_panel(context: Context, notes: list[str]) -> Panel:
    submission, whole = context.submission, context.submission.panel
    if whole is None:
        raise NotGiven("no `panel`")
    period, horizon = submission.period_months, submission.subject.horizon_months
    window = round(horizon / period)
    if not np.isclose(window * period, horizon):
        raise NotEvaluated(f"the horizon of {horizon:g} months is not whole periods of {period:g} months")
    panel = whole.take(np.flatnonzero(_sampled(whole, _first_spell(whole, notes), context, notes)))
    if len(panel) == 0:
        raise NotEvaluated("every loan of the panel was already in default when first seen")
    marker = panel["marker"] if panel.has("marker") else _rate_gap(panel, notes)
    age = np.floor(panel["entry"] / period + 1e-9)  # origination need not fall on a snapshot's date
    features = panel.features[_features(context, panel, notes)]
    try:
        histories = challengers.Histories.build(panel["loan"], age, marker, panel["event"], features)
    except InputError as error:
        raise NotEvaluated(
            f"a loan has two rows within one period of {period:g} months, so `period_months` does not fit the panel"
        ) from error
    _refuse_leaking_marker(histories, context.policy.challenge.leak_auc)
    notes += _describe(context, panel, histories)
    obligor = panel["borrower"][histories.source_row[histories.first_row]] if panel.has("borrower") else None
    return Panel(histories, window, panel["pd"] if panel.has("pd") else None, obligor)
