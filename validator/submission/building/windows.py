"""Outcomes at the horizon, and non-overlapping observation windows, for a table of loans."""

from dataclasses import replace

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray
from validator.common.formatting import counted, listed
from validator.common.vocabulary import Event
from validator.portfolio import OUTSIDE_WINDOWS, Sample
from validator.submission.rows.calendar import Calendar

RARE = 0.1  # snapshots repeat nearly every loan


def default_at_horizon(
    time: FloatArray, event: np.ndarray, horizon: float, prepayment_censors: bool
) -> FloatArray:
    """1, 0, or NaN for a loan lost from view before the horizon."""
    lost = (event == Event.CENSORED) | (prepayment_censors & (event == Event.PREPAID))
    return np.where(
        lost & (time < horizon - 1e-9), np.nan, (event == Event.DEFAULT) & (time <= horizon + 1e-9)
    )


def anchors_of(months: FloatArray, horizon: float) -> FloatArray:
    """Periods a whole horizon apart, chosen from the latest backwards."""
    chosen = list(months[-1:])
    for month in months[::-1]:
        if chosen[-1] - month >= horizon - 1e-9:
            chosen.append(month)
    return np.array(chosen[::-1])


def window_starts(periods: FloatArray, pending: FloatArray, horizon: float) -> FloatArray:
    """The tested windows, backwards from the latest that has ended, and the latest snapshot for capital."""
    return np.union1d(anchors_of(np.setdiff1d(periods, pending), horizon), periods[-1:])


def complete_rows(loans: pd.DataFrame, horizon: float) -> BoolArray:
    """Rows of the reference dates whose windows were watched to their end."""
    month = loans["month"].to_numpy()
    unfinished = month[loans["pending"].to_numpy()] if "pending" in loans else month[:0]
    if "time" in loans:
        lost, watched = loans["default"].isna().to_numpy(), loans["time"].to_numpy() >= horizon - 1e-9
        unfinished = np.r_[unfinished, np.setdiff1d(month[lost], month[watched])]
    return ~np.isin(month, pd.unique(unfinished))


def _joined(loans: pd.DataFrame, periods: FloatArray, anchors: FloatArray, calendar: Calendar) -> list[str]:
    """Makes one window of the periods that end at each anchor, and gives the windows' labels."""
    if "loan" in loans:
        recurs = loans["month"] < loans.groupby(["loan", "window"])["month"].transform("max")
        loans["window"] = np.where(recurs, OUTSIDE_WINDOWS, loans["window"])
    firsts = periods[np.unique(np.searchsorted(anchors, periods), return_index=True)[1]]
    return [
        " to ".join(dict.fromkeys(map(calendar.label, ends))) for ends in zip(firsts, anchors, strict=True)
    ]


def assign_windows(
    sample: Sample, calendar: Calendar | None, horizon: float, notes: list[str], join: bool = False
) -> Sample:
    """`join` says that the rows are known to be no snapshots, whatever their ids show."""
    if calendar is None:
        return replace(sample, loans=sample.loans.assign(window=np.int16(0), lifetime=True))
    month = sample["month"]
    periods = np.unique(month)
    anchors = anchors_of(periods, horizon)
    loans = sample.loans.assign(window=np.searchsorted(anchors, month), lifetime=True)
    labels = list(map(calendar.label, anchors))
    if len(anchors) < len(periods):
        if join or (sample.has("loan") and loans.duplicated(["loan", "window"]).mean() < RARE):
            labels = _joined(loans, periods, anchors, calendar)
            notes.append(
                "Periods lie less than a horizon apart but loans rarely recur, so they were joined into "
                "windows. Where a loan does recur in a window, only its latest row counts."
            )
        else:
            starts = window_starts(periods, month[sample.flag("pending")], horizon)
            window, labels = np.searchsorted(starts, month), list(map(calendar.label, starts))
            overlapping = month != starts[window]
            loans["window"] = np.where(overlapping, OUTSIDE_WINDOWS, window)
            notes.append(overlap_note(overlapping.sum(), labels))
    if sample.has("loan", "time"):
        loans["lifetime"] = month == loans.groupby("loan")["month"].transform("min")
    return replace(sample, loans=loans, windows=tuple(labels))


def overlap_note(rows: int, labels: list[str]) -> str:
    return (
        f"{counted(rows, 'row')} in overlapping periods are in no back-test or capital figure, "
        f"so that no default counts twice. The windows start in {listed(labels)}."
    )
