"""Today's PDs against the long-run average default rate, which is what regulation asks of a PD."""

from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.special import ndtri

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.errors import NotApplicable, NotGiven
from validator.portfolio import NO_GRADE
from validator.record import Row
from validator.stats.calibration import jeffreys_interval, jeffreys_p_value
from validator.stats.long_run import estimation_margin, long_run_test
from validator.stats.multiplicity import holm
from validator.suites.base import Check, Need, has
from validator.suites.irb.long_run import span
from validator.suites.irb.long_run.dates import Series, history_of, restated, series, todays_pds
from validator.suites.irb.settings import LowDefaultSettings

_AVERAGE = {
    "dates": ("Reference dates", Unit.COUNT),
    "default_rate": ("Long-run default rate", Unit.RATE),
    "pd": ("Long-run PD", Unit.RATE),
    "current_pd": ("At today's PDs", Unit.RATE),
    "ratio": ("Long-run rate / today's PD", Unit.RATIO),
    "effective_obligors": ("Effective obligors", Unit.COUNT),
    "overlap_z": ("z, allowing for overlap", Unit.RATIO),
    "overlap_p": ("Long-run p, no cycle", Unit.P_VALUE),
    "cycle_p": ("Long-run p", Unit.P_VALUE),
    "margin_held": ("Margin held", Unit.RATE),
    "margin_needed": ("Margin needed for estimation error", Unit.RATE),
}
METRICS = {
    **metrics_from("Simple mean over all reference dates (EBA/GL/2017/16, 81)", "long_run", **_AVERAGE),
    **metrics_from(
        "The level of the PDs, moved to the average of all reference dates",
        "long_run",
        rate_lower=("Lower end of the long-run rate's interval", Unit.RATE),
        rate_upper=("Upper end of the long-run rate's interval", Unit.RATE),
        cycle_ratio=("Long-run rate / today's PD, over the cycle", Unit.RATIO),
        correlation=("Asset correlation that the years show", Unit.SHARE),
    ),
    **metrics_from(
        "ECB Guide to internal models (July 2025), credit risk, 245",
        "long_run",
        rwa=("RWA at the long-run default rates", Unit.MONEY),
        rwa_gap=("RWA at long-run rates against the submitted", Unit.CHANGE),
        run_too_low=("Longest run of grades whose PD is too low", Unit.COUNT),
        run_too_high=("Longest run of grades whose PD is too high", Unit.COUNT),
    ),
    **metrics_from(
        "The PD less `pd_before_margin`, in the latest window",
        "long_run",
        margin_cover=("Margin held / margin needed", Unit.RATIO),
        best_estimate=("Today's PD before the margin", Unit.RATE),
        best_estimate_ratio=("Long-run rate / PD before the margin", Unit.RATIO),
        best_estimate_p=("Calibration p before the margin", Unit.P_VALUE),
    ),
    **span.METRICS,
}
TABLES = {
    "long_run.grades": TableSpec(
        "The long-run average by grade",
        columns(
            grade=("Grade", Unit.TEXT),
            defaults=("Effective defaults", Unit.COUNT),
            **_AVERAGE,
            cycle_p_adjusted=("Adjusted p", Unit.P_VALUE),
        ),
        "Grade {grade}",
    ),
    "long_run.dates": TableSpec(
        "The default rate at each reference date",
        columns(
            date=("Date", Unit.TEXT),
            loans=("Obligors", Unit.COUNT),
            defaults=("Defaults", Unit.COUNT),
            default_rate=("Default rate", Unit.RATE),
            rate_lower=("Rate, lower", Unit.RATE),
            rate_upper=("Rate, upper", Unit.RATE),
            pd=("Mean PD", Unit.RATE),
            current_pd=("At today's PDs", Unit.RATE),
        ),
        "Date {date}",
    ),
    **span.TABLES,
}


def _average(book: Book, own: Series, margin_held: float) -> Row:
    rate, today = float(own.rate.mean()), float(own.current_pd.mean())
    test = long_run_test(rate, today, own.effective)
    needed = estimation_margin(rate, own.effective, book.policy.block(LowDefaultSettings).margin_confidence)
    return {
        "dates": len(own.months),
        "default_rate": rate,
        "pd": own.pd.mean(),
        "current_pd": today,
        "ratio": rate / max(today, 1e-6),
        "effective_obligors": own.effective,
        "overlap_z": test.statistic,
        "overlap_p": test.p_value,
        "margin_held": margin_held,
        "margin_needed": needed if book.sample.has("pd_before_margin") else None,
    }


def _overlap_factor(book: Book, total: Series) -> float:
    """What the dates between the separate windows multiply the level by."""
    if not book.sample.has("month"):
        return 1.0
    separate = np.isin(total.months, np.unique(book.sample["month"][book.tested.at]))
    if total.defaults[separate].sum() < book.policy.capital.min_defaults:
        return 1.0
    every, alone = (
        total.rate[dates].mean() / max(total.current_pd[dates].mean(), 1e-9)
        for dates in (slice(None), separate)
    )
    return float(every / alone)


def _over_the_cycle(book: Book, total: Series, extra: float, output: Output) -> None:
    level = book.level
    if not level.has_cycle:
        too_few = NotApplicable(f"fewer than {book.policy.cycle.min_windows} windows cannot show the cycle")
        output.missing |= dict.fromkeys(["long_run.cycle", "long_run.grades.cycle"], too_few)
        return
    found, estimate = level.over_cycle.scaled(extra), level.estimate
    lower, upper = found.interval(book.policy.calibration.confidence)
    # In the one-factor model, a small correlation rho swings the rate by sqrt(rho / (1 - rho)) density / rate.
    rate = float(np.clip(total.rate.mean(), 1e-6, 0.5))
    loading = estimate.weights @ estimate.swings * rate * np.sqrt(2 * np.pi) * np.exp(ndtri(rate) ** 2 / 2)
    output.add(
        "long_run",
        cycle_p=level.cycle_p(extra),
        cycle_ratio=found.value,
        rate_lower=lower * total.current_pd.mean(),
        rate_upper=min(upper * total.current_pd.mean(), 1),
        correlation=loading**2 / (1 + loading**2),
    )


