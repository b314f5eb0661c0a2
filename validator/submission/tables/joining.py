"""Makes one table of files that have the same columns, whatever their formats."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from validator.submission.tables.columns import Column, RawTable
from validator.submission.tables.numerals import to_floats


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


def join(files: Sequence[str], tables: Sequence[RawTable]) -> RawTable:
    """The tables' columns must already be in one order."""
    return RawTable(
        tables[0].headers,
        [_joined_column(pieces) for pieces in zip(*(table.columns for table in tables), strict=True)],
        np.concatenate([table.row_numbers for table in tables]),
        all(table.point_is_usual for table in tables),
        any(table.counts_days_from_1960 for table in tables),
        tuple(files),
        np.repeat(np.arange(len(files), dtype=np.int16), [len(table.row_numbers) for table in tables]),
    )
