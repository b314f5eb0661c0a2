"""Whether the PDs match the default rates: in total, by grade and by size of exposure."""

from contextlib import suppress

import numpy as np
from scipy.special import ndtr

from validator.book.backtest import Backtest, build_backtest
from validator.book.book import Book
from validator.book.context import Context
from validator.book.grades import grade_order, grade_shortfalls
from validator.book.size_bands import size_bands
from validator.book.subgroups import (
    BACKTEST_COLUMNS,
    RETEST_COLUMN,
    SHORTFALL_COLUMNS,
    backtest_columns,
    subgroup_columns,
)
from validator.common.arrays import ratio, sum_by
from validator.common.catalogue import Measure, TableSpec, Unit, columns, metrics_from
from validator.common.formatting import show
from validator.common.output import Output, rows
from validator.errors import FitError, NotEvaluated, NotGiven
from validator.evaluation.causes import find_causes
from validator.record import Row
from validator.stats import calibration, pools
from validator.stats.discrimination import ScoreTable
from validator.stats.logistic import fit_logistic
from validator.stats.multiplicity import holm
from validator.stats.probability import log_odds
from validator.stats.repricing import CapitalCurves
from validator.stats.weighted_defaults import weighted_default_test
from validator.suites.base import Check
from validator.suites.irb.calibration import level

_WEIGHT_CAP = 0.99

METRICS = {
    **metrics_from(
        "ECB validation reporting instructions, 2.5.3.1",
        "calibration",
        defaults=("Defaults, with any censoring weights", Unit.COUNT),
        mean_pd=("Mean PD after floors", Unit.RATE),
        observed_to_predicted=("Observed / predicted", Unit.RATIO),
        jeffreys_p=("Jeffreys p", Unit.P_VALUE),
    ),
    **level.METRICS,
    "calibration.reweighted_default_rate": Measure(
        "Default rate if the loans lost from view are reweighted for", Unit.RATE, "Kaplan-Meier weights"
    ),
    **metrics_from(
        "Defaults weighted by the derivative of capital plus expected loss in the PD",
        "calibration",
        weighted_ratio=("Capital-weighted defaults / predicted, level aside", Unit.RATIO),
        weighted_p=("Capital-weighted p", Unit.P_VALUE),
    ),
    **metrics_from(
        "BCBS Working Paper 14, pp. 47-52",
        "calibration",
        binomial_p=("Exact binomial p", Unit.P_VALUE),
        correlated_binomial_p=("Correlated binomial p", Unit.P_VALUE),
        correlation=("Asset correlation used", Unit.SHARE),
        hosmer_lemeshow=("Hosmer-Lemeshow statistic", Unit.RATIO),
        hosmer_lemeshow_p=("Hosmer-Lemeshow p", Unit.P_VALUE),
    ),
    **metrics_from(
        "Brier score, its isotonic decomposition and Spiegelhalter's test",
        "calibration",
        brier=("Brier score", Unit.NUMBER),
        brier_reliability=("Reliability (miscalibration)", Unit.NUMBER),
        brier_resolution=("Resolution", Unit.NUMBER),
        brier_uncertainty=("Uncertainty", Unit.NUMBER),
        spiegelhalter_z=("Spiegelhalter z", Unit.RATIO),
        spiegelhalter_p=("Spiegelhalter p, two-sided", Unit.P_VALUE),
    ),
    **metrics_from(
        "Logistic regression of the outcome on the PD's log-odds",
        "calibration",
        intercept=("Calibration intercept", Unit.RATIO),
        slope=("Calibration slope", Unit.RATIO),
        slope_se=("Standard error of the slope", Unit.RATIO),
        slope_p=("Wald p of the slope", Unit.P_VALUE),
        slope_in_these_years=("Slope of true PDs in years like these", Unit.RATIO),
        slope_cycle_p=("p of the slope, allowing for the cycle", Unit.P_VALUE),
        slope_retest_p=("p of the slope, once clearer causes are put right", Unit.P_VALUE),
    ),
}
TABLES = {
    **level.TABLES,
    "calibration.grades": TableSpec(
        "Calibration by grade",
        columns(grade=("Grade", Unit.TEXT)) | BACKTEST_COLUMNS | SHORTFALL_COLUMNS | RETEST_COLUMN,
        "Grade {grade}",
    ),
    "calibration.ead_bands": TableSpec(
        "Calibration by size of exposure",
        columns(band=("By size", Unit.TEXT), from_ead=("EAD from", Unit.MONEY))
        | BACKTEST_COLUMNS
        | SHORTFALL_COLUMNS
        | RETEST_COLUMN,
        "Exposures by size, {band}",
    ),
    "calibration.grade_order": TableSpec(
        "Each grade against the next worse one",
        columns(
            grade=("Grade", Unit.TEXT),
            next_grade=("Next grade", Unit.TEXT),
            pd=("PD", Unit.RATE),
            next_pd=("Next PD", Unit.RATE),
            pd_step=("Step in PD", Unit.RATE),
            latest_pd=("Latest PD as submitted", Unit.RATE),
            next_latest_pd=("Next grade's latest PD", Unit.RATE),
            latest_step=("Step in the latest PD", Unit.CHANGE),
            default_rate=("Default rate", Unit.RATE),
            next_default_rate=("Next default rate", Unit.RATE),
            differ_p=("Heterogeneity p", Unit.P_VALUE),
            differ_p_adjusted=("Adjusted heterogeneity p", Unit.P_VALUE),
            inverted_p=("Inversion p", Unit.P_VALUE),
            inverted_p_adjusted=("Adjusted inversion p", Unit.P_VALUE),
        ),
        "Grades {grade} and {next_grade}",
    ),
}