def _margin(book: Book, whole: Row, before: float, share: float, extra: float, output: Output) -> None:
    """`share` is today's PD before the margin over that after it."""
    output.add(
        "long_run",
        margin_cover=ratio(whole["margin_held"], whole["margin_needed"]),
        best_estimate=before,
        best_estimate_ratio=whole["ratio"] / share,
        best_estimate_p=book.level.p_value(extra / share),
    )


def _test_grades(book: Book, table: list[Row], level: float) -> None:
    """Against today's PD, raised by any excess of the whole book, which the cycle may explain."""
    for row in table:
        row["defaults"] = row["default_rate"] * row["effective_obligors"]
        if book.level.has_cycle:
            allowed = min(row["current_pd"] * max(level, 1), 1)
            row["cycle_p"] = jeffreys_p_value(row["defaults"], row["effective_obligors"], allowed)
    for row, adjusted in zip(table, holm([row.get("cycle_p", np.nan) for row in table]), strict=True):
        row["cycle_p_adjusted"] = adjusted


def _runs(table: list[Row], output: Output) -> None:
    """A grade that expects no default says nothing by having none."""
    telling = [
        row for row in table if max(row["defaults"], row["current_pd"] * row["effective_obligors"]) >= 1
    ]
    runs = [
        (low, [row["grade"] for row in run]) for low, run in groupby(telling, lambda row: row["ratio"] > 1)
    ]
    for name, side, words in (("run_too_low", True, "above"), ("run_too_high", False, "below")):
        longest = max((grades for low, grades in runs if low == side), key=len, default=[])
        output.metrics[f"long_run.{name}"] = len(longest)
        if len(longest) >= 3:
            output.notes.append(
                f"In the {len(longest)} neighbouring grades from {longest[0]} to {longest[-1]}, the long-run rate lies "
                f"{words} today's PD."
            )


def _rwa(book: Book, by_grade: dict[int, Row], whole: Row, output: Output) -> None:
    def of_each_row(key: str) -> FloatArray:
        grades = range(len(book.grade_names))
        return np.array([by_grade.get(index, {}).get(key, np.nan) for index in grades])[book.grade]

    if not by_grade:
        pd = book.floored_pd * whole["ratio"]
    elif len(book.asset_class) > 1:  # a grade's PD may differ by class, so each keeps its proportion
        pd = book.floored_pd * of_each_row("ratio")
    else:
        pd = of_each_row("default_rate")
    pd = np.minimum(pd, 1)
    rwa = book.price(np.where(np.isnan(pd), book.pd, pd)).rwa.sum()
    output.add("long_run", rwa=rwa, rwa_gap=ratio(rwa, book.capital.rwa.sum()) - 1)


def run(context: Context) -> Output:
    book, sample, output = context.book, context.book.sample, Output()
    history = history_of(context, output.notes)
    today, mean_today = todays_pds(book, book.floored_pd)
    before, mean_before = todays_pds(
        book, sample["pd_before_margin"] if sample.has("pd_before_margin") else book.pd * np.nan
    )
    current, on_scale = restated(book, history)
    total = series(history, current, NO_GRADE, book.horizon)
    whole, extra = _average(book, total, mean_today - mean_before), _overlap_factor(book, total)
    output.add("long_run", **whole)
    _over_the_cycle(book, total, extra, output)
    if mean_before > 0:
        _margin(book, whole, mean_before, mean_before / mean_today, extra, output)
    output.missing |= dict.fromkeys(
        ["long_run.margin", "long_run.best"], NotGiven("no `pd_before_margin` column")
    )

    history, current = replace(history, cells=history.cells[on_scale]), current[on_scale]
    by_grade = {
        grade: {"grade": book.grade_names[grade]}
        | _average(book, series(history, current, grade, book.horizon), today[grade] - before[grade])
        for grade in map(int, np.setdiff1d(history.cells["grade"], [NO_GRADE]))
    }
    table = output.tables["long_run.grades"] = list(by_grade.values())
    if table:
        _test_grades(book, table, whole["ratio"])
        _runs(table, output)
    else:
        output.missing |= dict.fromkeys(["long_run.grades", "long_run.run"], NotGiven("no `grade` column"))
    if book.has_capital:
        _rwa(book, by_grade, whole, output)

    interval = jeffreys_interval(total.defaults, total.loans, book.policy.calibration.confidence)
    output.tables["long_run.dates"] = rows(
        date=total.labels,
        default_rate=total.rate,
        rate_lower=interval.lower,
        rate_upper=interval.upper,
        **{name: getattr(total, name) for name in ("loans", "defaults", "pd", "current_pd")},
    )
    span.describe_span(total, book.horizon, output)
    span.average_by_quarter(total, book.horizon, output)
    return output


CHECK = Check(
    "long_run",
    "The long-run average",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`period` column",
            lambda s: s.sample.has("month") or s.sample.has("pd_before_margin"),
            "the long-run average",
            on_page_one=True,
        ),
        Need(
            "`pd_before_margin` column",
            has("pd_before_margin"),
            "the margin of conservatism",
            essential=False,
        ),
    ),
)
