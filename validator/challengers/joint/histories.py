"""A panel of loans, checked once and sorted by loan and age."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from validator.common.arrays import BoolArray, FloatArray, IntArray, floats
from validator.common.vocabulary import Event
from validator.errors import refusal


@dataclass(frozen=True, eq=False)
class Histories:
    """One row a loan and period. Make it with `build`.

    The row of age a covers the time from a to a + 1 periods after origination. Its marker is the
    value at time a and its event is what happened by a + 1. In the paper that row is period
    s = a + 1 and its marker is Y(s - 1), so the paper's lag is already in the data.
    """

    loan: IntArray  # by row: a position in `ids`
    age: IntArray
    marker: FloatArray
    event: IntArray
    source_row: IntArray  # by row: its position in the arrays given to `build`
    ids: NDArray[Any]  # by loan, sorted
    covariates: pd.DataFrame  # by loan

    @classmethod
    def build(
        cls,
        loan: ArrayLike,
        age: ArrayLike,
        marker: ArrayLike,
        event: ArrayLike,
        covariates: pd.DataFrame | None = None,
    ) -> Self:
        """From long arrays in any order. A loan's covariates are those of its earliest row."""
        labels, ages, markers, events = np.asarray(loan), floats(age), floats(marker), floats(event)
        frame = pd.DataFrame(index=range(len(labels))) if covariates is None else covariates
        if len({len(labels), len(ages), len(markers), len(events), len(frame)}) > 1:
            message = "Loan, age, marker, event and covariates differ in length: give one value a row."
            raise refusal("history_lengths_differ", message)
        codes, ids = pd.factorize(labels, sort=True)

        def refuse_rows(code: str, faulty: BoolArray, rows: IntArray, problem: str) -> None:
            if faulty.any():
                row = rows[faulty][0]
                raise refusal(
                    code,
                    f"{faulty.sum():,} of the panel's rows {problem} (first: loan {labels[row]}, "
                    f"age {ages[row]:g}). Correct them or leave them out.",
                )

        given = np.arange(len(labels))
        refuse_rows("history_loan_blank", codes < 0, given, "name no loan")
        whole = np.isfinite(ages) & (ages >= 0) & (ages == np.floor(ages))
        refuse_rows(
            "history_age_invalid",
            ~whole,
            given,
            "have an age that is not a whole number of periods from 0 up",
        )
        refuse_rows("history_marker_infinite", np.isinf(markers), given, "have an infinite marker")
        refuse_rows("history_event_unknown", ~np.isin(events, list(Event)), given, "have an unknown event")
        order = np.lexsort((ages, codes))
        continues = np.diff(codes[order]) == 0
        repeats, ended = np.diff(ages[order]) == 0, events[order[:-1]] != Event.CENSORED
        refuse_rows("history_row_repeated", continues & repeats, order[1:], "repeat a loan and age")
        refuse_rows("history_row_after_end", continues & ended, order[1:], "follow the loan's end")
        earliest = order[np.searchsorted(codes[order], np.arange(len(ids)))]
        return cls(
            loan=codes[order].astype(np.int64),
            age=ages[order].astype(np.int64),
            marker=markers[order],
            event=events[order].astype(np.int64),
            source_row=order,
            ids=np.asarray(ids),
            covariates=frame.iloc[earliest].reset_index(drop=True),
        )

    @property
    def loans(self) -> int:
        return len(self.ids)

    @cached_property
    def first_row(self) -> IntArray:
        return np.searchsorted(self.loan, np.arange(self.loans))

    @cached_property
    def last_row(self) -> IntArray:
        return np.searchsorted(self.loan, np.arange(self.loans), side="right") - 1

    @cached_property
    def latest_marker_row(self) -> IntArray:
        """By row: the loan's latest row so far with a marker, this one included; -1 if none."""
        rows = np.arange(len(self.loan))
        latest = np.maximum.accumulate(np.where(np.isnan(self.marker), -1, rows))
        return np.where(latest >= self.first_row[self.loan], latest, -1)

    @cached_property
    def earlier_markers(self) -> IntArray:
        """By row: how many of the loan's earlier rows have a marker."""
        seen = ~np.isnan(self.marker)
        before = np.cumsum(seen) - seen
        return before - before[self.first_row][self.loan]

    def lagged(self, values: FloatArray, lag: int) -> FloatArray:
        """By row: the same loan's value `lag` periods earlier, NaN where it has no such row."""
        key = self.loan * (self.age.max(initial=0) + lag + 1) + self.age
        found = np.searchsorted(key, key - lag)
        return np.where(key[found] == key - lag, values[found], np.nan)

    def subset(self, loans: ArrayLike) -> Self:
        """The loans picked by a mask over `ids` or by positions in it. They keep their order."""
        picked = np.zeros(self.loans, dtype=bool)
        if np.size(loans):  # an empty list has no integer type
            picked[np.asarray(loans)] = True
        return self._keep(picked[self.loan])

    def at_landmark(self, landmark: int) -> Self:
        """What was known at the start of age `landmark`, for the loans that have a row of that age.

        That row's marker is known by then and its event is not. A loan with a gap there is left
        out, because only a later row could show that it was still alive.
        """
        present = np.zeros(self.loans, dtype=bool)
        present[self.loan[self.age == landmark]] = True
        known = self._keep(present[self.loan] & (self.age <= landmark))
        return replace(known, event=np.full_like(known.event, Event.CENSORED))

    def _keep(self, rows: BoolArray) -> Self:
        kept = np.bincount(self.loan[rows], minlength=self.loans) > 0
        return type(self)(
            loan=(np.cumsum(kept) - 1)[self.loan[rows]],
            age=self.age[rows],
            marker=self.marker[rows],
            event=self.event[rows],
            source_row=self.source_row[rows],
            ids=self.ids[kept],
            covariates=self.covariates.loc[kept].reset_index(drop=True),
        )
