"""Capital broken down by grade and by asset class, and the paper's own references."""

from typing import Any

import numpy as np

from validator.book.book import Book
from validator.book.grades import grade_shortfalls
from validator.book.subgroups import error_against
from validator.common.arrays import FloatArray, compact, ratio, sum_by
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import rows
from validator.record import Row
from validator.stats.capital_error import capital_error
from validator.stats.irb import Amounts

ERROR_COLUMNS = columns(
    mae=("MAE against the reference", Unit.NUMBER),
    mse=("MSE against the reference", Unit.NUMBER),
    asymmetric=("Asymmetric cost", Unit.NUMBER),
)
_TOTALS = columns(
    loans=("Loans", Unit.COUNT),
    ead=("EAD", Unit.MONEY),
    rwa=("RWA", Unit.MONEY),
    risk_weight=("Risk weight", Unit.SHARE),
    expected_loss=("Expected loss", Unit.MONEY),
)
TABLES = {
    "capital.grades": TableSpec(
        "Capital by grade",
        columns(grade=("Grade", Unit.TEXT), group=("Merged group", Unit.COUNT))
        | _TOTALS
        | columns(
            rwa_at_observed=("RWA at observed rates", Unit.MONEY),
            rwa_shortfall=("RWA shortfall", Unit.CHANGE),
            total_shortfall=("Change at its own default rate", Unit.CHANGE),
            shortfall_amount=("Amount at its own default rate", Unit.MONEY),
        )
        | ERROR_COLUMNS,
        "Grade {grade}",
    ),
    "capital.asset_classes": TableSpec(
        "Capital by asset class", columns(asset_class=("Asset class", Unit.TEXT)) | _TOTALS, "{asset_class}"
    ),
    "capital.references": TableSpec(
        "Capital error against the paper's references, which are unfit for decisions",
        columns(reference=("Reference", Unit.TEXT), meaning=("Meaning", Unit.TEXT)) | ERROR_COLUMNS,
        "{reference}",
    ),
}


def _totals(book: Book, ead: FloatArray, group: Any, size: int) -> dict[str, Any]:
    amounts = (book.sample["count"][book.held], ead, book.capital.rwa, book.capital.expected_loss)
    loans, exposure, rwa, loss = (sum_by(group, amount, size) for amount in amounts)
    return {
        "loans": loans,
        "ead": exposure,
        "rwa": rwa,
        "risk_weight": ratio(rwa, exposure),
        "expected_loss": loss,
    }


def by_grade(book: Book, ead: FloatArray, observed: Amounts | None) -> dict[str, Any]:
    names = book.grade_names + ([] if book.held_performing.all() else ["In default"])
    grade = np.where(book.held_performing, book.grade[book.held], len(book.grade_names))
    table = {"grade": names} | _totals(book, ead, grade, len(names))
    if observed is None:
        return table
    held, reference = book.capital.capital, observed.capital
    rwa, merged = sum_by(grade, observed.rwa, len(names)), book.at_observed.group_of_grade
    members = np.split(
        np.argsort(grade.astype(np.int16), kind="stable"),
        np.cumsum(np.bincount(grade, None, len(names)))[:-1],
    )
    errors = [error_against(book, held, reference, part) for part in members]
    return table | {
        "group": [
            merged[min(i, len(merged) - 1)] + 1 if i < len(book.grade_names) else None
            for i in range(len(names))
        ],
        "rwa_at_observed": rwa,
        "rwa_shortfall": ratio(rwa, table["rwa"]) - 1,
        **{name: [*values, 0.0][: len(names)] for name, values in grade_shortfalls(book).items()},
        **{name: [getattr(error, name) for error in errors] for name in ERROR_COLUMNS},
    }


def by_asset_class(book: Book, ead: FloatArray) -> list[Row]:
    if not book.sample.has("asset_class"):
        return []
    classes = book.sample.loans["asset_class"].cat
    totals = _totals(book, ead, classes.codes.to_numpy()[book.held], len(classes.categories))
    return [row for row in rows(asset_class=list(classes.categories), **totals) if row["loans"]]


def paper_references(book: Book) -> list[Row]:
    """The two references that reward low PDs, computed loan by loan even where rows are grouped."""
    sample, capital = book.sample, book.capital
    known = compact(np.flatnonzero(book.held_performing & ~np.isnan(sample["default"][book.held])))
    count, defaults = sample["count"][book.held][known], sample["default"][book.held][known]
    each, hit = capital.capital[known] / count, np.flatnonzero(defaults)
    lgd = np.broadcast_to(book.exposures.lgd, capital.rwa.shape)[known][hit]
    if sample.has("realised_lgd"):
        realised = sample["realised_lgd"][book.held][known][hit]
        lgd = np.where(np.isnan(realised), lgd, realised)
    loss = lgd * np.broadcast_to(book.exposures.ead, capital.rwa.shape)[known][hit] / count[hit]
    loans = np.r_[defaults[hit], count - defaults]
    predicted, table = np.r_[each[hit], each] * loans, []
    for name, meaning, on_default in (
        ("literal", "Capital at a PD of 0 or 1, which is nil", 0.0),
        ("loan_loss", "Each loan's realised loss", loss),
    ):
        reference = np.zeros(len(loans))
        reference[: len(hit)] = on_default * defaults[hit]
        error = capital_error(predicted, reference, loans, book.policy.capital.under_estimation_cost)
        table.append(
            {"reference": name, "meaning": meaning} | {key: getattr(error, key) for key in ERROR_COLUMNS}
        )
    return table
