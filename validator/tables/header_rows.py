"""Headers that take several rows, as merged cells leave them in a sheet and in its export as text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from validator.tables.columns import PADDING, folded
from validator.tables.header import Row, filled, is_figure, note_skipped
from validator.tables.options import Source
from validator.tables.unit_words import is_only_a_unit, unit_clause

Merged = Sequence[tuple[tuple[int, int], tuple[int, int]]]  # first and last cell of each range, from 0
_MOST_ROWS = 4
_NO_NAMES = ("", "NA", "N/A", "NAN", "NULL", "NONE", ".", "-", "#N/A")


@dataclass(frozen=True)
class Heading:
    last_row: int
    names: list[str]
    labels: list[str]  # what stands above each name
    caption: str  # the unit that a title gives


def _cells(row: Row, width: int) -> list[str]:
    return [cell.strip(PADDING) for cell in row] + [""] * (width - len(row))


def _continues_below(block: list[list[str]], rest: list[list[str]]) -> bool:
    """The next row names the parts of a group: it has words under a gap in the header, and above figures."""
    if len(rest) < 2 or any(map(is_figure, rest[0])):
        return False
    below, data = rest[0], rest[1:6]
    fills_gap = any(own and not above for own, above in zip(below[1:], block[-1][1:], strict=True))
    heads_figures = [
        any(is_figure(row[column]) for row in data)
        for column, cell in enumerate(below)
        if cell.upper() not in _NO_NAMES
    ]
    return fills_gap and any(heads_figures)


def _continues_above(
    block: list[list[str]], above: list[str], rest: list[list[str]], is_merged: bool
) -> bool:
    """The row above names a column of data that has no name yet. A lone cell there is a title, unless merged."""
    unnamed = [
        column
        for column in range(len(above))
        if not any(row[column] for row in block) and any(row[column] for row in rest)
    ]
    named = [column for column in unnamed if above[column]]
    return (
        bool(named)
        and (is_merged or named != [0] or len(filled(above)) > 1)
        and not above[named[0]].endswith(":")
    )


def _spread(rows: list[list[str]], position: int, merged: Merged | None) -> list[str]:
    """A row in which each group's name stands above all of its columns."""
    row, below = list(rows[position]), rows[position + 1]
    for (top, left), (_, right) in merged or ():
        if top == position and left < len(row):
            row[left : right + 1] = [row[left]] * len(row[left : right + 1])
    for column in range(1, len(row) if merged is None else 0):
        if not row[column] and below[column] and below[column - 1]:
            row[column] = row[column - 1]
    return row


def read_heading(head: Sequence[Row], position: int, source: Source, merged: Merged | None = None) -> Heading:
    """The header that was found at `position`, with the rows around it that belong to it."""
    width = max(map(len, head[max(0, position - _MOST_ROWS) : position + _MOST_ROWS]))
    rows = [_cells(row[:width], width) for row in head[: position + 20]]
    first = last = position
    while last - first < _MOST_ROWS - 1 and _continues_below(rows[first : last + 1], rows[last + 1 :]):
        last += 1
    while first and last - first < _MOST_ROWS - 1:
        is_merged = any(top < first <= bottom for (top, _), (bottom, _) in merged or ())
        over_gap = first > 1 and not any(rows[first - 1]) and is_merged
        if not (
            over_gap or _continues_above(rows[first : last + 1], rows[first - 1], rows[last + 1 :], is_merged)
        ):
            break
        first -= 1
    note_skipped(head, first, source)
    titles = [cell for row in rows[:first] for cell in row if cell and len(filled(row)) <= 2]
    if first == last:
        above = _spread(rows, first - 1, merged) if first and any(rows[first - 1][1:]) else [""] * width
        labels = [cell if is_only_a_unit(cell) else "" for cell in above]
        names = list(head[position])
    else:
        source.note(f"The header takes rows {first + 1} to {last + 1}.")
        block = [*(_spread(rows, row, merged) for row in range(first, last)), rows[last]]
        names, labels = _joined([list(filter(None, column)) or [""] for column in zip(*block, strict=True)])
    return Heading(last, names, labels, next(filter(None, map(unit_clause, titles)), ""))


def _joined(columns: list[list[str]]) -> tuple[list[str], list[str]]:
    """A column's name is its lowest cell, with the one above where that alone would not do."""
    times = Counter(folded(cells[-1]) for cells in columns)
    taken = [2 if times[folded(cells[-1])] > 1 or is_only_a_unit(cells[-1]) else 1 for cells in columns]
    names = [" ".join(cells[-count:]) for cells, count in zip(columns, taken, strict=True)]
    return names, [" ".join(cells[:-count]) for cells, count in zip(columns, taken, strict=True)]
