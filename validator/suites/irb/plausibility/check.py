"""Inputs that cannot be right as declared, and what no test on these data can find."""

from collections.abc import Callable

import numpy as np

from validator.book.backtest import varies_within
from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import ratio, sum_by
from validator.common.bands import band_edges
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import show
from validator.common.output import Output
from validator.common.vocabulary import RETAIL_CLASSES, Event
from validator.errors import NotApplicable, NotEvaluated, NotGiven
from validator.stats.discrimination import ScoreTable, auc, auc_standard_error, upper_tail
from validator.stats.probability import convert_horizon
from validator.suites.base import Check
from validator.suites.irb.plausibility import limits

_NAMES, _CONCENTRATED, _ENOUGH, _ROUNDING = 20, 0.25, 30, 0.05
_CORPORATE_LGD, _FINANCIAL_LGD, _COVERED_BOND_LGD = 0.40, 0.45, 0.1125
_LIKE_BANKS = ("sovereign", "bank", "large_financial", "public_sector")

METRICS = {
    **limits.METRICS,
    **metrics_from(
        "Basel Framework, CRE36.12, in the latest window",
        "plausibility",
        split_obligors=("Non-retail obligors with several grades", Unit.COUNT),
        split_share=("Their share of non-retail obligors", Unit.SHARE),
        split_amount=("Added at the PD of each one's largest exposure", Unit.MONEY),
        split_effect=("Shortfall if each of them had one grade", Unit.CHANGE),
    ),
    **metrics_from(
        "Basel Framework, CRE30.34 and 32.6",
        "plausibility",
        barred_own_lgd=("Exposures on the advanced approach that may not use it", Unit.COUNT),
        foundation_lgd_low=("Unsecured foundation exposures under the supervisory LGD", Unit.COUNT),
    ),
    **metrics_from(
        "DeLong's test, on loans that left view for another reason than their youth",
        "plausibility",
        lost_loans=("Loans lost from view unexplained", Unit.COUNT),
        lost_auc=("AUC of the PD for being so lost", Unit.SCORE),
        lost_auc_p=("p-value of that AUC", Unit.P_VALUE),
    ),
    **metrics_from(
        "Counted from the submission",
        "plausibility",
        sovereigns=("Exposures to sovereigns", Unit.COUNT),
        outside_bands=("Grades whose mean PD lies outside the band that names them", Unit.COUNT),
        largest_names_share=(
            f"Share of capital plus expected loss on the {_NAMES} largest names",
            Unit.SHARE,
        ),
    ),
}
TABLES = limits.TABLES | {
    "plausibility.bands": TableSpec(
        "Bands whose mean PD lies outside them",
        columns(grade=("Band", Unit.TEXT), pd=("Mean PD", Unit.RATE)),
        "Band {grade}",
        searched="plausibility.outside_bands",
    )
}


def _split_obligors(context: Context, output: Output) -> None:
    book, held = context.book, context.book.held_sample
    if book.unit is None or book.speaker is None:
        raise NotGiven("no `obligor` column")
    assumed_retail = book.policy.assume.asset_class in RETAIL_CLASSES
    retail = (
        held.loans["asset_class"].isin(RETAIL_CLASSES).to_numpy()
        if held.has("asset_class")
        else assumed_retail
    )
    rows = np.flatnonzero(book.held_performing & np.logical_not(retail))
    if len(rows) == 0:
        raise NotApplicable("no obligor is non-retail")
    obligor, rating = (
        book.unit[book.held][rows],
        (book.grade if held.has("grade") else book.pd)[book.held][rows],
    )
    split = varies_within(obligor, rating.astype(float))
    number = len(np.unique(obligor[split]))
    output.add("plausibility", split_obligors=number, split_share=number / len(np.unique(obligor)))
    if book.has_capital:
        pd = book.pd[book.speaker[book.held][rows[split]]]
        capital = book.exposures.take(rows[split]).price(convert_horizon(pd, book.horizon, 12))
        added = (
            np.sum(capital.capital + capital.expected_loss) - book.requirement[rows[split]].sum()
            if number
            else 0
        )
        output.add("plausibility", split_amount=added, split_effect=ratio(added, book.requirement.sum()))


def _approaches(context: Context, output: Output) -> None:
    book, held = context.book, context.book.held_sample
    if not held.has("asset_class", "lgd"):
        raise NotGiven("no `asset_class` and `lgd` of the bank's own")
    exposures, count = book.exposures, held["count"]
    if exposures.own_lgd.all() and not held.has("approach"):
        raise NotApplicable("no exposure is on the foundation approach")
    unsecured = (held.loans["collateral"] == "unsecured").to_numpy() if held.has("collateral") else False
    senior = np.where(held.loans["asset_class"].isin(_LIKE_BANKS), _FINANCIAL_LGD, _CORPORATE_LGD)
    low = (
        ~exposures.own_lgd
        & unsecured
        & (held["lgd"] < senior - 1e-6)
        & ~np.isclose(held["lgd"], _COVERED_BOND_LGD)
    )
    output.add(
        "plausibility",
        barred_own_lgd=np.sum(count * (exposures.own_lgd & exposures.barred_from_own_lgd)),
        foundation_lgd_low=np.sum(count * low),
    )


