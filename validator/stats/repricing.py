"""Capital plus expected loss as a curve in the PD, so that a book can be repriced thousands of times."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.special import expit

from validator.common.arrays import FloatArray, IntArray, cells_of, ratio, sum_by
from validator.stats.irb import Exposures
from validator.stats.probability import convert_horizon

_STEP, _REACH = 0.1, 80  # shifts in log-odds run to 80 steps either way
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
        self._money = exposures.ead * exposures.lgd
        terms = {name: getattr(exposures, name) for name in _WIDTHS}
        if exposures.risk_weight_floor.any():  # the table is for an LGD of 1
            terms["risk_weight_floor"] = exposures.risk_weight_floor / np.maximum(exposures.lgd, 0.01)
        self._kind, kinds = cells_of(*(np.rint(terms[name] / width) for name, width in _WIDTHS.items()))
        members = np.bincount(self._kind, minlength=kinds)
        typical: dict[str, Any] = {
            name: (values if len(values) == 1 else sum_by(self._kind, values, kinds) / members)[:, None]
            for name, values in terms.items()
        }
        one, none = np.ones(1), np.zeros(1)
        unit = replace(exposures, ead=one, lgd=one, elbe=none, in_default=none > 0, **typical)
        pd = expit(_STEP * np.arange(-_LIMIT, _LIMIT + 1))
        priced = unit.price(convert_horizon(pd, horizon, year_months))
        table = np.broadcast_to(priced.capital + priced.expected_loss, (kinds, len(pd)))
        self._table, self._slopes = (
            table.ravel(),
            (np.gradient(table, axis=1) / (_STEP * pd * (1 - pd))).ravel(),
        )
        step = np.clip(np.rint(odds / _STEP), _REACH - _LIMIT, _LIMIT - _REACH).astype(np.int64)
        self._place = self._kind * len(pd) + step + _LIMIT

    def slopes(self) -> FloatArray:
        """The derivative of each exposure's requirement in its PD."""
        return self._slopes[self._place] * self._money

    def totals(self, requirement: FloatArray, group: IntArray, groups: int) -> FloatArray:
        """A row for each group and a column for each of `SHIFTS`; `requirement` is each exposure's at no shift."""
        place, places = cells_of(self._place)
        position = np.zeros(places, np.int64)
        position[place] = self._place
        curves = self._table[position[:, None] + np.arange(-_REACH, _REACH + 1)]
        pair, pairs = cells_of(group, place)
        ends = np.zeros((2, pairs), np.int64)
        ends[0, pair], ends[1, pair] = group, place
        held = coo_array((sum_by(pair, requirement, pairs), tuple(ends)), shape=(groups, places))
        return held.tocsr() @ np.nan_to_num(ratio(curves, curves[:, [_REACH]]))


def read_off(totals: FloatArray, shifts: FloatArray) -> FloatArray:
    """The sum over groups of their `totals`, interpolated at `shifts`: a row a group and a column a draw.

    Source: this project's own; this is linear interpolation.
    """
    position = np.clip(shifts / _STEP + _REACH, 0, 2 * _REACH - 1e-9)
    index = position.astype(np.int64)
    position -= index
    index += totals.shape[1] * np.arange(len(totals))[:, None]
    rise = np.diff(totals, axis=1, append=0)
    return (totals.ravel()[index] + position * rise.ravel()[index]).sum(axis=0)
