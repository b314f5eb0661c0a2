"""Faults as data: all of them in one pass, each at the rows that the user's spreadsheet shows."""

from threading import Event

import openpyxl
import pandas as pd
import pytest

from tests.support import refused, retail, write_submission
from validator.engine.cores import Cores, Stop
from validator.submission import sample_table
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides
from validator.tables import columns, read_table

HEADER = "id,period,pd,default\n"
REPORT = [
    ["PD report"],
    [],
    ["id", "pd", "default"],
    ["a", 0.1, 0],
    ["b", "tbc", 0],
    [],
    ["c", 0.2, None],
    *([name, "tbc", 1] for name in "defg"),
]


def places(faults):
    return {(fault.code, fault.file, fault.column, fault.rows) for fault in faults}


def snapshots(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return write_submission(folder, {}, data="*.csv")


@pytest.fixture(params=["whole", "in parts"])
def either_way(request, monkeypatch):
    if request.param == "in parts":
        monkeypatch.setattr(sample_table, "ROWS_A_PART", 1)


def test_one_columns_fault_hides_no_other(tmp_path):
    (tmp_path / "t.csv").write_text(
        "id;period;opened;pd;default;grade;ead;c6;c12;Age;AGE\n"
        "a;01/02/2024;03/04/2020;0;0;A;1.234;1.001;1.002;1;2\n"
        "b;01/02/2024;03/04/2020;tbc;;Z;7;0;0;1;2\n"
    )
    manifest = {
        "columns": {"lgd": "loss", "origination": "opened"},
        "grades": ["A"],
        "features": ["age"],
        "curve": {"columns": {6: "c6", 12: "c12"}},
    }
    with refused("ambiguous_date", key="read.date_order") as faults:
        read_submission(tmp_path / "t.csv", Overrides(manifest=manifest))
    assert places(faults) == {
        ("column_missing", "t.csv", "loss", ()),
        ("ambiguous_column", "t.csv", None, ()),
        *(("ambiguous_date", "t.csv", header, (2, 3)) for header in ("period", "opened")),
        *(("ambiguous_number", "t.csv", header, (2,)) for header in ("ead", "c6", "c12")),
        ("not_a_number", "t.csv", "pd", (3,)),
        ("blank_cell", "t.csv", "default", (3,)),
        ("unknown_grade", "t.csv", "grade", (3,)),
    }


def test_a_false_total_hides_no_other_fault(tmp_path):
    (tmp_path / "t.csv").write_text("id,pd,default,ead\na,0.1,0,-5\nb,0.2,0,7\nTotal,0.9,1,99\n")
    with refused("false_total", rows=[4]) as faults:
        read_submission(tmp_path / "t.csv")
    assert ("negative_value", "t.csv", "ead", (2,)) in places(faults)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_rows_count_titles_and_blank_lines_and_go_beyond_the_examples(tmp_path, name):
    book = openpyxl.Workbook()
    for row in REPORT:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    lines = (",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in REPORT)
    (tmp_path / "t.csv").write_text("".join(lines))
    with refused("not_a_number") as faults:
        read_submission(tmp_path / name)
    assert places(faults) == {
        ("not_a_number", name, "pd", (5, 8, 9, 10, 11)),
        ("blank_cell", name, "default", (7,)),
    }


def test_the_first_thousand_rows_are_kept():
    with refused("negative_value", rows=[*range(1, 1001)], key=None):  # leaving all out settles nothing
        read_submission(retail(1500).assign(ead=-1))


def test_rows_are_given_for_each_faulty_file(tmp_path):
    folder = snapshots(
        tmp_path,
        a=HEADER + "a,2021,0.1,0\n",
        b="Title\n" + HEADER + "a,2022,,0\nb,2022,0.1,0\nc,2022,,0\n",
        c=HEADER + "a,2023,,0\n",
    )
    with refused("blank_cell", file="b.csv", column="pd", rows=[3, 5], other_files={"c.csv": [2]}):
        read_submission(folder)


def test_every_bad_file_of_a_table_is_named(tmp_path, either_way):
    good = HEADER + "a,2021,0.1,0\n"
    folder = snapshots(
        tmp_path, a=good, b="", c=HEADER + "a,2022\nb,2022,0.1,0\n", d="id,pd\na,0.1\n", e=good
    )
    with refused("file_empty") as faults:
        read_submission(folder)
    assert places(faults) == {
        ("file_empty", "b.csv", None, ()),
        ("ragged_row", "c.csv", None, (2,)),
        ("columns_differ", "d.csv", None, ()),
        ("file_is_a_copy", "e.csv", None, ()),
    }


@pytest.mark.parametrize("first", ["0.1", "tbc"])
def test_a_faulty_part_hides_no_later_one(tmp_path, either_way, first):
    rows = {"a": f"a,2021,{first},0\n", "b": "a,2022,-1,0\n", "c": "a,2023,0.1,\n"}
    with refused("negative_value", file="b.csv", rows=[2]) as faults:
        read_submission(snapshots(tmp_path, **{name: HEADER + row for name, row in rows.items()}))
    assert ("blank_cell", "c.csv", "default", (2,)) in places(faults)
    assert len(faults) == 2 + (first == "tbc")


def test_a_side_table_is_settled_under_its_own_key(tmp_path):
    register = pd.DataFrame({"id": [1], "default_date": ["01/02/2024"]})
    with refused("ambiguous_date", file="defaults.csv", rows=[2], key="defaults.read.date_order"):
        read_submission(write_submission(tmp_path, {"data": retail(5), "defaults": register}))


def test_a_cancelled_job_stops_within_a_file_and_does_not_call_it_damaged(tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text("id,text\n" + f"1,{'x' * 500}\n" * 30_000)
    cancel, checkpoint = Event(), columns.checkpoint
    monkeypatch.setattr(columns, "checkpoint", lambda: (checkpoint(), cancel.set()))
    with Cores(1, cancel).in_use(), pytest.raises(Stop) as raised:
        read_table(tmp_path / "t.csv")
    assert "_read_body" in [entry.name for entry in raised.traceback]


def test_a_faulty_scale_hides_only_what_it_could_supply_or_excuse(tmp_path):
    loans = pd.DataFrame({"grade": ["A", "B", "A"], "default": [0, None, 1], "ead": [1, 2, None]})
    scale = pd.DataFrame({"grade": ["A", "B"], "pd": ["0.01", "much"]})
    with refused("not_a_number", column="pd", rows=[3]) as faults:
        read_submission(
            write_submission(tmp_path, {"data": loans, "master_scale": scale}, columns={"lgd": "LOSS"})
        )
    assert {(each.code, each.column, each.rows) for each in faults[1:]} == {
        ("column_missing", "LOSS", ()),
        ("blank_cell", "ead", (4,)),
    }
