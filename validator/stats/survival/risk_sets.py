"""Checked loan histories, and who is at risk when: the counts behind every survival measure."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import BoolArray, FloatArray, IntArray, floats
from validator.common.vocabulary import Event, Prepayment
from validator.errors import FitError


class NotEstimableError(FitError):
    """The observed loans do not determine this quantity; the message says why."""


def final_events(prepayment: Prepayment) -> tuple[Event, ...]:
    """The events that settle whether a loan ever defaults. The others censor it."""
    if prepayment == "competing":
        return (Event.DEFAULT, Event.PREPAID, Event.MATURED)
    if prepayment == "censoring":
        return (Event.DEFAULT, Event.MATURED)
    raise ValueError(f"prepayment must be 'competing' or 'censoring', not {prepayment!r}")


def checked_horizons(horizons: ArrayLike) -> FloatArray:
    """Horizons as an array; ValueError unless they are positive months in rising order."""
    months = np.atleast_1d(floats(horizons))
    valid = months.ndim == 1 and months.size > 0 and np.isfinite(months).all()
    if not valid or months[0] <= 0 or (np.diff(months) <= 0).any():
        raise ValueError(f"horizons must be positive months in rising order, not {months.tolist()}")
    return months


def _refuse(faulty: BoolArray, fault: str) -> None:
    if faulty.any():
        raise ValueError(f"{fault}: {faulty.sum():,} loans, the first at position {faulty.argmax()}")


@dataclass(frozen=True)
class Lifetimes:
    """How long each loan was seen and how that ended. A loan is at risk when entry < t <= time."""

    time: FloatArray
    event: IntArray
    entry: FloatArray  # minus infinity if seen from origination, so that an event in month 0 counts

    @classmethod
    def build(cls, time: ArrayLike, event: ArrayLike, entry: ArrayLike | None = None) -> Self:
        exits, codes = floats(time), floats(event)
        starts = np.zeros_like(exits) if entry is None else floats(entry)
        if exits.ndim != 1 or exits.size == 0 or not exits.shape == codes.shape == starts.shape:
            raise ValueError("time, event and entry must hold one value for each of one or more loans")
        _refuse(~np.isfinite(exits) | (exits < 0), "time is missing, infinite or negative")
        _refuse(
            np.clip(np.rint(codes), min(Event), max(Event)) != codes, "event is not one of the codes 0 to 3"
        )
        _refuse(~(starts <= exits), "entry is missing or later than time")
        starts = np.where(starts > 0, starts, -np.inf)
        _refuse((starts == exits) & (codes != Event.CENSORED), "the loan ends at its entry, never at risk")
        return cls(exits, codes.astype(np.int64), starts)

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: IntArray | BoolArray | slice) -> Self:
        return type(self)(self.time[rows], self.event[rows], self.entry[rows])

    def ended_by(self, events: tuple[Event, ...]) -> BoolArray:
        return np.isin(np.arange(len(Event)), events)[self.event]

    def defaulted_by(self, horizon: float) -> BoolArray:
        return (self.event == Event.DEFAULT) & (self.time <= horizon)


@dataclass(frozen=True)
class RiskSets:
    """Counts at each distinct time. Loans censored at a time are at risk of the events at that time."""

    loans: Lifetimes
    final: tuple[Event, ...]
    times: FloatArray
    slot: IntArray  # each loan's place in `times`
    at_risk: IntArray
    exits: IntArray  # a row a time, a column an Event
    survival: FloatArray  # share with no final event: before each time, and after the last
    late_entries: FloatArray  # sorted

    @classmethod
    def build(cls, loans: Lifetimes, final: tuple[Event, ...]) -> Self:
        times, slot = np.unique(loans.time, return_inverse=True)
        kinds = len(Event)
        exits = np.bincount(slot * kinds + loans.event, minlength=len(times) * kinds).reshape(-1, kinds)
        late_entries = np.sort(loans.entry[loans.entry > 0])
        not_yet_entered = len(late_entries) - np.searchsorted(late_entries, times)
        at_risk = exits.sum(axis=1)[::-1].cumsum()[::-1] - not_yet_entered
        ended = exits[:, list(final)].sum(axis=1)
        survival = np.r_[1.0, np.cumprod(1 - ended / np.maximum(at_risk, 1))]
        return cls(loans, final, times, slot, at_risk, exits, survival, late_entries)

    @property
    def mass(self) -> FloatArray:
        """The share of the whole book that one loan at risk stands for, at each time."""
        return self.survival[:-1] / np.maximum(self.at_risk, 1)

    def incidence(self, cause: Event) -> FloatArray:
        """Cumulative incidence of a cause: before each time, and after the last."""
        return np.minimum(np.r_[0.0, np.cumsum(self.mass * self.exits[:, cause])], 1.0)

    def at_risk_at(self, months: FloatArray) -> IntArray:
        not_yet_left = np.r_[self.exits.sum(axis=1)[::-1].cumsum()[::-1], 0]
        not_yet_entered = len(self.late_entries) - np.searchsorted(self.late_entries, months)
        return not_yet_left[np.searchsorted(self.times, months)] - not_yet_entered

    @property
    def first_entry(self) -> float:
        return float(self.loans.entry.min())

    @property
    def follow_up(self) -> float:
        """The month in which observation breaks off; infinite if the book ran off while observed."""
        entering = np.searchsorted(self.late_entries, self.times, side="right")
        entering -= np.searchsorted(self.late_entries, self.times)
        nobody_left = self.at_risk + entering == self.exits.sum(axis=1)
        observed = self.at_risk > 0
        breaks = np.flatnonzero(observed & (nobody_left | (self.survival[1:] == 0)))
        if breaks.size == 0:
            return 0.0
        first = breaks[0]
        ran_off = self.survival[first + 1] == 0 and not observed[first + 1 :].any()
        return np.inf if ran_off else float(self.times[first])

    def estimable(self, months: FloatArray) -> BoolArray:
        return (months > self.first_entry) & (months <= self.follow_up)

    def require_estimable(self, horizon: float) -> None:
        if horizon <= self.first_entry:
            reason = f"no loan is observed before month {self.first_entry:g}"
        elif horizon > self.follow_up:
            reason = f"no loan stays under observation after month {self.follow_up:g}"
        else:
            return
        raise NotEstimableError(f"month {horizon:g} is not estimable: {reason}")


def risk_sets_for(
    time: ArrayLike, event: ArrayLike, entry: ArrayLike | None, prepayment: Prepayment
) -> RiskSets:
    """The counts at risk, from unchecked arrays."""
    return RiskSets.build(Lifetimes.build(time, event, entry), final_events(prepayment))


def follow_up(
    time: ArrayLike,
    event: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    prepayment: Prepayment = "competing",
    term: ArrayLike | None = None,
) -> float:
    """The last month at which the default rate is estimable.

    It is the first time at which no loan stays under observation, given `time`, `event`, `entry` and
    `prepayment`. It is infinite if the book ran off instead: every loan that outlasted the censored ones has
    ended. Given each loan's `term`, short loans running off do not vouch for longer ones that were all
    censored.

    Source: this project's own.
    """
    sets = risk_sets_for(time, event, entry, prepayment)
    if term is not None:
        terms, last = floats(term), sets.times[-1]
        unsettled = terms[~sets.loans.ended_by(sets.final) & np.isfinite(terms)]
        if (unsettled > terms[sets.loans.time == last].max()).any():
            return min(sets.follow_up, float(last))
    return sets.follow_up
