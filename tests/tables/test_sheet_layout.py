"""Merged cells, stray cells and day zero."""

import io
import tracemalloc
from datetime import date

import numpy as np
import pytest
import xlsxwriter
import xlwt

from tests.support import refused
from validator.tables import Table
from validator.tables.options import Source
from validator.tables.sheet_xml import scan_sheets

NAMES = ["Loan ID", "PD", "Default", "EAD"]


def workbook(rows, merged=(), cells=None, **options):
    book = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True, **options})
    sheet = book.add_worksheet()
    for cell_range in merged:
        sheet.merge_range(cell_range, "")
    for number, row in enumerate(rows):
        sheet.write_row(number, 0, row)
    for place, value in (cells or {}).items():
        sheet.write(place, value)
    book.close()
    return content.getvalue()


HEADERS = {
    "most names above": (
        [["Loan ID", "Model", "", "EAD"], ["", "PD", "Default", ""]],
        ["A1:A2", "B1:C1", "D1:D2"],
    ),
    "below a title": (
        [["Back-test"], [], ["Loan ID", "Model", "", "EAD"], ["", "PD", "Default", ""]],
        ["A3:A4", "B3:C3", "D3:D4"],
    ),
    "three rows": (
        [["Loan ID", "Risk", "", ""], ["", "Model", "", "EAD"], ["", "PD", "Default", ""]],
        ["A1:A3", "B1:D1", "B2:C2", "D2:D3"],
    ),
    "only the first above": ([["Loan ID", "Risk", "", ""], ["", "PD", "Default", "EAD"]], ["A1:A2", "B1:D1"]),
}


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("layout", HEADERS)
def test_a_header_over_several_rows_loses_no_column(read, layout, as_text):
    head, merged = HEADERS[layout]
    rows = [*head, [1, 0.1, 0, 500], [2, 0.2, 1, 700]]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    table = read(text if as_text else workbook(rows, merged), expected=NAMES)
    assert table.columns == NAMES
    assert table.numbers("EAD").values.tolist() == [500, 700]


def test_a_repeated_lower_name_takes_the_upper_one(read):
    rows = [
        ["id", "PD", "", "LGD", ""],
        ["", "2023", "x", "2023", "y"],
        [1, 0.1, 0.2, 0.3, 0.4],
        [2, 0, 0, 0, 0],
    ]
    rows[1][1] = rows[1][3] = "final"
    table = read(workbook(rows, ["A1:A2", "B1:C1", "D1:E1"]), expected=["id", "pd", "lgd"])
    assert table.columns == ["id", "PD final", "x", "LGD final", "y"]


def test_a_first_loan_with_gaps_is_no_header(read):
    table = read(",grade,pd,\nL1,A,NA,x\nL2,B,0.1,y\nL3,B,0.2,y\n", expected=["grade", "pd"])
    assert len(table) == 3


def test_a_label_merged_down_is_each_rows_but_an_amount_is_not(read):
    table = read(workbook([["id", "grade", "ead"], [1, "A", 50], [2], [3, "B", 70]], ["B2:B3", "C2:C3"]))
    assert table.labels("grade").tolist() == ["A", "A", "B"]
    np.testing.assert_array_equal(table.numbers("ead").values, [50, np.nan, 70])


@pytest.mark.parametrize("space", [" ", "\u00a0", " \t "])
def test_a_far_space_takes_no_memory(read, space):
    content = workbook([["id", "pd"], [1, 0.1]], cells={"AT1048576": space})
    assert scan_sheets(content, Source("loans.xlsx")).data != content
    tracemalloc.start()
    table, peak = read(content), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(table), table.columns, peak < 50e6) == (1, ["id", "pd"], True)


def test_a_far_word_is_named(read):
    with refused("stray_cell") as faults:
        read(workbook([["id", "pd"], [1, 0.1]], cells={"AT1048576": "x"}))
    assert "1,048,576" in faults[0] and " 46" in faults[0] and " 5 " in faults[0]


def old_workbook_from_1904(serial):
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("Loans")
    for row, cells in enumerate([["id", "day"], [1, serial]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("unit", [None, "excel_date"])
def test_serial_dates_count_from_the_workbooks_own_day_zero(read, unit):
    serial = (date(2023, 12, 31) - date(1904, 1, 1)).days
    for content in (workbook([["id", "day"], [1, serial]], date_1904=True), old_workbook_from_1904(serial)):
        assert read(content).dates("day", unit).values[0] == np.datetime64("2023-12-31")


def test_files_with_different_day_zeros_are_not_joined_in_silence(read):
    tables = [read(workbook([["id", "day"], [1, 43829]], date_1904=old)) for old in (True, False)]
    with refused("date_origins_differ", column="day", key="units"):
        Table.joined(tables, "both", ["id", "day"]).dates("day")


def test_dotted_dates_are_day_first(column):
    assert column("01.02.2024", "01.03.2024").dates("x").values[0] == np.datetime64("2024-02-01")
    assert column("01.02.2024", date_order="mdy").dates("x").values[0] == np.datetime64("2024-01-02")
    assert column("01.02.2024", "12.31.2024").dates("x").values[0] == np.datetime64("2024-01-02")
