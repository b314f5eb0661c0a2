"""What the performing exposures would require at PDs that fit the defaults, as draws from its posterior."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import FloatArray, blocks, cells_of, ratio, sum_by
from validator.common.output import rows
from validator.evaluation.pockets import pocket_search
from validator.record import Row
from validator.stats.model_averaging import average_models, keep_level
from validator.stats.probability import convert_horizon, log_odds
from validator.stats.repricing import CapitalCurves, read_off
from validator.suites.irb.shortfall.terms import Term, candidate_terms
from validator.suites.irb.shortfall.timing import Timing, observed_timing

DRAWS = 2000
_CELLS_AT_ONCE = 100_000  # cells x draws


@dataclass(frozen=True)
class PdPart:
    needed: FloatArray  # a value for each draw
    timing: Timing | None
    terms: list[Row]


def _cell_means(terms: list[Term], at: Any, cell: Any, cells: int, weight: FloatArray) -> FloatArray:
    total, means = sum_by(cell, weight, cells), np.empty((cells, len(terms)))
    for index, term in enumerate(terms):
        mean = ratio(sum_by(cell, weight * term.values[at], cells), total)
        means[:, index] = np.nan_to_num(term.regressor(mean))
    return means


def _starting_point(book: Book, at: Any, year_months: float) -> FloatArray:
    """Each held exposure's requirement at its obligor's PD, before the defaults are heard."""
    if book.speaker is None and year_months == 12:
        return book.requirement
    capital = book.exposures.amounts(convert_horizon(book.pd[at], book.horizon, year_months))
    return (capital.capital + capital.expected_loss) * book.held_performing


def pd_part(context: Context) -> PdPart:
    book, level, tested = context.book, context.book.level, context.book.tested
    timing = observed_timing(book)
    year_months = timing.year_months if timing else 12
    at = book.held if book.speaker is None else book.speaker[book.held]
    start = _starting_point(book, at, year_months)
    terms = candidate_terms(book, context.once(pocket_search)) if tested.has_both_classes else []
    kind, _ = cells_of(np.zeros(len(book.sample), np.int8), *(term.bin for term in terms))

    cell, cells = cells_of(level.window, kind[tested.at])
    loans, defaults, due = (
        sum_by(cell, each, cells) for each in (tested.loans, tested.defaults, tested.loans * level.pd)
    )
    window, of_kind = np.zeros((2, cells), np.int64)
    window[cell], of_kind[cell] = level.window, kind[tested.at]
    regressors = _cell_means(terms, tested.at, cell, cells, tested.loans)
    del cell  # here and below, to spare a large book's memory
    prior = np.array([term.prior for term in terms])
    average = average_models(regressors, log_odds(due / loans), window, defaults, loans, prior, DRAWS)

    # The terms say where the defaults fall, and the level how many there are: their draws are independent.
    pooled, pools = cells_of(of_kind)
    size = sum_by(pooled, loans, pools)
    pooled_odds = log_odds(sum_by(pooled, due, pools) / size)
    pooled_regressors = np.zeros((pools, len(terms)))
    np.add.at(pooled_regressors, pooled, regressors * (loans / size[pooled])[:, None])
    shift = level.posterior.quantile((np.arange(DRAWS) + 0.5) / DRAWS)
    timing_error = timing.error * np.random.default_rng(1).normal(size=DRAWS) if timing else np.zeros(DRAWS)

    held, groups = cells_of(kind[at])
    del kind
    totals = CapitalCurves(book.exposures, book.floored_odds[at], book.horizon, year_months).totals(
        start, held, groups
    )
    held_regressors, needed = _cell_means(terms, at, held, groups, start), np.empty(DRAWS)
    for draws in blocks(DRAWS, _CELLS_AT_ONCE // max(pools, groups) + 1):
        beta = average.draws[:, draws]
        intercept = (
            keep_level(pooled_regressors @ beta, shift[draws], pooled_odds, size) if terms else shift[draws]
        )
        needed[draws] = read_off(totals, held_regressors @ beta + intercept + timing_error[draws])

    table = rows(
        term=[term.name for term in terms],
        per=[term.per for term in terms],
        inclusion=average.inclusion,
        odds_ratio=np.exp(average.effect * [term.scale for term in terms]),
    )
    return PdPart(needed, timing, sorted(table, key=lambda row: -row["inclusion"]))