def _ead_bands(context: Context) -> list[Row]:
    book, bands = context.book, context.once(size_bands)
    smallest = [
        bands.size[marked].min() if book.sample.has("ead") else None for marked in bands.members.values()
    ]
    retested = holm([context.once(find_causes).retest(marked, "size") for marked in bands.members.values()])
    measured = subgroup_columns(book, bands.members.values())
    return rows(band=list(bands.members), from_ead=smallest, **measured, retest_p=retested)


def _intercept_and_slope(book: Book, floored: ScoreTable, output: Output) -> None:
    try:
        fit = fit_logistic(log_odds(floored.score), floored.defaults, floored.loans)
    except FitError as error:
        output.missing |= dict.fromkeys(["calibration.slope", "calibration.intercept"], NotEvaluated(error))
        return
    (intercept, slope), error_of_slope = fit.coefficients, fit.standard_errors[1]
    p_value = 2 * ndtr(-abs(slope - 1) / error_of_slope)
    output.add("calibration", intercept=intercept, slope=slope, slope_se=error_of_slope, slope_p=p_value)
    excused = 1.0
    with suppress(FitError):
        if expected := book.level.expected_in():
            excused = fit_logistic(log_odds(expected.score), expected.defaults, expected.loans).coefficients[
                1
            ]
            output.add("calibration", slope_in_these_years=excused)
    beyond = slope - np.median([slope, excused, 1])
    output.add("calibration", slope_cycle_p=2 * ndtr(-abs(beyond) / error_of_slope))


def _reweighted_rate(book: Book, output: Output) -> None:
    """Beside a rate that counts the loans lost from view as good."""
    if book.policy.calibration.censoring == "count" and np.isnan(book.starting_defaults).any():
        weighted = build_backtest(
            book.sample, book.starting_rows, book.starting_defaults, book.horizon, [], "reweight"
        )
        if len(weighted) < len(book.tested):
            output.add("calibration", reweighted_default_rate=weighted.default_rate)
            output.caveats.append(
                "Loans that left view count as good, which gives a default rate of "
                f"{show(book.tested.default_rate, Unit.RATE)}. "
                f"Reweighted for them, it is {show(weighted.default_rate, Unit.RATE)}."
            )


def _weighted_by_capital(book: Book, output: Output) -> None:
    """Both against the PDs and against each window's own level, so that a bad year alone does not fail it."""
    exposures, tested = book.inputs.exposures, book.tested
    if exposures is None or not book.has_capital:
        output.missing["calibration.weighted"] = NotGiven("capital cannot be computed from what was given")
        return
    clear_of_floor = log_odds(book.floor(np.zeros(1))) + 0.2  # under it, capital does not move with the PD
    weight = CapitalCurves(exposures, np.maximum(book.odds, clear_of_floor), book.horizon).slopes()
    weight = book.by_obligor(np.maximum(weight, 0) / book.sample["count"])[tested.at]
    if (
        len(cap := pools.quantile_edges(weight, tested.loans, [_WEIGHT_CAP]))
        and tested.loans @ (weight > cap) < 0.02 * tested.loans.sum()
    ):
        weight = np.minimum(weight, cap)
    tests = [
        weighted_default_test(tested.defaults, tested.loans, pd, weight)
        for pd in (book.level.pd, book.level.pd_in_year[tested.at])
    ]
    output.add(
        "calibration",
        weighted_ratio=np.min([test.statistic for test in tests]),
        weighted_p=np.max([test.p_value for test in tests]),
    )


