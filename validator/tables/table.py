"""A table whose columns are converted only when they are asked for."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from validator.common.arrays import BoolArray, IntArray
from validator.common.formatting import listed
from validator.engine.cores import checkpoint
from validator.errors import Fault, InputError, did_you_mean, fault
from validator.tables import limits
from validator.tables.columns import NO_TEXT, Column, Display, Parsed, RawTable, clean_header, folded
from validator.tables.dates import to_dates, to_periods
from validator.tables.durations import to_months
from validator.tables.field import Field
from validator.tables.frames import read_frame
from validator.tables.joining import join
from validator.tables.labels import to_categories, to_labels
from validator.tables.numbers import to_flags, to_numbers, to_numeric_feature
from validator.tables.numerals import numeric_share
from validator.tables.options import ReadOptions, Source

Rows = BoolArray | IntArray | None  # a mask, or positions


class Table:
    """Made by `read_table` or `Table.from_frame`.

    `row_numbers` are the rows as the user sees them in the file, `sha256` and `size` describe the bytes
    that were parsed, and `notes` gains a sentence for each interpretation that a conversion makes.
    """

    def __init__(self, raw: RawTable, source: Source, sha256: str, size: int) -> None:
        self.name = source.name
        self.notes = source.notes
        self.warnings = source.warnings
        self.row_numbers = raw.row_numbers
        self.sha256 = sha256
        self.size = size
        self._raw = raw
        self._source = source
        self._by_header = _named_columns(raw, source)
        self.columns = list(self._by_header)
        self.caption = raw.caption
        self._by_folded: dict[str, list[str]] = {}
        for header in self.columns:
            self._by_folded.setdefault(folded(header), []).append(header)

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, name: str = "DataFrame", options: ReadOptions | None = None
    ) -> "Table":
        source = Source(name, options or ReadOptions())
        raw = read_frame(frame, source)
        return cls(raw, source, _content_hash(raw), sum(column.cells.nbytes for column in raw.columns))

    @classmethod
    def joined(cls, tables: Sequence["Table"], name: str, headers: list[str]) -> "Table":
        """One table of several files, each of which has these columns, in any order."""
        raws = [table._in_order(headers) for table in tables]
        source = Source(name, tables[0]._source.options, own_key=tables[0]._source.own_key)
        return cls(join([table.name for table in tables], raws), source, "", sum(t.size for t in tables))

    def _in_order(self, headers: list[str]) -> RawTable:
        return replace(self._raw, headers=headers, columns=[self._field(header).column for header in headers])

    def require_columns(self, headers: list[str]) -> None:
        """Those of the first file of its table, and no others."""
        own = [self.find(header) for header in headers]
        absent = [header for header, found in zip(headers, own, strict=True) if found is None]
        if absent or len(self.columns) > len(headers):
            others = [header for header in self.columns if header not in own]
            cause = f"it lacks {listed(absent)}" if absent else f"it also has {listed(others)}"
            raise self.error(
                "columns_differ",
                f"the files of a table need the same columns, but unlike the first {cause}. "
                "If it belongs to another table, narrow the pattern or list the files.",
            )

    def places(self, column: str | None = None, rows: Rows = None, key: str | None = None) -> dict[str, Any]:
        """The keywords of a `fault` in this table."""
        return self._source.places(key, column=column, **self._raw.locate(rows))

    def fault(
        self, code: str, cause: str, column: str | None = None, rows: Rows = None, key: str | None = None
    ) -> Fault:
        """Its sentence starts with the table and the column."""
        start = f"{self.name}, column {column}" if column else self.name
        return fault(code, f"{start}: {cause}", **self.places(column, rows, key))

    def error(self, code: str, cause: str, column: str | None = None, **places: Any) -> InputError:
        return InputError(self.fault(code, cause, column, **places))

    def take(self, positions: IntArray) -> "Table":
        """These rows, which ascend, with the same notes."""
        is_whole = len(positions) == len(self)
        return self if is_whole else Table(self._raw.take(positions), self._source, self.sha256, self.size)

    def warn(self, sentence: str) -> None:
        """A note that also belongs on the report's first page."""
        self._source.note(sentence)
        self.warnings.append(sentence)

    def refuse_false_total(self) -> None:
        """Stops unless the row has gone meanwhile, as the total of a table that also has subtotals."""
        if self._source.false_total and self._source.false_total[0] == self.row_numbers[-1]:
            raise self._source.false_total[1]

    @property
    def files(self) -> pd.Categorical | None:
        """Each row's file, where several were joined."""
        raw = self._raw
        return (
            None if raw.file_of_row is None else pd.Categorical.from_codes(raw.file_of_row, list(raw.files))
        )

    def place(self, position: int) -> str:
        """Such as "row 7", with the file's name where several were joined."""
        return self._raw.place(int(position))

    def text_columns(self) -> list[str]:
        """Those that hold words, and whose header no other column shares."""
        single = {header: columns[0] for header, columns in self._by_header.items() if len(columns) == 1}
        return [header for header, column in single.items() if column.is_text and numeric_share(column) < 1]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def find(self, name: str) -> str | None:
        """The header that is `name` exactly, or else apart from letter case, spaces and underscores."""
        if name in self._by_header:
            return name
        found = self._by_folded.get(folded(name), [])
        if len(found) > 1:
            message = f"'{name}' could be the column {' or '.join(found)}. Name one exactly under `columns`."
            raise self.error("ambiguous_column", message, key="columns")
        return found[0] if found else None

    def display(self, column: str) -> Display:
        """What the file says of the column beside its header."""
        return self._field(column).column.display

    def numbers(self, column: str) -> Parsed:
        """Finite floats. Words for a missing value, such as NA and NULL, count as blank."""
        return to_numbers(self._field(column))

    def months(self, column: str) -> Parsed | None:
        """Cells such as "36 months" or "3 years", in months. None for a column of bare numbers."""
        return to_months(self._field(column))

    def flags(self, column: str) -> Parsed:
        """Yes and no as 1 and 0. Numbers pass through, since grouped rows count their defaults."""
        return to_flags(self._field(column))

    def dates(self, column: str, unit: str | None = None) -> Parsed:
        """Days as datetime64[s], without the time of day. `unit`, one of DATE_UNITS, dates its numbers."""
        return to_dates(self._field(column), unit)

    def periods(self, column: str) -> Parsed:
        """Floats for years and period indexes, otherwise dates."""
        return to_periods(self._field(column))

    def labels(self, column: str) -> pd.Series:
        """Trimmed text, missing only where the cell is blank."""
        return _series(to_labels(self._field(column)), column)

    def categories(self, column: str) -> pd.Categorical:
        """The labels as codes, which are never held as text row by row."""
        return to_categories(self._field(column))

    def codes(self, column: str, labels: pd.Series) -> IntArray:
        """The column's `labels` numbered in order of first sight, and -1 for a blank."""
        cells = self._field(column).column.cells
        if not self.is_whole_numbers(column) or cells.null_count or len(cells) != len(labels):
            return pd.factorize(labels)[0]
        numbers = cells.to_numpy()  # far quicker than their text
        return np.arange(len(numbers)) if (numbers[1:] > numbers[:-1]).all() else pd.factorize(numbers)[0]

    def is_whole_numbers(self, column: str) -> bool:
        """By the file's own type, so that each value has one spelling."""
        return pa.types.is_integer(self._field(column).column.cells.type)

    def written(self, column: str) -> pd.Series:
        """Text exactly as in the file, missing only where the cell is empty."""
        cells = self._field(column).column
        text = cells.cells if cells.is_text else cells.text()
        return _series(pc.if_else(pc.equal(text, ""), NO_TEXT, text), column)

    def feature(self, column: str) -> pd.Series:
        """Floats if the column is numeric, otherwise labels."""
        parsed = to_numeric_feature(self._field(column))
        return self.labels(column) if parsed is None else pd.Series(parsed.values, name=column, copy=False)

    def cell(self, column: str, position: int) -> str:
        """The cell as written, for messages. `position` counts the table's rows from 0."""
        return self._field(column).column.cell(int(position))

    def _field(self, name: str) -> Field:
        checkpoint()  # every conversion of a column starts here
        header = self.find(name)
        if header is None:
            message = f"there is no column '{name}'.{did_you_mean(name, self.columns)}"
            raise self.error("column_missing", message)
        first, *namesakes = self._by_header[header]
        if any(not other.text().equals(first.text()) for other in namesakes):
            raise self.error(
                "header_repeated",
                f"{len(namesakes) + 1} columns have this name, and their values differ. Rename all but one.",
                column=header,
            )
        return Field(header, first, self._raw, self._source)


