"""The variables that could single out a risky part of the book, and the pockets that they do."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import BoolArray, FloatArray, cells_of, sum_by
from validator.engine.cores import checkpoint
from validator.evaluation.leaks import edge_name
from validator.evaluation.plan import training_plan
from validator.stats import pools
from validator.stats.logistic import fit_logistic
from validator.stats.pockets import MIN_LOANS, Driver, Pocket, find_pockets
from validator.stats.probability import log_odds

_CUTS = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98)
_MOST_LEVELS = 200


@dataclass(frozen=True)
class Variable:
    """A driver over all the sample's rows, with the words for each of its conditions."""

    name: str
    is_feature: bool
    driver: Driver
    wording: list[str]


@dataclass(frozen=True)
class Search:
    variables: list[Variable]
    pockets: list[Pocket]

    def members(self, pocket: Pocket) -> BoolArray:
        return pocket.members([each.driver for each in self.variables])

    def describe(self, pocket: Pocket) -> str:
        return " and ".join(self.variables[driver].wording[each] for driver, each in pocket.conditions)

    def names(self, pocket: Pocket) -> list[str]:
        return [self.variables[driver].name for driver, _ in pocket.conditions]

    def rests_on_features(self, pocket: Pocket) -> bool:
        return any(self.variables[driver].is_feature for driver, _ in pocket.conditions)


def _numeric(book: Book, name: str, column: pd.Series) -> tuple[Any, BoolArray, list[str]]:
    values, tested = column.to_numpy(dtype=float, na_value=np.nan), book.tested
    known = ~np.isnan(values[tested.at])
    edges = pools.quantile_edges(values[tested.at][known], tested.loans[known], _CUTS)
    bins, cut = np.arange(len(edges) + 2), np.arange(len(edges))[:, None]
    conditions = np.r_[bins <= cut, (bins > cut) & (bins < bins[-1]), [bins == bins[-1]]]
    words = [f"{name} {side} {edge_name(edge)}" for side in ("up to", "above") for edge in edges]
    return (
        np.where(np.isnan(values), bins[-1], pools.assign(values, edges)),
        conditions,
        [*words, f"{name} blank"],
    )


def _categorical(book: Book, name: str, column: pd.Series) -> tuple[Any, BoolArray, list[str]]:
    codes, levels = pd.factorize(column, sort=True)
    sizes = sum_by(codes[book.tested.at] + 1, book.tested.loans, len(levels) + 1)
    common = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_LEVELS])
    bin_of = np.full(len(sizes), len(common))
    bin_of[common] = np.arange(len(common))
    words = [f"{name} = {levels[code - 1]}" if code else f"{name} blank" for code in common]
    return bin_of[codes + 1], np.eye(len(common), len(common) + 1, dtype=bool), words


def _variable(book: Book, name: str, column: pd.Series, is_feature: bool) -> Variable:
    checkpoint()
    code, conditions, words = (_numeric if pd.api.types.is_numeric_dtype(column) else _categorical)(
        book, name, column
    )
    driver, tested = Driver(code.astype(np.uint8), conditions), book.tested
    size = driver.totals(tested.loans, tested.rows)
    kept = np.flatnonzero((size >= MIN_LOANS) & (size <= tested.loans.sum() - MIN_LOANS))
    return Variable(
        name, is_feature, replace(driver, conditions=conditions[kept]), [words[each] for each in kept]
    )


def _recalibrated(book: Book) -> FloatArray:
    """The tested PDs with each window's level and the slope put right, so that no feature is blamed for those."""
    tested, pd_in_year = book.tested, book.level.pd_in_year[book.tested.at]
    odds = log_odds(pd_in_year)
    cell, cells = cells_of(np.rint(odds * 20))
    loans, defaults, due = (
        sum_by(cell, each, cells) for each in (tested.loans, tested.defaults, tested.loans * pd_in_year)
    )
    return expit(fit_logistic(log_odds(due / loans), defaults, loans, ridge=1e-3).log_odds(odds))


def pocket_search(context: Context) -> Search:
    """Over the features that do not give the outcome away, the segments, the asset class and the grade."""
    book, sample, tested = context.book, context.book.sample, context.book.contrasted
    features = context.once(training_plan).features if sample.features.shape[1] else []
    known = {name: sample.segments[name] for name in sample.segments.columns}
    known |= {role: sample.loans[role] for role in ("asset_class", "grade") if sample.has(role)}
    # These have tests of their own, so a pocket that only repeats one is no news.
    tested_already = {
        *known,
        *(context.submission.columns.get(role) for role in ("asset_class", "grade", "pd")),
    }
    columns = known | {name: sample.features[name] for name in features if name not in tested_already}
    variables = [_variable(book, name, column, name not in known) for name, column in columns.items()]
    variables = [each for each in variables if each.wording]
    drivers = [replace(each.driver, bin=each.driver.bin[tested.at]) for each in variables]
    found = find_pockets(drivers, tested.defaults, tested.loans, _recalibrated(book)) if drivers else []
    return Search(variables, found)
