"""Outcomes that each row carries itself: a flag, a count, or a time and an event."""

from dataclasses import replace

import numpy as np

from validator.errors import refusal
from validator.portfolio import Sample
from validator.submission.building.observation import add_lifetimes
from validator.submission.building.windows import default_at_horizon
from validator.submission.manifest import Manifest
from validator.submission.rows.typed import TypedTable, places_in


def prepayment_censors(typed: TypedTable, manifest: Manifest) -> bool:
    """Whether the PDs come from a curve that is conditional on the loan's staying."""
    return not {"pd", "default"} & set(typed.origin) and manifest.curve.prepayment == "censoring"


def with_counts(sample: Sample) -> Sample:
    loans = sample.loans.rename(columns={"period": "month"})
    if not sample.has("count"):
        loans["count"] = 1.0
    if sample.has("event"):
        loans["event"] = loans["event"].fillna(0).astype(np.int8)  # blank only for loans in default
    return replace(sample, loans=loans)


def add_outcomes(sample: Sample, typed: TypedTable, manifest: Manifest) -> None:
    """Gives each row its `default` at the horizon, and its `time` in months."""
    loans, horizon, notes = sample.loans, manifest.horizon_months, typed.table.notes
    if sample.has("time", "event"):
        loans["time"] = loans["time"] * manifest.months_a_time_unit
        if sample.has("term") and (late := np.mean(sample["time"] > sample["term"] + 6)) > 0.05:
            del loans["term"]
            notes.append(
                f"The term is not used: {late:.0%} of loans outlive it by over six months. Is it in months?"
            )
        if not sample.has("default"):
            censors = prepayment_censors(typed, manifest)
            loans["default"] = (
                default_at_horizon(sample["time"], sample["event"], horizon, censors) * loans["count"]
            )
            notes.append(f"A default is an event of that kind by month {horizon:g}.")
    elif sample.has("default", "default_date", "start_date") and (
        manifest.observed_until or "default_date" not in typed.mapping.on_trial
    ):
        add_lifetimes(sample, manifest, notes)
    if (empty := sample["count"] == 0).any():
        message = f"{sample.file}, row {sample['row'][empty][0]}: a group needs at least one obligor."
        raise refusal(
            "empty_group", message, column=typed.mapping.roles.get("count"), **places_in(sample, empty)
        )
