"""Reads every file of a submission, reports all faults together, and builds the `Submission`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from validator.common.formatting import counted, listed
from validator.errors import InputError
from validator.portfolio import Exclusion, Sample, ScoredModel, Submission
from validator.record import Fingerprint, Subject
from validator.submission import scoring
from validator.submission.building.grades import grade_scale, on_scale, read_destinations
from validator.submission.building.history import HistoryBuilder
from validator.submission.building.panel import build_cohorts, order_panel, refuse_forward_flags
from validator.submission.building.windows import assign_windows, complete_rows, default_at_horizon
from validator.submission.locate import Located, Overrides, Source, locate
from validator.submission.models import Model, load_model, model_from_estimator
from validator.submission.roles import TRAINING_ROLES
from validator.submission.rows.feature_types import agree_on_feature_types
from validator.submission.rows.mapping import map_columns, missing_column
from validator.submission.rows.schema import find_faults
from validator.submission.rows.screening import measure_exclusion, unit_doubts
from validator.submission.rows.trial import derive_ead, release_faulty_columns
from validator.submission.rows.typed import TypedTable, type_table
from validator.submission.rows.window_dates import date_windows
from validator.submission.side_tables import read_workouts
from validator.submission.tables import Table


def read_submission(source: Source, overrides: Overrides | None = None, needs_pd: bool = True) -> Submission:
    overrides = overrides or Overrides()
    return _Intake(locate(source, overrides), overrides, needs_pd).read()


class _Intake:
    def __init__(self, located: Located, overrides: Overrides, needs_pd: bool) -> None:
        self.located, self.manifest = located, located.manifest
        self.overrides, self.needs_pd = overrides, needs_pd
        self.main = "data" if self.manifest.data or located.bare is not None else "panel"
        self.faults: list[str] = []
        self.exclusions: list[Exclusion] = []
        self.treatments: list[dict[str, Any]] = []
        self.uncovered = 0.0
        self.scored: ScoredModel | None = None
        self.panel: Sample | None = None
        self.history: HistoryBuilder | None = None

    def read(self) -> Submission:
        manifest = self.manifest
        model = self._guarded(self._model)
        keys = dict.fromkeys([self.main, "panel", "development"])
        typed_tables = {key: typed for key in keys if (typed := self._guarded(self._typed, key, model))}
        rejected = self._guarded(self.located.table, "rejected")
        declined = rejected and self._guarded(self._declined, rejected)
        workouts = self._guarded(read_workouts, self.located, self.exclusions)
        samples = {key: self._valid_rows(typed) for key, typed in typed_tables.items()}
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))
        agree_on_feature_types(samples, typed_tables, declined, rejected)
        samples = {key: self._observe(key, sample, typed_tables[key]) for key, sample in samples.items()}
        scale: list[str] = []
        if samples[self.main].has("grade"):
            scale = grade_scale(samples[self.main], manifest)
            samples = {key: on_scale(sample, scale) for key, sample in samples.items()}
        panel_calendar = typed_tables["panel"].calendar if "panel" in typed_tables else None
        return Submission(
            subject=Subject(
                reference_date=str(manifest.reference_date or ""),
                **manifest.model_dump(include={"institution", "model", "currency", "horizon_months"}),
            ),
            sample=samples[self.main],
            development=samples.get("development"),
            rejected=declined,
            panel=self.panel,
            history=self.history.history(scale) if self.history else None,
            workouts=workouts,
            observed_until=manifest.observed_until,
            euro_rate=manifest.euro_rate,
            period_months=panel_calendar.step if panel_calendar else manifest.period_months or 1,
            declared=manifest.declared.model_dump(exclude_none=True),
            columns=typed_tables[self.main].mapping.roles,
            constants=manifest.constants,
            marker=manifest.marker,
            model=self.scored,
            exclusions=self.exclusions,
            treatments=self.treatments,
            uncovered_default_share=self.uncovered,
            interpretations=self.located.interpretations(),
            inputs=self.located.inputs,
        )

    def _guarded(self, step: Any, *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except InputError as error:
            self.faults.extend(error.faults)
            return None

    def _model(self) -> Model | None:
        spec = self.manifest.model_file
        if self.overrides.estimator is not None:
            model = model_from_estimator(self.overrides.estimator)
        elif spec:
            path = self.located.path("model_file", spec.path)
            model = load_model(path, spec, trust_pickle=self.overrides.trust_pickle)
        else:
            return None
        name = spec.path if spec and self.overrides.estimator is None else model.name
        self.located.inputs.append(
            Fingerprint(role="model_file", name=name, sha256=model.sha256, size=model.size)
        )
        return model

    def _typed(self, key: str, model: Model | None) -> TypedTable | None:
        table, manifest = self.located.table(key), self.manifest.for_table(key)
        if table is None:
            return None
        is_main = key == self.main
        is_panel = key == "panel" or (key == "development" and self.main == "panel")
        mapping = map_columns(table, manifest, self.located.use_aliases, strict=is_main, is_panel=is_panel)
        if key == "development":
            mapping.roles = {role: header for role, header in mapping.roles.items() if role in TRAINING_ROLES}
        typed = type_table(table, mapping, manifest, is_panel)
        typed.attempt(date_windows, typed, manifest)
        release_faulty_columns(typed, manifest)
        derive_ead(typed)
        read_destinations(typed, manifest)
        if model and is_main:
            self.scored = self._guarded(scoring.score, typed, model, manifest)
        elif model and "pd" not in typed.columns and scoring.can_score(typed, model):
            self._guarded(scoring.score, typed, model, manifest)
        typed.attempt(scoring.pd_from_curve, typed, manifest)
        if key == "panel" and manifest.marker:
            typed.attempt(_read_marker, typed, manifest.marker)
        self.faults += [
            *typed.faults,
            *self._missing_roles(typed, is_main),
            *unit_doubts(typed, manifest).values(),
        ]
        return typed

    def _missing_roles(self, typed: TypedTable, is_main: bool) -> list[str]:
        given = {*typed.origin, *typed.columns, *typed.mapping.unmatched}
        needed = {"id": "", "period": ""} if typed.is_panel else {}
        has_model = self.manifest.model_file or self.overrides.estimator is not None
        if is_main and self.needs_pd and not (has_model or typed.mapping.curve):
            needed["pd"] = ", or give a `model_file` or a `curve`"
        if (is_main or typed.is_panel) and "event" not in given:
            needed["default"] = ", or give an `event`" if typed.is_panel else ", or give `time` and `event`"
        faults = [
            f"{typed.table.name}: the column for '{role}' is missing. Name it with `--column {role}=NAME` or "
            f"under `columns`{alternative}. The columns are {listed(typed.table.columns)}."
            for role, alternative in needed.items()
            if role not in given
        ]
        if "count" in given and (typed.is_panel or "obligor" in given):
            faults.append(
                f"{typed.table.name}: grouped rows (`count`) cannot be a panel or name an `obligor`."
            )
        return faults

    def _declined(self, table: Table) -> pd.DataFrame:
        shared = {name: header for name in self.manifest.features if (header := table.find(name))}
        if self.manifest.features and not (shared and len(table)):
            raise InputError(
                f"{table.name}: declined applicants need rows and some of the declared `features`."
            )
        return pd.DataFrame({name: table.feature(header) for name, header in shared.items()})

    def _valid_rows(self, typed: TypedTable) -> Sample:
        faults, sample = find_faults(typed), typed.sample()
        if not faults:
            return sample
        excluded = np.logical_or.reduce([fault.rows for fault in faults])
        if self.manifest.invalid_rows == "refuse" or excluded.all():
            self.faults += [fault.message for fault in faults]
            return sample
        self.exclusions.append(measure_exclusion(typed, self.manifest, faults, excluded))
        return sample.take(np.flatnonzero(~excluded))

    def _observe(self, key: str, sample: Sample, typed: TypedTable) -> Sample:
        """Gives each row its window and its outcome at the horizon."""
        manifest, horizon, notes = (
            self.manifest.for_table(key),
            self.manifest.horizon_months,
            typed.table.notes,
        )
        history = (
            HistoryBuilder(horizon, typed.calendar.label) if typed.calendar and key == self.main else None
        )
        self.history = self.history or history
        loans = sample.loans.rename(columns={"period": "month"})
        if not sample.has("count"):
            loans["count"] = 1.0
        if sample.has("event"):
            loans["event"] = loans["event"].fillna(0).astype(np.int8)  # blank only for loans in default
        sample = replace(sample, loans=loans)
        conditional = not {"pd", "default"} & set(typed.origin) and manifest.curve.prepayment == "censoring"
        if typed.is_panel and typed.calendar:
            if not sample.has("event"):
                refuse_forward_flags(sample, horizon / typed.calendar.step)
                notes.append("The default flag was read as default in the row's own period.")
            sample = order_panel(sample)
            if key == "panel":
                self.panel = sample
                if key != self.main:
                    return sample
            cohorts = build_cohorts(sample, typed.calendar, horizon, conditional, history)
            if key == self.main:
                self.treatments, self.uncovered = cohorts.treatments, cohorts.uncovered_default_share
            return cohorts.sample
        if sample.has("time", "event"):
            loans["time"] = loans["time"] * manifest.months_a_time_unit
            if sample.has("term") and (late := np.mean(sample["time"] > sample["term"] + 6)) > 0.05:
                del loans["term"]
                notes.append(
                    f"The term is not used: {late:.0%} of loans outlive it by over six months. Is it in months?"
                )
            if not sample.has("default"):
                loans["default"] = (
                    default_at_horizon(sample["time"], sample["event"], horizon, conditional) * loans["count"]
                )
                notes.append(f"A default is an event of that kind by month {horizon:g}.")
        if (empty := sample["count"] == 0).any():
            if empty.all() or (sample.has("ead") and sample["ead"][empty].any()):
                raise InputError(
                    f"{sample.file}, row {sample['row'][empty][0]}: a group needs at least one obligor."
                )
            notes.append(f"Left out {counted(empty.sum(), 'grouped row')} with no obligors.")
            sample = sample.take(np.flatnonzero(~empty))
        if sample.has("pending", "default"):
            sample.loans["default"] = sample.loans["default"].mask(sample["pending"])
        if history:
            history.add_all(sample.loans[complete_rows(sample.loans, horizon)])
        return assign_windows(sample, typed.calendar, horizon, notes)


def _read_marker(typed: TypedTable, name: str) -> None:
    header = typed.table.find(name)
    if header is None:
        raise InputError(missing_column(typed.table, name, "the marker"))
    values = typed.table.feature(header)
    if not pd.api.types.is_numeric_dtype(values) or np.isinf(values).any():
        raise InputError(
            f"{typed.table.name}, column {header}: the marker must hold finite numbers or blanks."
        )
    typed.columns["marker"] = values.to_numpy()
