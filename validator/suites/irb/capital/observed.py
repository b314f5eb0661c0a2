"""The shortfall at observed default rates, on several groupings, so that no one grouping can hide it."""

from dataclasses import asdict

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.book.size_bands import size_bands
from validator.book.subgroups import error_against
from validator.common.arrays import IntArray, ratio, sum_by
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output
from validator.record import Row
from validator.stats import pools
from validator.stats.irb import total_requirement
from validator.stats.shortfall import Draws, ObservedRates, no_shortfall_p_value

METRICS = {
    **metrics_from(
        "Log-odds shifted to the default rates of merged grades",
        "capital",
        rwa_at_observed=("RWA at observed default rates", Unit.MONEY),
        expected_loss_at_observed=("Expected loss at observed default rates", Unit.MONEY),
        rwa_shortfall=("RWA shortfall", Unit.CHANGE),
        total_shortfall=("Shortfall in capital plus expected loss", Unit.CHANGE),
        total_shortfall_amount=("Shortfall amount", Unit.MONEY),
        total_shortfall_lower=("Lower end of the shortfall's interval", Unit.CHANGE),
        total_shortfall_upper=("Upper end of the shortfall's interval", Unit.CHANGE),
        pd_pool_shortfall=("Shortfall on pools of PD", Unit.CHANGE),
        ead_band_shortfall=("Shortfall on grades within bands of EAD", Unit.CHANGE),
        judged_shortfall=("Worst shortfall, on performing exposures", Unit.CHANGE),
        judged_shortfall_amount=("Amount of the worst shortfall", Unit.MONEY),
        judged_shortfall_lower=("Lower end of the worst shortfall's interval", Unit.CHANGE),
        judged_shortfall_upper=("Upper end of the worst shortfall's interval", Unit.CHANGE),
        judged_shortfall_p=("Worst shortfall p-value", Unit.P_VALUE),
    ),
    **metrics_from(
        "Xia et al., Eq. 25 to 27, against capital at observed default rates",
        "capital.error",
        mae=("Capital MAE against observed rates", Unit.NUMBER),
        mse=("Capital MSE against observed rates", Unit.NUMBER),
        asymmetric=("Asymmetric cost against observed rates", Unit.NUMBER),
        under_amount=("Under-estimated capital", Unit.MONEY),
        under_share=("Share of capital under-estimated", Unit.SHARE),
        under_share_noise=("Its 99.9% point by chance alone", Unit.SHARE),
        under_share_excess=("Under-estimated share beyond chance", Unit.SHARE),
    ),
}
TABLES = {
    "capital.shortfall": TableSpec(
        "Shortfall in the performing exposures' capital plus expected loss",
        columns(
            basis=("Default rates by", Unit.TEXT),
            groups=("Groups", Unit.COUNT),
            submitted=("As submitted", Unit.MONEY),
            at_observed=("At observed rates", Unit.MONEY),
            amount=("Shortfall amount", Unit.MONEY),
            shortfall=("Shortfall", Unit.CHANGE),
            lower=("Lower", Unit.CHANGE),
            upper=("Upper", Unit.CHANGE),
            p_value=("Shortfall p-value", Unit.P_VALUE),
        ),
        "By {basis}",
    ),
}


def _grades_within(book: Book, band: IntArray) -> IntArray:
    """Grades merged within each band, and numbered through."""
    tested, grades = book.tested, len(book.grade_names)
    cell = band * np.int64(grades) + book.grade
    defaults = sum_by(cell[tested.at], tested.defaults, (band.max() + 1) * grades).reshape(-1, grades)
    merged = np.array([pools.merge_to_defaults(row, book.policy.capital.min_defaults) for row in defaults])
    return (merged + np.r_[0, np.cumsum(merged[:-1, -1] + 1)][:, None]).ravel()[cell]


def _row(book: Book, basis: str, rates: ObservedRates, draws: Draws, part: object) -> Row:
    submitted, amount = total_requirement(book.capital, part), rates.added
    observed, tail = submitted + amount, (1 - book.policy.calibration.confidence) / 2
    lower, upper = ratio(amount + np.quantile(draws.total, [tail, 1 - tail]), submitted)
    row = {"basis": basis, "groups": len(rates.loans), "submitted": submitted, "at_observed": observed}
    row |= {"amount": amount, "shortfall": ratio(amount, submitted), "lower": lower, "upper": upper}
    return row | {"p_value": no_shortfall_p_value(amount, draws.total)}


def add_shortfall(context: Context, output: Output) -> None:
    book = context.book
    submitted, observed = book.capital, book.at_observed.capital
    draws = book.observed_rates(book.grade).draw()
    # Defaulted exposures have no shortfall, and would only dilute the share that rules judge.
    performing = book.performing
    table = [_row(book, "grade", book.at_observed, draws, performing)]
    groupings = {
        "pd_pool": ("pool of PD", pools.assign(book.pd, book.pd_edges(book.policy.capital.pd_pools)))
    }
    if (band := context.once(size_bands).finest).any():
        groupings["ead_band"] = ("grade and size", _grades_within(book, band))
    for name, (basis, group) in groupings.items():
        rates = book.observed_rates(group)
        table.append(_row(book, basis, rates, rates.draw(), performing))
        output.metrics[f"capital.{name}_shortfall"] = table[-1]["shortfall"]
    worst = max(table, key=lambda row: row["amount"])
    output.tables["capital.shortfall"] = table
    output.add(
        "capital",
        rwa_at_observed=observed.rwa.sum(),
        expected_loss_at_observed=observed.expected_loss.sum(),
        rwa_shortfall=ratio(observed.rwa.sum(), submitted.rwa.sum()) - 1,
        judged_shortfall_p=worst["p_value"],
    )
    whole_book = _row(book, "grade", book.at_observed, draws, slice(None))
    for name, row in (("total_shortfall", whole_book), ("judged_shortfall", worst)):
        output.metrics[f"capital.{name}"] = row["shortfall"]
        output.metrics |= {f"capital.{name}_{key}": row[key] for key in ("amount", "lower", "upper")}
    error = error_against(book, submitted.capital, observed.capital)
    noise = ratio(np.quantile(draws.under_estimate, 0.999), submitted.capital[performing].sum())
    excess = np.maximum(error.under_share - noise, 0)
    output.add("capital.error", **asdict(error), under_share_noise=noise, under_share_excess=excess)
