"""Reads every file of a submission, reports all faults together, and builds the `Submission`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from validator.common.memory import release_memory
from validator.errors import Fault, InputError, refusal
from validator.model_files import Model, load_model, model_from_estimator
from validator.portfolio import Exclusion, MasterScale, Sample, Submission
from validator.record import Fingerprint, Subject
from validator.submission.building.grades import grade_scale, on_scale
from validator.submission.building.ids import spelt_like
from validator.submission.checking import TableChecker
from validator.submission.lifetime_tables import read_macro, read_repayments
from validator.submission.locate import Located, Overrides, Source, locate
from validator.submission.manifest import Manifest
from validator.submission.rows.feature_types import agree_on_feature_types
from validator.submission.rows.outcome_source import OutcomeSource
from validator.submission.rows.schema import NOT_NEEDED_IN_DEFAULT
from validator.submission.rows.spellings import Spellings
from validator.submission.rows.typed import TypedTable
from validator.submission.rows.units import declared_in_ones
from validator.submission.sample_table import ROWS_A_PART, SampleTable
from validator.submission.side_tables import read_master_scale, read_register, read_suite_table
from validator.tables import Table
from validator.tables.unit_words import stated_currency

Value = TypeVar("Value")
# The roles that each table fills in. Where it is faulty, a sound sample would seem to lack them.
_SUPPLIED_BY = {"master_scale": ("pd", "grade"), "defaults": ("default",)}


def read_submission(
    source: Source, overrides: Overrides | None = None, form: type[Manifest] = Manifest, needs_pd: bool = True
) -> Submission:
    """`form` has the keys that the suites add to a manifest."""
    overrides = overrides or Overrides()
    submission = _Intake(locate(source, overrides, form), overrides, needs_pd).read()
    if len(submission.given_sample or ()) > ROWS_A_PART or submission.construction.is_built:
        release_memory()
    return submission


def _follows_from(failed: list[str], found: Fault, headers: Mapping[str, str]) -> bool:
    """Whether the sample has this fault only because these tables could not be read."""
    roles = {role for key in failed for role in _SUPPLIED_BY[key]}
    if found.code == "column_missing":
        return not found.column and found.key in {f"columns.{role}" for role in roles}
    if found.code == "blank_cell" and failed:  # either table may show that the loan is in default
        return found.column in {headers.get(role, role) for role in NOT_NEEDED_IN_DEFAULT}
    return found.code == "unknown_grade" and "master_scale" in failed


class _Intake:
    def __init__(self, located: Located, overrides: Overrides, needs_pd: bool) -> None:
        self.located, self.manifest = located, located.manifest
        self.overrides, self.needs_pd = overrides, needs_pd
        self.main = "data" if self.manifest.data or located.bare is not None else "panel"
        self.faults: list[Fault] = []
        self.exclusions: list[Exclusion] = []
        self.tables: dict[str, SampleTable] = {}
        self.spellings = Spellings()

    def read(self) -> Submission:
        manifest, located = self.manifest, self.located
        added = [key for key in type(manifest).model_fields if key not in Manifest.model_fields]
        given = {key: value for key in added if (value := getattr(manifest, key)) is not None}
        has_sample = manifest.data or manifest.panel or located.bare is not None
        if has_sample:
            self._check_sample()
        tables = {
            key: frame
            for key in given
            if key in manifest.side_tables
            and (frame := self._guarded(read_suite_table, located, key, self.exclusions)) is not None
        }
        self._stop_on_faults()
        return Submission(
            Subject(
                reference_date=str(manifest.reference_date or ""),
                **manifest.model_dump(include={"institution", "model", "currency", "horizon_months"}),
            ),
            **self._built_sample() if has_sample else {},
            tables=tables,
            keys={key: value for key, value in given.items() if key not in tables},
            observed_until=manifest.observed_until,
            euro_rate=manifest.euro_rate,
            currency_code=manifest.currency_code,
            amount_unit=manifest.amount_unit,
            exclusions=self.exclusions,
            interpretations=located.interpretations(),
            warnings=located.warnings(),
            inputs=located.fingerprints(),
        )

    def _check_sample(self) -> None:
        manifest, located = self.manifest, self.located
        self.scale, register = (
            self._guarded(read_master_scale, located),
            self._guarded(read_register, located),
        )
        failed = [
            key
            for key, table in (("master_scale", self.scale), ("defaults", register))
            if table is None and getattr(manifest, key)
        ]
        model = self._guarded(self._model)
        for key in dict.fromkeys([self.main, "panel", "development"]):
            if key == self.main or getattr(manifest, key):
                self.tables[key] = SampleTable(located, key, self._checker(key, model, self.scale, register))
                before, checker = len(self.faults), self.tables[key].checker
                self._guarded(self.tables[key].check)
                self.faults[before:] = [
                    each for each in self.faults[before:] if not _follows_from(failed, each, checker.roles)
                ]
        self.rejected = self._guarded(located.table, "rejected")
        self.declined = self._guarded(self._declined, self.rejected) if self.rejected else None
        followed = [table for key, table in self.tables.items() if key in (self.main, "development")]
        typed = [table.first.typed for table in followed] if not self.faults else []
        self.macro = self._guarded(read_macro, located, typed)
        self.repayments = self._guarded(read_repayments, located, typed)

    def _built_sample(self) -> dict[str, Any]:
        """The fields of a `Submission` that describe the sample."""
        manifest, scale, rejected, declined = self.manifest, self.scale, self.rejected, self.declined
        holders = [(each.first.sample.features, each.first.typed.table) for each in self.tables.values()]
        agree_on_feature_types(holders + ([(declined, rejected)] if rejected else []))
        samples = {key: self._by_class(table.build(), table) for key, table in self.tables.items()}
        if "development" in samples:
            self._share_ids(samples["development"], samples[self.main])
        main, panel, grades = self.tables[self.main], self.tables.get("panel"), []
        if samples[self.main].has("grade"):
            grades = grade_scale(
                samples[self.main], main.checker.manifest, scale.default_grades if scale else []
            )
            samples = {key: on_scale(sample, grades) for key, sample in samples.items()}
        left_out = [each.checker.left_out for each in self.tables.values()]
        panel_calendar = panel.first.typed.calendar if panel else None
        self.exclusions[:0] = [each.exclusion() for each in left_out if each and each.rows]
        return dict(  # noqa: C408
            given_sample=samples[self.main],
            development=samples.get("development"),
            rejected=declined,
            panel=panel.panel if panel else None,
            history=main.history.history(grades) if main.history else None,
            macro=self.macro,
            repayments=self.repayments,
            master_scale=scale,
            header_currencies={
                role: code
                for role, header in main.first.typed.mapping.roles.items()
                if role in ("ead", "turnover", "total_assets") and (code := stated_currency(header))
            },
            period_months=panel_calendar.step if panel_calendar else manifest.period_months or 1,
            declared=self._declared(samples[self.main]),
            columns=main.first.typed.mapping.roles,
            constants=manifest.constants,
            marker=manifest.marker_name,
            model=main.checker.scored,
            construction=main.construction,
            treatments=main.treatments,
            uncovered_default_share=main.uncovered_default_share,
        )

    def _guarded(self, step: Callable[..., Value], *arguments: Any) -> Value | None:
        try:
            return step(*arguments)
        except InputError as error:
            self.faults.extend(error.faults)
            return None

    def _stop_on_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))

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

    def _checker(
        self, key: str, model: Model | None, scale: MasterScale | None, register: TypedTable | None
    ) -> TableChecker:
        manifest, is_development = self.manifest.for_table(key), key == "development"
        if scale:
            manifest = manifest.model_copy(update={"grades": list(scale.grades)})
        return TableChecker(
            manifest,
            is_main=key == self.main,
            is_development=is_development,
            is_panel=key == "panel" or (is_development and self.main == "panel"),
            use_aliases=self.located.use_aliases,
            needs_pd=self.needs_pd,
            # Development data may lack outcomes, and get them from dates only where the sample does.
            may_derive_outcomes=not is_development
            or self.tables[self.main].checker.source is not OutcomeSource.GIVEN,
            model=model,
            scale=scale,
            defaults=register,
            spellings=self.spellings,
        )

    def _share_ids(self, development: Sample, sample: Sample) -> None:
        """Or a loan that is in both would not be found, and would be tested on what it had trained."""
        notes = self.tables["development"].first.typed.table.notes
        for role in ("id", "obligor"):
            if development.has(role) and sample.has(role):
                development.loans[role] = spelt_like(development.loans[role], sample.loans[role], notes)

    def _by_class(self, sample: Sample, table: SampleTable) -> Sample:
        """Asset classes are always segments."""
        mapping = table.first.typed.mapping
        if "asset_class" not in mapping.roles or mapping.roles["asset_class"] in mapping.segments.values():
            return sample
        if not sample.has("asset_class") or sample.loans["asset_class"].nunique() < 2:
            return sample
        return replace(
            sample, segments=sample.segments.assign(**{"asset class": sample.loans["asset_class"]})
        )

    def _declared(self, sample: Sample) -> dict[str, float]:
        declared, typed = (
            self.manifest.declared.model_dump(exclude_none=True),
            self.tables[self.main].first.typed,
        )
        if "ead" not in typed.divisors or not sample.has("ead"):
            return declared
        return declared_in_ones(
            declared, typed, sample["ead"][sample["window"] == sample["window"].max()].sum()
        )

    def _declined(self, table: Table) -> pd.DataFrame:
        shared = {name: header for name in self.manifest.features if (header := table.find(name))}
        if self.manifest.features and not shared:
            raise refusal(
                "column_missing",
                f"{table.name}: declined applicants need rows and some of the declared `features`.",
                file=table.name,
                key="features",
            )
        return pd.DataFrame({name: table.feature(header) for name, header in shared.items()})
