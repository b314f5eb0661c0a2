"""Grouped rows as banks publish them: with empty bands, and with rows that add up others."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.bands import edges_of
from validator.common.formatting import counted, listed
from validator.engine.cores import checkpoint
from validator.errors import refusal
from validator.portfolio import Step
from validator.submission.one_pass import try_all
from validator.submission.rows.mapping import Mapping
from validator.tables import Table
from validator.tables.totals import LOOSE_TOTAL, TOTAL_LABEL

_MAX_ROWS = 5_000  # a longer table is a data export, and has no subtotals
_FEWEST_OBLIGORS = 20  # smaller counts add up by chance
_NIL = r"[-–—]+"
_OF_WHICH = r"\W*(?:of which|o/w|thereof|davon|darunter|dont|di cui|de los cuales|waarvan|varav)\b"


@dataclass(frozen=True)
class _Bands:
    amounts: (
        FloatArray  # a row a band, and a column for each of the count, defaults, EAD and RWA that are given
    )
    weights: list[FloatArray]  # the count and the EAD, either of which may weight a mean PD
    pd: FloatArray
    block: IntArray  # a subtotal and its parts share their period and asset class

    def agree(self, row: int, parts: IntArray, tolerance: float) -> BoolArray:
        return np.isclose(self.amounts[parts].sum(axis=0), self.amounts[row], rtol=tolerance, atol=0)

    def some_amount_adds_up(self, row: int, parts: IntArray) -> bool:
        """One is enough beside a telling label: an obligor in two bands is counted once in their total."""
        return bool((self.agree(row, parts, 0.005) & (self.amounts[row] > 0)).any())

    def is_mean(self, row: int, parts: IntArray) -> bool:
        pd = self.pd[parts]
        if np.isnan(self.pd[row]):  # a subtotal is often printed without one
            return len(parts) > 1 and not np.isnan(pd).all()
        means = [np.average(pd, weights=weight[parts]) for weight in self.weights if weight[parts].any()]
        near = np.isclose(means, self.pd[row], rtol=0.03).any() or self.weights[0][row] >= 1000
        return bool(near and pd.min() < self.pd[row] < pd.max())


def _neighbours(row: int, live: BoolArray, fits: BoolArray) -> Iterator[IntArray]:
    """The live rows straight below the row, then those above it, for as long as they fit."""
    for side in (np.arange(row + 1, len(live)), np.arange(row - 1, -1, -1)):
        side = side[live[side]]
        yield side[np.logical_and.accumulate(fits[side])]


def _pd_ranges(table: Table, pd: FloatArray) -> tuple[FloatArray, FloatArray] | None:
    """The edges in a column of labels such as "0.15 to <0.25", if its ranges hold the PDs."""
    for labels in _texts(table):
        edges = edges_of(labels)
        ranged = ~np.isnan(edges[:, 0]) & ~np.isnan(pd)
        for scaled in (pd[ranged], 100 * pd[ranged]):
            held = (scaled >= 0.9 * edges[ranged, 0]) & (scaled <= 1.1 * edges[ranged, 1])
            if ranged.sum() >= 2 and held.mean() >= 0.8:
                return edges[:, 0], edges[:, 1]
    return None


def _texts(table: Table) -> Iterator[pd.Series]:
    return (table.labels(header) for header in table.text_columns())


def _drop_wider_ranges(bands: _Bands, low: FloatArray, high: FloatArray, live: BoolArray) -> None:
    """Narrowest first. Where the narrower bands are only some of a wider one, it is they that go."""
    for row in np.argsort(high - low, kind="stable")[: np.count_nonzero(~np.isnan(low))]:
        within = (low >= low[row]) & (high <= high[row]) & (high - low < high[row] - low[row])
        sides = [
            side for side in _neighbours(row, live, within & (bands.block == bands.block[row])) if len(side)
        ]
        if any(bands.some_amount_adds_up(row, side) for side in sides):
            live[row] = False
        elif live[row] and sides and (bands.amounts[sides[0]].sum(axis=0) <= bands.amounts[row]).all():
            live[sides[0]] = False


def _drop_parts(table: Table, bands: _Bands, live: BoolArray) -> None:
    """An "of which" row repeats some of the row above it. Where several make up all of it, that row goes instead."""
    for labels in _texts(table):
        plain = labels.str.normalize("NFKC")
        is_part = plain.str.match(_OF_WHICH, case=False).to_numpy(dtype=bool, na_value=False)
        parent = np.maximum.accumulate(np.where(is_part, -1, np.arange(len(labels))))
        for row in np.unique(parent[is_part & live & (parent >= 0)]).tolist():
            parts = np.flatnonzero(is_part & live & (parent == row))
            live[row] &= not (len(parts) > 1 and bands.agree(row, parts, 0.005).all())
        rows = np.flatnonzero(is_part & live & (parent >= 0) & live[parent])
        # One label on several rows in a run names a portfolio, whose bands may or may not be in another's.
        is_portfolio = pd.DataFrame({"label": labels.to_numpy()[rows], "parent": parent[rows]}).duplicated(
            keep=False
        )
        within = ~is_portfolio.to_numpy() & (bands.weights[0][rows] <= bands.weights[0][parent[rows]])
        live[rows[within]] = False
        if not within.all():
            places = listed(map(table.place, rows[~within].tolist()))
            table.warn(
                f"Counted, though labelled as a part of other rows: {places}. Delete them if they are."
            )


def _drop_named_totals(table: Table, bands: _Bands, named: BoolArray, live: BoolArray) -> None:
    for row in np.flatnonzero(named & live).tolist():
        others = np.flatnonzero(live & ~named)
        candidates = [*_neighbours(row, live | named, ~named), others[others < row], others]
        candidates += [parts[bands.pd[parts] < np.nanmax(bands.pd, initial=0)] for parts in candidates]
        if any(bands.some_amount_adds_up(row, parts) for parts in candidates):
            live[row] = False
        elif any(
            re.fullmatch(TOTAL_LABEL, table.cell(name, row), re.IGNORECASE) for name in table.text_columns()
        ):
            raise refusal(
                "false_total",
                f"{table.name}, {table.place(row)}: the row is called a total, but it does not add up the others. "
                "Check that no rows are missing, then delete it; if it is data, rename it.",
                **table.places(rows=np.array([row])),
            )


def _sums_its_neighbours(bands: _Bands, row: int, live: BoolArray, copies: bool) -> bool:
    count = bands.weights[0]
    for side in _neighbours(row, live, bands.block == bands.block[row]):
        parts = side[: np.searchsorted(np.cumsum(count[side]), count[row]) + 1]
        if count[parts].sum() == count[row] and bands.agree(row, parts, 0.005).all():
            is_copy = len(parts) == 1 and bands.pd[parts[0]] == bands.pd[row]
            if is_copy if copies else bands.is_mean(row, parts):
                return True
    return False


def _drop_sums(bands: _Bands, live: BoolArray) -> None:
    """Where no label tells: every amount adds up, and the PD is the mean. The sum of one row looks like any
    repeated row, so it counts only in a table that has other subtotals."""
    before, count = live.sum(), bands.weights[0]
    rows = [row for row in np.argsort(count, kind="stable") if count[row] >= _FEWEST_OBLIGORS]
    for copies in (False, True, False):
        checkpoint()
        for row in rows:
            live[row] = live[row] and not _sums_its_neighbours(bands, row, live, copies)
        if live.sum() == before:
            return


def _subtotals(
    table: Table, roles: dict[str, str], amounts: dict[str, FloatArray], live: BoolArray
) -> BoolArray:
    filled = {role: np.nan_to_num(values) for role, values in amounts.items()}
    keys = [table.labels(roles[role]) for role in ("period", "asset_class") if role in roles]
    bands = _Bands(
        np.column_stack(list(filled.values())),
        [filled[role] for role in ("count", "ead") if role in filled],
        table.numbers(roles["pd"]).values if "pd" in roles else np.full(len(table), np.nan),
        pd.MultiIndex.from_arrays([np.zeros(len(table)), *keys]).factorize()[0],
    )
    kept, named = live.copy(), np.zeros(len(table), dtype=bool)
    for labels in _texts(table):
        called_so = labels.str.fullmatch(LOOSE_TOTAL, case=False).to_numpy(dtype=bool, na_value=False)
        named |= called_so & (called_so.mean() <= 0.5)  # a column of nothing but totals names no row
    if ranges := _pd_ranges(table, bands.pd):
        _drop_wider_ranges(bands, *ranges, kept)
    _drop_parts(table, bands, kept)
    unnamed = kept & ~named
    _drop_sums(bands, unnamed)
    kept &= unnamed | named
    _drop_named_totals(table, bands, named, kept)
    return live & ~kept


def without_subtotals(table: Table, mapping: Mapping) -> tuple[Table, list[Step]]:
    """The rows that stand for obligors, each once, and how many others there were."""
    roles, amounts, empty = mapping.roles, {}, np.ones(len(table), dtype=bool)
    given = filter(roles.__contains__, ("count", "default", "ead", "rwa"))
    for role, parsed in try_all(lambda role: table.numbers(roles[role]), given).items():
        amounts[role], written = parsed.values, parsed.unreadable
        if written.any():
            written = written & ~table.labels(roles[role]).str.fullmatch(_NIL).to_numpy(
                dtype=bool, na_value=False
            )
        empty &= ~(np.abs(parsed.values) > 0) & ~written
    if empty.all():
        return table, []
    subtotal = _subtotals(table, roles, amounts, ~empty) if len(table) <= _MAX_ROWS else np.zeros_like(empty)
    if empty.any():
        table.notes.append(f"Left out {counted(empty.sum(), 'grouped row')} with no obligors.")
    if subtotal.any():
        places = listed(map(table.place, np.flatnonzero(subtotal).tolist()))
        table.notes.append(f"Left out as subtotals, whose obligors are in other rows too: {places}.")
    steps = [Step("Empty bands", -empty.sum()), Step("Subtotals of other rows", -subtotal.sum())]
    return table.take(np.flatnonzero(~empty & ~subtotal)), steps
