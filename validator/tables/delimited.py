"""CSV and its relatives. Python reads the first rows to learn the layout, and Arrow reads the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from validator.common.arrays import IntArray
from validator.errors import InputError
from validator.tables import body, header, limits
from validator.tables.columns import PADDING, Column, RawTable, interruptible, mask
from validator.tables.decoding import to_utf8
from validator.tables.header_rows import Heading, read_heading
from validator.tables.options import SEPARATOR_NAMES, Source, quoted

# In order of preference: of these, commas are the likeliest to occur inside cells.
_SEPARATORS = "\t;|,"
_SEP_LINE = re.compile(rb'"?sep=([^\r\n"\x80-\xff])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_HEAD_BYTES = 4 * limits.MIB
_ODD_ROWS = 1_000


@dataclass(frozen=True)
class _Head:
    """The first rows under one separator, and the byte at which each ends."""

    separator: str
    rows: list[list[str]]
    ends: list[int]


def read_delimited(data: bytes, source: Source) -> RawTable:
    data = to_utf8(data, source)
    head = _choose_separator(data, source)
    if _is_aligned(data, head, source):
        data = _single_spaces(data)
        head = _read_head(data, " ", source)
        source.note("Runs of spaces separate the columns.")
    elif head.separator != "," and _usual_width(head.rows)[1]:
        source.note(f"The separator is the {SEPARATOR_NAMES.get(head.separator, quoted(head.separator))}.")
    if any(cell.startswith(' "') for row in head.rows for cell in row[1:]):
        data = _without_spaces_before_quotes(data, head.separator)
        head = _read_head(data, head.separator, source)
    limits.check_shape(0, max(map(len, head.rows), default=0), source)
    position = header.find_header(head.rows, source)
    heading = Heading(position, [], [], "")
    if source.options.names:
        usual = _usual_width(head.rows[position + 1 :])[0]
        ends_blank = not any(row[-1].strip() for row in head.rows if len(row) == usual)
        written = header.given_names(usual - (ends_blank and usual > len(source.options.names)), source)
    else:
        heading = read_heading(head.rows, position, source)
        position, written = heading.last_row, heading.names
    names = written
    while not names[-1].strip():
        names = names[:-1]
    # Some programs end every row of data with a separator, others only the header.
    width = max(len(names), _usual_width(head.rows[position + 1 :])[0])
    limits.check_shape(data.count(b"\n") or data.count(b"\r"), width, source)
    columns, row_numbers, odd_rows = _read_body(data, head, position, width, source)
    columns[: len(heading.labels)] = map(Column.labelled, columns, heading.labels)
    headers = names + [""] * (width - len(names))
    raw = RawTable(headers, columns, row_numbers, head.separator == ",", caption=heading.caption)
    _check_quotes(raw, data, head.separator, source)
    for column in columns[len(written) :]:
        if (filled := mask(column.text().is_valid())).any():
            raise _ragged(row_numbers[filled].tolist(), width, len(written), source)
    if not data.endswith((b"\n", b"\r", b"\x1a")):
        source.note("The last row has no line end; it was taken to be complete.")
    return _account_for_odd_rows(raw, odd_rows, source)


def _read_head(data: bytes, separator: str, source: Source) -> _Head:
    wanted = header.rows_to_search(source)
    lines: list[re.Match[bytes]] = []  # read so far

    def read_lines() -> Iterator[str]:
        for line in _LINE.finditer(data, endpos=_HEAD_BYTES):
            lines.append(line)
            yield line[0].decode(errors="replace")

    rows, ends = [], []
    try:
        for row in islice(csv.reader(read_lines(), delimiter=separator), wanted):
            rows.append(row)
            ends.append(lines[-1].end())
    except csv.Error:
        # A huge cell. Under the right separator Arrow meets it again, and it is reported there.
        first = lines[0][0]
        if not rows and separator == (source.options.separator or ",") and len(first) > _HEAD_BYTES // 32:
            limits.check_cell(len(max(re.split(rb"[\t;|,]", first), key=len)), source, row=1)
    return _Head(separator, rows, ends)


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest number of fields above one, and how many rows have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1 and "".join(row).strip(PADDING))
    return widths.most_common(1)[0] if widths else (1, 0)


def _choose_separator(data: bytes, source: Source) -> _Head:
    declared = _SEP_LINE.match(data)
    given = declared[1].decode() if declared else source.options.separator
    heads = [_read_head(data, separator, source) for separator in given or _SEPARATORS]

    def fit(head: _Head) -> tuple[int, int]:
        limits.check_shape(0, _usual_width(head.rows)[0], source)
        return max(header.expected_hits(head.rows, source.expected), default=0), _usual_width(head.rows)[1]

    head = max(heads, key=fit)
    if declared:
        head.rows[0] = []
    return head


def _single_spaces(data: bytes) -> bytes:
    """One space between fields, and none at the ends of a line. Quoted text stays as it is."""
    pieces = data.split(b'"')
    pieces[::2] = [re.sub(rb" ?([\r\n]) ?", rb"\1", re.sub(rb"[ \t]+", b" ", piece)) for piece in pieces[::2]]
    return b'"'.join(pieces).strip(b" ")


def _is_aligned(data: bytes, head: _Head, source: Source) -> bool:
    """Whether spaces pad the columns, or else the file has no better separator than runs of them."""
    start = data[: head.ends[-1]] if head.ends else b""
    if not re.search(rb"[ \t]", start):
        return False
    squeezed = _single_spaces(start)
    rows = [row for row in _read_head(squeezed, " ", source).rows if row]
    width, fitting = _usual_width(rows)
    if head.separator == " ":
        return squeezed != start and fitting >= _usual_width(head.rows)[1]
    if source.options.separator or fitting < max(2, 0.9 * len(rows)):
        return False
    hits = max(header.expected_hits([row for row in rows if len(row) == width], source.expected))
    if _usual_width(head.rows)[1] and len(source.options.names or ()) != width:
        return hits > max(1, *header.expected_hits(head.rows, source.expected))
    has_figures = 2 * sum(any(map(header.is_figure, row)) for row in rows) >= len(rows)
    return has_figures and _usual_width(head.rows)[0] != width


def _without_spaces_before_quotes(data: bytes, separator: str) -> bytes:
    """Arrow honours a quotation mark only straight after the separator."""
    escaped = re.escape(separator).encode()
    return re.sub(rb'(?:(?<=[\r\n%b])|^) *("[^"]*(?:""[^"]*)*")' % escaped, rb"\1", data)


def _read_body(
    data: bytes, head: _Head, position: int, width: int, source: Source
) -> tuple[list[Column], IntArray, dict[int, list[str]]]:
    """The columns, their row numbers, and by number the rows that have another count of fields."""
    text = pa.py_buffer(data).slice(head.ends[position] if position >= 0 else 0)
    if not text.size:
        raise source.error("no_rows", "the table has a header but no rows of data. Export it again.")
    odd_rows: dict[int, list[str]] = {}
    skipped: list[int] = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        number = position + 1 + row.number
        skipped.append(number)
        if header.filled(row.text.split(head.separator)):
            odd_rows[number] = _fields(row.text, head.separator)
        return "skip" if len(odd_rows) < _ODD_ROWS else "error"

    names = [str(number) for number in range(width)]
    try:
        reader = pyarrow.csv.open_csv(
            pa.BufferReader(text),
            # With threads, Arrow does not number the rows that it sets aside.
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_HEAD_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=head.separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
        table = pa.Table.from_batches(interruptible(reader), reader.schema)
    except pa.ArrowInvalid as error:
        if odd_rows:
            raise _ragged(sorted(odd_rows), len(odd_rows[min(odd_rows)]), width, source) from error
        raise source.error(
            "row_too_long",
            f"a row is longer than the limit of {_HEAD_BYTES // limits.MIB} MiB. "
            "Look for a very long cell, or a quotation mark that is never closed.",
        ) from error
    first = position + 2
    row_numbers = np.arange(first, first + table.num_rows + len(skipped))
    row_numbers = np.delete(row_numbers, np.array(skipped, dtype=np.int64) - first)
    return [Column(cells) for cells in table.columns], row_numbers, odd_rows


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader(io.StringIO(line, newline=""), delimiter=separator))
    except csv.Error:
        return line.split(separator)


def _check_quotes(raw: RawTable, data: bytes, separator: str, source: Source) -> None:
    """A quotation mark left open swallows the rows after it, and Arrow does not object."""
    if b'"' not in data or not len(raw.row_numbers):
        return
    last = raw.columns[-1].cells[-1].as_py().replace('"', '""')
    closed = data[-4 * len(last) - 64 :].rstrip(b"\r\n").endswith(f'"{last}"'.encode())
    if not closed and data.endswith((f'{separator}"{last}'.encode(), f'\n"{last}'.encode())):
        raise source.error(
            "unclosed_quote",
            "a quotation mark opens here and is never closed. Close it, or export the file again if it is "
            "truncated.",
            row=raw.row_numbers[-1],
        )
    per_row = len(raw.columns) - 1
    for name, column in zip(raw.headers, interruptible(raw.columns), strict=True):
        breaks = np.array(pc.count_substring(column.cells, "\n"))
        if per_row > 1 and breaks.any():
            separators = np.array(pc.count_substring(column.cells, separator))
            if (whole_rows := (breaks > 0) & (separators == breaks * per_row)).any():
                raise source.error(
                    "unclosed_quote",
                    "a quotation mark opens here and encloses whole rows. Remove or close it.",
                    column=name,
                    row=raw.row_numbers[whole_rows.argmax()],
                    rows=raw.row_numbers[whole_rows],
                )


def _account_for_odd_rows(raw: RawTable, odd_rows: dict[int, list[str]], source: Source) -> RawTable:
    """Only a footer may have another count of fields: elsewhere, cells may have shifted or been lost."""
    raw = body.tidy(raw, source)
    last_row = raw.row_numbers[-1] if len(raw.row_numbers) else 0
    ragged: list[int] = []
    for number, fields in odd_rows.items():
        rows_above = len(raw.row_numbers) + len(ragged)
        if number < last_row or not body.accept_footer(fields, number, rows_above, source):
            ragged.append(number)
    if not ragged:
        return raw
    first, found, width = ragged[0], len(odd_rows[ragged[0]]), len(raw.columns)
    if first > last_row and first == max(odd_rows) and found < width:
        raise source.damaged(f"its last row, {first}, has {found} of {width} fields", rows=ragged)
    raise _ragged(ragged, found, width, source)


def _ragged(rows: list[int], fields: int, width: int, source: Source) -> InputError:
    return source.error(
        "ragged_row",
        f"the row has {fields} fields where the table has {width}. Give every row all its fields, and put "
        "quotation marks around a cell that holds the separator. If the layout was misjudged, state it, as "
        'in `read: {separator: ";", header_row: 1}`.',
        row=rows[0],
        rows=rows,
        key="read.separator",
    )
