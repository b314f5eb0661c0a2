import hashlib
import re

import pytest
from pydantic import ValidationError

from tests.support import refused
from validator.tables import ReadOptions

HEADER = "loan_id,grade,pd,default,ead,start,region\n"
ROWS = [
    "001,A,0.0123,0,12500.5,2023-01-15,Zürich\n",
    "002,NA,0.2,1,1250000,2023-02-01,Köln\n",
    "003,B,0.045,0,980.25,2023-11-28,Genève\n",
    "010,A,0.0007,1,0,2024-02-29,Wien\n",
]
BODY, TOP, BOTTOM = "".join(ROWS), HEADER + ROWS[0] + ROWS[1], ROWS[2] + ROWS[3]
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "byte-order mark": (CLEAN.encode("utf-8-sig"), None),
    "UTF-16": (CLEAN.encode("utf-16"), "utf-16"),
    "UTF-16 without a mark": (CLEAN.encode("utf-16-be"), "utf-16-be"),
    "UTF-32": (CLEAN.encode("utf-32"), "utf-32"),
    "cp1252": (CLEAN.encode("cp1252"), "cp1252"),
    "separate accents": (CLEAN.replace("ü", "u\u0308"), None),
    "CRLF": (CLEAN.replace("\n", "\r\n"), None),
    "CR": (CLEAN.replace("\n", "\r"), None),
    "no last line end": (CLEAN.rstrip(), "no line end"),
    "tabs": (CLEAN.replace(",", "\t"), "tab"),
    "pipes": (CLEAN.replace(",", "|"), "pipe"),
    "decimal commas": (GERMAN, "comma as the decimal mark"),
    "sep line": ("sep=~\n" + CLEAN.replace(",", "~"), "'~'"),
    "all quoted": ('"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1], None),
    "spaces before quotes": ('"' + CLEAN.replace(",", '", "').replace("\n", '"\n"')[:-1], None),
    "spaces": (CLEAN.replace(",", " , "), None),
    "header case": (HEADER.upper().replace("_", " ") + BODY, None),
    "title": ("PD report, final\n\n" + CLEAN, "row 3"),
    "padded title": ("Bank;;;;;;\nDate:;31.12.2025;;;;;\n" + GERMAN, "row 3"),
    "group names": ("Loan,,Risk,,,,\n" + CLEAN, "row 2"),
    "units": (HEADER + ",,-,,EUR,,\n" + BODY, "units"),
    "empty rows": (TOP + "\n  \n,,,,,,\n" + BOTTOM, "empty"),
    "empty rows at the end": (CLEAN + ",,,,,,\n\n", None),
    "empty columns": ("," + CLEAN.replace("\n", ",\n,")[:-1], "empty columns"),
    "separator after rows": (HEADER + BODY.replace("\n", ",\n"), "empty columns"),
    "separator after header": (HEADER.replace("\n", ",\n") + BODY, None),
    "header repeated": (TOP + "\ufeff" + HEADER + BOTTOM, "row 4 (repeating the header)"),
    "total": (CLEAN + "Total,,,2,1263480.75,,\n", "row 6 (holding totals)"),
    "total of averages": (GERMAN + "Gesamt;;0,0645;;;;\n", "row 6 (holding totals)"),
    "unlabelled total": (CLEAN + ",,,,1263480.75,,\n", "row 6 (holding totals)"),
    "subtotal": (TOP + "A Total,,,1,1262500.5,,\n" + BOTTOM + "Grand Total,,,2,,,\n", "2 rows (holding"),
    "row count": (CLEAN + "\n(4 rows affected)\n", "footer"),
    "footnote": (CLEAN + "Source: risk database,,,,,,\n", "footer"),
}


def test_a_clean_file_has_no_notes(read, assert_is_loans):
    table = read(CLEAN)
    assert_is_loans(table)
    assert (table.name, table.notes, table.row_numbers.tolist()) == ("loans.csv", [], [2, 3, 4, 5])
    assert (table.sha256, table.size) == (hashlib.sha256(CLEAN.encode()).hexdigest(), len(CLEAN.encode()))


@pytest.mark.parametrize("expected", [(), ("pd", "default", "absent")])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_values(read, assert_is_loans, form, expected):
    content, note = FORMS[form]
    table = read(content, expected=expected)
    assert_is_loans(table)
    assert len(table.columns) == 7
    assert note in " ".join(table.notes) if note else not table.notes


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    table = read('Title\n\nid,text,pd\n1,"two\nlines",0.1\n\n \n2,b,0.2\n')
    assert table.row_numbers.tolist() == [4, 7]
    assert table.cell("text", 0) == "two\nlines"


