"""Removes the rows below a header that are not data: empty rows, units, repeated headers, totals, footers."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from validator.common.arrays import IntArray
from validator.tables.columns import PADDING, RawTable, mask
from validator.tables.header import Row, filled, is_figure
from validator.tables.numerals import CURRENCY
from validator.tables.options import Source, quoted
from validator.tables.totals import TOTAL_LABEL, total_rows
from validator.tables.unit_words import is_only_a_unit

_FOOTER_ROWS = 50
_ROW_COUNT = re.compile(r"\(?(\d+) (?:rows?|row\(s\)|records?)(?: affected| selected)?[.)]?", re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"[#*] .*|```|end of .*|(?:source|notes?|quelle|confidential|exported|generated|printed)\b[: ].*",
    re.IGNORECASE,
)
_UNIT = re.compile(
    rf"-|\[\D*\]|\(\D*\)|(?:in )?(?:%|percent|bps?|days|months|years"
    rf"|(?:k|m|t)?(?:{CURRENCY})(?: ?\w{{1,3}})?)",
    re.IGNORECASE,
)


def tidy(raw: RawTable, source: Source) -> RawTable:
    blank = _rows_equal_to(raw, [""] * len(raw.columns))
    # Empty rows at the very end are no interpretation.
    inner = blank[blank < len(raw.row_numbers) - len(blank) + np.arange(len(blank))]
    _note_rows(raw, inner, "empty", source)
    raw = _without(raw, blank)
    repeats = _rows_equal_to(raw, raw.headers)
    _note_rows(raw, repeats, "repeating the header", source)
    raw = _without_footer(_without_units(_without(raw, repeats), source), source)
    totals = total_rows(raw, source)
    _note_rows(raw, totals, "holding totals", source)
    return _without(raw, totals)


def accept_footer(row: Row, number: int, rows_read: int, source: Source) -> bool:
    """Whether a short row below the data is a footer, which is then noted."""
    first, *others = filled(row) or [""]
    if count := _ROW_COUNT.fullmatch(first):
        if int(count[1]) != rows_read:
            raise source.damaged(
                f"row {number} says {quoted(first)}, but {rows_read:,} rows were read", rows=[number]
            )
    elif not re.fullmatch(TOTAL_LABEL, first, re.IGNORECASE) and (others or not _FOOTNOTE.fullmatch(first)):
        return False
    source.note(f"Dropped the footer in row {number} ({quoted(first)}).")
    return True


def _without(raw: RawTable, positions: IntArray) -> RawTable:
    if not len(positions):
        return raw
    return raw.take(np.delete(np.arange(len(raw.row_numbers)), positions))


def _note_rows(raw: RawTable, positions: IntArray, kind: str, source: Source) -> None:
    if len(positions) == 1:
        source.note(f"Dropped row {raw.row_numbers[positions[0]]} ({kind}).")
    elif len(positions):
        source.note(
            f"Dropped {len(positions):,} rows ({kind}), the first being row {raw.row_numbers[positions[0]]}."
        )


def _rows_equal_to(raw: RawTable, cells: Row) -> IntArray:
    positions = np.arange(len(raw.row_numbers))
    for column, cell in zip(raw.columns, cells, strict=True):
        text = column.take(positions).text().fill_null("")
        positions = positions[mask(pc.equal(text, cell.strip(PADDING)))]
        if not len(positions):
            break
    return positions


def _without_units(raw: RawTable, source: Source) -> RawTable:
    if len(raw.row_numbers) < 2:
        return raw
    first = next(filter(None, (column.cell(0) for column in raw.columns)), "")
    if not (_UNIT.fullmatch(first) or is_only_a_unit(first)):
        return raw
    pairs = [(unit, below) for unit, below in zip(raw.row(0), raw.row(1), strict=True) if unit]
    are_units = all(_UNIT.fullmatch(unit) or is_only_a_unit(unit) for unit, _ in pairs)
    if not are_units or not any(is_figure(below) for _, below in pairs):
        return raw
    source.note(f"Read row {raw.row_numbers[0]} as units: {', '.join(unit for unit, _ in pairs)}.")
    columns = [column.labelled(unit) for column, unit in zip(raw.columns, raw.row(0), strict=True)]
    return _without(replace(raw, columns=columns), np.array([0]))


def _without_footer(raw: RawTable, source: Source) -> RawTable:
    end = len(raw.row_numbers)
    while end > max(1, len(raw.row_numbers) - _FOOTER_ROWS) and len(raw.columns) > 1:
        row = filled(raw.row(end - 1))
        if len(row) > 1 or not accept_footer(row, raw.row_numbers[end - 1], end - 1, source):
            break
        end -= 1
    return _without(raw, np.arange(end, len(raw.row_numbers)))
