"""Looks through a workbook's XML for what calamine does not report.

Calamine gives an error cell as an empty one. It also allocates the whole rectangle between the first and
the last cell, so two cells far apart would end the process.
"""

import html
import re
import zipfile
from pathlib import PurePosixPath

from defusedxml import ElementTree

from validator.submission.tables import limits
from validator.submission.tables.options import Source
from validator.submission.tables.unpacking import open_zip

ErrorCells = dict[tuple[int, int], str]

_PLACE = rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)["']"""
_FILLED_CELL = re.compile(_PLACE + rb"[^>]*(?<!/)>")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?:>|\s(?!r=))")
_SHARED_TEXT_CELL = re.compile(rb"""t=["']s["'][^>]*>\s*<[\w:]+>(\d+)""")
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c(\s[^>]*\bt="e"[^>/]*)>(?:<(?:\w+:)?f\b[^>]*>(?:[^<]*</[\w:]+>)?)?<[\w:]+>([^<]*)'
)
_UNCALCULATED_CELL = re.compile(
    rb'<c(\s(?![^>]*\bt="str")[^>/]*)><f[^>/]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_SHARED_TEXTS = "xl/sharedStrings.xml"
_ODS_SPACES = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}c"
_ODS_CELL_BYTES = 200  # about what a cell takes in memory, beside its text
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def scan_sheets(data: bytes, source: Source) -> dict[str, ErrorCells]:
    """Checks every sheet against the limits, and gives its error cells by row and column from 0."""
    with open_zip(data, source) as archive:
        # This also exposes a part that is larger than the archive declares, which calamine would trust.
        if archive.testzip() is not None:
            raise source.damaged("a part of the workbook fails its checksum")
        if "content.xml" in archive.namelist():
            return _scan_ods(archive, source)
        shared = archive.read(_SHARED_TEXTS) if _SHARED_TEXTS in archive.namelist() else b""
        text_sizes = [len(item) for item in re.split(rb"<(?:\w+:)?si\b", shared)[1:]]
        sheets = {}
        for name, part in _xlsx_parts(archive).items():
            xml = archive.read(part)
            _check_extent(xml, source)
            _check_shared_texts(xml, text_sizes, source)
            sheets[name] = _xlsx_errors(xml)
        return sheets


def _xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None))
        if target:
            parts[sheet.get("name")] = str(PurePosixPath("/xl", target))[1:]
    return parts


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _check_extent(xml: bytes, source: Source) -> None:
    rows = columns = start = 0
    while start < len(xml):
        end = xml.find(b">", start + limits.MIB) + 1 or len(xml)
        if places := _FILLED_CELL.findall(xml, start, end):
            letters, digits = zip(*places, strict=True)
            columns = max(columns, *map(_column_number, set(letters)))
            rows = max(rows, *map(int, set(digits)))
            limits.check_shape(rows, columns, source, sheet=True)
        start = end
    if _UNPLACED_CELL.search(xml):
        # A cell or row may leave out its place, and then follows the one before.
        parts = re.split(rb"<(?:\w+:)?row\b", xml)
        numbered = max(map(int, re.findall(rb"""\sr\s*=\s*["'](\d+)""", xml)), default=0)
        widest = max(len(_UNPLACED_CELL.findall(part)) for part in parts)
        limits.check_shape(max(rows, numbered, len(parts)), columns + widest, source, sheet=True)


def _check_shared_texts(xml: bytes, text_sizes: list[int], source: Source) -> None:
    """A text is stored once, but copied into every cell that refers to it."""
    if max(text_sizes, default=0) * xml.count(b"<") > limits.UNPACKED_BYTES:
        size = sum(text_sizes[int(cell[1])] for cell in _SHARED_TEXT_CELL.finditer(xml))
        limits.check_unpacked(size, limits.FILE_BYTES, source)


def _xlsx_errors(xml: bytes) -> ErrorCells:
    errors = {}
    for sign, pattern, prefix in ((b't="e"', _ERROR_CELL, ""), (b"</f>", _UNCALCULATED_CELL, "=")):
        for attributes, text in pattern.findall(xml) if sign in xml else ():
            if place := re.search(_PLACE, attributes):
                errors[int(place[2]) - 1, _column_number(place[1]) - 1] = prefix + html.unescape(
                    text.decode()
                )
    return errors


def _scan_ods(archive: zipfile.ZipFile, source: Source) -> dict[str, ErrorCells]:
    sheets: dict[str, ErrorCells] = {}
    errors: ErrorCells = {}
    row = columns = size = 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_ODS_TABLE}table":
                sheets[element.get(f"{_ODS_TABLE}name")] = errors
                errors, row, columns = {}, 0, 0
            elif element.tag == f"{_ODS_TABLE}table-row":
                height, column = int(element.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
                for cell in element:
                    width = int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
                    if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                        columns = max(columns, column + width)
                        limits.check_shape(row + height, columns, source, sheet=True)
                        text = "".join(cell.itertext())
                        spaces = sum(int(part.get(_ODS_SPACES, 0)) for part in cell.iter())
                        length = _ODS_CELL_BYTES + spaces + len(text) + sum(map(len, cell.attrib.values()))
                        size += height * width * length
                        limits.check_unpacked(size, limits.FILE_BYTES, source)
                    if cell.get(_ODS_TYPE) == "error":
                        errors |= {(row + i, column + j): text for i in range(height) for j in range(width)}
                    column += width
                row += height
                element.clear()
    return sheets