@pytest.mark.parametrize(
    ("content", "code", "rows", "figures"),
    [
        ("", "file_empty", None, ""),
        ("\n \n", "file_empty", None, ""),
        (HEADER, "no_rows", None, ""),
        (HEADER + "\n\n", "no_rows", None, ""),
        (BODY, "header_missing", [1], ""),
        (CLEAN[:-20], "file_damaged", [5], "4 7"),
        (CLEAN + "011", "file_damaged", [6], ""),
        (CLEAN + "(9 rows affected)\n", "file_damaged", [6], "9 4"),
        (CLEAN.encode("utf-16")[:-3], "file_damaged", None, ""),
        (TOP + "9,A,0.1\n" + BOTTOM, "ragged_row", [4], "3 7"),
        (TOP + "9,A,0.1\n" + BOTTOM + "8,B\n(6 rows)\n", "ragged_row", [4, 7], "3 7"),
        (CLEAN.replace("Köln", "Köln, Deutz"), "ragged_row", [3], "8"),
        ("id,pd\n1,0,5\n2,0,25\n", "ragged_row", [2, 3], "3 2"),
        (CLEAN.replace("Köln", '"Köln'), "unclosed_quote", [3], ""),
        (CLEAN.replace("Köln", '"Köln').replace("Wien", 'Wien"'), "unclosed_quote", [3], ""),
        ("grade,n\nA,10\nB,20\nTotal,45\n", "false_total", [4], ""),
        (CLEAN.encode().replace("ö".encode(), b"\xf6"), "mixed_encodings", [3], ""),
        ("<html><table></table></html>", "unsupported_format", None, ""),
        (bytes(range(1, 256)), "unsupported_format", None, ""),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(read, content, code, rows, figures):
    with refused(code, file="loans.csv", rows=rows) as faults:
        read(content)
    assert set(figures.split()) <= set(re.findall(r"\d+", faults[0]))


@pytest.mark.parametrize(
    ("city", "encoding"), [("Москва", "cp1251"), ("Wrocław", "cp1250"), ("東京", "cp932")]
)
def test_other_code_pages_must_be_named(read, city, encoding):
    content = f"id,city\n1,{city}\n".encode(encoding)
    with refused("ambiguous_encoding", rows=[2], key="read.encoding"):
        read(content)
    assert read(content, encoding=encoding).labels("city").tolist() == [city]


def test_a_borrower_called_total_is_kept(read):
    table = read("name,term,ead\nShell,36,10\nTotal,36,\nEni,12,7\nTotal SA,48,4\n")
    assert table.labels("name").tolist() == ["Shell", "Total", "Eni", "Total SA"]


def test_a_row_of_data_with_an_expected_word_is_not_the_header(read):
    table = read("loan,status\nA1,current\nA2,default\n", expected=["pd", "default"])
    assert (table.columns, len(table)) == (["loan", "status"], 2)


def test_headers_may_be_numbers_or_missing(read):
    assert read(",id,12,24\n0,a,0.1,0.2\n").columns == ["column 1", "id", "12", "24"]


def test_options_override_the_layout(read):
    table = read("a b\nc d\n1 2\n", separator="space", header_row=2, sheet="ignored")
    assert (table.columns, table.row_numbers.tolist()) == (["c", "d"], [3])


def test_a_repeated_name_is_an_error_only_when_it_is_used_and_the_values_differ(read):
    table = read("id,pd,id,pd\n1,0.1,1,0.2\n")
    assert table.labels("id").tolist() == ["1"]
    with refused("header_repeated", column="pd") as faults:
        table.numbers("pd")
    assert " 2 " in faults[0]


def test_find_prefers_the_exact_name(read):
    table = read("Loan ID,PD,pd\n1,2,3\n")
    assert [table.find(name) for name in ("loan_id", "PD", "pd", "ead")] == ["Loan ID", "PD", "pd", None]
    with refused("ambiguous_column", key="columns") as faults:
        table.find("Pd")
    assert "PD" in faults[0] and "pd" in faults[0]


@pytest.mark.parametrize(
    "block", [{"separator": ";;"}, {"encoding": "hex"}, {"decimal": ";"}, {"header_row": 0}, {"sheets": 1}]
)
def test_bad_options_are_refused(block):
    with pytest.raises(ValidationError):
        ReadOptions(**block)


def test_a_file_of_several_blocks_keeps_its_rows_in_line(read):
    rows = [f"{n},{'x' * 500},{n / 8}\n" if n % 1000 else "\n" for n in range(1, 12_000)]
    table = read("id,text,x\n" + "".join(rows))
    kept = [n for n in range(1, 12_000) if n % 1000]
    assert (table.row_numbers - 1).tolist() == (table.numbers("x").values * 8).tolist() == kept
