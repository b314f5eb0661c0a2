import bz2
import gzip
import hashlib
import io
import lzma
import zipfile
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt
from numpy.testing import assert_array_equal

from tests.support import refused
from validator.errors import InputError
from validator.tables import Table, limits, read_table


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Loans"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for row, cells in enumerate([frame.columns, *frame.itertuples(index=False)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[as_date] * isinstance(cell, date))
    book.save(path)


def write_csv(frame, path):
    frame.to_csv(path, index=False)


def write_sheet(frame, path):
    frame.to_excel(path, index=False)


def write_stata(frame, path, version):
    frame.rename(columns={"default": "Default"}).to_stata(path, write_index=False, version=version)


WRITERS = {
    **dict.fromkeys(["l.csv.gz", "l.csv.bz2", "l.csv.xz", "l.csv.zip"], write_csv),
    **dict.fromkeys(["l.xlsx", "l.ods"], write_sheet),
    "l.xls": write_xls,
    "l.parquet": pd.DataFrame.to_parquet,
    "v5.xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
    "v8.xpt": pyreadstat.write_xport,
    "v114.dta": lambda frame, path: write_stata(frame, path, 114),
    "v118.dta": lambda frame, path: write_stata(frame, path, 118),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_reads_whole_or_not_at_all(tmp_path, read, loans, assert_is_loans, name):
    WRITERS[name](loans, tmp_path / name)
    data = (tmp_path / name).read_bytes()
    table = read(data, name)
    assert_is_loans(table)
    assert (table.notes, table.sha256) == ([], hashlib.sha256(data).hexdigest())
    assert table.row_numbers[0] == (1 if name.endswith(("parquet", "xpt", "dta")) else 2)
    for length in (3, 30, len(data) // 2, len(data) - 80, len(data) - 1):
        with pytest.raises(InputError) as raised:
            read(data[:length], name)
        assert [(fault.file, fault.code != "other") for fault in raised.value.faults] == [(name, True)]


def test_content_counts_for_more_than_the_suffix(read, loans, assert_is_loans):
    assert_is_loans(read(loans.to_csv(sep="\t", index=False), "LOANS.XLS"))
    assert_is_loans(read(gzip.compress(loans.to_parquet()), "loans.csv"))


def test_a_real_sas_data_set(public_data, read):
    path = public_data / "formats" / "hmeq.sas7bdat"
    table, (peer, _) = read_table(path), pyreadstat.read_sas7bdat(path)
    assert (len(table), table.flags("BAD").values.sum(), table.notes) == (5960, 1189, [])
    assert_array_equal(table.feature("DEBTINC"), peer["DEBTINC"])
    assert table.feature("JOB").fillna("").tolist() == peer["JOB"].tolist()
    data = path.read_bytes()
    page = int.from_bytes(data[204:208], "little")
    for length in (len(data) - 100, len(data) - page, len(data) - 2 * page):
        with refused("file_damaged"):
            read(data[:length], path.name)


def test_transport_files_keep_exact_numbers_long_names_and_blank_last_rows(tmp_path):
    values = [0.0, np.nan, *np.random.default_rng(2).normal(size=21) * 1e4]
    frame = pd.DataFrame(
        {"exposure_at_default": values, "remark": ["sixteen letters.", *[""] * 22], "day": 21915}
    )
    pyreadstat.write_xport(frame, tmp_path / "t.xpt")
    table = read_table(tmp_path / "t.xpt")
    assert_array_equal(table.numbers("exposure_at_default").values, values)
    assert table.labels("remark").isna().sum() == 22
    assert table.dates("day").values[0] == np.datetime64("2020-01-01")


def test_stata_value_labels_and_single_precision(tmp_path):
    frame = pd.DataFrame({"grade": [1, 2], "bad": [2, 1], "age": [30, 99], "pd": np.float32([0.1, 0.07])})
    names = {"grade": {1: "AA", 2: "B"}, "bad": {1: "Yes", 2: "No"}, "age": {99: "refused"}}
    frame.to_stata(tmp_path / "t.dta", value_labels=names)
    table = read_table(tmp_path / "t.dta")
    assert table.labels("grade").tolist() == table.feature("grade").tolist() == ["AA", "B"]
    assert table.numbers("grade").values.tolist() == [1, 2]
    assert table.flags("bad").values.tolist() == [0, 1]
    assert table.numbers("pd").values.tolist() == [0.1, 0.07]
    assert table.numbers("age").values.tolist() == [30, 99]


def test_parquet_types(tmp_path):
    cells = {
        "id": pa.array([2**60 + 1, None]),
        "ead": pa.array([Decimal("0.10"), Decimal("12.35")]),
        "day": pa.array([date(2020, 3, 1), None]),
        "list": pa.array([[1], [2]]),
        "empty": pa.nulls(2),
    }
    pq.write_table(pa.table(cells), tmp_path / "t.parquet")
    table = read_table(tmp_path / "t.parquet")
    assert table.columns == ["id", "ead", "day", "empty"]
    assert (table.labels("id")[0], table.cell("day", 0)) == (str(2**60 + 1), "2020-03-01")
    assert table.numbers("ead").values.tolist() == [0.1, 12.35]
    assert table.feature("empty").isna().all()


def test_frame_types():
    frame = pd.DataFrame(
        {
            "id": [123456789012.0, np.nan],
            "flag": pd.array([True, None], dtype="boolean"),
            "grade": pd.Categorical(["A", None]),
            "mixed": [1.234, "0,5"],
            "quarter": pd.period_range("2020Q2", periods=2, freq="Q"),
            "local": pd.to_datetime(["2020-01-01 00:30", None]).tz_localize("Europe/Berlin"),
            "band": pd.cut([1, 9], [0, 5, 10]),
        },
        index=pd.Index(["x", "y"], name="key"),
    )
    table = Table.from_frame(frame)
    assert [table.labels(name)[0] for name in ("key", "id", "grade", "band")] == [
        "x",
        "123456789012",
        "A",
        "(0, 5]",
    ]
    assert_array_equal(table.flags("flag").values, [1, np.nan])
    assert table.numbers("mixed").values.tolist() == [1.234, 0.5]
    assert table.periods("quarter").values[1] == np.datetime64("2020-07-01")
    assert table.dates("local").values[0] == np.datetime64("2020-01-01")


def test_a_frames_hash_follows_its_content_alone(loans):
    digest = Table.from_frame(loans).sha256
    assert Table.from_frame(pd.concat([loans[:1], loans[1:]]).astype({"grade": object})).sha256 == digest
    assert Table.from_frame(loans.assign(pd=np.nextafter(loans["pd"], 1))).sha256 != digest
    assert Table.from_frame(loans.rename(columns={"pd": "p"})).sha256 != digest


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_an_archive_holds_one_table(read):
    assert len(read(zipped({"a.csv": "x\n1\n", "__MACOSX/._a.csv": "-"}), "t.zip")) == 1
    with refused("archive_not_one_file") as faults:
        read(zipped({"a.csv": "x\n1\n", "b.csv": "x\n2\n"}), "t.zip")
    assert " 2 " in faults[0] and "a.csv" in faults[0] and "b.csv" in faults[0]


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"a.csv": data}),
        lambda data: zipped({"xl/workbook.xml": data}),
    ],
)
def test_bombs_are_refused(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "ANY_RATIO_BYTES", limits.MIB)
    with refused("unpacks_too_large") as faults:
        read(pack(bytes(2 * limits.MIB)))
    assert " 1 MiB" in faults[0]