def _sovereigns(context: Context, output: Output) -> None:
    if not (held := context.book.held_sample).has("asset_class"):
        raise NotGiven("no `asset_class` of the bank's own")
    output.add("plausibility", sovereigns=held["count"] @ (held.loans["asset_class"] == "sovereign"))


def _bands(context: Context, output: Output) -> None:
    book, names = context.book, context.book.grade_names
    if (edges := band_edges(names)) is None:
        raise NotApplicable("the grades are not named as bands of PD")
    count = book.sample["count"][book.held] * book.held_performing
    pd = ratio(*(sum_by(book.grade[book.held], count * each, len(names)) for each in (book.pd[book.held], 1)))
    # Bands may be in percent or in fractions, or be scores. They are PDs if most hold their own.
    outside = min(
        (
            (unit * pd < edges[:, 0] * (1 - _ROUNDING)) | (unit * pd > edges[:, 1] * (1 + _ROUNDING))
            for unit in (100, 1)
        ),
        key=np.count_nonzero,
    )
    if 2 * outside.sum() >= np.count_nonzero(~np.isnan(pd)):
        raise NotApplicable("the grades are not named as bands of PD")
    output.add("plausibility", outside_bands=outside.sum())
    output.tables["plausibility.bands"] = [
        {"grade": names[at], "pd": pd[at]} for at in np.flatnonzero(outside)
    ]


def _lost_from_view(context: Context, output: Output) -> None:
    """Young loans leave view when the data end, and may well be riskier. That is no sign of hidden defaults."""
    book, sample = context.book, context.book.sample
    rows = book.starting_rows[~sample.flag("pending")[book.starting_rows]]
    if not (len(rows) and sample.has("time", "event")):
        raise NotApplicable("no loan was lost from view")
    unknown, time = (
        np.isnan(book.starting_defaults[~sample.flag("pending")[book.starting_rows]]),
        sample["time"][rows],
    )
    censored = sample["event"][rows] == Event.CENSORED
    lost, peers = unknown & censored, ~unknown
    start = next((role for role in ("month", "origination") if sample.has(role)), None)
    if start and np.ptp(sample[start][rows]) > 0:
        end = sample[start][rows] + time
        lost &= end < np.max(end[censored], initial=-np.inf) - 1
    elif np.sum(next_oldest := peers & censored & (time < 2 * book.horizon)) >= _ENOUGH:
        peers = next_oldest
    if not lost.any():
        raise NotApplicable("no loan was lost from view before the data end")
    count = sample["count"][rows]
    table = ScoreTable.build(book.pd[rows], count * lost, count * peers)
    p_value = upper_tail(auc(table) - 0.5, auc_standard_error(table))
    output.add("plausibility", lost_loans=count @ lost, lost_auc=auc(table), lost_auc_p=p_value)


def _beyond_any_test(book: Book, output: Output) -> None:
    held = book.held_sample
    if not (book.has_capital and held.has("ead")):
        return
    if np.any(held["count"] > 1):
        output.caveats.append(
            "Grouped rows do not show whether their large exposures default more than the small ones."
        )
    else:
        by_name = book.requirement if book.unit is None else sum_by(book.unit[book.held], book.requirement)
        if np.count_nonzero(by_name) > 5 * _NAMES:
            share = np.partition(by_name, -_NAMES)[-_NAMES:].sum() / by_name.sum()
            output.add("plausibility", largest_names_share=share)
            if share >= _CONCENTRATED:
                output.caveats.append(
                    f"The {_NAMES} largest names hold {show(share, Unit.SHARE)} of the capital. So few cannot be "
                    "back-tested: review their ratings one by one."
                )
    if held.has("asset_class", "maturity"):
        maturity = held["maturity"][
            ~held.loans["asset_class"].isin(RETAIL_CLASSES).to_numpy() & book.held_performing
        ]
        if len(maturity) and np.all(maturity <= 1):
            output.caveats.append(
                "Every non-retail maturity is at the one-year floor, which no outcome can confirm."
            )


def run(context: Context) -> Output:
    output = Output()
    parts: list[tuple[Callable[[Context, Output], None], tuple[str, ...]]] = [
        (limits.check_limits, ("plausibility.limits", "plausibility.beyond")),
        (_split_obligors, ("plausibility.split",)),
        (_approaches, ("plausibility.barred", "plausibility.foundation")),
        (_sovereigns, ("plausibility.sovereigns",)),
        (_bands, ("plausibility.bands", "plausibility.outside")),
        (_lost_from_view, ("plausibility.lost",)),
    ]
    for part, ids in parts:
        try:
            part(context, output)
        except NotEvaluated as reason:
            output.missing |= dict.fromkeys(ids, reason)
    _beyond_any_test(context.book, output)
    return output


CHECK = Check("plausibility", "Plausibility of the inputs", run, METRICS, TABLES)
