"""Each row's standing and outcome at one reference date, from the spells of default."""

from dataclasses import dataclass

import numpy as np

from validator.common.arrays import FloatArray
from validator.common.vocabulary import Event
from validator.submission.building.observation import months_of_term_left, time_and_event
from validator.submission.building.spells import Spells
from validator.submission.building.store import Columns
from validator.submission.building.timeline import Timeline
from validator.submission.manifest import Manifest
from validator.submission.rows.days import DateArray
from validator.submission.rows.outcome_source import OutcomeSource
from validator.submission.rows.window_dates import window_ends

_NEVER = np.datetime64("NaT", "s")


@dataclass(frozen=True)
class DatedOutcomes:
    source: OutcomeSource
    spells: Spells
    timeline: Timeline
    until: np.datetime64
    last_seen: tuple[FloatArray, DateArray] | None
    manifest: Manifest
    has_periods: bool

    def add_outcomes(self, month: float, rows: Columns) -> None:
        """`default_date` becomes that of the row's current default, or else of its next."""
        start, marked = rows["clock"], rows.get("in_default", 0) > 0
        since, following = self.spells.around(month, rows)
        if self.source is OutcomeSource.DEFAULT_DATE:
            # Such a date has no cure, so a loan is in default only on the rows that repeat it or are marked.
            own = (rows["default_date"] <= start) & ~(rows.get("cure_date", _NEVER) <= start)
            since = np.where(own | marked, since, _NEVER)
        end, confirmed = window_ends(start, self.manifest), ~np.isnat(since)
        in_default, pending = confirmed | marked, end > self.until
        rows |= {
            "in_default": in_default.astype(float),
            "seen_to_default": confirmed,
            "pending": pending,
            "default": np.where(pending, np.nan, (following <= end) & ~in_default),
            "default_date": np.where(confirmed, since, following),
        }

    def _leaving(self, rows: Columns) -> tuple[DateArray, DateArray]:
        """When each loan left the books, and up to when it was watched."""
        start, timeline = rows["clock"], self.timeline
        left, watched = rows.get("end_date", np.full_like(start, _NEVER)), np.full_like(start, self.until)
        if self.last_seen:
            last_month, ended = (each[rows[str(timeline.key)]] for each in self.last_seen)
            last = np.searchsorted(timeline.months, last_month)
            left = np.where(np.isnat(left) & (ended > start), ended, left)
            if self.source is OutcomeSource.STATUS:  # only the snapshots could show its default
                watched = np.where(left <= self.until, watched, np.minimum(watched, timeline.last_day[last]))
            else:
                left = np.fmin(left, np.r_[timeline.last_day[1:], _NEVER][last])
        return left, watched

    def add_lifetimes(self, rows: Columns) -> None:
        left, watched = self._leaving(rows)
        following = np.where(rows["in_default"] > 0, _NEVER, rows["default_date"])
        rows |= time_and_event(
            rows["clock"], following, left, watched, months_of_term_left(rows, self.has_periods)
        )
        lost = (rows["event"] == Event.CENSORED) & (rows["time"] < self.manifest.horizon_months)
        rows["default"] = np.where(lost, np.nan, rows["default"])
