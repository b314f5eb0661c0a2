"""Up to which day defaults are known, and each loan's time and event up to that day."""

import numpy as np
import pandas as pd

from validator.common.vocabulary import Event
from validator.errors import refusal
from validator.portfolio import Sample, Silence
from validator.submission.building.store import Columns
from validator.submission.manifest import Manifest
from validator.submission.rows.days import DateArray, day, months_between, written
from validator.submission.rows.window_dates import window_ends

_MONTH = np.timedelta64(2_629_800, "s")
_LEAD_MONTHS = 4  # a new loan cannot default before its first instalment is 90 days late
_TELLING_DATES = 5  # a stretch that should hold this many default dates is empty by chance once in 150 times


def assumed_end(file: str, starts: DateArray, default_dates: DateArray, manifest: Manifest) -> np.datetime64:
    """Without `observed_until` every window is taken to have ended, unless the dates speak against that."""
    first, last = starts.min(), starts.max()
    end, dates = window_ends(np.array([last]), manifest)[0], np.unique(default_dates[default_dates > first])
    if len(dates) == 0 or dates[-1] >= end:
        return dates.max(initial=end)
    expected_since = len(dates) * ((end - dates[-1]) / (dates[-1] - first))
    if expected_since >= _TELLING_DATES or dates[-1] <= last:
        raise refusal(
            "window_may_be_open",
            f"{file}: the last window runs to {written(end)}, but the latest default is of {written(dates[-1])}, so "
            "the window may not have ended. Say up to which day defaults are known, as in "
            f"`observed_until: {written(max(dates[-1], last))}`.",
            file=file,
            key="observed_until",
        )
    return end


def longest_silence(default_dates: DateArray, start: np.datetime64, end: np.datetime64) -> Silence | None:
    """A register that was cut short leaves one. Where defaults are dated in batches, a batch's length is none."""
    inside = default_dates[(default_dates > start) & (default_dates <= end)]
    if len(distinct := np.unique(inside)) < 2:
        return None
    edges = np.r_[np.array([start]), distinct, np.array([end])]
    gaps, whole = np.diff(edges) / _MONTH, (end - start) / _MONTH
    months = np.maximum(gaps - np.median(gaps[1:-1]), 0)
    unexplained = np.r_[max(months[0] - _LEAD_MONTHS, 0), months[1:]]
    at = int(np.argmax(unexplained))
    due = len(inside) * months[at] / (whole - months[at])
    middle = (gaps[:at].sum() + gaps[at] / 2) / whole
    return Silence(written(edges[at]), written(edges[at + 1]), unexplained[at], due, middle)


def time_and_event(
    start: DateArray,
    default: DateArray,
    left: DateArray,
    watched_until: DateArray,
    term_end: np.ndarray | None,
) -> Columns:
    """Months to the default, or else to leaving, or else to the last day watched.

    An event falls in the month that it begins, and watching counts whole months, so that a time of at most the
    horizon means what a default within the window means. `term_end` is the months left of the contract.
    """
    has_defaulted, has_left = default <= watched_until, left <= watched_until
    event = np.where(has_defaulted, Event.DEFAULT, np.where(has_left, Event.PREPAID, Event.CENSORED))
    ended = months_between(start, np.where(has_defaulted, default, left), round_up=True)
    time = np.where(has_defaulted | has_left, ended, months_between(start, watched_until, round_up=False))
    if term_end is not None:
        event = np.where((event == Event.PREPAID) & (time >= term_end), Event.MATURED, event)
    return {"time": time, "event": event.astype(np.int8)}


def months_of_term_left(loans: Columns | pd.DataFrame, has_periods: bool) -> np.ndarray | None:
    if "term" not in loans:
        return None
    age = loans["month"] - loans["origination"] if has_periods and "origination" in loans else 0
    return np.asarray(loans["term"] - age)


def add_lifetimes(sample: Sample, manifest: Manifest, notes: list[str]) -> None:
    """Beside outcomes that were given as flags, the dates can still supply the time and the event."""
    start = sample["start_date"]
    default = np.where(sample["default_date"] > start, sample["default_date"], np.datetime64("NaT", "s"))
    if np.isnat(default).all():
        return
    until = day(manifest.observed_until) if manifest.observed_until else window_ends(start, manifest)
    left = sample["end_date"] if sample.has("end_date") else np.full_like(start, np.datetime64("NaT", "s"))
    term_left = months_of_term_left(sample.loans, sample.has("month"))
    for name, values in time_and_event(
        start, default, left, np.broadcast_to(until, len(start)), term_left
    ).items():
        sample.loans[name] = values
    notes.append("The time and the event follow from the dates; the one-year tests follow the default flag.")