def _series(text: pa.ChunkedArray, name: str) -> pd.Series:
    return pd.Series(pd.StringDtype("pyarrow", na_value=np.nan).__from_arrow__(text), name=name)


def _named_columns(raw: RawTable, source: Source) -> dict[str, list[Column]]:
    """Columns by header. A repeated header is an error only if that column is used."""
    limits.check_shape(len(raw.row_numbers), len(raw.columns), source)
    if not len(raw.row_numbers) or not raw.columns:
        raise source.error("no_rows", "the table has no rows of data. Export it again.")
    named: dict[str, list[Column]] = {}
    for number, (written, column) in enumerate(zip(raw.headers, raw.columns, strict=True), start=1):
        checkpoint()
        limits.check_cell(len(written), source)
        header = clean_header(written)
        if not header:
            if column.text().null_count == len(column.cells):
                source.note("Ignored empty columns without a header.")
                continue
            header = f"column {number}"
            source.note(f"Column {number} has no header and is called '{header}'.")
        if column.is_text and (pc.max(pc.binary_length(column.cells)).as_py() or 0) > limits.CELL_CHARACTERS:
            lengths = np.array(pc.utf8_length(column.cells).fill_null(0))
            rows = raw.row_numbers[lengths > limits.CELL_CHARACTERS]
            longest = raw.row_numbers[lengths.argmax()]
            limits.check_cell(lengths.max(), source, column=header, row=longest, rows=rows)
        if header in named:
            source.note(f"Several columns are called {header}.")
        named.setdefault(header, []).append(column)
    return named


def _content_hash(raw: RawTable) -> str:
    """Depends on the headers and values, not on how pandas happens to lay them out in memory."""
    digest = hashlib.sha256(json.dumps([raw.headers, len(raw.row_numbers)]).encode())
    for column in raw.columns:
        checkpoint()
        text = column.text().fill_null("")
        digest.update(np.array(pc.binary_length(text), dtype="<i8").tobytes())
        for chunk in filter(len, text.chunks):
            _, offsets, characters = chunk.buffers()
            start, end = np.frombuffer(offsets, np.int32)[[chunk.offset, chunk.offset + len(chunk)]]
            digest.update(memoryview(characters or b"")[start:end])
    return digest.hexdigest()
