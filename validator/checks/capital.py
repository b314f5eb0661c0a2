"""IRB capital as submitted, at observed default rates, and the error between the two."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from validator.arrays import FloatArray
from validator.catalogue import TableSpec, Unit, columns, metrics_from
from validator.checks.base import Check, Context, Need, Output, has, ratio, rows
from validator.checks.book import Book
from validator.checks.capital_tables import TABLES as DETAIL_TABLES
from validator.checks.capital_tables import by_asset_class, by_grade, error_against, paper_references
from validator.checks.subgroups import total_requirement
from validator.errors import NotEvaluated
from validator.formatting import counted
from validator.stats import pools
from validator.stats.irb import MATURITY_ADJUSTMENT_MIN_PD
from validator.stats.shortfall import Draws, ObservedRates, no_shortfall_p_value

METRICS = {
    **metrics_from(
        "Basel Framework, CRE31 and CRE32",
        "capital",
        ead=("Exposure at default", Unit.MONEY),
        ead_assumed=("EAD was assumed (1) or given (0)", Unit.COUNT),
        rwa=("Risk-weighted assets (RWA)", Unit.MONEY),
        rwa_density=("RWA density", Unit.SHARE),
        requirement=("Capital, 8% of RWA", Unit.MONEY),
        expected_loss=("Expected loss", Unit.MONEY),
        pd_floored=("Exposures raised to the PD floor", Unit.COUNT),
        lgd_floored=("Exposures raised to an LGD floor", Unit.COUNT),
        unfloored_lgd_share=("Share of EAD under the unsecured LGD floor, collateral unknown", Unit.SHARE),
        unfloored_lgd_rwa=("RWA added if those exposures are unsecured", Unit.MONEY),
    ),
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
        judged_shortfall=("Shortfall, the worse of grades and PD pools", Unit.CHANGE),
        judged_shortfall_amount=("Amount of the worse shortfall", Unit.MONEY),
        judged_shortfall_lower=("Lower end of the worse shortfall's interval", Unit.CHANGE),
        judged_shortfall_upper=("Upper end of the worse shortfall's interval", Unit.CHANGE),
        judged_shortfall_p=("Chance of no shortfall", Unit.P_VALUE),
    ),
    **metrics_from(
        "Xia et al., Eq. 25 to 27, against capital at observed default rates",
        "capital.error",
        mae=("Mean absolute capital error a loan", Unit.NUMBER),
        mse=("Mean squared capital error", Unit.NUMBER),
        asymmetric=("Asymmetric cost a loan", Unit.NUMBER),
        under_amount=("Under-estimated capital", Unit.MONEY),
        under_share=("Share of capital under-estimated", Unit.SHARE),
        under_share_noise=("Share that chance reaches once in 100", Unit.SHARE),
        under_share_excess=("Under-estimated share beyond chance", Unit.SHARE),
    ),
}
TABLES = {
    "capital.shortfall": TableSpec(
        "Shortfall in capital plus expected loss",
        columns(
            basis=("Default rates by", Unit.TEXT),
            groups=("Groups", Unit.COUNT),
            submitted=("As submitted", Unit.MONEY),
            at_observed=("At observed rates", Unit.MONEY),
            amount=("Shortfall amount", Unit.MONEY),
            shortfall=("Shortfall", Unit.CHANGE),
            lower=("Lower", Unit.CHANGE),
            upper=("Upper", Unit.CHANGE),
            p_value=("Chance of none", Unit.P_VALUE),
        ),
        "By {basis}",
    ),
    **DETAIL_TABLES,
}


@dataclass(frozen=True)
class _Shortfall:
    row: dict[str, Any]
    draws: Draws


def _shortfall(book: Book, basis: str, rates: ObservedRates) -> _Shortfall:
    submitted, observed, draws = (
        total_requirement(book.capital),
        total_requirement(rates.capital),
        rates.draw(),
    )
    amount, tail = observed - submitted, (1 - book.policy.calibration.confidence) / 2
    lower, upper = ratio(amount + np.quantile(draws.total, [tail, 1 - tail]), submitted)
    row = {"basis": basis, "groups": len(rates.loans), "submitted": submitted, "at_observed": observed}
    row |= {"amount": amount, "shortfall": ratio(amount, submitted), "lower": lower, "upper": upper}
    return _Shortfall(row | {"p_value": no_shortfall_p_value(amount, draws.total)}, draws)


def _at_observed_rates(book: Book, output: Output) -> None:
    submitted, observed = book.capital, book.at_observed.capital
    pd_pool = pools.assign(book.pd, book.pd_edges(book.policy.capital.pd_pools))
    graded = _shortfall(book, "grade", book.at_observed)
    pooled = _shortfall(book, "pool of PD", book.observed_rates(pd_pool)).row
    worse = max(graded.row, pooled, key=lambda row: row["amount"])
    output.tables["capital.shortfall"] = [graded.row, pooled]
    output.add(
        "capital",
        rwa_at_observed=observed.rwa.sum(),
        expected_loss_at_observed=observed.expected_loss.sum(),
        rwa_shortfall=ratio(observed.rwa.sum(), submitted.rwa.sum()) - 1,
        pd_pool_shortfall=pooled["shortfall"],
        judged_shortfall_p=worse["p_value"],
    )
    for name, row in (("total_shortfall", graded.row), ("judged_shortfall", worse)):
        output.add(
            "capital",
            **{name: row["shortfall"]},
            **{f"{name}_{k}": row[k] for k in ("amount", "lower", "upper")},
        )
    error = error_against(book, submitted.capital, observed.capital)
    noise = ratio(
        np.quantile(graded.draws.under_estimate, 0.99), submitted.capital[book.held_performing].sum()
    )
    excess = np.maximum(error.under_share - noise, 0)
    output.add("capital.error", **asdict(error), under_share_noise=noise, under_share_excess=excess)


def _floors(book: Book, ead: FloatArray, output: Output) -> None:
    capital, sample, count = book.capital, book.sample, book.sample["count"][book.held]
    own_lgd = sample["lgd"][book.held] if sample.has("lgd") else book.policy.assume.lgd or 0.0
    floor = np.broadcast_to(book.exposures.unsecured_lgd_floor, ead.shape)
    under = (capital.lgd < floor) & book.held_performing
    added = 0.0
    if under.any():
        unsecured = book.exposures.take(under).with_lgd(floor[under]).price(capital.pd[under])
        added = unsecured.rwa.sum() - capital.rwa[under].sum()
    output.add(
        "capital",
        pd_floored=count[(book.floored_pd > book.pd)[book.held]].sum(),
        lgd_floored=count[capital.lgd > own_lgd].sum(),
        unfloored_lgd_share=ratio(ead[under].sum(), ead.sum()),
        unfloored_lgd_rwa=added,
    )
    if floor.any():
        output.notes.append(
            f"The LGD floor of {counted(count[floor > 0].sum(), 'exposure')} depends on collateral that was not "
            f"given, so none is applied; {count[under].sum():,.0f} of them lie under the unsecured floor."
        )
    if (tiny := (capital.pd < MATURITY_ADJUSTMENT_MIN_PD) & (book.exposures.maturity > 1)).any():
        output.notes.append(
            f"For {counted(count[tiny].sum(), 'exposure')} with a PD under 0.001% the maturity adjustment is "
            "taken at 0.001%, since the formula has a pole just below."
        )


def run(context: Context) -> Output:
    book = context.book
    capital, output = book.capital, Output(notes=[f"Regime: {book.inputs.regime.title}.", *book.inputs.notes])
    ead = np.broadcast_to(book.exposures.ead, capital.rwa.shape)
    output.add(
        "capital",
        ead=ead.sum(),
        ead_assumed=int("ead" in book.inputs.assumed),
        rwa=capital.rwa.sum(),
        rwa_density=ratio(capital.rwa.sum(), ead.sum()),
        requirement=capital.capital.sum(),
        expected_loss=capital.expected_loss.sum(),
    )
    _floors(book, ead, output)
    if book.horizon != 12:
        output.notes.append(
            f"PDs over {book.horizon:g} months were converted to one year at a constant hazard."
        )
    try:
        _at_observed_rates(book, output)
        observed = book.at_observed.capital
        output.tables["capital.references"] = paper_references(book)
    except NotEvaluated as reason:
        observed = None
        output.missing["capital."] = str(reason)
        output.notes.append(f"There is no capital at observed default rates: {reason}.")
    output.tables["capital.grades"] = rows(**by_grade(book, ead, observed))
    output.tables["capital.asset_classes"] = by_asset_class(book, ead)
    return output


CHECK = Check(
    "capital",
    "Capital and its shortfall",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`ead` column", has("ead"), "capital in money, and understatement on large exposures", False, True
        ),
        Need("`lgd` column", has("lgd"), "capital on the bank's own LGDs", essential=False),
        Need(
            "`asset_class` column",
            has("asset_class"),
            "capital on the right risk-weight curve",
            essential=False,
        ),
    ),
)
