"""Makes one table of files that have the same columns, whatever their formats."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
import pyarrow as pa

from validator.errors import refusal
from validator.tables.columns import Column, Display, RawTable
from validator.tables.numerals import to_floats
from validator.tables.unit_words import Dimension, stated_unit


def _stored(column: Column) -> np.ndarray:
    if column.stored is not None:
        return column.stored
    if column.is_text or pa.types.is_timestamp(column.cells.type):
        return np.full(len(column.cells), np.nan)
    return to_floats(column.cells)


def _text(column: Column) -> pa.ChunkedArray:
    return column.cells if column.is_text else column.text()


def _joined_column(pieces: Sequence[Column]) -> Column:
    """Where the files' types differ, all become text, and what was a number is kept as one beside it."""
    kinds = {piece.cells.type for piece in pieces if piece.cells.null_count < len(piece.cells)}
    is_category = all(piece.is_category for piece in pieces)
    if len(kinds) == 1 and all(piece.stored is None for piece in pieces):
        kind = kinds.pop()
        cells = [
            piece.cells.chunks if piece.cells.type == kind else [pa.nulls(len(piece.cells), kind)]
            for piece in pieces
        ]
        return Column(
            pa.chunked_array([chunk for chunks in cells for chunk in chunks], kind), None, is_category
        )
    text = pa.chunked_array([chunk for piece in pieces for chunk in _text(piece).chunks], pa.string())
    return Column(text, np.concatenate([_stored(piece) for piece in pieces]), is_category)


def _joined_display(pieces: Sequence[Column]) -> Display:
    """A label that only some files have could be the unit of those alone."""
    displays = [piece.display for piece in pieces if piece.cells.null_count < len(piece.cells)] or [Display()]
    fullest = max(displays, key=lambda display: len(display.label))
    meanings = {
        (each.scale, *(stated_unit(each.label, kind) for kind in get_args(Dimension))) for each in displays
    }
    return replace(fullest, is_mixed=len(meanings) > 1 or any(each.is_mixed for each in displays))


def join(files: Sequence[str], tables: Sequence[RawTable]) -> RawTable:
    """The tables' columns must already be in one order."""
    by_column = zip(*(table.columns for table in tables), strict=True)
    origins = {table.day_zero for table in tables}
    if len({stated_unit(table.caption, "money") for table in tables}) > 1:
        other = next(
            name for name, table in zip(files, tables, strict=True) if table.caption != tables[0].caption
        )
        message = f"{files[0]} and {other}: their titles give different units. Export them alike."
        raise refusal("title_units_differ", message, file=other)
    return RawTable(
        tables[0].headers,
        [replace(_joined_column(pieces), display=_joined_display(pieces)) for pieces in by_column],
        np.concatenate([table.row_numbers for table in tables]),
        all(table.point_is_usual for table in tables),
        origins.pop() if len(origins) == 1 else None,
        tables[0].caption,
        tuple(files),
        np.repeat(np.arange(len(files), dtype=np.int16), [len(table.row_numbers) for table in tables]),
    )
