"""Columns as the readers deliver them, before any is given a meaning."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.engine.cores import checkpoint
from validator.tables.date_spellings import DAY_ZERO

# With the no-break and zero-width spaces, byte-order marks and NULs that exports leave around a value.
PADDING = " \t\r\n\v\f\0\x1a\u00a0\u2007\u2009\u200b\u202f\u3000\ufeff"
NO_TEXT = pa.scalar(None, pa.string())
_EMPTY = pa.scalar("")
Item = TypeVar("Item")


@dataclass(frozen=True)
class Parsed:
    """A column's values, NaN or NaT where the cell is blank or `unreadable`."""

    values: NDArray[Any]
    unreadable: BoolArray
    percent: bool = False


@dataclass(frozen=True)
class Display:
    """What a file says of a column beside its header: a SAS label, a row of units, a number format."""

    label: str = ""
    scale: float = 1.0  # the stored value of what is shown as 1: 0.01 under a percent format
    is_mixed: bool = False  # its cells or files differ in these


@dataclass(frozen=True)
class Column:
    """Cells of one Arrow type: text, number, boolean or timestamp.

    Beside text, `stored` holds what the file keeps as a number, and NaN elsewhere: the numeric cells of
    a mixed sheet column, or the codes behind Stata's value labels. No decimal mark applies to those.
    """

    cells: pa.ChunkedArray
    stored: FloatArray | None = None
    is_category: bool = False
    display: Display = Display()

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.cells.type)

    def labelled(self, label: str) -> "Column":
        return replace(self, display=replace(self.display, label=label)) if label else self

    def take(self, positions: IntArray) -> "Column":
        """The cells at the given positions, which ascend."""
        stored = None if self.stored is None else self.stored[positions]
        if len(positions) and (np.diff(positions) == 1).all():
            return replace(self, cells=self.cells.slice(positions[0], len(positions)), stored=stored)
        # Chunk by chunk, because Arrow would first join the whole column.
        starts = np.cumsum([0, *map(len, self.cells.chunks)])
        shares = np.split(positions, np.searchsorted(positions, starts[1:-1]))
        chunks = [
            c.take(share - start) for c, share, start in zip(self.cells.chunks, shares, starts, strict=False)
        ]
        return replace(self, cells=pa.chunked_array(chunks, self.cells.type), stored=stored)

    def sample(self, size: int = 2_000) -> "Column":
        """Cells spread over the whole column, since files are often sorted."""
        step = len(self.cells) // size
        return self.take(np.arange(0, len(self.cells), step)) if step > 1 else self

    def text(self) -> pa.ChunkedArray:
        """Trimmed text, null where the cell is blank."""
        if not self.is_text:
            return _as_text(self.cells)
        return pa.chunked_array(map(_trimmed, interruptible(self.cells.chunks)), pa.string())

    def distinct(self) -> tuple[list[str], IntArray]:
        """As `distinct` of its text, but only the distinct cells are trimmed or written out."""
        values = pc.unique(self.cells)
        texts, places = distinct(Column(pa.chunked_array([values])).text())
        return texts, places[pc.index_in(self.cells, values).to_numpy()]

    def cell(self, position: int) -> str:
        return Column(self.cells.slice(position, 1)).text()[0].as_py() or ""


@dataclass(frozen=True)
class RawTable:
    """What a reader found in a file. Headers may still be blank or repeated."""

    headers: list[str]
    columns: list[Column]
    row_numbers: IntArray
    # False where regional settings may have shaped the text, so that 1.234 can mean a thousand.
    point_is_usual: bool = True
    day_zero: date | None = DAY_ZERO["excel_date"]  # of dates held as numbers; None if its files differ
    caption: str = ""  # the unit that a title gives for all amounts
    files: tuple[str, ...] = ()  # where several were joined
    file_of_row: NDArray[np.int16] | None = None

    def place(self, position: int) -> str:
        """A row as a message names it."""
        row = f"row {self.row_numbers[position]}"
        return row if self.file_of_row is None else f"{row} of {self.files[self.file_of_row[position]]}"

    def locate(self, rows: BoolArray | IntArray | None) -> dict[str, Any]:
        """A fault's `rows`, from a mask or positions. Of joined files, those of each faulty one."""
        if rows is None:
            return {}
        numbers = self.row_numbers[rows]
        if self.file_of_row is None or not len(numbers):
            return {"rows": numbers}
        files = self.file_of_row[rows]
        others = {self.files[at]: numbers[files == at] for at in np.unique(files[files != files[0]])}
        return {"file": self.files[files[0]], "rows": numbers[files == files[0]], "other_files": others}

    def take(self, positions: IntArray) -> "RawTable":
        return replace(
            self,
            columns=[column.take(positions) for column in self.columns],
            row_numbers=self.row_numbers[positions],
            file_of_row=None if self.file_of_row is None else self.file_of_row[positions],
        )

    def row(self, position: int) -> list[str]:
        return [column.cell(position) for column in self.columns]


def interruptible(items: Iterable[Item]) -> Iterator[Item]:
    """A cancelled job stops between two of them."""
    for item in items:
        checkpoint()
        yield item


def _trimmed(chunk: pa.Array) -> pa.Array:
    """A clean chunk is returned itself, so that a clean column is never held twice."""
    trimmed = pc.utf8_trim(chunk, PADDING)
    empty = pc.equal(trimmed, _EMPTY)
    if empty.true_count:
        return pc.if_else(empty, NO_TEXT, trimmed)
    return chunk if trimmed.equals(chunk) else trimmed


def _as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_boolean(cells.type):
        return pc.if_else(cells, "TRUE", "FALSE")
    if pa.types.is_timestamp(cells.type):
        return pc.replace_substring_regex(cells.cast(pa.string()), r" 00:00:00(\.0+)?$|\.0+$", "")
    if not pa.types.is_floating(cells.type):
        return cells.cast(pa.string())
    # Arrow would write a long loan number as 1.23456789012e+11.
    whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 1e18))
    digits = pc.if_else(whole, cells, None).cast(pa.int64()).cast(pa.string())
    return pc.coalesce(digits, pc.if_else(pc.or_(whole, pc.is_nan(cells)), None, cells).cast(pa.string()))


def mask(flags: pa.ChunkedArray) -> BoolArray:
    return np.array(flags.fill_null(False), dtype=np.bool_)


def matches(text: pa.ChunkedArray, pattern: str) -> BoolArray:
    """Which cells the pattern matches in full, in any letter case."""
    return mask(pc.match_substring_regex(text, f"^(?:{pattern})$", ignore_case=True))


def all_match(text: pa.ChunkedArray, pattern: str) -> bool:
    filled = text.drop_null()
    if len(filled) and not re.fullmatch(pattern, filled[0].as_py(), re.IGNORECASE):
        return False  # without the cost of Arrow's compiling the pattern
    return bool(matches(filled.slice(0, 100), pattern).all() and matches(filled, pattern).all())


def distinct(text: pa.ChunkedArray) -> tuple[list[str], IntArray]:
    """The distinct texts, with "" for blank, and each cell's place among them."""
    text = text.fill_null("")
    values = pc.unique(text)
    return values.to_pylist(), np.array(pc.index_in(text, values), dtype=np.int64)


def clean_header(header: str) -> str:
    return unicodedata.normalize("NFC", " ".join(header.strip(PADDING).split()))


@lru_cache(maxsize=20_000)
def folded(name: str) -> str:
    """A header without its letter case, spaces and underscores."""
    return clean_header(name).casefold().replace(" ", "").replace("_", "")
