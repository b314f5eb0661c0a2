"""Capital plus expected loss as a curve in the PD, so that a book can be repriced thousands of times."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from scipy.special import expit

from validator.common.arrays import FloatArray, IntArray, cells_of, ratio, steps_of, sum_by
from validator.stats.irb import Exposures
from validator.stats.probability import convert_horizon
from validator.stats.shortfall import Evidence, Holdings

_STEP, _REACH = 0.1, 80  # shifts in log-odds run to 80 steps either way
_CELL_WIDTH = 0.01  # in log-odds
_LIMIT = 140 + _REACH  # steps from even odds to the ends of the table
SHIFTS = _STEP * np.arange(-_REACH, _REACH + 1)
# Exposures share a curve if they agree in these to within the width given.
_WIDTHS = {
    "top_correlation": 0.005,
    "correlation_drop": 0.005,
    "correlation_speed": 5,
    "pd_floor": 1e-5,
    "maturity": 0.25,
    "factor": 0.05,
    "risk_weight_floor": 0.05,
}


def _terms(exposures: Exposures) -> dict[str, FloatArray]:
    """What capital depends on besides the PD, for an LGD of 1."""
    terms = {name: getattr(exposures, name) for name in _WIDTHS}
    if exposures.risk_weight_floor.any():
        terms["risk_weight_floor"] = exposures.risk_weight_floor / np.maximum(exposures.lgd, 0.01)
    return terms


def _bins(terms: dict[str, FloatArray]) -> list[FloatArray]:
    return [np.rint(terms[name] / width) for name, width in _WIDTHS.items()]


def _of_one_unit(terms: dict[str, Any]) -> Exposures:
    return replace(Exposures.build(1.0, floors=False), **terms)


def _totals_by_pair(first: Any, second: Any, values: FloatArray) -> Any:
    """A sparse table of the sums of `values`, by two codes."""
    rows, columns = (int(codes.max(initial=0)) + 1 for codes in (first, second))
    if rows * columns <= len(values):
        pair = np.multiply(first, columns, dtype=np.int64)
        pair += second
        return scipy.sparse.coo_array(sum_by(pair, values, rows * columns).reshape(rows, columns))
    return scipy.sparse.csr_array((values, (first, second)), shape=(rows, columns)).tocoo()


class LikeExposures:
    """The performing `exposures` of a large book, merged into cells that are priced as one.

    A cell holds exposures with like terms whose log-`odds` over `horizon` months agree to 0.01. It takes the
    means of both, weighted by EAD x LGD. A shortfall then lies within 0.01 points of the exact one.

    Source: this project's own.
    """

    def __init__(self, exposures: Exposures, odds: FloatArray, horizon: float = 12) -> None:
        self._horizon, terms = horizon, _terms(exposures)
        self._money = np.broadcast_to(exposures.ead * exposures.lgd * ~exposures.in_default, odds.shape)
        cell, cells = cells_of(*_bins(terms), steps_of(odds, _CELL_WIDTH))
        weight = self._money + 1e-9  # so that a cell with no money still has means

        def mean(values: FloatArray) -> FloatArray:
            return (
                values
                if len(values) == 1
                else sum_by(cell, weight * values, cells) / sum_by(cell, weight, cells)
            )

        self._cell, self._odds = cell.astype(np.int32), mean(odds)
        self._unit = _of_one_unit({name: mean(values) for name, values in terms.items()})

    def holdings(self, grade: IntArray, rows: Any = slice(None)) -> Holdings:
        """One holding for each cell and `grade` that occur together among `rows`."""
        money = _totals_by_pair(grade[rows], self._cell[rows], self._money[rows])
        merged = replace(self._unit.take(money.col), ead=money.data)
        return Holdings(self._odds[money.col], money.row.astype(np.int64), merged, self._horizon)


def condense(evidence: Evidence) -> Evidence:
    """The `evidence` with one row for each grade and step of 0.01 in log-odds, at its loans' mean.

    Source: this project's own.
    """
    cell, cells = cells_of(evidence.grade, steps_of(evidence.odds, _CELL_WIDTH))
    loans, grade = sum_by(cell, evidence.loans, cells), np.zeros(cells, np.int64)
    grade[cell] = evidence.grade
    odds = np.nan_to_num(ratio(sum_by(cell, evidence.loans * evidence.odds, cells), loans))
    return Evidence(odds, grade, loans, sum_by(cell, evidence.defaults, cells))


class CapitalCurves:
    """What each of the performing `exposures` requires, K x factor + PD x LGD a unit of EAD, when its log-odds shift.

    `odds` are those of PDs over `horizon` months, of which a year counts as `year_months`. Like exposures share
    one tabulated curve, which is scaled to each one's exact requirement. A group's total is then within 0.1% of
    pricing it loan by loan, unless its PDs lie at the floor.

    Source: BCBS (2023), Basel Framework, CRE31.5 and 31.14 to 31.16; the tabulation is this project's own.
    """

    def __init__(
        self, exposures: Exposures, odds: FloatArray, horizon: float = 12, year_months: float = 12
    ) -> None:
        self._exposures = exposures
        terms = _terms(exposures)
        kind, kinds = cells_of(*_bins(terms))
        members = np.bincount(kind, minlength=kinds)
        typical: dict[str, Any] = {
            name: (values if len(values) == 1 else sum_by(kind, values, kinds) / members)[:, None]
            for name, values in terms.items()
        }
        unit = _of_one_unit(typical)
        pd = expit(_STEP * np.arange(-_LIMIT, _LIMIT + 1))
        priced = unit.price(convert_horizon(pd, horizon, year_months))
        table = np.broadcast_to(priced.capital + priced.expected_loss, (kinds, len(pd)))
        self._table, self._slopes = (
            table.ravel(),
            (np.gradient(table, axis=1) / (_STEP * pd * (1 - pd))).ravel(),
        )
        self._place = np.clip(steps_of(odds, _STEP), _REACH - _LIMIT, _LIMIT - _REACH)
        self._place += kind * len(pd) + _LIMIT

    def slopes(self) -> FloatArray:
        """The derivative of each exposure's requirement in its PD."""
        return self._slopes[self._place] * self._exposures.ead * self._exposures.lgd

    def totals(self, requirement: FloatArray, group: IntArray, groups: int) -> FloatArray:
        """A row for each group and a column for each of `SHIFTS`; `requirement` is each exposure's at no shift."""
        place, places = cells_of(self._place)
        position = np.zeros(places, np.int64)
        position[place] = self._place
        curves = self._table[position[:, None] + np.arange(-_REACH, _REACH + 1)]
        held = _totals_by_pair(group, place, requirement)
        held.resize((groups, places))
        return held.tocsr() @ np.nan_to_num(ratio(curves, curves[:, [_REACH]]))
