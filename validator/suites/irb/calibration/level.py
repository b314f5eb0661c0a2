"""The level of the PDs as figures and tables: part of the calibration check."""

import numpy as np

from validator.book.book import Book
from validator.book.level import SERIES, Level
from validator.common.arrays import ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted, show
from validator.common.output import Output, rows
from validator.errors import NotApplicable, NotEvaluated, NotGiven

_MOVED = 0.05  # a smaller change in the mean PD is not worth a sentence on page one
_EXPECTED = ("as_sent", "at_grade_pds", "at_mean_pd")

METRICS = {
    **metrics_from(
        "Each year's defaults over those expected; this project's own method",
        "calibration",
        level_ratio=("Defaults against those that today's PDs expect", Unit.RATIO),
        level_lower=("Lower end of that ratio, over the cycle", Unit.RATIO),
        level_upper=("Upper end of that ratio, over the cycle", Unit.RATIO),
        level_p=("Portfolio calibration p", Unit.P_VALUE),
        level_cycle_p=("p-value of the level, over the cycle", Unit.P_VALUE),
        level_observed_p=("p-value of the level, in the years observed", Unit.P_VALUE),
        level_observed_ratio=("That ratio in the years observed", Unit.RATIO),
        level_error=("Standard error of the ratio's logarithm", Unit.SCORE),
        usual_swing=("Usual yearly swing, from the policy", Unit.SHARE),
        independent_years=("Independent years that the history is worth", Unit.RATIO),
        observed_p_without_latest=("p-value in the years observed, without the latest", Unit.P_VALUE),
        current_pd=("Mean PD at today's grade PDs", Unit.RATE),
        pd_change=("That mean against the submitted", Unit.CHANGE),
        short_history=("Years tested, where too few to show the cycle", Unit.COUNT),
        rest_ratio=("Defaults against those expected, once the other causes are put right", Unit.RATIO),
        rest_p=("p-value of the level, once the other causes are put right", Unit.P_VALUE),
        ratio_without_latest=("Defaults against those expected, without the latest year", Unit.RATIO),
        p_without_latest=("p-value of the level, without the latest year", Unit.P_VALUE),
    ),
    **metrics_from(
        "Today's PDs against those of the last date whose outcomes are known",
        "calibration",
        change_since=("Change in the PDs since the last tested date", Unit.CHANGE),
        recalibration_since=("Change from new PDs for the grades", Unit.CHANGE),
        grade_change_since=("Change in the PDs of grades of the same name", Unit.CHANGE),
        ratio_if_same_scale=("The level if those grades mean what they did", Unit.RATIO),
        unexplained_since=("Unusual change that no ids explain", Unit.CHANGE),
        ratio_if_upgraded=("The level if that change is an upgrade", Unit.RATIO),
        upgrade_since=("Change from an unusual upgrade of the same obligors", Unit.CHANGE),
    ),
    **metrics_from(
        "The book's years against `market_rates`",
        "calibration",
        market_ratio=("The market's default rate in these years against its long-run mean", Unit.RATIO),
        market_correlation=("Correlation of the book's years with the market's", Unit.RATIO),
        market_weight=("Weight of the market series in the level", Unit.SHARE),
    ),
}
TABLES = {
    "calibration.years": TableSpec(
        "Defaults seen and expected, year by year",
        columns(
            period=("Year from", Unit.TEXT),
            loans=("Loans", Unit.COUNT),
            defaults=("Defaults", Unit.COUNT),
            as_sent=("Expected at the PDs as sent", Unit.RATIO),
            at_grade_pds=("At each grade's latest PD", Unit.RATIO),
            at_mean_pd=("At the latest mean PD", Unit.RATIO),
            market=("Market against its mean", Unit.RATIO),
            weight=("Weight", Unit.SHARE),
        ),
        "Year from {period}",
    ),
    "calibration.series": TableSpec(
        "The level by each way of counting the expected defaults",
        columns(
            series=("Expected defaults", Unit.TEXT),
            ratio=("Seen / expected", Unit.SCORE),
            sampling=("Sampling error", Unit.SHARE),
            swing=("Yearly swing", Unit.SHARE),
            weight=("Weight", Unit.SHARE),
        ),
        "{series}",
    ),
}


def _tables(book: Book, output: Output) -> None:
    level, estimate = book.level, book.level.estimate
    output.tables["calibration.years"] = rows(
        period=[book.sample.windows[window] for window in level.windows],
        loans=level.loans,
        defaults=level.defaults,
        **dict(zip(_EXPECTED, level.expected, strict=False)),
        **({} if isinstance(level.market, NotEvaluated) else {"market": level.market}),
        weight=estimate.year_weights,
    )
    plain = SERIES[: len(level.expected)]
    output.tables["calibration.series"] = rows(
        series=[*plain, *(f"{name}, times the market" for name in plain)][: len(estimate.weights)],
        ratio=estimate.ratios,
        sampling=estimate.sampling,
        swing=estimate.swings,
        weight=estimate.weights,
    )


