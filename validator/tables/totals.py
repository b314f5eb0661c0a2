"""Finds the rows that add up others. A borrower may be called Total, so the word alone is not enough."""

import re

import numpy as np

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.tables.columns import Column, RawTable, mask, matches
from validator.tables.header import filled
from validator.tables.numerals import (
    Numerals,
    numeric_share,
    plain_floats,
    to_floats,
    written_text,
)
from validator.tables.options import Source, quoted

_TOTAL_WORD = (
    r"(?:grand |sub-? ?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|zwischensumme|insgesamt|totale|totaal"
    r"|totalt|total général|somme|suma|summa|razem|celkem"
)
TOTAL_LABEL = rf"(?:{_TOTAL_WORD}):?"
LOOSE_TOTAL = rf"(?:{_TOTAL_WORD})(?:[ :].*)?|.* total"


def total_rows(raw: RawTable, source: Source) -> IntArray:
    """Positions of the rows that show two signs of a total: its name, a sum, or a gap that no data has."""
    last = len(raw.row_numbers) - 1
    if last < 1:
        return np.array([], dtype=np.int64)
    named = (column for header, column in zip(raw.headers, raw.columns, strict=True) if header.strip())
    keys, label = next(named).text(), filled(raw.row(last))[0]
    suspects = matches(keys, LOOSE_TOTAL)
    alone_lacks_key = keys.null_count == 1 and not keys[last].is_valid
    suspects[last] = alone_lacks_key or bool(re.fullmatch(LOOSE_TOTAL, label, re.IGNORECASE))
    positions = np.flatnonzero(suspects)
    if not len(positions):
        return positions
    sums, copies = _sums_and_copies(raw, suspects)
    has_gap = np.zeros(len(positions), dtype=np.bool_)
    for column in raw.columns:
        blank = mask(column.text().is_null())
        if not blank[~suspects].any() and not suspects.all():
            has_gap |= blank[positions]
    is_total = (sums >= 2) | (has_gap & (sums >= 1)) | (has_gap & (copies >= 2) & (positions < last))
    if re.fullmatch(TOTAL_LABEL, label, re.IGNORECASE):
        if not (sums[-1] or has_gap[-1]):
            source.false_total = (
                raw.row_numbers[last],
                source.error(
                    "false_total",
                    f"the row is called {quoted(label)}, but it does not add up the rows above. Check that no "
                    "rows are missing, then delete it; if it is data, rename it.",
                    row=raw.row_numbers[last],
                ),
            )
        is_total[-1] = source.false_total is None
    return positions[is_total]


@np.errstate(over="ignore", invalid="ignore")
def _sums_and_copies(raw: RawTable, suspects: BoolArray) -> tuple[IntArray, IntArray]:
    """In how many columns each suspect equals the sum of all rows above, or of those since the last suspect.

    A sum of one term is counted apart, as a copy, because neighbouring loans often share a value.
    """
    positions = np.flatnonzero(suspects)
    found = np.zeros((2, len(raw.columns), len(positions)), dtype=np.bool_)
    for index, column in enumerate(raw.columns):
        for values in _readings(column):
            terms = np.where(suspects | ~np.isfinite(values), 0, values)
            sums, counts = np.cumsum(terms)[positions], np.cumsum(terms != 0)[positions]
            for total, count in ((sums, counts), (np.diff(sums, prepend=0), np.diff(counts, prepend=0))):
                equal = np.isclose(values[positions], total, rtol=1e-6, atol=0)
                found[:, index] |= [equal & (count > 1), equal & (count == 1)]
    return found[0].sum(axis=0), found[1].sum(axis=0)


def _readings(column: Column) -> list[FloatArray]:
    """A column's numbers under each decimal mark, which is not settled yet."""
    if not column.is_text:
        return [to_floats(column.cells)]
    if numeric_share(column) < 0.5:
        return []
    if column.stored is None and (plain := plain_floats(column.text())) is not None:
        return [plain]
    numerals = Numerals.of(written_text(column))
    readings = [numerals.values("."), numerals.values(",")]
    return readings if column.stored is None else [np.fmax(values, column.stored) for values in readings]
