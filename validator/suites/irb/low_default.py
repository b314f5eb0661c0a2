"""What the sample can and cannot show: prudent bounds, the tests' power, and a margin for estimation error."""

import numpy as np
from scipy.special import betaincinv

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.stats import low_default, pools
from validator.stats.irb import total_requirement
from validator.stats.probability import shifted_pd, solve_shifts
from validator.suites.base import Check
from validator.suites.irb.settings import LowDefaultSettings

_MAX_GRADES_WITH_CORRELATION = 100
METRICS = {
    **metrics_from(
        "Pluto and Tasche's most prudent estimate",
        "low_default",
        portfolio_bound=("Upper bound on the portfolio's PD", Unit.RATE),
        portfolio_bound_correlated=("The same with correlation", Unit.RATE),
        bound_to_pd=("Upper bound / PD", Unit.RATIO),
    ),
    **metrics_from(
        "Power of the Jeffreys test",
        "low_default",
        detectable_ratio=("Smallest detectable true PD / PD", Unit.RATIO),
    ),
    **metrics_from(
        "Jeffreys posterior quantile less the default rate, by merged grade",
        "low_default",
        margin=("Margin of conservatism on the mean PD", Unit.RATE),
        margin_rwa=("RWA that the margin adds", Unit.MONEY),
        margin_cost=("Its cost in capital plus expected loss", Unit.MONEY),
        margin_cost_share=("That cost as a share", Unit.CHANGE),
    ),
}
TABLES = {
    "low_default.grades": TableSpec(
        "Bounds, power and margin by grade",
        columns(
            grade=("Grade", Unit.TEXT),
            loans=("Loans", Unit.COUNT),
            defaults=("Defaults", Unit.COUNT),
            pd=("PD", Unit.RATE),
            bound=("Pluto-Tasche bound", Unit.RATE),
            bound_correlated=("With correlation", Unit.RATE),
            bound_to_pd=("Bound / PD", Unit.RATIO),
            detectable_pd=("Smallest detectable PD", Unit.RATE),
            detectable_ratio=("Detectable / PD", Unit.RATIO),
            pd_with_margin=("PD with margin", Unit.RATE),
        ),
        "Grade {grade}",
    )
}


def _pd_with_margin(book: Book, defaults: FloatArray) -> FloatArray:
    tested = book.tested
    merged = pools.merge_to_defaults(defaults, book.policy.capital.min_defaults)
    group = merged[book.grade]
    groups = tested.by(group, merged.max() + 1, book.floored_pd)
    confidence = book.policy.block(LowDefaultSettings).margin_confidence
    upper = betaincinv(groups.defaults + 0.5, groups.loans - groups.defaults + 0.5, confidence)
    target = np.minimum(groups.pd + np.maximum(upper - groups.default_rate, 0), 1)
    odds = book.floored_odds
    shifts = solve_shifts(odds[tested.at], tested.loans, group[tested.at], target)
    return shifted_pd(odds, shifts, group)


def run(context: Context) -> Output:
    book, settings, output = context.book, context.policy.block(LowDefaultSettings), Output()
    tested, names = book.tested, book.grade_names
    grades, total = tested.by(book.grade, len(names), book.floored_pd), tested.total(book.floored_pd)
    used = grades.loans > 0
    loans, defaults, pd = grades.loans[used], grades.defaults[used], grades.pd[used]
    bound, correlated = (
        low_default.pluto_tasche(defaults, loans, settings.confidence),
        np.full(used.sum(), np.nan),
    )
    if used.sum() > _MAX_GRADES_WITH_CORRELATION:
        output.notes.append(
            f"Correlated bounds are computed for at most {_MAX_GRADES_WITH_CORRELATION} grades."
        )
    elif not np.isnan(book.correlation):
        correlated = low_default.pluto_tasche(defaults, loans, settings.confidence, book.correlation)
    detectable = low_default.detectable_pd(
        np.r_[loans, total.loans], np.r_[pd, total.pd], settings.significance, settings.power
    )
    with_margin = _pd_with_margin(book, grades.defaults)
    output.add(
        "low_default",
        portfolio_bound=bound[0],
        portfolio_bound_correlated=correlated[0],
        bound_to_pd=ratio(bound[0], total.pd[0]),
        detectable_ratio=ratio(detectable[-1], total.pd[0]),
        margin=tested.mean(with_margin) - total.pd[0],
    )
    if book.has_capital:
        prudent, submitted = book.price(with_margin), total_requirement(book.capital)
        cost, added = total_requirement(prudent) - submitted, prudent.rwa.sum() - book.capital.rwa.sum()
        output.add(
            "low_default", margin_rwa=added, margin_cost=cost, margin_cost_share=ratio(cost, submitted)
        )
    output.tables["low_default.grades"] = rows(
        grade=np.array(names)[used],
        loans=loans,
        defaults=defaults,
        pd=pd,
        bound=bound,
        bound_correlated=correlated,
        bound_to_pd=bound / np.maximum(pd, 1e-6),
        detectable_pd=detectable[:-1],
        detectable_ratio=ratio(detectable[:-1], pd),
        pd_with_margin=tested.by(book.grade, len(names), with_margin).pd[used],
    )
    return output


CHECK = Check("low_default", "Few defaults: bounds, power and margin", run, METRICS, TABLES)
