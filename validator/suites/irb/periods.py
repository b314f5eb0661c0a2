"""Calibration and discrimination window by window, and over the years."""

import numpy as np
from scipy.special import stdtr

from validator.book.backtest import Groups
from validator.book.book import Book
from validator.book.context import Context
from validator.book.subgroups import BACKTEST_COLUMNS, backtest_columns
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.errors import NotApplicable
from validator.stats import discrimination, multi_period
from validator.stats.calibration import correlated_binomial_p_value
from validator.suites.base import Check, Need

_YEARS_FOR_LONG_RUN = 5
_LOWEST_CORRELATION = 0.03  # of any Basel class
_LATEST = (
    "loans",
    "defaults",
    "pd",
    "default_rate",
    "observed_to_predicted",
    "jeffreys_p",
    "correlated_binomial_p",
)
METRICS = {
    **metrics_from(
        "ECB validation reporting instructions, 2.5.3.1, on the latest window",
        "periods.latest",
        **{n: (f"{BACKTEST_COLUMNS[n].label}, latest window", BACKTEST_COLUMNS[n].unit) for n in _LATEST},
    ),
    **metrics_from(
        "The latest window against the level and the spread of the earlier ones, all at today's PDs",
        "periods.latest",
        worse_p=("Latest year's upper-tail p", Unit.P_VALUE),
        better_p=("Latest year's lower-tail p", Unit.P_VALUE),
    ),
    **metrics_from(
        "BCBS Working Paper 14, pp. 53-56",
        "periods",
        normal_z=("Normal test z", Unit.RATIO),
        normal_p=("Normal multi-period test p", Unit.P_VALUE),
        student_p=("Normal test p, on Student's t", Unit.P_VALUE),
        traffic_lights_p=("Traffic-lights test p", Unit.P_VALUE),
    ),
    **metrics_from(
        "Simple mean over the windows",
        "periods",
        years=("Years observed", Unit.RATIO),
        long_run_default_rate=("Long-run average default rate", Unit.RATE),
        long_run_pd=("Long-run average PD", Unit.RATE),
        long_run_ratio=("Long-run default rate / PD", Unit.RATIO),
    ),
}
_COLUMNS = (
    columns(period=("Window", Unit.TEXT))
    | BACKTEST_COLUMNS
    | columns(good_year_p=("Correlated binomial p, lower tail", Unit.P_VALUE))
)
TABLES = {
    "periods.windows": TableSpec(
        "Back-test by window",
        _COLUMNS
        | columns(
            auc=("AUC", Unit.SCORE),
            auc_se=("Standard error", Unit.SCORE),
            colour=("Traffic light", Unit.TEXT),
        ),
        "Window {period}",
    ),
    "periods.latest_window": TableSpec("The latest window", _COLUMNS, "Window {period}"),
    "periods.grades": TableSpec(
        "Back-test by window and grade",
        columns(grade=("Grade", Unit.TEXT)) | _COLUMNS,
        "Grade {grade} in {period}",
    ),
}


def _good_year_p(book: Book, groups: Groups) -> FloatArray:
    """The chance of this many defaults or fewer, where one common factor moves all loans."""
    correlation = _LOWEST_CORRELATION if np.isnan(book.correlation) else book.correlation
    loans = np.where(groups.loans > 0, groups.loans, np.nan)
    return correlated_binomial_p_value(loans - groups.defaults, loans, 1 - groups.pd, correlation)


def run(context: Context) -> Output:
    book, output = context.book, Output()
    labels, window, tested = book.sample.windows, book.sample["window"].astype(np.int64), book.tested
    groups = tested.by(window, len(labels), book.floored_pd)
    table, used = rows(period=labels, **backtest_columns(book, groups)), groups.loans > 0
    for row, chance in zip(table, _good_year_p(book, groups), strict=True):
        row["good_year_p"] = chance
    level = book.level
    latest = table[level.windows[-1] if book.sample.has("pending") else -1]
    if latest["loans"]:
        latest["cycle_p"] = latest["cycle_p_adjusted"] = max(level.latest_p, latest["jeffreys_p"])
    if latest["loans"] and len(level.windows) > 1:
        output.add("periods.latest", worse_p=level.latest_p, better_p=1 - level.latest_p)
    alone = NotApplicable("no earlier window to set the latest against")
    output.missing |= dict.fromkeys(["periods.latest.worse_p", "periods.latest.better_p"], alone)
    output.tables["periods.latest_window"] = [dict(latest)]
    output.add("periods.latest", **{name: latest[name] for name in _LATEST})

    rates, pd = groups.default_rate[used], groups.pd[used]
    lights = multi_period.traffic_lights(groups.defaults[used], groups.loans[used], pd)
    for index, colour in zip(np.flatnonzero(used), lights.colours, strict=True):
        scores = tested.where(window == index).scores(book.pd)
        table[index] |= {
            "auc": discrimination.auc(scores),
            "auc_se": discrimination.auc_standard_error(scores),
        }
        table[index]["colour"] = colour
    normal, years = multi_period.normal_test(rates, pd), used.sum() * book.horizon / 12
    output.add(
        "periods",
        normal_z=normal.statistic,
        normal_p=normal.p_value,
        student_p=stdtr(max(len(rates) - 1, 1), -normal.statistic),
        traffic_lights_p=lights.p_value,
        years=int(years) if years % 1 == 0 else years,
        long_run_default_rate=rates.mean(),
        long_run_pd=pd.mean(),
        long_run_ratio=ratio(rates.mean(), pd.mean()),
    )
    for name in ("periods.normal", "periods.student"):
        output.missing[name] = NotApplicable("no second window whose error differs")
    names = book.grade_names
    cells = tested.by(window * len(names) + book.grade, len(labels) * len(names), book.floored_pd)
    by_cell = rows(
        period=np.repeat(labels, len(names)), grade=names * len(labels), **backtest_columns(book, cells)
    )
    output.tables |= {"periods.windows": table, "periods.grades": [row for row in by_cell if row["loans"]]}
    if years < _YEARS_FOR_LONG_RUN:
        output.notes.append(
            f"The data span fewer than five years ({years:g}), too few for their average to be a long-run one."
        )
    return output


CHECK = Check(
    "periods",
    "Performance over time",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`period` column", lambda s: s.sample.has("month"), "the latest year on its own", on_page_one=True
        ),
    ),
)
