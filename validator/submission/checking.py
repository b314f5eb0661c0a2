"""Types and checks one of a submission's tables of loans, a part at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray
from validator.common.formatting import listed
from validator.errors import Fault, InputError, refusal
from validator.model_files import Model
from validator.portfolio import MasterScale, Sample, ScoredModel, Step
from validator.submission import scoring
from validator.submission.building.grades import read_destinations
from validator.submission.building.register import Register
from validator.submission.manifest import Manifest, RateGapMarker
from validator.submission.roles import TRAINING_ROLES
from validator.submission.rows.conversion import type_table
from validator.submission.rows.derived import allow_for_grades, derive_ead, derive_outcomes, derive_ratings
from validator.submission.rows.exclusion import LeftOut, defaults_by_row, undatable_rows
from validator.submission.rows.mapping import Mapping, map_columns, missing_column, warn_of_unused
from validator.submission.rows.missing_roles import missing_roles
from validator.submission.rows.outcome_source import OutcomeSource, choose_outcome_source
from validator.submission.rows.published import without_subtotals
from validator.submission.rows.schema import find_faults
from validator.submission.rows.screening import unit_doubts
from validator.submission.rows.spellings import Spellings
from validator.submission.rows.trial import release_faulty_columns
from validator.submission.rows.typed import TypedTable
from validator.submission.rows.units import like_amount
from validator.submission.rows.window_dates import date_windows
from validator.tables import Table


@dataclass(frozen=True)
class Part:
    """Some files of a table, or all: every row of them, with the invalid ones marked."""

    typed: TypedTable
    sample: Sample
    invalid: BoolArray


@dataclass
class TableChecker:
    manifest: Manifest  # as this table sees it
    is_main: bool
    is_development: bool
    is_panel: bool
    use_aliases: bool
    needs_pd: bool
    may_derive_outcomes: bool
    model: Model | None
    scale: MasterScale | None
    defaults: TypedTable | None
    spellings: Spellings

    source: OutcomeSource = OutcomeSource.NONE
    register: Register | None = None
    scored: ScoredModel | None = None
    left_out: LeftOut | None = None
    rows: int = 0
    dropped: list[Step] = field(default_factory=list)  # before any row was checked
    roles: dict[str, str] = field(default_factory=dict)  # the header of each, in the last part checked

    def map(self, table: Table) -> Mapping:
        manifest = self.manifest
        mapping = map_columns(table, manifest, self.use_aliases, strict=self.is_main, is_panel=self.is_panel)
        if self.is_development:
            mapping.roles = {role: header for role, header in mapping.roles.items() if role in TRAINING_ROLES}
            mapping.prepayment_curve = {}
        self.source = choose_outcome_source(
            table, mapping, manifest, self.may_derive_outcomes, self.is_development
        )
        self._place_score(table, mapping)
        return mapping

    def _place_score(self, table: Table, mapping: Mapping) -> None:
        roles, has_bands = mapping.roles, bool(self.scale and self.scale.has_bands)
        if not (self.manifest.score or has_bands):
            mapping.drop_guess("score")
            return
        may_be_score = "pd" in roles and not ("score" in roles or self.model or "pd" in self.manifest.units)
        if may_be_score and np.mean(table.numbers(roles["pd"]).values > 1) > 0.5:
            roles["score"] = roles.pop("pd")
            table.notes.append(f"Column {roles['score']} was named as the PD, but was read as the score.")
        if not ("pd" in roles or self.model or (self.scale and "grade" in roles)):
            mapping.on_trial.discard("score")

    @np.errstate(over="ignore", invalid="ignore")  # a value that overflows is refused as infinite
    def check(self, table: Table, is_whole: bool) -> Part:
        """Raises all of the part's faults at once."""
        self.rows += len(table)
        mapping = self.map(table)
        self.roles = mapping.roles
        if "count" in mapping.roles:
            table, self.dropped = without_subtotals(table, mapping)
        if self.is_main:
            warn_of_unused(table, mapping, self.manifest)
        typed = self._typed(table, mapping)
        typed.attempt(table.refuse_false_total)
        doubts = unit_doubts(typed, self.manifest)
        stops = [*typed.faults, *self._missing(typed), *doubts.values()]
        faults = [fault for fault in find_faults(typed) if fault.role not in doubts]
        invalid = np.logical_or.reduce([np.zeros(len(table), dtype=bool), *(fault.rows for fault in faults)])
        if self.manifest.invalid_rows == "refuse" or invalid.all():
            stops += [fault.message for fault in faults]
        if stops:
            raise InputError(*stops)
        if faults or (self.manifest.invalid_rows == "exclude" and not is_whole):
            self.left_out = self.left_out or LeftOut(table.name)
            dated = self.source.is_dated
            outcome = (
                np.where(undatable_rows(typed), np.nan, 0) if dated else defaults_by_row(typed, self.manifest)
            )
            self.left_out.add(typed, outcome, faults, invalid)
        return Part(typed, typed.sample(), invalid)

    def _typed(self, table: Table, mapping: Mapping) -> TypedTable:
        manifest, scale = self.manifest, self.scale
        typed = type_table(table, mapping, manifest, self.is_panel)
        typed.attempt(date_windows, typed, manifest, self.source.is_dated)
        release_faulty_columns(typed, manifest)
        derive_ead(typed)
        typed.attempt(scoring.pd_from_curve, typed, manifest)
        if self.model and (
            self.is_main or ("pd" not in typed.columns and scoring.can_score(typed, self.model))
        ):
            typed.attempt(self._score, typed, self.model)
        derive_ratings(typed, manifest, scale)
        derive_outcomes(typed, manifest, self.source)
        self.spellings.unify(typed, has_declared_grades=bool(manifest.grades))
        read_destinations(typed, manifest, scale.default_grades if scale else [])
        if self.is_panel and not self.is_development and manifest.marker:
            typed.attempt(_read_marker, typed, manifest.marker)
        if self.source.is_dated and "start_date" in typed.columns:
            self._excuse(typed)
        return typed

    def _score(self, typed: TypedTable, model: Model) -> None:
        """What the bank's own columns give comes first, so that the model is set against it."""
        scale, columns = self.scale, typed.columns
        has_ratings = scale and ("grade" in columns or (scale.has_bands and "score" in columns))
        pds_are_grades = has_ratings and "pd" not in columns
        if has_ratings:
            derive_ratings(typed, self.manifest, scale)
        derive_outcomes(typed, self.manifest, self.source)
        scored = scoring.score(typed, model, self.manifest, scale)
        if scale and pds_are_grades:
            allow_for_grades(typed, scale)
        earlier = self.scored.curve_difference if self.scored else np.nan
        self.scored = replace(scored, curve_difference=float(np.fmax(earlier, scored.curve_difference)))

    def _excuse(self, typed: TypedTable) -> None:
        """A loan that the dates show as in default or gone needs no rating, whether or not it is marked."""
        columns, start = typed.columns, typed.columns["start_date"]
        never = np.datetime64("NaT", "s")
        typed.excused = columns.get("end_date", never) <= start
        if self.source is OutcomeSource.DEFAULT_DATE:
            typed.excused |= (columns.get("default_date", never) <= start) & ~(
                columns.get("cure_date", never) <= start
            )
        elif self.source is OutcomeSource.REGISTER and self.defaults and columns.keys() & {"id", "obligor"}:
            self.register = self.register or Register.joined_to(self.defaults, typed)
            unrated = np.zeros(len(start), dtype=bool)
            for role in columns.keys() & {"pd", "pd_before_margin", "grade", "score"}:
                unrated |= np.asarray(pd.isna(columns[role]))
            if unrated.any():
                typed.excused |= self.register.in_default(typed, unrated)

    def _missing(self, typed: TypedTable) -> Iterator[Fault]:
        roles, declined = typed.mapping.roles, self.manifest.columns.get("default", "") is None
        reconciles = self.needs_pd and not self.is_panel and (declined or "count" in roles or "rwa" in roles)
        needs_pd = (
            self.is_main
            and self.needs_pd
            and not (self.model or self.manifest.model_file or typed.mapping.curve)
        )
        needs_outcome = (self.is_main or self.is_panel) and not reconciles
        return missing_roles(typed, self.source, needs_pd, needs_outcome)


