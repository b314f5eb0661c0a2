"""Exposures that are too large for the retail class in which they were declared."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from validator.book.backtest import obligor_keys
from validator.book.book import Book
from validator.book.capital_inputs import capital_inputs
from validator.book.context import Context
from validator.common.arrays import BoolArray, FloatArray, ratio, sum_by
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output
from validator.errors import NotApplicable, NotEvaluated, NotGiven
from validator.portfolio import Sample
from validator.record import Row
from validator.stats.probability import convert_horizon

_QRRE_LIMIT, _SMALL_BUSINESS_LIMIT = 1e5, 1e6  # in euro: CRE30.24(3) and 30.20(3)
_DEAREST_CURRENCY = 0.25  # units to the euro: an exposure within the limits at this rate is so at any
# Generous ceilings, in units to the euro: an exposure beyond a limit at such a rate is so at the true one.
_AT_MOST_A_EURO = dict.fromkeys(("USD", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "BGN"), 3) | dict.fromkeys(
    ("SEK", "NOK", "DKK", "PLN", "RON", "HKD", "CNY"), 15
)
_QRRE = ("qrre", "qrre_transactor")

METRICS = metrics_from(
    "Basel Framework, CRE30.20(3) and 30.24(3)",
    "plausibility",
    beyond_limits=("Exposures beyond their class's limit", Unit.COUNT),
    beyond_limits_effect=("Shortfall if they are reclassified", Unit.CHANGE),
)
TABLES = {
    "plausibility.limits": TableSpec(
        "Exposures beyond their class's limit",
        columns(
            limit=("Declared as", Unit.TEXT),
            binding=("Binding", Unit.COUNT),
            loans=("Exposures", Unit.COUNT),
            ead=("EAD", Unit.MONEY),
            ead_share=("Share of EAD", Unit.SHARE),
            shortfall_amount=("Added if reclassified", Unit.MONEY),
            shortfall=("Share of that held", Unit.CHANGE),
        ),
        "{limit}",
        searched="plausibility.beyond_limits",
    )
}


def _owed(held: Sample, counted: BoolArray) -> FloatArray:
    each = held["ead"] / held["count"] * counted
    return sum_by(key := obligor_keys(held), each)[key] if held.has("borrower") else each


def _reclassified(book: Book, held: Sample, beyond: BoolArray, classes: Any) -> Row:
    rows = np.flatnonzero(beyond)
    moved = held.take(rows)
    moved = replace(moved, loans=moved.loans.assign(asset_class=pd.Categorical(classes[rows])))
    exposures = capital_inputs(moved, book.policy, book.currency).exposures
    assert exposures is not None
    capital = exposures.price(convert_horizon(moved["pd"], book.horizon, 12))
    added = np.sum(capital.capital + capital.expected_loss) - book.requirement[rows].sum()
    return {
        "loans": moved["count"].sum(),
        "ead": moved["ead"].sum(),
        "ead_share": moved["ead"].sum() / held["ead"].sum(),
        "shortfall_amount": added,
        "shortfall": ratio(added, book.requirement.sum()),
    }


def _euro_rate(book: Book, reach: float, output: Output) -> float:
    """`reach` is the rate at which the largest exposure would just meet its limit."""
    if (rate := book.currency.units_in("EUR", {})) or reach < _DEAREST_CURRENCY:
        return rate or _DEAREST_CURRENCY
    ceiling = _AT_MOST_A_EURO.get(book.currency.code, np.inf)
    if reach <= ceiling:
        raise NotEvaluated("the retail limits are in euro, and no `euro_rate` was given")
    output.caveats.append(
        f"No `euro_rate` was given, so the retail limits are taken at a generous {ceiling:g} {book.currency.code} "
        "to the euro. More exposures may exceed them."
    )
    return ceiling


def check_limits(context: Context, output: Output) -> None:
    book = context.book
    if not (book.sample.has("asset_class", "ead") and book.has_capital):
        raise NotGiven("no `asset_class` and `ead` of the bank's own")
    held = book.held_sample
    revolving, other = (
        held.loans["asset_class"].isin(names).to_numpy() for names in (_QRRE, ["other_retail"])
    )
    if not (revolving.any() or other.any()):
        raise NotApplicable("no exposure is in a class with a limit")
    owed_revolving, owed = _owed(held, revolving), _owed(held, revolving | other)
    reach = max(owed_revolving.max() / _QRRE_LIMIT, owed.max() / _SMALL_BUSINESS_LIMIT) * book.currency.unit
    euro = _euro_rate(book, reach, output) / book.currency.unit  # in the book's amounts
    large = owed >= _SMALL_BUSINESS_LIMIT * euro
    business = ~np.isnan(held["turnover"]) if held.has("turnover") else np.zeros(len(held), dtype=bool)
    cases = {
        "Revolving retail, over EUR 100,000 a borrower": (
            revolving & (owed_revolving > _QRRE_LIMIT * euro),
            True,
        ),
        "Retail small business, EUR 1 million or more": (other & large & business, True),
        "Other retail, EUR 1 million or more, which only individuals may owe": (
            other & large & ~business,
            False,
        ),
    }
    classes = (
        np.where(large, "corporate", "other_retail")
        if any(each.any() for each, _ in cases.values())
        else None
    )
    table = output.tables["plausibility.limits"] = [
        {"limit": name, "binding": binding}
        | _reclassified(book, held, beyond & book.held_performing, classes)
        for name, (beyond, binding) in cases.items()
        if (beyond & book.held_performing).any()
    ]
    output.add(
        "plausibility",
        beyond_limits=sum(row["loans"] for row in table),
        beyond_limits_effect=sum(row["shortfall"] for row in table),
    )
