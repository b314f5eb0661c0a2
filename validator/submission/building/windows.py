"""Outcomes at the horizon, and non-overlapping observation windows, for a table of loans."""

from dataclasses import replace

import numpy as np

from validator.common.arrays import FloatArray
from validator.common.formatting import counted, listed
from validator.common.vocabulary import Event
from validator.portfolio import OUTSIDE_WINDOWS, Sample
from validator.submission.rows.calendar import Calendar

_RARE = 0.1  # snapshots repeat nearly every loan


def default_at_horizon(
    time: FloatArray, event: np.ndarray, horizon: float, prepayment_censors: bool
) -> FloatArray:
    """1, 0, or NaN for a loan lost from view before the horizon."""
    lost = (event == Event.CENSORED) | (prepayment_censors & (event == Event.PREPAID))
    return np.where(
        lost & (time < horizon - 1e-9), np.nan, (event == Event.DEFAULT) & (time <= horizon + 1e-9)
    )


def _anchors(months: FloatArray, horizon: float) -> FloatArray:
    """Periods a whole horizon apart, chosen from the latest backwards."""
    chosen = [months[-1]]
    for month in months[::-1]:
        if chosen[-1] - month >= horizon - 1e-9:
            chosen.append(month)
    return np.array(chosen[::-1])


def assign_windows(sample: Sample, calendar: Calendar | None, horizon: float, notes: list[str]) -> Sample:
    if calendar is None:
        return replace(sample, loans=sample.loans.assign(window=np.int16(0), lifetime=True))
    month = sample["month"]
    periods = np.unique(month)
    anchors = _anchors(periods, horizon)
    window = np.searchsorted(anchors, month)
    labels = [calendar.label(anchor) for anchor in anchors]
    loans = sample.loans.assign(window=window, lifetime=True)
    if len(anchors) < len(periods):
        if sample.has("loan") and loans.duplicated(["loan", "window"]).mean() < _RARE:
            recurs = month < loans.groupby(["loan", "window"])["month"].transform("max")
            loans["window"] = np.where(recurs, OUTSIDE_WINDOWS, window)
            firsts = [
                calendar.label(periods[np.searchsorted(anchors, periods) == i][0])
                for i in range(len(anchors))
            ]
            labels = [
                last if first == last else f"{first} to {last}"
                for first, last in zip(firsts, labels, strict=True)
            ]
            notes.append(
                "Periods lie less than a horizon apart but loans rarely recur, so they were joined into "
                "windows. Where a loan does recur in a window, only its latest row counts."
            )
        else:
            overlapping = month != anchors[window]
            loans["window"] = np.where(overlapping, OUTSIDE_WINDOWS, window)
            notes.append(
                f"{counted(overlapping.sum(), 'row')} in overlapping periods are in no back-test or capital figure, "
                f"so that no default counts twice. The windows start in {listed(labels)}."
            )
    if sample.has("loan", "time"):
        loans["lifetime"] = month == loans.groupby("loan")["month"].transform("min")
    return replace(sample, loans=loans, windows=tuple(labels))
