"""Roles that follow from others, row by row: the PD, the grade, the EAD, the outcome and being in default."""

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray
from validator.common.formatting import counted
from validator.portfolio import MasterScale
from validator.submission.manifest import Manifest
from validator.submission.rows.outcome_source import OutcomeSource
from validator.submission.rows.typed import TypedTable

_EAD_PARTS = ("drawn", "undrawn", "ccf")
_USUAL_DAYS_PAST_DUE = 90


def derive_ead(typed: TypedTable) -> None:
    """Drawn plus the converted part of what is undrawn, where the bank gives no EAD of its own."""
    if "ead" in typed.origin or not set(_EAD_PARTS) <= typed.columns.keys():
        return
    drawn, undrawn, ccf = (typed.columns[role] for role in _EAD_PARTS)
    ead = drawn + np.where(undrawn == 0, 0, undrawn * ccf)
    if np.isnan(ead).any() and set(_EAD_PARTS) <= typed.mapping.on_trial:
        typed.table.notes.append(
            "No EAD was derived from the drawn and undrawn amounts and the CCF, as some are blank. "
            "Name them under `columns` to see which."
        )
        return
    typed.columns["ead"] = ead
    typed.table.notes.append("No EAD was given, so it was derived as drawn + CCF × undrawn.")


def _mark_in_default(typed: TypedTable, rows: BoolArray) -> None:
    typed.columns["in_default"] = np.where(rows, 1.0, typed.columns.get("in_default", 0.0))


def _set_grades(typed: TypedTable, scale: MasterScale, positions: np.ndarray, source: str) -> None:
    typed.columns["grade"] = pd.Categorical.from_codes(positions, categories=list(scale.grades))
    typed.table.notes.append(f"Each grade is the master scale's {source}.")


def derive_ratings(typed: TypedTable, manifest: Manifest, scale: MasterScale | None) -> None:
    """A PD that was given stays. Otherwise the master scale's comes before the score's own."""
    columns = typed.columns
    if scale and scale.has_bands and "score" in columns and "grade" not in {*columns, *typed.origin}:
        _set_grades(typed, scale, scale.band_of(columns["score"]), "for the score")
        typed.outside_bands = (columns["grade"].codes < 0) & ~np.isnan(columns["score"])
    if "pd" not in {*columns, *typed.origin}:
        if scale and "grade" in columns:
            columns["pd"] = scale.pd_of(columns["grade"])
            typed.table.notes.append("Each PD is that of the grade in the master scale.")
        elif manifest.score and "score" in columns:
            columns["pd"] = manifest.score.pd(columns["score"])
            typed.table.notes.append("Each PD was computed from the score, with the scaling under `score`.")
    if scale and "grade" in columns:
        if scale.default_grades:
            _mark_in_default(typed, columns["grade"].isin(scale.default_grades))
            typed.table.notes.append("A grade with a PD of 100% in the master scale means in default.")
    elif scale and "pd" in columns and "grade" not in typed.origin:
        _set_grades(typed, scale, scale.nearest(columns["pd"]), "with the nearest PD")
        if scale.default_grades:
            _mark_in_default(typed, columns["pd"] == 1)


def allow_for_grades(typed: TypedTable, scale: MasterScale) -> None:
    """A PD that comes from a grade stands for a range, and a model agrees with it anywhere in that range."""
    if not {"pd", "model_pd"} <= typed.columns.keys():
        return
    of_grade, own = typed.columns["pd"], typed.columns["model_pd"]
    low, high = scale.neighbours(of_grade)
    if (within := (own > low) & (own < high) & (own != of_grade) & ~np.isnan(of_grade)).any():
        typed.columns["model_pd"] = np.where(within, of_grade, own)
        typed.table.notes.append(
            "The model's PD is taken to agree with a grade where it lies between the PDs of the grades on either side."
        )


def derive_outcomes(typed: TypedTable, manifest: Manifest, source: OutcomeSource) -> None:
    columns, notes = typed.columns, typed.table.notes
    if "days_past_due" in columns:
        limit = _USUAL_DAYS_PAST_DUE if manifest.default_after_days is None else manifest.default_after_days
        overdue = columns["days_past_due"] > limit
        if source is OutcomeSource.ARREARS:
            columns["default"] = np.where(np.isnan(columns["days_past_due"]), np.nan, overdue)
            notes.append(
                f"With no `period`, the days past due were taken to be the most reached within the horizon: "
                f"more than {limit:g} is a default."
            )
        else:
            _mark_in_default(typed, overdue)
            notes.append(f"A loan that is more than {limit:g} days past due at the start is in default.")
    if "count" not in columns:
        return
    if "default_rate" in columns and "default" not in typed.origin:
        columns["default"] = np.rint(columns["default_rate"] * columns["count"])
        notes.append(
            "Defaults are each row's default rate times its obligors, to the nearest whole number. "
            "A rate that was rounded for print makes them approximate."
        )
    if "pd" in columns and (certain := columns["pd"] == 1).any():
        _mark_in_default(typed, certain)
        notes.append(f"Read as in default, for their PD of 100%: {counted(certain.sum(), 'grouped row')}.")
