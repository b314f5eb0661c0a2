"""Looks through a workbook's XML for what calamine does not report.

Calamine gives an error cell as an empty one, and tells nothing of number formats. It also allocates the
whole rectangle between the first and the last cell, so two cells far apart would end the process.
"""

import html
import io
import re
import zipfile
from functools import lru_cache
from pathlib import PurePosixPath

from defusedxml import ElementTree

from validator.engine.cores import checkpoint
from validator.tables import limits
from validator.tables.cell_formats import (
    BUILT_IN_FORMATS,
    Place,
    SheetScan,
    WorkbookScan,
    display_of,
)
from validator.tables.columns import PADDING, Display, interruptible
from validator.tables.date_spellings import DAY_ZERO_1904
from validator.tables.options import Source
from validator.tables.sheet_ods import scan_ods
from validator.tables.unpacking import open_zip

_PLACE = rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)["']"""
# No pattern may run on through a tag that never closes, or its cost would grow with the square of the file.
_IN_TAG = rb"[^<>]{0,300}"
_FILLED_CELL = re.compile(_PLACE + rb"(?!%b/>)" % _IN_TAG)
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?:>|\s(?!r=))")
_SHARED_TEXT_CELL = re.compile(rb"""t=["']s["']%b>\s*<[\w:]+>(\d+)""" % _IN_TAG)
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c(\s%b\bt="e"%b)(?<!/)>(?:<(?:\w+:)?f\b[^<>]*>(?:[^<]*</[\w:]+>)?)?<[\w:]+>([^<]*)'
    % (_IN_TAG, _IN_TAG)
)
_UNCALCULATED_CELL = re.compile(
    rb'<c(\s(?![^<>]*\bt="str")[^<>/]*)><f[^<>/]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_SHARED_TEXTS = "xl/sharedStrings.xml"
_STYLES = "xl/styles.xml"
_CELL_PLACE = re.compile(_PLACE)
_STYLED_CELL = re.compile(rb"""<(?:\w+:)?c(?=\s)%b?\ss=["'](\d+)["']%b(?<!/)>""" % (_IN_TAG, _IN_TAG))
_WHOLE_CELL = re.compile(rb"<(?:\w+:)?c(\sr=[^<>]*)(?<!/)>((?:[^<]|<(?!/?(?:\w+:)?c[\s>]))*+)</(?:\w+:)?c>")
_FROM_1904 = re.compile(rb"""date1904\s*=\s*["'](?:1|true)""")
_SMALL_SHEET = 100_000  # cells


def scan_sheets(data: bytes, source: Source) -> WorkbookScan:
    """Checks every sheet against the limits."""
    with open_zip(data, source) as archive:
        # This also exposes a part that is larger than the archive declares, which calamine would trust.
        if archive.testzip() is not None:
            raise source.damaged("a part of the workbook fails its checksum")
        if "content.xml" in archive.namelist():
            return scan_ods(archive, data, source)
        shared = archive.read(_SHARED_TEXTS) if _SHARED_TEXTS in archive.namelist() else b""
        texts = re.split(rb"<(?:\w+:)?si\b", shared)[1:]
        text_sizes, displays = list(map(len, texts)), _style_displays(archive)
        scan, cleaned = WorkbookScan(data), {}
        if _FROM_1904.search(archive.read("xl/workbook.xml")):
            scan.day_zero = DAY_ZERO_1904
        for name, part in _xlsx_parts(archive).items():
            xml = archive.read(part)
            rows, columns, filled = _extent(xml)
            if rows * columns > max(_SMALL_SHEET, 10 * filled):
                xml = cleaned[part] = _without_blank_cells(xml, texts)
                rows, columns, filled = _extent(xml)
            limits.check_shape(rows, columns, source, sheet=True)
            limits.check_stray(rows, columns, filled, source)
            _check_shared_texts(xml, text_sizes, source)
            scan.sheets[name] = SheetScan(_xlsx_errors(xml), _cell_displays(xml, displays))
        if cleaned:
            scan.data = _repacked(archive, cleaned)
        return scan


def _without_blank_cells(xml: bytes, texts: list[bytes]) -> bytes:
    """Drops the cells that hold only spaces, which nobody can see or find."""

    def kept(cell: re.Match[bytes]) -> bytes:
        content = re.sub(rb"<(?:\w+:)?f\b[^<]*</[\w:]+>", b"", cell[2])
        if (shared := _SHARED_TEXT_CELL.search(cell[0])) and int(shared[1]) < len(texts):
            content = b"<si" + texts[int(shared[1])]
        text = html.unescape(re.sub(rb"<[^<>]*>", b"", content).decode(errors="replace"))
        is_text = re.search(rb"""\st=["'](?:s|str|inlineStr)["']""", cell[1])
        return b"" if is_text and not text.strip(PADDING) else cell[0]

    return _WHOLE_CELL.sub(kept, xml)


def _repacked(archive: zipfile.ZipFile, parts: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, parts[name] if name in parts else archive.read(name))
    return packed.getvalue()


def _style_displays(archive: zipfile.ZipFile) -> dict[bytes, Display]:
    """By the number with which a cell names its style."""
    if _STYLES not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read(_STYLES))
    formats = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    formats |= {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    used = enumerate(formats.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*"))
    return {b"%d" % number: display for number, code in used if code and (display := display_of(code))}


def _cell_displays(xml: bytes, displays: dict[bytes, Display]) -> dict[Place, Display]:
    found = {}
    for cell in interruptible(_STYLED_CELL.finditer(xml)) if displays else ():
        if cell[1] in displays and (place := _CELL_PLACE.search(cell[0])):
            found[int(place[2]) - 1, _column_number(place[1]) - 1] = displays[cell[1]]
    return found


def _xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None))
        if target:
            parts[sheet.get("name")] = str(PurePosixPath("/xl", target))[1:]
    if len(set(parts.values())) < len(parts):
        raise ValueError("two sheets share their cells")
    return parts


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[:-9:-1]))


