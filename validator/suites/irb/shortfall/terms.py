"""The ways in which defaults could fall where the money is, as terms of a regression on cells of like loans."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from validator.book.book import Book
from validator.common.arrays import FloatArray, frequencies
from validator.evaluation.pockets import Search
from validator.stats import pools

# A term is in with this prior chance. If it is, one standard deviation of a number, or belonging to a group,
# moves the log-odds by a normal amount with the spread given.
_PRIOR, _NUMBER_SPREAD, _GROUP_SPREAD = 0.15, 0.3, 0.7
_SIZE_CUTS = (0.25, 0.5, 0.75, 0.9, 0.97, 0.99)
_MOST_POCKETS, _MOST_CLASSES = 3, 3


@dataclass(frozen=True)
class Term:
    """Over all rows. The regressor is (`values` - `centre`) x `scale`, and rows of one `bin` may share a cell."""

    name: str
    per: str
    values: Any
    bin: Any
    centre: float
    scale: float
    prior: float = _PRIOR

    def regressor(self, mean_values: FloatArray) -> FloatArray:
        return (mean_values - self.centre) * self.scale


def _number(book: Book, name: str, per: str, values: FloatArray, bins: Any) -> list[Term]:
    centre = book.tested.mean(values)
    spread = np.sqrt(book.tested.mean((values - centre) ** 2))
    if spread < 0.02:
        return []
    clipped = np.clip(values, centre - 5 * spread, centre + 5 * spread)
    return [Term(name, per, clipped, bins, centre, _NUMBER_SPREAD / spread)]


def _group(name: str, inside: Any, prior: float = _PRIOR) -> Term:
    return Term(name, "against the other loans", inside, inside, 0, _GROUP_SPREAD, prior)


def _quantile_bins(book: Book, values: FloatArray, shares: Any) -> Any:
    edges = pools.quantile_edges(values[book.tested.at], book.tested.loans, shares)
    return pools.assign(values, edges).astype(np.int8)


def _size_terms(book: Book) -> list[Term]:
    tested, size = book.tested, book.size
    own, loans = frequencies(size[tested.at], tested.loans)
    edges = pools.edges_among(own, loans, _SIZE_CUTS)
    if len(edges) == 0:
        return []
    logarithm = np.log2(np.maximum(size, edges[-1] * 1e-6 + 1e-12))
    terms = _number(
        book, "Size of exposure", "for twice the EAD", logarithm, pools.assign(size, edges).astype(np.int8)
    )
    # The largest tenth, and the few names that hold a third of the money.
    widest = 0.2
    for edge in [
        *pools.edges_among(own, loans, [0.9]),
        *pools.edges_among(own, loans * own, [2 / 3]),
    ]:
        if 0 < (share := tested.mean(size > edge)) < widest:
            terms.append(_group(f"The largest {100 * share:.2g}% of exposures", size > edge))
            widest = share / 2
    return terms


def _class_terms(book: Book) -> list[Term]:
    """The classes that hold most capital, since each is usually another model's."""
    if len(book.asset_class) == 1:
        return []
    money = np.bincount(book.asset_class[book.held], book.requirement)
    largest = [code for code in np.argsort(-money, kind="stable") if money[code] > 0]
    names = book.sample.loans["asset_class"].cat.categories
    chosen = largest[: min(_MOST_CLASSES, len(largest) - 1)]
    return [
        _group(f"Asset class {names[code].replace('_', ' ')}", book.asset_class == code) for code in chosen
    ]


def candidate_terms(book: Book, search: Search | None) -> list[Term]:
    exposures, odds = book.inputs.exposures, book.floored_odds
    assert exposures is not None
    terms = _number(
        book, "The PD itself", "for one unit of log-odds", odds, np.rint(2 * odds).astype(np.int8)
    )
    terms += _size_terms(book)
    if len(exposures.lgd) > 1 and np.ptp(exposures.lgd) > 0:
        lgd = np.log2(np.maximum(exposures.lgd, 0.02))
        terms += _number(
            book, "LGD", "for twice the LGD", lgd, _quantile_bins(book, lgd, [0.25, 0.5, 0.75, 0.95])
        )
    if len(exposures.maturity) > 1:
        years = exposures.maturity
        terms += _number(
            book, "Maturity", "for one more year", years, _quantile_bins(book, years, [1 / 3, 2 / 3])
        )
    terms += _class_terms(book)
    if search:  # a pocket was picked from many, so it gets its share of one term's prior chance
        terms += [
            _group(search.describe(pocket), search.members(pocket), _PRIOR / pocket.tests)
            for pocket in search.pockets[:_MOST_POCKETS]
        ]
    return terms
