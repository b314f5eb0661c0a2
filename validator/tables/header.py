"""Finds the header among the first rows of a text file or sheet."""

import re
from collections.abc import Collection, Sequence

from validator.tables.columns import PADDING, folded
from validator.tables.options import Source, quoted

Row = Sequence[str]

_FIGURE = re.compile(r"[-+(€$£]?\d[\d.,:/ '-]*(?:[eE][-+]?\d+)?[%)€]?")
_FRACTION = re.compile(r"-?\d+[.,]\d+%?")


def rows_to_search(source: Source) -> int:
    return (source.options.header_row or 0) + 100


def filled(row: Row) -> list[str]:
    return [cell for cell in (cell.strip(PADDING) for cell in row) if cell]


def is_figure(cell: str) -> bool:
    return _FIGURE.fullmatch(cell) is not None


def expected_hits(rows: Sequence[Row], expected: Collection[str]) -> list[int]:
    """How many of the expected names each row holds."""
    names = set(map(folded, expected))
    return [len(names.intersection(map(folded, set(row)))) if names else 0 for row in rows]


def find_header(rows: Sequence[Row], source: Source) -> int:
    """The position of the header in `rows`, which start at the file's first row; -1 if there is none."""
    cells = [filled(row) for row in rows]
    if source.options.names and source.options.header_row is None and any(cells):
        return -1
    if (given := source.options.header_row) is not None:
        if given > len(rows) or not cells[given - 1]:
            message = "`read: {header_row}` names this row, but it is empty. Correct it."
            raise source.error("header_row_empty", message, row=given, key="read.header_row")
        position = given - 1
    elif not any(cells):
        raise source.error(
            "file_empty",
            "the file is empty, or its first rows are. Export it again, or name the header's row, "
            "as in `read: {header_row: 120}`.",
            key="read.header_row",
        )
    elif (named := _by_names(cells, source.expected)) is not None:
        position = named
    else:
        position = _by_shape(cells)
        if all(map(is_figure, cells[position])) or any(map(_FRACTION.fullmatch, cells[position])):
            raise source.error(
                "header_missing",
                f"this looks like data ({quoted(', '.join(cells[position]))}), with no header above it. "
                "Name the columns in their order, as in `read: {names: [id, pd, default]}`, or name the "
                f"header's row, as in `read: {{header_row: {position + 1}}}`.",
                row=position + 1,
                key="read.names",
            )
    if source.options.names:
        note_skipped(rows, position, source)
    return position


def note_skipped(rows: Sequence[Row], position: int, source: Source) -> None:
    if any(map(filled, rows[:position])):
        source.note(f"The header is in row {position + 1}; the rows above it were skipped.")


def given_names(width: int, source: Source) -> list[str]:
    """The names under `read`, for a table of this many columns."""
    names = list(source.options.names or ())
    if len(names) != width:
        message = f"`read: {{names}}` lists {len(names)} names, but the table has {width} columns."
        raise source.error("names_do_not_fit", message, key="read.names")
    return names


def _by_names(rows: list[list[str]], expected: Collection[str]) -> int | None:
    hits = expected_hits(rows, expected)
    best = max(range(len(rows)), key=lambda position: (hits[position], len(rows[position])))
    row = rows[best]
    if hits[best] > 1 and not any(map(is_figure, row)):
        return best
    # A title can say "PD" and a row of data "default", so weak evidence must also have a header's shape.
    widest_above = max(map(len, rows[:best]), default=0)
    if hits[best] and len(row) > widest_above and 2 * len(row) > max(map(len, rows)):
        return best
    return None


def _by_shape(rows: list[list[str]]) -> int:
    """The fullest row of words that comes no later than the first full row."""
    captions = {position for position, row in enumerate(rows) if 0 < len(row) <= 2 and row[0].endswith(":")}
    widths = [0 if position in captions else len(row) for position, row in enumerate(rows)]
    if not any(widths):
        return min(captions)
    widest = max(widths)
    wide = [position for position in range(widths.index(widest) + 1) if 2 * widths[position] > widest]
    words = [position for position in wide if not any(map(is_figure, rows[position]))]
    return max(words, key=widths.__getitem__, default=wide[0])