def _extent(xml: bytes) -> tuple[int, int, int]:
    """The rows and columns up to the farthest filled cell, and the number of filled cells."""
    rows = columns = filled = start = 0
    while start < len(xml):
        checkpoint()
        end = xml.find(b">", start + limits.MIB) + 1 or len(xml)
        if places := _FILLED_CELL.findall(xml, start, end):
            letters, digits = zip(*places, strict=True)
            columns = max(columns, *map(_column_number, set(letters)))
            rows, filled = max(rows, *map(int, set(digits))), filled + len(places)
        start = end
    if _UNPLACED_CELL.search(xml):
        # A cell or row may leave out its place, and then follows the one before.
        parts = re.split(rb"<(?:\w+:)?row\b", xml)
        numbered = max(map(int, re.findall(rb"""\sr\s*=\s*["'](\d+)""", xml)), default=0)
        widths = [len(_UNPLACED_CELL.findall(part)) for part in parts]
        return max(rows, numbered, len(parts)), columns + max(widths), filled + sum(widths)
    return rows, columns, filled


def _check_shared_texts(xml: bytes, text_sizes: list[int], source: Source) -> None:
    """A text is stored once, but copied into every cell that refers to it."""
    if max(text_sizes, default=0) * xml.count(b"<") > limits.UNPACKED_BYTES:
        size = sum(text_sizes[int(cell[1])] for cell in _SHARED_TEXT_CELL.finditer(xml))
        limits.check_unpacked(size, limits.FILE_BYTES, source)


def _xlsx_errors(xml: bytes) -> dict[Place, str]:
    errors = {}
    for sign, pattern, prefix in ((b't="e"', _ERROR_CELL, ""), (b"</f>", _UNCALCULATED_CELL, "=")):
        for attributes, text in pattern.findall(xml) if sign in xml else ():
            if place := re.search(_PLACE, attributes):
                errors[int(place[2]) - 1, _column_number(place[1]) - 1] = prefix + html.unescape(
                    text.decode()
                )
    return errors
