"""Text with spaces between its columns, an unusual suffix, or no header."""

import pandas as pd
import pytest

from tests.support import refused
from validator.tables import ReadOptions, read_table

NAMES = ["id", "pd", "default"]


def read(folder, text, name="loans.txt", **options):
    (folder / name).write_text(text)
    return read_table(folder / name, ReadOptions(**options), expected=NAMES)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('id pd default\n"a 1" 0.5 0\nb 0.25 1\n', {}),
        ('   id     pd  default \r\n"a 1"    0.5        0 \r\n    b   0.25        1 \r\n', {}),
        ('id pd default\n"a 1" 0,5 0\nb 0,25 1\n', {}),
        ('id   pd   default\n"a 1" 0.5  0\nb     0.25 1\n', {"separator": "space"}),
        ('"a 1" 0.5 0\nb 0.25 1\n', {"names": NAMES}),
        ("a 1;0,5;0;\nb;0,25;1;\n", {"names": "id, pd, default"}),
        ("V1,V2,V3\na 1,0.5,0\nb,0.25,1\n", {"names": NAMES, "header_row": 1}),
    ],
)
@pytest.mark.parametrize("name", ["loans.asc", "loans.20241231"])
def test_the_same_two_loans(tmp_path, text, options, name):
    table = read(tmp_path, text, name, **options)
    assert (table.columns, table.labels("id").tolist()) == (NAMES, ["a 1", "b"])
    assert table.numbers("pd").values.tolist() == [0.5, 0.25]


def test_a_stated_single_space_still_marks_a_blank(tmp_path):
    table = read(tmp_path, "id pd default\na  0\nb 0.5 1\n", separator="space")
    assert table.labels("pd").fillna("").tolist() == ["", "0.5"]


def test_spaces_inside_cells_are_no_separator(tmp_path):
    assert read(tmp_path, "loan id,pd in 2024\nA 1,0.5 %\nB 2,0.7 %\n").columns == ["loan id", "pd in 2024"]


def test_a_sheet_with_no_header(tmp_path):
    pd.DataFrame([["a", 0.5, 0], ["b", 0.25, 1]]).to_excel(tmp_path / "t.xlsx", header=False, index=False)
    table = read_table(tmp_path / "t.xlsx", ReadOptions(names=NAMES))
    assert (table.labels("id").tolist(), table.row_numbers.tolist()) == (["a", "b"], [1, 2])


@pytest.mark.parametrize(
    ("options", "code", "figures"),
    [({}, "header_missing", []), ({"names": NAMES[:2]}, "names_do_not_fit", ["2", "3"])],
)
def test_a_missing_header_names_the_key(tmp_path, options, code, figures):
    with refused(code, key="read.names") as faults:
        read(tmp_path, "1,0.5,0\n2,0.25,1\n", **options)
    assert set(figures) <= set(faults[0].split())
