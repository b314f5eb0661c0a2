"""Builds the sample from snapshots in a store, a reference date at a time.

Only the rows that start a window, and each loan's first row, come to be held in memory together.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from validator.common.memory import release_memory
from validator.engine.cores import one_ahead
from validator.errors import refusal
from validator.portfolio import OUTSIDE_WINDOWS, Sample, Silence
from validator.submission.building.default_steps import DefaultAccount, Standing, account_for_defaults
from validator.submission.building.history import HistoryBuilder, performing_rows
from validator.submission.building.migration import close_migration, open_migration
from validator.submission.building.observation import assumed_end, longest_silence
from validator.submission.building.outcomes import DatedOutcomes
from validator.submission.building.register import Register
from validator.submission.building.spells import Spells
from validator.submission.building.store import Columns, RowStore
from validator.submission.building.timeline import Timeline, unify_ids
from validator.submission.building.windows import assign_windows, complete_rows, overlap_note, window_starts
from validator.submission.manifest import Manifest
from validator.submission.rows.calendar import Calendar
from validator.submission.rows.days import day, month_ends, month_numbers, written
from validator.submission.rows.outcome_source import OutcomeSource
from validator.submission.rows.typed import places_in
from validator.submission.rows.window_dates import window_ends


def _take(rows: Columns, which: np.ndarray) -> Columns:
    return (
        rows
        if which.dtype == bool and which.all()
        else {name: values[which] for name, values in rows.items()}
    )


def _frame(rows: Columns) -> pd.DataFrame:
    return pd.DataFrame(rows, copy=False)


@dataclass
class SnapshotBuilder:
    """The store's rows need a `month`, a `clock` (the day on which the window starts), `invalid` and `closed`."""

    store: RowStore
    source: OutcomeSource
    register: Register | None
    manifest: Manifest
    calendar: Calendar | None  # None where windows start at origination, and so form one
    history: HistoryBuilder | None
    file: str
    notes: list[str]
    keep_all: bool = False

    counts: Counter[str] = field(default_factory=Counter)
    assumed_until: str = ""
    silence: Silence | None = None
    account: DefaultAccount | None = None
    kept: dict[float, Columns] = field(default_factory=dict)
    tested_days: list[np.datetime64] = field(default_factory=list)
    members: list[pd.DataFrame] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.timeline = timeline = Timeline.of(self.store)
        self.ids = unify_ids(self.store, timeline.months, self.notes)
        self.last_seen = timeline.last_seen(self.store)
        self.dated = self._dated_outcomes() if self.source.is_dated else None
        self.are_snapshots = timeline.are_snapshots(self.store, self.manifest.horizon_months)
        if self.dated:
            pending = timeline.months[window_ends(timeline.last_day, self.manifest) > self.dated.until]
        elif "pending" in self.store.columns:
            pending = self.store.query("SELECT DISTINCT month FROM rows WHERE pending")["month"]
        else:
            pending = timeline.months[:0]
        self.starts = timeline.months
        if self.are_snapshots:
            self.starts = window_starts(timeline.months, pending, self.manifest.horizon_months)
        self.migrates = bool(self.are_snapshots and self.last_seen and "end_grade" not in self.store.columns)
        self.seen = np.zeros(len(self.store.labels[timeline.key].seen) if timeline.key else 0, dtype=bool)
        self.rank = (
            np.argsort(pc.sort_indices(self.store.labels[timeline.key].seen)) if timeline.key else None
        )

    def _dated_outcomes(self) -> DatedOutcomes:
        timeline, stated = self.timeline, self.manifest.observed_until
        spells = Spells.gather(self.store, self.source, self.register, self.ids)
        if self.source is OutcomeSource.STATUS:
            if not self.last_seen:
                raise refusal(
                    "loans_do_not_recur",
                    f"{self.file}: loans do not recur in later periods, so nothing shows which of them defaulted. "
                    "Send the later snapshots too, or name a `default` column or a register under `defaults`.",
                    file=self.file,
                    key="columns.default",
                )
            until = timeline.last_day[-1]
            if stated:  # a snapshot counts by its month, whichever day it was taken on
                until = min(until, month_ends(month_numbers(np.array([day(stated)])))[0])
        elif stated:
            until = day(stated)
        else:
            starts = np.r_[timeline.first_day, timeline.last_day]
            until = assumed_end(self.file, starts, spells.entries["default_date"].to_numpy(), self.manifest)
            self.assumed_until = written(until)
        return DatedOutcomes(
            self.source, spells, timeline, until, self.last_seen, self.manifest, bool(self.calendar)
        )

    def build(self) -> Sample:
        one_ahead(lambda fetched: self._visit(*fetched), map(self._fetch, self.timeline.months.tolist()))
        if self.dated:
            self._account(self.dated)
        return self._with_windows(self._gathered())

    def _fetch(self, month: float) -> tuple[float, Columns]:
        rows = self.store.query("SELECT * FROM rows WHERE month = ?", month)
        if self.dated:
            self.dated.add_outcomes(month, rows)
        return month, rows

    def _visit(self, month: float, rows: Columns) -> None:
        usable = ~rows["invalid"] & ~rows["closed"]
        self.counts["closed"] += int((rows["closed"] & ~rows["invalid"]).sum())
        if self.dated:
            self.counts["defaults"] += int(np.nansum(rows["default"]))
            self.counts["invalid defaults"] += int(np.nansum(rows["default"][rows["invalid"]]))
            if month in self.starts:
                self._note_members(month, rows, self.dated)
        rows = _take(rows, usable)
        if len(rows["position"]) == 0:
            return
        self._refuse_repeats(rows)
        horizon = self.manifest.horizon_months
        if self.history and "default" in rows and complete_rows(loans := _frame(rows), horizon).all():
            if "grade" in rows:
                loans["grade"] = self.store.labels["grade"].decode(rows["grade"])
            self.history.add(month, loans)
        if self.migrates and month - horizon in self.starts and month - horizon in self.kept:
            close_migration(self.kept[month - horizon], rows, self.source is not OutcomeSource.STATUS)
        self._keep(month, rows)

    def _keep(self, month: float, rows: Columns) -> None:
        key, has_lifetimes = self.timeline.key, bool(self.dated or "time" in rows)
        rows["lifetime"] = (
            ~self.seen[rows[key]] if key and has_lifetimes else np.ones(len(rows["month"]), bool)
        )
        if key:
            self.seen[rows[key]] = True
        if month not in self.starts:
            self.counts["overlapping"] += len(rows["month"])
            rows = rows if self.keep_all else _take(rows, rows["lifetime"] & bool(key and has_lifetimes))
        if key and self.rank is not None:  # by id, so that the order of files and rows leaves no trace
            rows = _take(rows, np.argsort(self.rank[rows[key]], kind="stable"))
        if self.dated:
            self.dated.add_lifetimes(rows)
        if self.migrates:
            open_migration(rows)
        self.kept[month] = {name: v for name, v in rows.items() if name not in ("invalid", "closed", "clock")}

    def _refuse_repeats(self, rows: Columns) -> None:
        """Within a part, repeats are invalid rows. These lie in parts that were never in memory together."""
        if self.store.parts == 1 or "loan" not in rows:
            return
        if len(again := np.flatnonzero(np.bincount(rows["loan"])[rows["loan"]] > 1)):
            twins = self.store.sample(
                _take(rows, again[rows["loan"][again] == rows["loan"][again[0]]][:2])
            ).loans
            places = " and ".join(f"{twin.file}, row {twin.row}" for twin in twins.itertuples())
            raise refusal(
                "rows_sent_twice",
                f"{self.file}: {len(again):,} rows share their id and period with another, such as '{twins.id[0]}' in "
                f"{places}. Remove the file or the rows that were sent twice.",
                **places_in(self.store.sample(_take(rows, again)), slice(None)),
            )

    def _note_members(self, month: float, rows: Columns, dated: DatedOutcomes) -> None:
        """The rows of a window that have a default at any time, for the account of defaults."""
        usable = ~rows["invalid"] & ~rows["closed"]
        performing = usable.copy()
        performing[usable] = performing_rows(
            _frame(rows)[[n for n in ("loan", "borrower", "in_default") if n in rows]][usable]
        )
        standing = np.select(
            [rows["pending"], rows["invalid"], rows["closed"], performing],
            [Standing.PENDING, Standing.INVALID, Standing.ABSENT, Standing.PERFORMING],
            Standing.IN_DEFAULT,
        )
        if (ended := ~rows["pending"]).any():
            self.tested_days += [rows["clock"][ended].min(), rows["clock"][ended].max()]
        dates = ~np.isnat(rows["default_date"])
        obligor = next(rows[name] for name in ("borrower", "loan", "position") if name in rows)
        start = rows["clock"][dates]
        member = {
            "key": rows[dated.spells.key][dates],
            "obligor": obligor[dates],
            "standing": standing[dates],
        }
        self.members.append(
            _frame(member | {"start": start, "end": window_ends(start, self.manifest)}).assign(window=month)
        )

    def _account(self, dated: DatedOutcomes) -> None:
        first_snapshot = self.timeline.first_day[0]
        span = (first_snapshot, first_snapshot)
        if len(tested := np.array(self.tested_days)):
            span = (tested.min(), window_ends(tested, self.manifest).max())
            if self.calendar and self.source is not OutcomeSource.STATUS:
                self.silence = longest_silence(dated.spells.entries["default_date"].to_numpy(), *span)
            if "start_date" in self.store.columns:
                self.notes.append(
                    f"The windows tested hold defaults after {written(span[0])} and up to {written(span[1])}."
                )
        members = pd.concat(self.members, ignore_index=True)
        self.account = account_for_defaults(
            dated.spells.entries, members, span, (first_snapshot, dated.until)
        )

    def _gathered(self) -> Sample:
        """A column at a time, so that the rows are never held twice."""
        if not self.kept:
            raise refusal(
                "all_loans_ended",
                f"{self.file}: every loan has an `end_date` before its window starts. Check that column.",
                file=self.file,
                key="columns.end_date",
            )
        parts = list(self.kept.values())
        columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
        release_memory()
        if self.migrates and "grade" in columns:
            self.store.labels["end_grade"] = self.store.labels["grade"]
        if self.dated and "start_date" not in columns:  # numbered periods, whose clock is only a device
            del columns["default_date"]
        return self.store.sample(columns)

    def _with_windows(self, sample: Sample) -> Sample:
        loans = sample.loans
        if self.calendar is None:
            return replace(sample, loans=loans.drop(columns="month").assign(window=np.int16(0)))
        if not self.are_snapshots:
            joined = assign_windows(
                sample, self.calendar, self.manifest.horizon_months, self.notes, join=True
            )
            return replace(joined, loans=joined.loans.assign(lifetime=loans["lifetime"]))
        starts = self.starts[np.isin(self.starts, list(self.kept))]
        labels = list(map(self.calendar.label, starts))
        if self.counts["overlapping"]:
            self.notes.append(overlap_note(self.counts["overlapping"], labels))
            if self.timeline.key is None:
                self.notes.append(
                    "If each row is another loan, name an `id`, or name its date as the `origination`."
                )
        window = np.where(
            np.isin(sample["month"], starts), np.searchsorted(starts, sample["month"]), OUTSIDE_WINDOWS
        )
        return replace(sample, loans=loans.assign(window=window.astype(np.int16)), windows=tuple(labels))