def _market(level: Level, output: Output) -> None:
    if isinstance(market := level.market, NotEvaluated):
        output.missing["calibration.market"] = market
        if not isinstance(market, NotGiven):
            output.caveats.append(f"The market series was not used, because {market}.")
        return
    weights, own = level.estimate.year_weights, level.defaults / level.expected[-1]
    covariance = np.cov(own, market, ddof=0)
    output.add(
        "calibration",
        market_ratio=1 / (weights @ (1 / market)),
        market_correlation=ratio(covariance[0, 1], np.sqrt(covariance.diagonal().prod()))
        if len(own) > 2
        else None,
        market_weight=level.market_weight,
    )
    if level.market_weight < level.settings.least_market_weight:
        output.caveats.append(
            "The market series does not follow this book's good and bad years, so the level gives it a weight of only "
            f"{show(level.market_weight, Unit.SHARE)}."
        )
    if abs(level.over_cycle.value / level.observed.value - 1) > _MOVED:
        output.caveats.append(
            f"Defaults were {level.observed.value:.2f} times those expected in the years observed. The market series "
            f"moves that to {level.over_cycle.value:.2f} for the long run, and the shortfall uses the latter."
        )


def _history(book: Book, output: Output) -> None:
    level, history, submitted = book.level, book.level.history, book.tested.mean(book.floored_pd)
    output.add(
        "calibration", current_pd=level.mean_pd, pd_change=level.mean_pd / submitted - 1 if submitted else 0
    )
    if history.has_untested_date:
        output.add(
            "calibration",
            change_since=level.change_since - 1,
            recalibration_since=history.recalibration - 1,
            upgrade_since=history.upgrade - 1,
            grade_change_since=history.grade_change - 1,
            ratio_if_same_scale=level.estimate.over_cycle.value / history.grade_change,
            unexplained_since=history.unexplained_fall - 1,
            ratio_if_upgraded=level.over_cycle.value / history.unexplained_fall,
        )
    ids = [f"calibration.{name}" for name in ("change_since", "grade_change", "unexplained", "ratio_if")]
    output.missing |= dict.fromkeys(ids, NotApplicable("the latest date's outcomes are known"))
    for date in history.dates[1:][np.diff(history.scale) > 0]:
        output.caveats.append(
            f"A new rating scale seems to start in {book.sample.windows[date]}, so the earlier grades are not compared "
            "with the later ones."
        )
    ratios, weights = (
        each.reshape(-1, len(level.expected)) for each in (level.estimate.ratios, level.estimate.weights)
    )
    if weights[:, 2:].sum() > 0.5 and abs(ratios[0, 2] / ratios[0, 1] - 1) > 2 * _MOVED:
        output.caveats.append(
            "The mean PD has moved over the years and the default rate has not followed, so the level mostly sets the "
            "latest mean PD against the default rate of all years."
        )
    if abs(level.mean_pd - submitted) > _MOVED * submitted:
        output.caveats.append(
            "The grades' PDs have changed. At today's, the mean PD of the years tested is "
            f"{show(level.mean_pd, Unit.RATE)} instead of {show(submitted, Unit.RATE)}."
        )


def add_level(book: Book, share_of_level: float, output: Output) -> None:
    """`share_of_level` is the part of it that the other causes explain, as a factor."""
    level = book.level
    lower, upper = level.over_cycle.interval(book.policy.calibration.confidence)
    rest = min(level.change_since, 1) / share_of_level
    output.add(
        "calibration",
        level_ratio=level.over_cycle.value,
        level_lower=lower,
        level_upper=upper,
        level_p=level.p_value(),
        level_cycle_p=level.cycle_p(),
        level_observed_ratio=level.observed.value,
        level_error=level.over_cycle.error,
        usual_swing=level.usual_swing,
        independent_years=level.estimate.independent_years,
        level_observed_p=level.observed_p(),
        rest_ratio=level.over_cycle.value * rest,
        rest_p=level.p_value(rest),
    )
    if without := level.without_latest:
        output.add("calibration", ratio_without_latest=without[0].value, p_without_latest=without[0].p_value)
        output.add("calibration", observed_p_without_latest=without[1].p_value)
    output.missing |= dict.fromkeys(
        ["calibration.ratio_without", "calibration.p_without", "calibration.observed_p_without"],
        NotApplicable("the latest year seems to have ended"),
    )
    output.missing["calibration.short_history"] = NotApplicable("the tests over the cycle take its place")
    if level.is_provisional:
        output.add("calibration", short_history=len(level.windows))
        span = counted(len(level.windows), "year" if book.horizon == 12 else "period")
        is_long = len(level.windows) * min(book.horizon, 12) >= 12 * level.settings.min_windows
        output.provisional = f"{span} of data{', some of them tiny,' * is_long} cannot show the long run."
    _history(book, output)
    _market(level, output)
    _tables(book, output)
