"""Sizes beyond which a file is refused, all well above real use."""

from typing import Any

from validator.tables.options import Source

MIB = 2**20

FILE_BYTES = 2048 * MIB
UNPACKED_BYTES = 2048 * MIB
# Loan data packs 5 to 50 times; the ratio stops a bomb long before the absolute limit would.
PACKING_RATIO = 500
ANY_RATIO_BYTES = 64 * MIB
COLUMNS = 5_000
CELLS = 300_000_000
SHEET_CELLS = 50_000_000
CELL_CHARACTERS = 32_767
# A sheet takes memory for every cell up to its farthest, filled or not.
SPARSE_CELLS, SPARSE_RATIO = 5_000_000, 50


def check_unpacked(size: int, packed: int, source: Source) -> None:
    allowed = min(UNPACKED_BYTES, max(ANY_RATIO_BYTES, PACKING_RATIO * packed))
    if size > allowed:
        raise source.error(
            "unpacks_too_large",
            f"the file unpacks to more than {allowed // MIB:,} MiB, the limit for a file of its size. "
            "Send the table as an uncompressed CSV file, without the columns that are not needed.",
        )


def check_shape(rows: int, columns: int, source: Source, *, sheet: bool = False) -> None:
    if columns > COLUMNS:
        raise source.error(
            "too_many_columns",
            f"the table has {columns:,} columns; the limit is {COLUMNS:,}. Remove those that are not needed.",
        )
    allowed = SHEET_CELLS if sheet else CELLS
    if rows * columns > allowed:
        raise source.error(
            "too_many_cells",
            f"the table spans {rows:,} rows and {columns:,} columns; the limit is {allowed:,} cells. "
            "Remove the columns that are not needed, and any stray cell far from the table.",
        )


def check_stray(rows: int, columns: int, filled: int, source: Source) -> None:
    if rows * columns > max(SPARSE_CELLS, SPARSE_RATIO * filled):
        raise source.error(
            "stray_cell",
            f"a sheet reaches to row {rows:,} and column {columns:,}, but only {filled:,} of its cells are filled. "
            "Delete the stray cell far from the table; Ctrl+End leads to it.",
        )


def check_cell(length: int, source: Source, **places: Any) -> None:
    if length > CELL_CHARACTERS:
        raise source.error(
            "cell_too_long",
            f"a cell is longer than the limit of {CELL_CHARACTERS:,} characters. "
            "Shorten it, or look for a quotation mark that is never closed.",
            **places,
        )