def test_parquet_rows_that_share_one_huge_value_are_refused(read):
    cells = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 30_000])
    buffer = io.BytesIO()
    pq.write_table(pa.table({"x": cells}), buffer, store_schema=False)
    with refused("unpacks_too_large") as faults:
        read(buffer.getvalue(), "t.parquet")
    assert "2,048 MiB" in faults[0]


@pytest.mark.parametrize(
    ("content", "code", "places", "figure"),
    [
        (",".join(["a"] * 5001) + "\n", "too_many_columns", {}, "5,001"),
        ("id,x\n1," + "x" * 32_768 + "\n", "cell_too_long", {"column": "x", "rows": [2]}, "32,767"),
        ("id,x\n1," + "x" * 200_000 + "\n", "cell_too_long", {"column": "x", "rows": [2]}, "32,767"),
        ("x" * 200_000, "cell_too_long", {}, "32,767"),
        (",".join(["a"] * 4000) + "\n" * 100_000, "too_many_cells", {}, "300,000,000"),
    ],
    ids=["columns", "cell", "huge cell", "huge header", "cells"],
)
def test_limits(read, content, code, places, figure):
    with refused(code, **places) as faults:
        read(content)
    assert figure in faults[0]


def test_paths_that_are_no_table(tmp_path, read, monkeypatch):
    with refused("file_unreadable"):
        read_table(tmp_path / "absent.csv")
    with refused("not_a_file"):
        read_table(tmp_path)
    with refused("unsupported_format", file="t.docx"):
        read("a,b\n1,2\n", "t.docx")
    monkeypatch.setattr(limits, "FILE_BYTES", 4)
    with refused("file_too_large"):
        read("a,b\n1,2\n")