def _latest_steps(book: Book, pairs: list[Row]) -> list[Row]:
    """Within asset classes and before floors, since neither a mix of classes nor a floor inverts a scale."""
    sample, names = book.sample, book.grade_names
    cell, loans = (
        (book.asset_class * np.int64(len(names)) + book.grade)[book.held],
        sample["count"][book.held] * book.held_performing,
    )
    size, due = (
        sum_by(cell, each, (book.asset_class.max() + 1) * len(names)).reshape(-1, len(names))
        for each in (loans, loans * book.pd[book.held])
    )
    place, mean = {name: index for index, name in enumerate(names)}, np.nan_to_num(ratio(due, size))
    for pair in pairs:
        both = [place[pair["grade"]], place[pair["next_grade"]]]
        shared = size[:, both].min(axis=1)
        this, following = ratio(shared @ mean[:, both], shared.sum())
        step = np.round((following - this) / max(this, 1e-9), 9)
        pair |= {"latest_pd": this, "next_latest_pd": following, "latest_step": step}
    return pairs


def _on_one_scale(book: Book, output: Output) -> Backtest:
    """Grades of two rating scales are never one grade, though they share a name."""
    level = book.level
    scale = level.history.scale[: len(level.windows)]
    if not scale.any():
        return book.tested
    latest = book.tested.take(np.flatnonzero(scale[level.window] == scale[-1]))
    output.notes.append(
        f"The tests by grade cover {book.span(latest)}, the years of the latest rating scale tested."
    )
    return latest


def run(context: Context) -> Output:
    book, output = context.book, Output()
    tested, names = book.tested, book.grade_names
    graded = _on_one_scale(book, output)
    grades, floored = graded.by(book.grade, len(names), book.floored_pd), tested.scores(book.floored_pd)
    total = rows(**backtest_columns(book, tested.total(book.floored_pd)))[0]
    fit = calibration.hosmer_lemeshow(grades.defaults, grades.loans, grades.pd)
    brier, spiegelhalter = (
        calibration.brier_decomposition(tested.scores(book.pd)),
        calibration.spiegelhalter(floored),
    )
    output.add(
        "calibration",
        defaults=total["defaults"],
        mean_pd=total["pd"],
        **{
            name: total[name]
            for name in ("observed_to_predicted", "jeffreys_p", "binomial_p", "correlated_binomial_p")
        },
        correlation=book.correlation,
        hosmer_lemeshow=fit.statistic,
        hosmer_lemeshow_p=fit.p_value,
        brier=brier.score,
        brier_reliability=brier.reliability,
        brier_resolution=brier.resolution,
        brier_uncertainty=brier.uncertainty,
        spiegelhalter_z=spiegelhalter.statistic,
        spiegelhalter_p=spiegelhalter.p_value,
    )
    _intercept_and_slope(book, floored, output)
    causes = context.once(find_causes)
    level.add_level(book, causes.share_of_level, output)
    output.add("calibration", slope_retest_p=causes.slope_p)
    _reweighted_rate(book, output)
    _weighted_by_capital(book, output)
    allowed = np.max([graded.by(book.grade, len(names), pd).pd for pd in book.level.excusing_pds], axis=0)
    exposure = np.full(len(names), np.nan)
    if book.sample.has("ead"):
        counts = (book.sample["window"] >= 0) & ~book.sample.flag("in_default")
        exposure = np.bincount(book.grade, book.sample["ead"] * counts, len(names))
    output.tables["calibration.grades"] = rows(
        grade=names,
        **backtest_columns(book, grades, allowed),
        ead=exposure,
        **grade_shortfalls(book),
        retest_p=holm(causes.retest_grades()),
    )
    output.tables["calibration.ead_bands"] = _ead_bands(context)
    output.tables["calibration.grade_order"] = _latest_steps(book, grade_order(names, grades))
    output.missing["calibration.grade_order"] = NotEvaluated("only one grade holds loans")
    history = book.level.history
    moved = abs(history.mean_pds[-1] - total["pd"]) > book.policy.cycle.pools_differ_beyond * total["pd"]
    if moved and book.policy.cycle.restate_pds and not book.sample.has("grade"):
        for pair in output.tables["calibration.grade_order"]:  # the pools are listed, but not judged
            pair |= dict.fromkeys(["latest_step", "differ_p_adjusted", "inverted_p_adjusted"])
        output.missing["calibration.grade_order"] = NotGiven(
            "no `grade`, and pools would mix PDs of other levels"
        )
    if not book.has_capital:
        output.missing["calibration.ead_bands"] = NotEvaluated(
            "capital cannot be computed from what was given"
        )
    if book.inputs.exposures is None:
        output.notes.append("With no asset class, no PD floor is applied and no Basel correlation is known.")
    if not book.sample.has("grade"):
        output.notes.append("With no grades given, pools of PD stand in, from P1 up; equal PDs share a pool.")
    return output


CHECK = Check("calibration", "Calibration", run, METRICS, TABLES)
