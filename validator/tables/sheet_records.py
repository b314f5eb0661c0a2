"""Looks through an xls file for error cells, number formats and impossible positions, as `sheet_xml` does for XML."""

import struct
from collections.abc import Iterator

import numpy as np

from validator.tables import limits
from validator.tables.cell_formats import BUILT_IN_FORMATS, SheetScan, WorkbookScan, display_of
from validator.tables.columns import Display
from validator.tables.date_spellings import DAY_ZERO_1904
from validator.tables.options import Source

XLS_MAGIC = b"\xd0\xcf\x11\xe0"

_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128
_END, _PASSWORD, _SHEET, _DIMENSIONS, _FORMULA, _BOOLEAN_OR_ERROR = 0x0A, 0x2F, 0x85, 0x200, 0x06, 0x205
_DATE_MODE, _FORMAT, _STYLE, _NUMBERS = 0x22, 0x41E, 0xE0, 0xBD
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_MOST_SHEETS = 255
_PROTECTED = "the workbook is protected by a password. Save it without one."


def scan_xls(data: bytes, source: Source) -> WorkbookScan:
    stream, scan = _workbook_stream(data, source), WorkbookScan(data)
    formats, styles, starts = dict(BUILT_IN_FORMATS), [], []
    for kind, record in _records(stream, 0, source):
        if kind == _PASSWORD:
            raise source.error("password_protected", _PROTECTED)
        if kind == _SHEET:
            starts.append(int.from_bytes(record[:4], "little"))
        elif kind == _DATE_MODE and record[0]:
            scan.day_zero = DAY_ZERO_1904
        elif kind == _FORMAT:
            code = record[5:].decode("utf-16-le" if record[4:5] == b"\1" else "latin-1", "replace")
            is_before_97 = len(record) == record[2] + 3
            formats[int.from_bytes(record[:2], "little")] = (
                record[3:].decode("latin-1") if is_before_97 else code
            )
        elif kind == _STYLE:
            styles.append(int.from_bytes(record[2:4], "little"))
    displays = {
        n: display for n, style in enumerate(styles) if (display := display_of(formats.get(style, "")))
    }
    if len(starts) > _MOST_SHEETS:
        message = f"the workbook has over {_MOST_SHEETS:,} sheets. Save the table's sheet alone."
        raise source.error("too_many_sheets", message)
    by_start = {start: _scan_sheet(stream, start, displays, source) for start in set(starts)}
    scan.sheets = {position: by_start[start] for position, start in enumerate(starts)}
    return scan


def _scan_sheet(stream: bytes, start: int, displays: dict[int, Display], source: Source) -> SheetScan:
    sheet = SheetScan()
    errors, last_row, last_column, filled = sheet.errors, 0, 0, 0
    for kind, record in _records(stream, start, source):
        if kind == _DIMENSIONS:
            first_row, rows, first_column, columns = struct.unpack_from(
                "<IIHH" if record[13:] else "<4H", record
            )
            limits.check_shape(rows, columns, source, sheet=True)
            if first_row > rows or first_column > columns:
                raise source.damaged("a sheet ends before it starts")
        elif kind in _CELLS:
            row, column = struct.unpack_from("<HH", record)
            # One record can hold a run of numbers, each with its style.
            offsets = range(4, len(record) - 2, 6) if kind == _NUMBERS else range(4, 5)
            if column + len(offsets) > 256:
                raise source.damaged("a cell lies outside its sheet")
            last_row, last_column = max(last_row, row), max(last_column, column + len(offsets) - 1)
            filled += len(offsets)
            for step, offset in enumerate(offsets if displays else ()):
                if display := displays.get(int.from_bytes(record[offset : offset + 2], "little")):
                    sheet.displays[row, column + step] = display
            if kind == _BOOLEAN_OR_ERROR and record[7]:
                errors[row, column] = _ERRORS.get(record[6], "#ERROR")
            elif kind == _FORMULA and record[6] == 2 and record[12:14] == b"\xff\xff":
                errors[row, column] = _ERRORS.get(record[8], "#ERROR")
    limits.check_stray(last_row + 1, last_column + 1, filled, source)
    return sheet


def _records(stream: bytes, start: int, source: Source) -> Iterator[tuple[int, bytes]]:
    while start + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, start)
        if kind == _END:
            return
        yield kind, stream[start + 4 : start + 4 + length]
        start += 4 + length
    raise source.damaged("a sheet has no end")


def _workbook_stream(data: bytes, source: Source) -> bytes:
    """An xls file is a small file system, whose streams are chains of sectors."""
    size = 4096 if data[30:31] == b"\x0c" else 512
    if len(data) % _SMALL_SECTOR:
        raise source.damaged("it ends in the middle of a sector")
    sectors = data[size:]
    directory_start, small_links_start, more = struct.unpack_from("<I8xI4xI", data, 48)
    link_sectors = _numbers(data[76:512])
    while more < _LAST_SECTOR and len(link_sectors) < len(data) // size + 109:
        *listed, more = _numbers(sectors[more * size : (more + 1) * size])
        link_sectors += listed
    links = _numbers(b"".join(sectors[n * size : (n + 1) * size] for n in link_sectors))

    def chain(space: bytes, width: int, following: list[int], number: int) -> bytes:
        parts: list[bytes] = []
        while number < _LAST_SECTOR:
            if number >= len(following) or max(number, len(parts)) * width >= len(space):
                raise source.damaged("sectors are missing")
            parts.append(space[number * width : (number + 1) * width])
            number = following[number]
        return b"".join(parts)

    directory = chain(sectors, size, links, directory_start)
    for offset in range(0, len(directory), _ENTRY):
        name = directory[offset : offset + 64].decode("utf-16-le", "replace").partition("\0")[0].lower()
        start, length = struct.unpack_from("<II", directory, offset + 116)
        if name == "encryptedpackage":
            raise source.error("password_protected", _PROTECTED)
        if name in ("workbook", "book") and length >= _SMALL_STREAM:
            return chain(sectors, size, links, start)
        if name in ("workbook", "book"):
            small_sectors = chain(sectors, size, links, struct.unpack_from("<I", directory, 116)[0])
            small_links = _numbers(chain(sectors, size, links, small_links_start))
            return chain(small_sectors, _SMALL_SECTOR, small_links, start)
    message = "the file is an Office document, but not a workbook. Save the table as CSV or xlsx."
    raise source.error("unsupported_format", message)


def _numbers(data: bytes) -> list[int]:
    return np.frombuffer(data, "<u4").tolist()
