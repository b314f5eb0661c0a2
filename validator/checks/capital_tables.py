"""Capital broken down by grade, by asset class and by exposure."""

from typing import Any

import numpy as np
import pandas as pd

from validator.arrays import FloatArray, sum_by
from validator.catalogue import TableSpec, Unit, columns
from validator.checks.base import ratio, rows
from validator.checks.book import Book
from validator.errors import NotEvaluated
from validator.record import Row
from validator.stats.capital_error import CapitalError, capital_error
from validator.stats.irb import Capital

ERROR_COLUMNS = columns(
    mae=("Capital MAE", Unit.NUMBER),
    mse=("Capital MSE", Unit.NUMBER),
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
            total_shortfall=("Total shortfall", Unit.CHANGE),
            shortfall_amount=("Shortfall amount", Unit.MONEY),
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


def error_against(book: Book, capital: FloatArray, reference: FloatArray, part: Any = None) -> CapitalError:
    """Over the performing exposures that are held, or over `part` of those held."""
    part = book.held_performing if part is None else part
    cost, count = book.policy.capital.under_estimation_cost, book.sample["count"][book.held]
    return capital_error(capital[part], reference[part], count[part], cost)


def _totals(book: Book, ead: FloatArray, group: Any, size: int) -> dict[str, Any]:
    amounts = (book.sample["count"][book.held], ead, book.capital.rwa, book.capital.expected_loss)
    loans, exposure, rwa, loss = (np.bincount(group, amount, size) for amount in amounts)
    return {
        "loans": loans,
        "ead": exposure,
        "rwa": rwa,
        "risk_weight": ratio(rwa, exposure),
        "expected_loss": loss,
    }


def grade_shortfalls(book: Book) -> dict[str, FloatArray]:
    if not (book.has_capital and book.tested.has_both_classes):
        return {}
    grade, size = book.grade[book.held], len(book.grade_names)
    submitted, observed = (
        sum_by(grade, (each.capital + each.expected_loss) * book.held_performing, size)
        for each in (book.capital, book.at_observed.capital)
    )
    return {"total_shortfall": ratio(observed, submitted) - 1, "shortfall_amount": observed - submitted}


def by_grade(book: Book, ead: FloatArray, observed: Capital | None) -> dict[str, Any]:
    names = book.grade_names + ([] if book.held_performing.all() else ["In default"])
    grade = np.where(book.held_performing, book.grade[book.held], len(book.grade_names))
    table = {"grade": names} | _totals(book, ead, grade, len(names))
    if observed is None:
        return table
    held, reference = book.capital.capital, observed.capital
    rwa, merged = np.bincount(grade, observed.rwa, len(names)), book.at_observed.group_of_grade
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
    known = book.held_performing & ~np.isnan(sample["default"][book.held])
    count, defaults = sample["count"][book.held][known], sample["default"][book.held][known]
    lgd = capital.lgd[known]
    if sample.has("realised_lgd"):
        realised = sample["realised_lgd"][book.held][known]
        lgd = np.where(np.isnan(realised), lgd, realised)
    each, loss = (
        capital.capital[known] / count,
        lgd * np.broadcast_to(book.exposures.ead, known.shape)[known] / count,
    )
    loans = np.r_[defaults, count - defaults]
    used, table = loans > 0, []
    for name, meaning, on_default in (
        ("literal", "Capital at a PD of 0 or 1, which is nil", np.zeros(len(loss))),
        ("loan_loss", "Each loan's realised loss", loss),
    ):
        predicted, reference = np.r_[each, each] * loans, np.r_[on_default, np.zeros(len(loss))] * loans
        error = capital_error(
            predicted[used], reference[used], loans[used], book.policy.capital.under_estimation_cost
        )
        table.append(
            {"reference": name, "meaning": meaning} | {key: getattr(error, key) for key in ERROR_COLUMNS}
        )
    return table


def exposure_frame(book: Book) -> pd.DataFrame:
    """One row for each exposure in the capital figure, with every intermediate value."""
    loans = book.sample.loans.iloc[book.held].reset_index(drop=True)
    frame = loans[
        [name for name in ("row", "id", "obligor", "count", "asset_class", "default") if name in loans]
    ]
    grade = np.where(book.held_performing, book.grade[book.held], -1)
    values: dict[str, Any] = {
        "grade": pd.Categorical.from_codes(grade, categories=book.grade_names),
        "in_default": ~book.held_performing,
        "pd": book.pd[book.held],
    }
    if book.has_capital:
        capital = book.capital
        values |= {
            "pd_capital": capital.pd,
            "ead": np.broadcast_to(book.exposures.ead, len(frame)),
            **{name: getattr(capital, name) for name in ("lgd", "correlation", "maturity_adjustment", "k")},
            "factor": np.broadcast_to(book.exposures.factor, len(frame)),
            **{name: getattr(capital, name) for name in ("rwa", "capital", "expected_loss")},
        }
        try:
            observed = book.at_observed.capital
            values |= {
                f"{name}_at_observed": getattr(observed, name) for name in ("pd", "rwa", "expected_loss")
            }
        except NotEvaluated:
            pass  # the capital check gives the reason
    if "rwa" in loans:
        values["rwa_reported"] = loans["rwa"]
    return pd.concat([frame, pd.DataFrame(values, copy=False)], axis=1)
