"""Puts every sample on one grade scale, best grade first."""

from dataclasses import replace

import numpy as np
import pandas as pd

from validator.common.bands import band_edges
from validator.common.vocabulary import DEFAULTED, DESTINATIONS, EXITED, OTHER_MODEL
from validator.portfolio import Sample
from validator.submission.manifest import Manifest
from validator.submission.roles import squeeze
from validator.submission.rows.label_roles import positions_in
from validator.submission.rows.spellings import code_key, respelt_note
from validator.submission.rows.typed import TypedTable

_USUAL_DESTINATIONS = {
    **dict.fromkeys(["default", "defaulted", "d"], DEFAULTED),
    **dict.fromkeys(["exit", "exited", "closed", "repaid", "withdrawn", "nr", "wr"], EXITED),
    "othermodel": OTHER_MODEL,
}


def _without_default_grade(
    scale: list[str], grades: pd.Categorical, in_default: np.ndarray | None
) -> list[str]:
    """A grade that is named like a default, and holds loans in default but no others, is no performing grade."""
    if in_default is None:
        return scale
    only_defaulted = set(grades[in_default == 1].unique()) - set(grades[in_default != 1].unique())
    return [
        g for g in scale if not (g in only_defaulted and _USUAL_DESTINATIONS.get(squeeze(g)) == DEFAULTED)
    ]


def read_destinations(typed: TypedTable, manifest: Manifest, default_grades: list[str]) -> None:
    """Spells an end grade as a grade of the scale or as one of DESTINATIONS; any other is unknown."""
    if not {"end_grade", "grade"} <= set(typed.columns):
        return
    written = typed.columns["end_grade"]
    grades = typed.columns["grade"]
    scale = _without_default_grade(
        manifest.grades or list(grades.categories), grades, typed.columns.get("in_default")
    )
    scale = [grade for grade in scale if grade not in default_grades]
    others = _USUAL_DESTINATIONS | dict.fromkeys(map(squeeze, default_grades), DEFAULTED)
    names = list(dict.fromkeys([*scale, *DESTINATIONS]))
    places = zip(written.categories, positions_in(scale, list(written.categories), code_key), strict=True)
    respelt = {label: scale[at] for label, at in places if at >= 0 and label != scale[at]}
    if respelt:
        typed.table.notes.append(respelt_note(typed.origin["end_grade"][1], list(respelt.items())))
    meant = [
        label if label in scale else respelt.get(label) or others.get(squeeze(label))
        for label in written.categories
    ]
    codes = np.array([*(names.index(name) if name else -1 for name in meant), names.index(EXITED)])[
        written.codes
    ]
    defaulted = typed.columns.get("default", np.zeros(len(codes))) >= typed.columns.get("count", 1)
    if np.any((written.codes < 0) & ~defaulted):
        typed.table.notes.append("A blank end grade was read as a relationship that ended.")
    typed.columns["end_grade"] = pd.Categorical.from_codes(codes, categories=names)
    typed.unreadable["end_grade"] = (codes < 0) & ~defaulted
    typed.vocabulary["end_grade"] = names


def grade_scale(sample: Sample, manifest: Manifest, default_grades: list[str]) -> list[str]:
    """The declared order, that of grades named as bands, or else the order of mean PD among loans not in default."""
    if manifest.grades:
        performing = [grade for grade in manifest.grades if grade not in default_grades]
        return _without_default_grade(performing, sample.loans["grade"].array, sample.flag("in_default"))
    loans = sample.loans[~sample.flag("in_default")]
    risk = loans["pd"] if sample.has("pd") else pd.Series(0.0, index=loans.index)
    by_grade = (
        pd.DataFrame({"risk": risk * loans["count"], "count": loans["count"]})
        .groupby(loans["grade"], observed=True)
        .sum()
    )
    mean = (by_grade["risk"] / by_grade["count"]).round(12)
    by_pd = sorted(mean.index, key=lambda grade: (mean[grade], grade))
    if (edges := band_edges(by_pd)) is None:
        return by_pd
    order = np.argsort(edges[:, 0], kind="stable")
    is_rising = order @ np.arange(len(order)) >= order[::-1] @ np.arange(len(order))  # bands of a score fall
    return [by_pd[at] for at in (order if is_rising else order[::-1])]


def on_scale(sample: Sample, scale: list[str]) -> Sample:
    if not sample.has("grade"):
        return sample
    return replace(sample, loans=sample.loans.assign(grade=sample.loans["grade"].cat.set_categories(scale)))
