"""Excel and OpenDocument workbooks."""

import io
from dataclasses import replace
from datetime import date
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from validator.engine.cores import checkpoint
from validator.errors import did_you_mean
from validator.tables import body, header
from validator.tables.cell_formats import SheetScan, WorkbookScan, column_display
from validator.tables.columns import Column, RawTable, interruptible
from validator.tables.frames import cell_text, mixed_column
from validator.tables.header_rows import Heading, Merged, read_heading
from validator.tables.options import Source, quoted
from validator.tables.sheet_records import scan_xls
from validator.tables.unpacking import ZIP_MAGIC, read_bytes

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook


def read_workbook(data: bytes, source: Source) -> RawTable:
    from python_calamine import CalamineWorkbook

    is_xml = data.startswith(ZIP_MAGIC)
    scan = _scan(data, source)
    with CalamineWorkbook.from_filelike(io.BytesIO(scan.data)) as workbook:
        name = _choose_sheet(workbook, source)
        sheet = scan.sheets.get(name if is_xml else workbook.sheet_names.index(name), SheetScan())
        cells = workbook.get_sheet_by_name(name)
        checkpoint()
        rows, merged = cells.to_python(skip_empty_area=False), cells.merged_cell_ranges
    for (row, column), text in sheet.errors.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    head = [list(map(cell_text, row)) for row in rows[: header.rows_to_search(source)]]
    position = header.find_header(head, source)
    if source.options.names:
        heading = Heading(position, header.given_names(len(head[0]), source), [""] * len(head[0]), "")
    else:
        heading = read_heading(head, position, source, merged or None)
    start = heading.last_row + 1
    _fill_merged_labels(rows, start, merged or (), source)
    columns = [
        _column(rows, start, index, sheet).labelled(label)
        for index, label in enumerate(interruptible(heading.labels))
    ]
    row_numbers = np.arange(start + 1, len(rows) + 1)
    return body.tidy(
        RawTable(heading.names, columns, row_numbers, False, scan.day_zero, heading.caption), source
    )


def _scan(data: bytes, source: Source) -> WorkbookScan:
    from validator.tables.sheet_xml import scan_sheets

    return scan_sheets(data, source) if data.startswith(ZIP_MAGIC) else scan_xls(data, source)


def _column(rows: list[list[Any]], start: int, index: int, sheet: SheetScan) -> Column:
    values = [row[index] for row in rows[start:]]
    if not sheet.displays:
        return mixed_column(values)
    # Zero is the same in any unit.
    numbers = [row for row, value in enumerate(values, start) if type(value) in (int, float) and value]
    return replace(mixed_column(values), display=column_display(sheet, index, numbers))


def _fill_merged_labels(rows: list[list[Any]], start: int, merged: Merged, source: Source) -> None:
    """A label merged down over several rows is each one's. An amount would count several times, so it is not."""
    room = len(rows) * len(rows[0])  # ranges cannot overlap, unless the file is damaged
    for (top, column), (bottom, _) in merged:
        if start <= top < min(bottom, len(rows)) and column < len(rows[top]):
            label, covered = rows[top][column], rows[top + 1 : bottom + 1]
            if (room := room - len(covered)) < 0:
                raise source.damaged("its merged cells overlap")
            if label and isinstance(label, str | date):
                for row in covered:
                    row[column] = row[column] or (label if any(row) else "")
                source.note(
                    "A label or date in cells that are merged over several rows was read for each row."
                )


def sheet_names(path: Path) -> list[str]:
    """The visible worksheets; none for a file that is no workbook, whose reader will then say what it is."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if path.suffix.lower() not in (".xlsx", ".xlsm", ".xls", ".ods"):
        return []
    source = Source(path.name)
    try:
        data = _scan(read_bytes(path, source), source).data  # within the size limits
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            sheets = workbook.sheets_metadata
    except Exception:
        return []
    return [
        s.name for s in sheets if s.typ == SheetTypeEnum.WorkSheet and s.visible == SheetVisibleEnum.Visible
    ]


def _choose_sheet(workbook: "CalamineWorkbook", source: Source) -> str:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if source.options.sheet is not None:
        return _named_sheet([sheet.name for sheet in sheets], source.options.sheet, source)
    hits, widths = {}, {}
    for sheet in interruptible(sheets):
        if sheet.visible != SheetVisibleEnum.Visible:
            source.note(f"Ignored the hidden sheet {quoted(sheet.name)}.")
        elif (cells := workbook.get_sheet_by_name(sheet.name)).end is not None:
            head = [
                list(map(cell_text, row)) for row in islice(cells.iter_rows(), header.rows_to_search(source))
            ]
            hits[sheet.name] = max(header.expected_hits(head, source.expected), default=0)
            widths[sheet.name] = max(map(len, map(header.filled, head)), default=0)
    if not hits:
        raise source.error("file_empty", "every visible sheet is empty. Export the workbook again.")
    # A cover sheet or a list of fields may mention one of the names in a row; a rival table has more.
    needed = min(2, max(hits.values()))
    candidates = [name for name, count in hits.items() if count >= needed]
    # A single column beside a wider table is a page of remarks.
    candidates = [name for name in candidates if widths[name] > 1] or candidates
    if len(candidates) > 1:
        raise source.error(
            "ambiguous_sheet",
            f"several sheets could hold the table ({', '.join(map(quoted, candidates[:10]))}). "
            f"Name one, as in `read: {{sheet: {quoted(candidates[0])}}}`.",
            key="read.sheet",
        )
    if len(hits) > 1:
        source.note(f"Read the sheet {quoted(candidates[0])}, the only one that looks like the table.")
    return candidates[0]


def _named_sheet(names: list[str], wanted: str | int, source: Source) -> str:
    """By name first, since YAML makes a number of a sheet called 2024; then by position from 1."""
    for name in names:
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return names[wanted - 1]
    raise source.error(
        "sheet_missing",
        f"there is no sheet {wanted!r}. Under `read: {{sheet: ...}}`, give a position from 1 or one of "
        f"{', '.join(map(quoted, names[:10]))}.{did_you_mean(str(wanted), names)}",
        key="read.sheet",
    )
