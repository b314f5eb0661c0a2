"""Looks through an xls file for error cells and impossible positions, as `sheet_xml` does for XML."""

import struct
from collections.abc import Iterator

import numpy as np

from validator.submission.tables import limits
from validator.submission.tables.options import Source
from validator.submission.tables.sheet_xml import ErrorCells

XLS_MAGIC = b"\xd0\xcf\x11\xe0"

_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128
_END, _PASSWORD, _SHEET, _DIMENSIONS, _FORMULA, _BOOLEAN_OR_ERROR = 0x0A, 0x2F, 0x85, 0x200, 0x06, 0x205
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, 0xBD, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_PROTECTED = "the workbook is protected by a password. Save it without one."


def scan_xls(data: bytes, source: Source) -> list[ErrorCells]:
    """The error cells of each sheet, in the workbook's order."""
    stream = _workbook_stream(data, source)
    sheets = []
    for kind, record in _records(stream, 0, source):
        if kind == _PASSWORD:
            raise source.error(_PROTECTED)
        if kind == _SHEET:
            sheets.append(_scan_sheet(stream, int.from_bytes(record[:4], "little"), source))
    return sheets


def _scan_sheet(stream: bytes, start: int, source: Source) -> ErrorCells:
    errors = {}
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
            if column > 255:
                raise source.damaged("a cell lies outside its sheet")
            if kind == _BOOLEAN_OR_ERROR and record[7]:
                errors[row, column] = _ERRORS.get(record[6], "#ERROR")
            elif kind == _FORMULA and record[6] == 2 and record[12:14] == b"\xff\xff":
                errors[row, column] = _ERRORS.get(record[8], "#ERROR")
    return errors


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
            raise source.error(_PROTECTED)
        if name in ("workbook", "book") and length >= _SMALL_STREAM:
            return chain(sectors, size, links, start)
        if name in ("workbook", "book"):
            small_sectors = chain(sectors, size, links, struct.unpack_from("<I", directory, 116)[0])
            small_links = _numbers(chain(sectors, size, links, small_links_start))
            return chain(small_sectors, _SMALL_SECTOR, small_links, start)
    raise source.error("the file is an Office document, but not a workbook. Save the table as CSV or xlsx.")


def _numbers(data: bytes) -> list[int]:
    return np.frombuffer(data, "<u4").tolist()
