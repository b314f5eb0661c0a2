"""Looks through an OpenDocument workbook, as `sheet_xml` does for Excel's."""

import zipfile
from itertools import product
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from validator.engine.cores import checkpoint
from validator.tables import limits
from validator.tables.cell_formats import PERCENT, SheetScan, WorkbookScan
from validator.tables.date_spellings import DAY_ZERO_1904
from validator.tables.options import Source

_SPACES = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}c"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CELL_BYTES = 200  # about what a cell takes in memory, beside its text


def _count(element: Element, attribute: str, default: int) -> int:
    if (count := int(element.get(attribute, default))) < 0:
        raise ValueError("something is repeated a negative number of times")
    return count


def scan_ods(archive: zipfile.ZipFile, data: bytes, source: Source) -> WorkbookScan:
    scan, sheet = WorkbookScan(data), SheetScan()
    row = rows = columns = filled = size = 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}null-date" and element.get(f"{_TABLE}date-value", "").startswith(
                "1904"
            ):
                scan.day_zero = DAY_ZERO_1904
            elif element.tag == f"{_TABLE}table":
                limits.check_stray(rows, columns, filled, source)
                scan.sheets[element.get(f"{_TABLE}name")] = sheet
                sheet, row, rows, columns, filled = SheetScan(), 0, 0, 0, 0
            elif element.tag == f"{_TABLE}table-row":
                checkpoint()
                height, column = _count(element, f"{_TABLE}number-rows-repeated", 1), 0
                for cell in element:
                    width = _count(cell, f"{_TABLE}number-columns-repeated", 1)
                    if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                        rows, columns = row + height, max(columns, column + width)
                        limits.check_shape(rows, columns, source, sheet=True)
                        text = "".join(cell.itertext())
                        spaces = sum(_count(part, _SPACES, 0) for part in cell.iter())
                        length = _CELL_BYTES + spaces + len(text) + sum(map(len, cell.attrib.values()))
                        size, filled = size + height * width * length, filled + height * width
                        limits.check_unpacked(size, limits.FILE_BYTES, source)
                        places = range(row, rows), range(column, column + width)
                        if cell.get(_CALC_TYPE) == "error":
                            sheet.errors |= dict.fromkeys(product(*places), text)
                        elif cell.get(_TYPE) == "percentage":
                            sheet.displays |= dict.fromkeys(product(*places), PERCENT)
                    column += width
                row += height
                element.clear()
    return scan
