import io
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import xlsxwriter
import xlwt
from numpy.testing import assert_array_equal

from tests.support import refused
from validator.tables import limits

TABLE = [["id", "pd"], [1, 0.1], [2, 0.2]]


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def edited(data, part, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w") as target:
        assert old in source.read(part)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return buffer.getvalue()


def test_a_table_laid_out_for_reading(read):
    rows = [
        [],
        ["PD report"],
        [],
        [None, "id", "ead"],
        [None, 1, 10.5],
        [],
        [None, 2, 20],
        [None, "Total", 30.5],
    ]
    table = read(workbook(Loans=rows), "t.xlsx")
    assert (table.columns, table.row_numbers.tolist()) == (["id", "ead"], [5, 7])
    assert table.labels("id").tolist() == ["1", "2"]
    assert table.numbers("ead").values.tolist() == [10.5, 20]


def test_the_decimal_mark_does_not_touch_numeric_cells(read):
    rows = [
        ["x", "day", "bad"],
        [1.234, date(2024, 3, 31), True],
        ["1.234,5", 45382, 0],
        [2, "31.03.2024", "N"],
    ]
    table = read(workbook(Loans=rows), "t.xlsx", decimal=",")
    assert table.numbers("x").values.tolist() == [1.234, 1234.5, 2]
    assert table.flags("bad").values.tolist() == [1, 0, 0]
    assert_array_equal(table.dates("day").values, [np.datetime64("2024-03-31")] * 3)


def test_error_cells_and_formulas_without_a_result_are_not_blank(read):
    rows = [["id", "x"], [1, 0.5], [2, "#N/A"], [3, "=B2*2"], [4, None]]
    table = read(workbook(Loans=rows), "t.xlsx")
    assert table.numbers("x").unreadable.tolist() == [False, True, True, False]
    assert [table.cell("x", position) for position in (1, 2)] == ["#N/A", "=B2*2"]


def test_formulas_give_their_saved_results(read):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "x")
        sheet.write_formula("A2", "=1/4", value=0.25)
        sheet.write_formula("A3", "=1/0", value="#DIV/0!")
    table = read(buffer.getvalue(), "t.xlsx")
    assert (table.numbers("x").values[0], table.cell("x", 1)) == (0.25, "#DIV/0!")


def test_the_sheet_is_found_or_asked_for(read):
    data = workbook(
        Fields=[["id", "Loan number"], ["pd", "Probability"]], Loans=TABLE, Old=TABLE[:2], hidden=["Old"]
    )
    table = read(data, "t.xlsx", expected=["id", "pd"])
    assert (len(table), "'Loans'" in table.notes[-1]) == (2, True)
    with refused("ambiguous_sheet", key="read.sheet") as faults:
        read(data, "t.xlsx")
    assert "'Fields'" in faults[0] and "'Loans'" in faults[0]
    assert len(read(data, "t.xlsx", sheet="old")) == len(read(data, "t.xlsx", sheet=4)) == 1
    with refused("sheet_missing", key="read.sheet") as faults:
        read(data, "t.xlsx", sheet="Loan")
    assert "'Loans'?" in faults[0]


def test_a_page_of_remarks_is_no_rival(read):
    assert read(workbook(Remarks=[["Read me"], ["first"]], Loans=TABLE), "t.xlsx").columns == ["id", "pd"]


def test_rival_sheets_are_not_guessed_between(read):
    data = workbook(**{"2023": TABLE[:2], "2024": TABLE})
    with refused("ambiguous_sheet"):
        read(data, "t.xlsx", expected=["id", "pd"])
    assert len(read(data, "t.xlsx", sheet=2024)) == 2


def test_a_far_cell_is_refused_before_the_sheet_is_built(read):
    data = edited(workbook(Loans=TABLE), "xl/worksheets/sheet2.xml", b'r="B3"', b'r="ZZ1000000"')
    with refused("too_many_cells") as faults:
        read(data, "t.xlsx")
    assert "1,000,000" in faults[0] and "702" in faults[0]


def test_xml_entities_are_refused(read):
    entity = b'<!DOCTYPE workbook [<!ENTITY a "b">]><workbook '
    with refused("file_damaged") as faults:
        read(edited(workbook(Loans=TABLE), "xl/workbook.xml", b"<workbook ", entity), "t.xlsx")
    assert "Entities" in faults[0]


def test_opendocument_errors_and_repeats(read):
    buffer = io.BytesIO()
    pd.DataFrame({"id": [1, 2], "x": ["#REF!", 0.5]}).to_excel(buffer, engine="odf", index=False)
    marked = (
        b'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0" '
        b'calcext:value-type="error" office:string-value=""'
    )
    data = edited(buffer.getvalue(), "content.xml", b'office:string-value="#REF!"', marked)
    assert read(data, "t.ods").cell("x", 0) == "#REF!"
    repeated = b'<table:table-row table:number-rows-repeated="90000000"'
    with refused("too_many_cells") as faults:
        read(edited(data, "content.xml", b"<table:table-row", repeated), "t.ods")
    assert "50,000,000" in faults[0]


def test_error_cells_in_xls(read):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Empty")
    sheet = book.add_sheet("Loans")
    sheet.write(0, 0, "x")
    sheet.write(1, 0, 0.5)
    sheet.row(2).set_cell_error(0, "#DIV/0!")
    book.save(buffer)
    table = read(buffer.getvalue(), "t.xls")
    assert (table.numbers("x").unreadable.tolist(), table.cell("x", 1)) == ([False, True], "#DIV/0!")


def test_cells_that_share_one_long_text_count_in_full(read, monkeypatch):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.add_worksheet().write_column(0, 0, ["x" * 30_000] * 100)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MIB)
    with refused("unpacks_too_large") as faults:
        read(buffer.getvalue(), "t.xlsx")
    assert " 1 MiB" in faults[0]
