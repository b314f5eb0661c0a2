"""The back-test of groups of loans: grades, periods, exposure bands and segments share these columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from validator.book.backtest import Groups
from validator.book.book import Book
from validator.common.arrays import BoolArray, FloatArray, ratio
from validator.common.catalogue import Unit, columns
from validator.stats import calibration
from validator.stats.capital_error import CapitalError, capital_error
from validator.stats.multiplicity import holm
from validator.stats.shares import dispersed

BACKTEST_COLUMNS = columns(
    loans=("Loans", Unit.COUNT),
    defaults=("Defaults", Unit.COUNT),
    pd=("PD", Unit.RATE),
    default_rate=("Default rate", Unit.RATE),
    rate_lower=("Rate, lower", Unit.RATE),
    rate_upper=("Rate, upper", Unit.RATE),
    observed_to_predicted=("Observed / predicted", Unit.RATIO),
    jeffreys_p=("Jeffreys p", Unit.P_VALUE),
    jeffreys_p_adjusted=("Adjusted Jeffreys p", Unit.P_VALUE),
    cycle_p=("Calibration p", Unit.P_VALUE),
    cycle_p_adjusted=("Adjusted calibration p", Unit.P_VALUE),
    binomial_p=("Binomial p", Unit.P_VALUE),
    binomial_p_adjusted=("Adjusted binomial p", Unit.P_VALUE),
    correlated_binomial_p=("Correlated binomial p", Unit.P_VALUE),
    correlated_binomial_p_adjusted=("Adjusted correlated p", Unit.P_VALUE),
)
SHORTFALL_COLUMNS = columns(
    ead=("EAD", Unit.MONEY),
    total_shortfall=("Change at its own default rate", Unit.CHANGE),
    shortfall_amount=("Amount at its own default rate", Unit.MONEY),
)
RETEST_COLUMN = columns(retest_p=("Adjusted p, once the other causes are put right", Unit.P_VALUE))


def backtest_columns(
    book: Book, groups: Groups, allowed_pd: FloatArray | None = None, dispersion: Any = 1
) -> dict[str, FloatArray]:
    """All NaN for an empty group. The adjusted p-values treat these groups as one family.

    `cycle_p` is Jeffreys' test against the higher of the PD and `allowed_pd`, so that neither bad years nor PDs
    that have since been raised fail a group. It also allows for the `dispersion` of a group's own cycle.
    """
    allowed = groups.pd if allowed_pd is None else np.maximum(groups.pd, allowed_pd)
    counts = (groups.defaults, np.where(groups.loans > 0, groups.loans, np.nan))
    interval = calibration.jeffreys_interval(*counts, book.policy.calibration.confidence)
    correlated = np.full(len(groups.loans), np.nan)
    if not np.isnan(book.correlation):
        correlated = calibration.correlated_binomial_p_value(*counts, groups.pd, book.correlation)
    tests = {
        "rate_lower": interval.lower,
        "rate_upper": interval.upper,
        # Finite at a PD of zero, so that a default there still meets a rule's threshold.
        "observed_to_predicted": groups.default_rate / np.maximum(groups.pd, 1e-6),
        "jeffreys_p": calibration.jeffreys_p_value(*counts, groups.pd),
        "cycle_p": dispersed(calibration.jeffreys_p_value(*counts, allowed), dispersion),
        "binomial_p": calibration.binomial_p_value(*counts, groups.pd),
        "correlated_binomial_p": correlated,
    }
    tests = {name: np.where(groups.loans > 0, values, np.nan) for name, values in tests.items()}
    adjusted = {f"{name}_adjusted": holm(values) for name, values in tests.items() if name.endswith("_p")}
    rates = {
        "loans": groups.loans,
        "defaults": groups.defaults,
        "pd": groups.pd,
        "default_rate": groups.default_rate,
    }
    return rates | tests | adjusted


def _totals_within(book: Book, marked: BoolArray) -> tuple[float, float, float, float]:
    inside = book.tested.where(marked)
    pd = min(inside.mean(book.floored_pd), 1) if len(inside) else np.nan
    allowed = min(max(map(inside.mean, book.level.excusing_pds)), 1) if len(inside) else pd
    return inside.loans.sum(), inside.defaults.sum(), pd, allowed


def _shortfall_within(book: Book, marked: BoolArray) -> tuple[float, float, float]:
    if not book.has_capital:
        return np.nan, np.nan, np.nan
    marked = marked & ~book.sample.flag("in_default")
    part = marked[book.held]
    ead = float(np.broadcast_to(book.exposures.ead, part.shape) @ part)
    if not (part.any() and book.tested.defaults @ marked[book.tested.at]):
        return ead, np.nan, np.nan
    amount = book.observed_rates(book.grade, marked).added
    return ead, ratio(amount, book.requirement @ part), amount


def subgroup_columns(book: Book, members: Iterable[BoolArray], dispersion: Any = 1) -> dict[str, Any]:
    """Tests and shortfall for groups that may overlap; each is a mask over the sample's rows."""
    values = np.array([(*_totals_within(book, each), *_shortfall_within(book, each)) for each in members]).T
    return backtest_columns(book, Groups(*values[:3]), values[3], dispersion) | dict(
        zip(SHORTFALL_COLUMNS, values[4:], strict=True)
    )


def error_against(book: Book, capital: FloatArray, reference: FloatArray, part: Any = None) -> CapitalError:
    """Over the performing exposures that are held, or over `part` of those held."""
    part = book.performing if part is None else part
    cost, count = book.policy.capital.under_estimation_cost, book.sample["count"][book.held]
    return capital_error(capital[part], reference[part], count[part], cost)