def _numbers_or_blanks(table: Table, name: str, purpose: str) -> FloatArray:
    header = table.find(name)
    if header is None:
        raise InputError(missing_column(table, name, purpose, "marker"))
    values = table.feature(header)
    if not pd.api.types.is_numeric_dtype(values) or np.isinf(values).any():
        cause = f"{purpose} must hold finite numbers or blanks."
        raise table.error("not_a_number", cause, header, key="marker")
    return values.to_numpy()


def _read_marker(typed: TypedTable, marker: str | RateGapMarker) -> None:
    table = typed.table
    if isinstance(marker, str):
        typed.columns["marker"] = _numbers_or_blanks(table, marker, "the marker")
        return
    if lacking := [role for role in ("amount", "rate", "term", "origination") if role not in typed.origin]:
        raise table.error(
            "column_missing",
            f"the implicit rate gap needs each loan's {listed(lacking)}. "
            "Name them under `columns` or `constants`.",
            key=f"columns.{lacking[0]}",
        )
    balance = _numbers_or_blanks(table, marker.implicit_rate_gap, "the unpaid principal")
    if (balance < 0).any():
        raise refusal(
            "negative_value",
            f"{table.name}, column {marker.implicit_rate_gap}, {table.place(int(np.argmax(balance < 0)))}: "
            "the unpaid principal is negative. Correct it, or leave it blank.",
            **table.places(table.find(marker.implicit_rate_gap), balance < 0),
        )
    if "amount" in typed.divisors:
        scaled = like_amount(balance, typed.columns["amount"], typed.divisors["amount"])
        if scaled is not None:
            balance = scaled
            table.notes.append(f"Column {marker.implicit_rate_gap} was read in the unit of the amount lent.")
    typed.columns["unpaid_principal"] = balance
