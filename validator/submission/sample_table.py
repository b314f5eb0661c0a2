"""Takes one table of loans from its files to a sample with windows and outcomes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from validator.common.vocabulary import Event
from validator.errors import InputError, refusal
from validator.portfolio import Construction, Sample, Step
from validator.submission.building.flags import add_outcomes, prepayment_censors, with_counts
from validator.submission.building.history import HistoryBuilder
from validator.submission.building.ids import ID_CODES, may_vary, unify_spellings
from validator.submission.building.panel import build_cohorts, order_panel, refuse_forward_flags
from validator.submission.building.snapshots import SnapshotBuilder
from validator.submission.building.store import open_store
from validator.submission.building.windows import assign_windows, complete_rows
from validator.submission.checking import Part, TableChecker
from validator.submission.locate import Located
from validator.submission.one_pass import try_all
from validator.submission.rows.days import month_ends
from validator.submission.rows.exclusion import undatable_rows
from validator.submission.rows.feature_types import retype_like
from validator.submission.rows.outcome_source import OutcomeSource
from validator.submission.rows.screening import pd_unit_doubt
from validator.submission.rows.typed import places_in
from validator.tables import Table

ROWS_A_PART = 500_000  # files are read together until they hold this many rows
_CLOCK_START = 2000 * 12  # numbered periods need some calendar, and any will do


@dataclass
class SampleTable:
    """`check` reads the first part, so that the faults of all tables come together; `build` reads the rest."""

    located: Located
    key: str
    checker: TableChecker

    panel: Sample | None = None
    history: HistoryBuilder | None = None
    construction: Construction = field(default_factory=Construction)
    treatments: list[dict[str, Any]] = field(default_factory=list)
    uncovered_default_share: float = 0.0
    flagged: float = 0.0  # defaults that the parts so far came with

    def check(self) -> Part:
        files = self.located.files(self.key)
        table = files.read(ROWS_A_PART)
        if files.remain and not self._can_stream(table):
            table = files.read_all_again()
        self.files = files
        with self._with_later_faults():
            self.first = self.checker.check(table, is_whole=not files.remain)
        return self.first

    def _next_part(self) -> Part:
        return self.checker.check(self.files.read(ROWS_A_PART), is_whole=False)

    @contextmanager
    def _with_later_faults(self) -> Iterator[None]:
        """After a faulty part the others are checked too, and not kept."""
        try:
            yield
        except InputError as error:
            try_all(lambda _: bool(self._next_part()), iter(lambda: self.files.remain, False), error.faults)

    def _can_stream(self, table: Table) -> bool:
        """Whether the table can be built a reference date at a time, without being held whole."""
        checker = self.checker
        roles = checker.map(table).roles
        if "count" in roles or (
            checker.is_panel and (checker.manifest.marker or not checker.source.is_dated)
        ):
            return False
        if "period" not in roles:
            return checker.source.is_dated
        with suppress(InputError):  # checking the part meets this fault again, among the others
            return "period" in checker.manifest.units or not table.periods(roles["period"]).unreadable.all()
        return True

    def build(self) -> Sample:
        checker, typed = self.checker, self.first.typed
        if checker.is_main and typed.calendar:
            self.history = HistoryBuilder(checker.manifest.horizon_months, typed.calendar.label)
        if checker.source.is_dated or self.files.remain:
            sample = self._from_store()
        else:
            part = self.first
            sample = with_counts(
                part.sample.take(np.flatnonzero(~part.invalid)) if part.invalid.any() else part.sample
            )
            sample = unify_spellings(sample, self._varying_ids(sample), typed.table)
            if sample.has("obligor") and not sample.has("borrower"):
                sample.loans["borrower"] = pd.factorize(sample.loans["obligor"])[0]
            sample = self._from_panel(sample) if checker.is_panel else self._from_rows(sample)
        invalid = Step("Invalid rows", -checker.left_out.rows if checker.left_out else 0)
        received = [Step("Rows received", checker.rows), *checker.dropped, invalid]
        self.construction = replace(self.construction, rows=received + self.construction.rows)
        if checker.is_main and checker.source is OutcomeSource.NONE:
            self.construction = replace(self.construction, has_outcomes=False)
        return sample

    def _varying_ids(self, sample: Sample) -> Iterator[str]:
        for role in filter(sample.has, ID_CODES):
            table, header = self.first.typed.origin[role]
            if sample.has("file") or (not table.is_whole_numbers(header) and may_vary(sample.loans[role])):
                yield role

    def _flag_steps(self, defaults: float, name: str = "Defaults in the rows received") -> list[Step]:
        invalid = self.checker.left_out.excluded[2] if self.checker.left_out else 0
        return [Step(name, defaults + invalid), Step("In rows that were left out as invalid", -invalid)]

    def _with_outcomes(self, sample: Sample, part: Part) -> float:
        """Returns the defaults that the rows came with, those of windows that have not ended included."""
        if self.checker.is_main and self.checker.source is OutcomeSource.NONE:
            sample.loans["default"], sample.loans["pending"] = np.nan, True
        add_outcomes(sample, part.typed, self.checker.manifest)
        if not sample.has("default"):
            return 0
        defaults = float(np.nansum(sample["default"]))
        if sample.has("pending"):
            sample.loans["default"] = sample.loans["default"].mask(sample["pending"])
        return defaults

    def _from_rows(self, sample: Sample) -> Sample:
        typed, horizon = self.first.typed, self.checker.manifest.horizon_months
        self.construction = Construction(defaults=self._flag_steps(self._with_outcomes(sample, self.first)))
        if self.history:
            self.history.add_all(sample.loans, complete_rows(sample.loans, horizon))
        return assign_windows(sample, typed.calendar, horizon, typed.table.notes)

    def _from_panel(self, sample: Sample) -> Sample:
        typed, manifest = self.first.typed, self.checker.manifest
        assert typed.calendar is not None
        if not sample.has("event"):
            refuse_forward_flags(sample, manifest.horizon_months / typed.calendar.step)
            typed.table.notes.append("The default flag was read as default in the row's own period.")
        self.panel = sample = order_panel(sample)
        if not (self.checker.is_main or self.checker.is_development):
            return sample
        censors = prepayment_censors(typed, manifest)
        cohorts = build_cohorts(sample, typed.calendar, manifest.horizon_months, censors, self.history)
        self.treatments, self.uncovered_default_share = cohorts.treatments, cohorts.uncovered_default_share
        events = self._flag_steps(np.sum(sample["event"] == Event.DEFAULT), "Default events in the panel")
        self.construction = Construction(defaults=events, is_built=True)
        return cohorts.sample

    def _parts(self) -> Iterator[Part]:
        yield self.first
        while self.files.remain:
            with self._with_later_faults():
                part = self._next_part()
                self._match_first(part)
            yield part

    def _match_first(self, part: Part) -> None:
        table, own, first = part.typed.table, part.typed.calendar, self.first.typed.calendar
        retype_like(self.first.sample.features, part.sample.features, table)
        if own and first and own.style != first.style:
            raise refusal(
                "period_kinds_differ",
                f"{table.name}, {table.place(0)}: the periods are not of the same kind as in the first file. "
                "Give all as dates, as years or as numbers.",
                **table.places(part.typed.origin["period"][1], np.arange(len(table))),
            )

    def _for_store(self, part: Part) -> Sample:
        """Invalid rows stay while they can be dated, so that their defaults are still accounted for."""
        source, typed = self.checker.source, part.typed
        sample, dropped = with_counts(part.sample), undatable_rows(typed) if source.is_dated else part.invalid
        sample.loans["invalid"] = part.invalid
        sample = sample.take(np.flatnonzero(~dropped)) if dropped.any() else sample
        loans = sample.loans
        if not source.is_dated:
            self.flagged += self._with_outcomes(sample, part)
        if not sample.has("month"):
            loans["month"] = 0.0
        if source in (OutcomeSource.REGISTER, OutcomeSource.DEFAULT_DATE):
            loans["clock"] = loans["start_date"]
        else:
            is_numbered = typed.calendar is not None and typed.calendar.style == "number"
            loans["clock"] = month_ends(sample["month"] + _CLOCK_START * is_numbered)
        has_ends = source.is_dated and sample.has("end_date", "start_date")
        loans["closed"] = loans["end_date"] <= loans["start_date"] if has_ends else False
        return sample

    def _from_store(self) -> Sample:
        checker, typed = self.checker, self.first.typed
        keeps_panel = checker.is_panel and not checker.is_development and bool(checker.manifest.marker)
        with open_store() as store:
            store.fill(map(self._for_store, self._parts()))
            builder = SnapshotBuilder(
                store,
                checker.source,
                checker.register,
                checker.manifest,
                typed.calendar,
                self.history,
                typed.table.name,
                typed.table.notes,
                keep_all=keeps_panel,
            )
            sample = builder.build()
        account, counts = builder.account, builder.counts
        self.construction = Construction(
            rows=[Step("Loans that had ended before their window's start", -counts["closed"])],
            defaults=account.steps if account else self._flag_steps(self.flagged),
            is_built=True,
            from_dates=account is not None,
            assumed_until=builder.assumed_until,
            silence=builder.silence,
            unmatched=account.unmatched if account else None,
            follows_loans=bool(account and builder.migrates),
        )
        if account:
            self.uncovered_default_share = account.uncovered_share
            self._screen(sample)
            if checker.left_out:
                checker.left_out.set_defaults(counts["defaults"], counts["invalid defaults"])
        if keeps_panel and typed.calendar:
            in_period = np.where(sample["time"] <= typed.calendar.step, sample["event"], Event.CENSORED)
            self.panel = order_panel(
                replace(sample, loans=sample.loans.assign(event=in_period.astype(np.int8)))
            )
        return sample

    def _screen(self, sample: Sample) -> None:
        """What could not be checked until the outcomes were known."""
        if not sample.has("pd"):
            return
        performing = ~sample.flag("in_default")
        if len(unrated := np.flatnonzero(performing & np.isnan(sample["pd"]))):
            message = f"{sample.file}, row {sample['row'][unrated[0]]}: a performing loan has no PD."
            header = self.first.typed.mapping.roles.get("pd")
            raise refusal("blank_cell", message, column=header, **places_in(sample, unrated))
        tested = performing & ~np.isnan(sample["default"])
        outcomes = (sample[role][tested] for role in ("pd", "count", "default"))
        if doubt := pd_unit_doubt(self.first.typed, self.checker.manifest, *outcomes):
            raise InputError(doubt)
