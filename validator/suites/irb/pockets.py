"""Parts of the book, picked out by its features, that default more than their PDs or their grades say."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.book.subgroups import BACKTEST_COLUMNS, RETEST_COLUMN, SHORTFALL_COLUMNS, subgroup_columns
from validator.common.arrays import FloatArray, ratio, sum_by
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.errors import NotApplicable, NotEvaluated, NotGiven
from validator.evaluation.causes import Causes, find_causes
from validator.evaluation.pockets import Search, pocket_search
from validator.record import Row
from validator.stats.calibration import rate_increase_p_value
from validator.stats.pockets import MIN_LOANS, two_proportion_z
from validator.stats.shares import dispersed
from validator.suites.base import FEATURES, Check, Need

_SHOWN_P = 0.1
_MATERIAL_PART = 0.05  # of a grade's loans

METRICS = metrics_from(
    "A scan of single conditions and pairs, Bonferroni-adjusted",
    "pockets",
    conditions=("Conditions searched", Unit.COUNT),
    found=("Pockets with an adjusted p under 0.01", Unit.COUNT),
    comparisons=("Comparisons within grades", Unit.COUNT),
)
_TESTED = {
    name: BACKTEST_COLUMNS[name]
    for name in ("loans", "defaults", "pd", "default_rate", "observed_to_predicted")
}
TABLES = {
    "pockets.results": TableSpec(
        "Pockets of understated risk",
        columns(pocket=("Definition", Unit.TEXT))
        | _TESTED
        | columns(search_p=("Bonferroni p", Unit.P_VALUE))
        | SHORTFALL_COLUMNS
        | RETEST_COLUMN,
        "Loans with {pocket}",
        searched="pockets.found",
    ),
    "pockets.homogeneity": TableSpec(
        "Homogeneity: the part of each grade that differs most from the rest",
        columns(
            grade=("Grade", Unit.TEXT),
            part=("Definition", Unit.TEXT),
            loans=("Loans", Unit.COUNT),
            defaults=("Defaults", Unit.COUNT),
            default_rate=("Default rate", Unit.RATE),
            other_default_rate=("Rest of the grade", Unit.RATE),
            gap=("Relative risk", Unit.RATIO),
            z=("z", Unit.RATIO),
            p=("Fisher p", Unit.P_VALUE),
            p_adjusted=("Adjusted p", Unit.P_VALUE),
        ),
        "Grade {grade}, {part}",
    ),
}


def _pockets(book: Book, search: Search, causes: Causes, output: Output) -> None:
    dispersion = {each: causes.dispersion_of(search.names(each)) for each in search.pockets}
    chances = {each: float(dispersed(each.p_value, dispersion[each])) * each.tests for each in search.pockets}
    pockets = [each for each in search.pockets if search.rests_on_features(each) and chances[each] < _SHOWN_P]
    adjusted = np.array([chances[each] for each in pockets])
    output.add(
        "pockets",
        conditions=sum(len(each.wording) for each in search.variables),
        found=np.sum(adjusted < 0.01),
    )
    if pockets:
        measured = subgroup_columns(book, map(search.members, pockets))
        output.tables["pockets.results"] = rows(
            pocket=[search.describe(each) for each in pockets],
            search_p=adjusted,
            retest_p=[
                min(
                    each.tests
                    * causes.retest(search.members(each), "pocket", search.describe(each), dispersion[each]),
                    1,
                )
                for each in pockets
            ],
            **{name: measured[name] for name in (*_TESTED, *SHORTFALL_COLUMNS)},
        )


def _parts(book: Book, search: Search, amounts: list[FloatArray]) -> Iterator[FloatArray]:
    """For each variable, the `amounts` by grade and condition."""
    grade, grades = book.grade[book.tested.at], len(book.grade_names)
    for driver in (each.driver for each in search.variables):
        bins = driver.conditions.shape[1]
        cell = grade * bins + driver.bin[book.tested.at]
        yield np.array(
            [
                sum_by(cell, each, grades * bins).reshape(grades, bins) @ driver.conditions.T
                for each in amounts
            ]
        )


@np.errstate(invalid="ignore")  # a part that is too small to test may be empty
def _homogeneity(book: Book, search: Search, causes: Causes, output: Output) -> None:
    if not book.sample.has("grade"):
        raise NotGiven("no `grade` column")
    tested, words = book.tested, [text for each in search.variables for text in each.wording]
    dispersion = [causes.dispersion_of([each.name]) for each in search.variables for _ in each.wording]
    amounts = [tested.loans, tested.defaults, tested.loans * book.level.pd_in_year[tested.at]]
    loans, defaults, due = np.concatenate(list(_parts(book, search, amounts)), axis=2)
    whole, whole_defaults, whole_due = (
        sum_by(book.grade[tested.at], each, len(loans))[:, None] for each in amounts
    )
    # A part counts by its share of the expected defaults, so that differences which the PDs know of are no fault.
    size = np.clip(whole * np.nan_to_num(ratio(due, whole_due)), defaults, whole - whole_defaults + defaults)
    fit = (np.minimum(loans, whole - loans) >= np.maximum(MIN_LOANS, _MATERIAL_PART * whole)) & (
        whole_defaults > 0
    )
    z = np.where(
        fit, np.nan_to_num(two_proportion_z(whole_defaults - defaults, whole - size, defaults, size)), 0
    )
    output.add("pockets", comparisons=fit.sum())
    table: list[Row] = []
    for grade in np.flatnonzero(np.abs(z).max(axis=1) > 0):
        at = grade, np.argmax((np.abs(z[grade]) + 1e-6 * np.sign(z[grade])).round(9))
        own, other = (
            (defaults[at], size[at]),
            (whole_defaults[grade, 0] - defaults[at], whole[grade, 0] - size[at]),
        )
        safer, riskier = (other, own) if z[at] > 0 else (own, other)
        p_value = min(2 * float(dispersed(rate_increase_p_value(*safer, *riskier), dispersion[at[1]])), 1)
        table.append(
            {
                "grade": book.grade_names[grade],
                "part": words[at[1]],
                "loans": loans[at],
                "defaults": defaults[at],
            }
            | {
                "default_rate": defaults[at] / loans[at],
                "other_default_rate": other[0] / (whole[grade, 0] - loans[at]),
            }
            | {"gap": ratio(riskier[0] * safer[1], max(safer[0], 0.5) * riskier[1]), "z": z[at]}
            | {"p": p_value, "p_adjusted": min(p_value * fit.sum(), 1)}
        )
    output.tables["pockets.homogeneity"] = table


def run(context: Context) -> Output:
    book, search, output = context.book, context.once(pocket_search), Output()
    if not search.variables:
        raise NotEvaluated(f"no feature sets {MIN_LOANS} loans apart from the others")
    if any(each.is_feature for each in search.variables):
        _pockets(book, search, context.once(find_causes), output)
    else:
        output.missing["pockets."] = NotGiven("no `features`")
    try:
        output.missing["pockets.homogeneity"] = NotApplicable("no grade with a default can be split in two")
        _homogeneity(book, search, context.once(find_causes), output)
    except NotEvaluated as reason:
        output.missing["pockets.homogeneity"] = reason
    return output


CHECK = Check(
    "pockets",
    "Pockets of risk and homogeneity",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`features` or `segments`",
            lambda s: s.sample.features.shape[1] + s.sample.segments.shape[1] > 0,
            "homogeneity within grades",
        ),
        replace(FEATURES, unlocks="pockets of understated risk", essential=False),
    ),
)
