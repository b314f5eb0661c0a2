"""IRB capital as submitted, at observed default rates, and the error between the two."""

import numpy as np

from validator.book.book import Book
from validator.book.capital_inputs import EAD_ASSUMED
from validator.book.context import Context
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import Unit, metrics_from
from validator.common.formatting import counted, money, show
from validator.common.output import Output, rows
from validator.errors import NotEvaluated
from validator.stats.irb import MATURITY_ADJUSTMENT_MIN_PD
from validator.stats.probability import convert_horizon
from validator.suites.base import Check, Need, has
from validator.suites.irb.capital import observed
from validator.suites.irb.capital.tables import TABLES as DETAIL_TABLES
from validator.suites.irb.capital.tables import by_asset_class, by_grade, paper_references

METRICS = {
    **metrics_from(
        "Basel Framework, CRE31 and CRE32",
        "capital",
        ead=("Exposure at default", Unit.MONEY),
        rwa=("Risk-weighted assets (RWA)", Unit.MONEY),
        rwa_density=("RWA density", Unit.SHARE),
        requirement=("Capital, 8% of RWA", Unit.MONEY),
        expected_loss=("Expected loss", Unit.MONEY),
        pd_floored=("Exposures raised to the PD floor", Unit.COUNT),
        lgd_floored=("Exposures raised to an LGD floor", Unit.COUNT),
        unfloored_lgd_share=("Share of EAD under the unsecured LGD floor, collateral unknown", Unit.SHARE),
        unfloored_lgd_rwa=("RWA added if those exposures are unsecured", Unit.MONEY),
        sme_doubt_rwa=("RWA that depend on the missing euro rate", Unit.MONEY),
        large_bank_rwa=("RWA added if the banks of unknown size are large", Unit.MONEY),
        rwa_with_average_floor=("RWA if the mortgage floor binds only the average", Unit.MONEY),
    ),
    **EAD_ASSUMED,
    **observed.METRICS,
}
TABLES = observed.TABLES | DETAIL_TABLES


def _floors(book: Book, ead: FloatArray, output: Output) -> None:
    capital, sample, count = book.capital, book.sample, book.sample["count"][book.held]
    own_lgd = sample["lgd"][book.held] if sample.has("lgd") else book.policy.assume.lgd or 0.0
    floor = np.broadcast_to(book.exposures.unsecured_lgd_floor, ead.shape)
    lgd = np.broadcast_to(book.exposures.lgd, ead.shape)
    pd = convert_horizon(book.floored_pd[book.held], book.horizon, 12)
    under = (lgd < floor) & book.held_performing
    added = 0.0
    if under.any():
        unsecured = book.exposures.take(under).with_lgd(floor[under]).price(pd[under])
        added = unsecured.rwa.sum() - capital.rwa[under].sum()
    output.add(
        "capital",
        pd_floored=count[(book.floored_pd > book.pd)[book.held]].sum(),
        lgd_floored=count[lgd > own_lgd].sum(),
        unfloored_lgd_share=ratio(ead[under].sum(), ead.sum()),
        unfloored_lgd_rwa=added,
    )
    if floor.any():
        output.notes.append(
            f"The LGD floor of {counted(count[floor > 0].sum(), 'exposure')} depends on collateral that was not "
            f"given, so none is applied; {count[under].sum():,.0f} of them lie under the unsecured floor."
        )
    if (
        sample.has("maturity")
        and (capped := (sample["maturity"][book.held] > 5) & (book.exposures.maturity > 1)).any()
    ):
        output.notes.append(
            f"The maturity of {counted(count[capped].sum(), 'exposure')} is capped at five years."
        )
    if (tiny := (pd < MATURITY_ADJUSTMENT_MIN_PD) & (book.exposures.maturity > 1)).any():
        output.notes.append(
            f"For {counted(count[tiny].sum(), 'exposure')} with a PD under 0.001% the maturity adjustment is "
            "taken at 0.001%, since the formula has a pole just below."
        )


def _doubts(book: Book, output: Output) -> None:
    """What is at stake where a size, an exchange rate or the reading of a rule is open."""
    regime, rwa = book.inputs.regime, book.capital.rwa.sum()
    for doubt, (light, heavy) in book.doubtful_rwa.items():
        if (heavy - light).sum() <= 1e-9 * rwa:
            continue
        least, most = (money(each.sum(), book.currency.name) for each in (light, heavy))
        if doubt == "sme_size":
            output.add("capital", sme_doubt_rwa=(heavy - light).sum())
            output.caveats.append(
                f"The SME limits are in {regime.sales_currency} and no `euro_rate` was given, so amounts are read as "
                f"{regime.sales_currency}. RWA could lie anywhere from {least} to {most}."
            )
        elif doubt == "bank_size":
            output.add("capital", large_bank_rwa=heavy.sum() - rwa)
            lacking = (
                "`euro_rate`"
                if book.sample.has("total_assets") and not np.isnan(book.sample["total_assets"]).any()
                else "`total_assets`"
            )
            output.caveats.append(
                f"Without {lacking}, the size of some banks is unknown. If they are large, the multiplier of "
                f"{regime.financial_multiplier:g} raises RWA to {most} ({show(heavy.sum() / rwa - 1, Unit.CHANGE)})."
            )
        else:
            floor = book.exposures.risk_weight_floor * book.exposures.ead * book.held_performing
            on_average = light.sum() + max(floor.sum() - light[floor > 0].sum(), 0)
            output.add("capital", rwa_with_average_floor=on_average)
            output.caveats.append(
                f"The floor of {show(regime.mortgage_risk_weight_floor, Unit.SHARE)} on mortgage risk "
                "weights is applied "
                f"to each loan. If it binds only their average, RWA are {money(on_average, book.currency.name)}."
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
    _doubts(book, output)
    if book.horizon != 12:
        output.notes.append(
            f"PDs over {book.horizon:g} months were converted to one year at a constant hazard."
        )
    try:
        observed.add_shortfall(context, output)
        at_observed = book.at_observed.capital
        output.tables["capital.references"] = paper_references(book)
    except NotEvaluated as reason:
        at_observed = None
        output.missing["capital."] = reason
        output.notes.append(f"There is no capital at observed default rates: {reason}.")
    output.tables["capital.grades"] = rows(**by_grade(book, ead, at_observed))
    output.tables["capital.asset_classes"] = by_asset_class(book, ead)
    return output


CHECK = Check(
    "capital",
    "Capital",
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
