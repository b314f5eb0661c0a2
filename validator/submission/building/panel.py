"""Turns periodic snapshots into non-overlapping cohorts, migrations and a time-to-event view."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, IntArray
from validator.common.vocabulary import EXITED, Event
from validator.errors import refusal
from validator.portfolio import OUTSIDE_WINDOWS, Sample
from validator.submission.building.history import HistoryBuilder
from validator.submission.building.windows import default_at_horizon
from validator.submission.rows.calendar import Calendar


@dataclass(frozen=True)
class Cohorts:
    sample: Sample
    treatments: list[dict[str, Any]]
    uncovered_default_share: float


def order_panel(panel: Sample) -> Sample:
    """Sorted by loan and month, with each row's event and the loan's age."""
    codes = pd.factorize(panel.loans["id"], sort=True)[0]
    panel = replace(panel, loans=panel.loans.assign(loan=codes)).take(np.lexsort((panel["month"], codes)))
    loans = panel.loans
    if not panel.has("event"):
        loans["event"] = np.where(panel["default"] > 0, Event.DEFAULT, Event.CENSORED).astype(np.int8)
    # A loan that is in default at the next snapshot has defaulted, whatever its event says.
    in_default, same_loan = panel.flag("in_default"), panel["loan"] == np.r_[panel["loan"][1:], -1]
    turns = same_loan & ~in_default & np.roll(in_default, -1) & (panel["event"] == Event.CENSORED)
    loans["event"], loans["implied_default"] = (
        np.where(turns, Event.DEFAULT, panel["event"]).astype(np.int8),
        turns,
    )
    born = (
        loans["origination" if panel.has("origination") else "month"].groupby(panel["loan"]).transform("min")
    )
    loans["entry"] = loans["month"] - born
    return panel


def refuse_forward_flags(panel: Sample, periods_a_horizon: float) -> None:
    """A flag for default within the horizon, read as default in the period, would date every default wrongly."""
    flags = np.bincount(panel["loan"], panel.flag("default"))
    if (
        periods_a_horizon > 1
        and flags.max() == periods_a_horizon
        and np.mean(flags[flags > 0] == flags.max()) > 0.3
    ):
        raise refusal(
            "flag_looks_ahead",
            f"{panel.file}: the default flag stays on for one horizon at a time, so it seems to look ahead. A panel "
            "needs what happened in each period: name an `event` column, or send this table as `data`.",
            file=panel.file,
            key="columns.event",
        )


def _next_marked(marked: BoolArray) -> IntArray:
    """For each row, the position of the first marked row at or after it."""
    return np.minimum.accumulate(np.where(marked, np.arange(len(marked)), len(marked))[::-1])[::-1]


def _period_numbers(panel: Sample, calendar: Calendar, horizon: float) -> IntArray:
    periods = (panel["month"] - panel["month"].min()) / calendar.step
    if not np.allclose(periods, np.rint(periods)) or not np.isclose(
        horizon / calendar.step, round(horizon / calendar.step)
    ):
        raise refusal(
            "period_length_misfit",
            f"{panel.file}: periods of {calendar.step:g} months do not fit its dates and a horizon of "
            f"{horizon:g} months. Set `period_months` to the time from one snapshot to the next.",
            file=panel.file,
            key="period_months",
        )
    return np.rint(periods).astype(np.int64)


def _end_of_window(panel: Sample, period: IntArray, span: int) -> dict[str, Any]:
    """Grade or PD a window later; unknown for a loan that is still on the books but has no row then."""
    key = panel["loan"] * (period.max() + span + 1) + period
    later = np.minimum(np.searchsorted(key, key + span), len(key) - 1)
    found = key[later] == key + span
    if not panel.has("grade"):
        return {"end_pd": np.where(found, panel["pd"][later], np.nan)} if panel.has("pd") else {}
    grades = panel.loans["grade"].cat
    codes = np.where(found, grades.codes.to_numpy()[later], -1)
    return {"end_grade": pd.Categorical.from_codes(codes, categories=grades.categories)}


def _cohort_starts(panel: Sample, period: IntArray, span: int) -> tuple[IntArray, IntArray, int]:
    """The periods at which windows start, those at which they would, and the last whose window has ended."""
    latest = period.max()
    if not panel.has("pending"):
        every = np.arange(0, latest + 1, span)
        return every[every + span <= latest + 1], every, latest + 1 - span
    last_ended = min(period[panel["pending"]].min(initial=latest + 1) - 1, latest + 1 - span)
    starts = np.union1d(np.arange(last_ended, -1, -span), [latest])
    return starts, starts, last_ended


def build_cohorts(
    panel: Sample,
    calendar: Calendar,
    horizon: float,
    prepayment_censors: bool,
    history: HistoryBuilder | None,
) -> Cohorts:
    """Cohorts start at the panel's first period and every horizon after it. Under `observed_until` they are
    chosen backwards from the latest that has ended, and the last period carries capital."""
    period, loan, event = _period_numbers(panel, calendar, horizon), panel["loan"], panel["event"]
    span = round(horizon / calendar.step)
    starts, due_starts, last_ended = _cohort_starts(panel, period, span)
    if len(starts) == 0:
        raise refusal(
            "panel_too_short",
            f"{panel.file}: the panel covers {(period.max() + 1) * calendar.step:g} months, "
            f"less than one horizon of {horizon:g}. Check `period_months`.",
            file=panel.file,
            key="period_months",
        )
    first = np.r_[True, loan[1:] != loan[:-1]]
    last, previous_event = np.roll(first, -1), np.where(first, Event.CENSORED, np.roll(event, 1))
    still_in_default = panel.flag("in_default") | (
        (previous_event == Event.DEFAULT) & (event == Event.DEFAULT)
    )
    closed = np.isin(previous_event, [Event.PREPAID, Event.MATURED]) & (event == previous_event)
    ending = _next_marked(last | (event != Event.CENSORED))
    time = (period[ending] - period + 1) * calendar.step
    at_start = np.isin(period, due_starts) & ~closed
    member = np.isin(period, starts) & ~closed
    pending = period > last_ended
    tested = member & ~pending

    loans = panel.loans.assign(
        time=time,
        event=event[ending],
        default=default_at_horizon(time, event[ending], horizon, prepayment_censors),
        in_default=still_in_default.astype(float),
        window=np.where(member, np.searchsorted(starts, period), OUTSIDE_WINDOWS),
        seen_to_default=pd.Series(previous_event == Event.DEFAULT).groupby(loan).cummax(),
        lifetime=first,
        **({} if panel.has("end_grade") else _end_of_window(panel, period, span)),
    )
    if panel.has("pending"):
        loans = loans.assign(pending=pending, default=loans["default"].mask(pending))
    if history:
        history.add_all(loans, ~closed & ~pending)
    left = np.isin(event[ending], [Event.PREPAID, Event.MATURED]) & (time <= horizon)
    if not panel.has("end_grade"):
        loans[EXITED] = left
    if panel.has("realised_lgd"):
        # Each default once: on the last row kept before it, whose LGD is the estimate under test.
        kept = np.flatnonzero(member | first)
        nearest = kept[np.r_[ending[kept][1:] != ending[kept][:-1], True]]
        loans["realised_lgd"] = np.nan
        loans.loc[nearest, "realised_lgd"] = panel["realised_lgd"][ending[nearest]]

    after_gap = ~first & (np.diff(period, prepend=0) > 1)
    missed = np.searchsorted(starts, period) - np.searchsorted(starts, np.roll(period, 1), side="right")
    covered = np.zeros(len(panel), dtype=bool)
    covered[ending[tested & (time <= horizon)]] = True
    unseen = (event == Event.DEFAULT) & ~still_in_default & ~covered
    cases = [
        (
            "Loans that entered after a cohort's start",
            first & ~np.isin(period, due_starts),
            "They join the next cohort.",
        ),
        ("Gaps in a loan's history", after_gap, "The loan is taken to have performed through the gap."),
        ("Cohort starts missed in a gap", missed * after_gap, "The loan is not in that cohort."),
        ("Members repaid during their window", tested & left, "They stay in the cohort as non-defaults."),
        (
            "Members lost from view with no event",
            tested & loans["default"].isna().to_numpy(),
            "Never counted as good: those still in view are reweighted for them.",
        ),
        (
            "Members already in default at the start",
            member & still_in_default,
            "In capital, out of the back-test.",
        ),
        (
            "Returns to performing after a default",
            (previous_event == Event.DEFAULT) & (event != Event.DEFAULT),
            "They join the next cohort.",
        ),
        ("Rows after a loan was repaid", closed, "In no cohort."),
        (
            "Loans at the start of an incomplete last window",
            at_start & ~member,
            "That window is in no back-test or capital figure.",
        ),
        (
            "Loans that turn up in default with no default event",
            panel["implied_default"],
            "A default in the period before.",
        ),
        ("Defaults outside every cohort", unseen, "In the time-to-event view, but in no one-year rate."),
    ]
    in_tested_span = (period >= starts[0]) & (period < starts[starts <= last_ended].max(initial=-span) + span)
    due = (event == Event.DEFAULT) & ~still_in_default & in_tested_span
    labels = tuple(calendar.label(panel["month"].min() + start * calendar.step) for start in starts)
    return Cohorts(
        replace(panel, loans=loans, windows=labels).take(np.flatnonzero(member | first)),
        [
            {"case": case, "count": int(np.sum(rows)), "treatment": treatment}
            for case, rows, treatment in cases
        ],
        float(np.sum(unseen & due) / max(due.sum(), 1)),
    )
