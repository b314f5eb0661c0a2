"""The sample that is built from snapshots and a register, against plain loops and under any split into files."""

import calendar
import csv
import gzip
import tempfile
from collections import Counter, defaultdict
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from scripts.samples.bank import SCALE, simulate_bank
from tests.support import check, cli, failures, refused, rule, write_submission
from validator import validate
from validator.submission import sample_table
from validator.submission.building.store import open_store
from validator.submission.intake import read_submission

BANK = Path(__file__).parents[2] / "sample_submissions" / "bank_tables"


def months_on(day, months):
    """For month ends."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, calendar.monthrange(year, month + 1)[1])


@pytest.fixture(scope="module")
def by_loop():
    """For each date of the simulated bank and each obligor then performing: its grade, and whether it defaults."""
    spells, books = defaultdict(list), {}
    for entry in csv.DictReader((BANK / "register.csv").read_text().splitlines()):
        spells[int(entry["customer_id"])].append((entry["default_date"], entry["cure_date"] or "9999"))
    for path in (BANK / "snapshots").iterdir():
        for row in csv.DictReader(gzip.decompress(path.read_bytes()).decode().splitlines()):
            start, own = row["snapshot_date"], spells[int(row["customer_id"])]
            end = str(months_on(date.fromisoformat(start), 12))
            if not any(began <= start < cured for began, cured in own):
                defaults = any(start < began <= end for began, _ in own)
                books.setdefault(start, {})[row["customer_id"]] = (row["rating"], defaults)
    return books


def test_the_simulated_banks_sample_equals_a_loops(by_loop, tmp_path):
    results = validate(BANK, challengers=[])
    assert not failures(results)
    assert check(results, "lifetime").status == "done"
    built = pd.read_parquet(results.write(tmp_path / "run", formats=[]) / "sample.parquet")
    found = {
        (str(row.start_date.date()), row.obligor): (row.grade, row.pd, row.tested_default)
        for row in built[built.tested].itertuples()
    }
    expected = {
        (start, obligor): (grade, SCALE[grade], defaults)
        for start in ("2022-12-31", "2023-12-31", "2024-12-31")
        for obligor, (grade, defaults) in by_loop[start].items()
    }
    assert found == expected
    latest = pd.read_csv(BANK / "snapshots" / "2025-12.csv.gz")
    assert results.metrics["capital.ead"] == latest.exposure.sum()
    rows, defaults = (results.tables[f"sample.{name}_steps"] for name in ("row", "default"))
    assert rows[0]["remaining"] == sum(len(pd.read_csv(path)) for path in (BANK / "snapshots").iterdir())
    assert rows[-1]["remaining"] == len(expected)
    assert defaults[0]["remaining"] == len(pd.read_csv(BANK / "register.csv"))
    assert defaults[-1]["remaining"] == sum(outcome for *_, outcome in expected.values())
    moved = sum(
        before == ("R3", False) and by_loop["2025-12-31"].get(obligor, [""])[0] == "R4"
        for obligor, before in by_loop["2024-12-31"].items()
    )
    cells = {
        (row["from_grade"], row["to_grade"]): row["loans"]
        for row in results.tables["rating_system.migration"]
    }
    assert cells["R3", "R4"] == moved


def test_the_simulated_banks_history_equals_a_loops(by_loop):
    history = read_submission(BANK).history
    complete = {start: book for start, book in by_loop.items() if start <= "2024-12-31"}
    rated = [
        (start[:7], list(SCALE).index(g), d) for start, book in complete.items() for g, d in book.values()
    ]
    cells = history.cells.set_index(["label", "grade"])
    assert cells.loans.to_dict() == Counter((label, grade) for label, grade, _ in rated)
    assert cells.defaults[cells.defaults > 0].to_dict() == Counter((at, grade) for at, grade, d in rated if d)
    first = history.shared.query("grade == -1").iloc[0]
    assert first.loans == len(by_loop["2022-12-31"].keys() & by_loop["2023-03-31"].keys())


SNAPSHOTS, REGISTER = simulate_bank(60, pd.date_range("2022-12-31", periods=6, freq="2QE"), seed=3)
SNAPSHOTS = SNAPSHOTS.assign(
    pd=SNAPSHOTS.rating.map(SCALE),
    sector=np.array(list("xzy"))[SNAPSHOTS.customer_id % 3],
    size=SNAPSHOTS.exposure / 7,
)


def write_bank(folder, files, register=REGISTER, **manifest):
    (folder / "s").mkdir()
    for name, rows in files.items():
        write = rows.to_parquet if name.endswith("parquet") else rows.to_csv
        write(folder / "s" / name, index=False)
    register.to_csv(folder / "register.csv", index=False)
    document = {"data": "s/*", "defaults": "register.csv", "observed_until": "2025-06-30"}
    document |= {"features": ["sector", "size"], "segments": ["sector"]} | manifest
    (folder / "submission.yaml").write_text(yaml.safe_dump({k: v for k, v in document.items() if v}))
    return folder


def comparable(submission):
    sample = submission.sample
    loans = sample.loans.drop(columns=["row", "file", "loan", "borrower"], errors="ignore")
    loans = loans.astype({"id": int, "obligor": int})
    whole = pd.concat([loans, sample.features, sample.segments.add_prefix("segment ")], axis=1)
    return whole.sort_values(["month", "id"], ignore_index=True)


def assert_same(one, other):
    pd.testing.assert_frame_equal(comparable(one), comparable(other), check_like=True)
    pd.testing.assert_frame_equal(one.history.cells, other.history.cells)
    pd.testing.assert_frame_equal(one.history.shared, other.history.shared)
    assert (one.sample.windows, one.construction) == (other.sample.windows, other.construction)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return read_submission(write_bank(tmp_path_factory.mktemp("whole"), {"all.csv": SNAPSHOTS}))


@settings(max_examples=6)
@given(
    seed=st.integers(0, 1000),
    kinds=st.lists(st.sampled_from(["csv", "parquet", "padded.csv"]), min_size=2, max_size=4),
    rows_a_part=st.sampled_from([1, 150, 10_000]),
)
def test_order_splitting_and_format_of_the_files_change_nothing(whole, seed, kinds, rows_a_part):
    generator, files = np.random.default_rng(seed), {}
    shuffled = SNAPSHOTS.sample(frac=1, random_state=seed)
    # Ids that are spelt in two ways on one date are two ids, so padded files are cut by date.
    by_date = pd.factorize(shuffled.snapshot_date)[0] % len(kinds)
    file = by_date if "padded.csv" in kinds else generator.integers(len(kinds), size=len(shuffled))
    for number, kind in enumerate(kinds):
        rows = shuffled.loc[file == number, generator.permutation(shuffled.columns)]
        if kind == "padded.csv":
            rows = rows.assign(
                **{name: rows[name].map("{:07d}".format) for name in ("facility_id", "customer_id")}
            )
        files[f"{number}.{kind}"] = rows
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sample_table, "ROWS_A_PART", rows_a_part)
        assert_same(
            read_submission(write_bank(Path(folder), files, REGISTER.sample(frac=1, random_state=seed))),
            whole,
        )


@pytest.mark.parametrize("faulty", [False, True])
def test_flagged_snapshots_give_the_same_results_whole_and_in_parts(tmp_path, monkeypatch, faulty):
    rows = SNAPSHOTS.dropna().assign(default=lambda frame: (frame.customer_id % 9 == 0) * 1)
    rows.loc[rows.index[::17] if faulty else [], "exposure"] = -1
    files = {f"{number}.csv": part for number, (_, part) in enumerate(rows.groupby("snapshot_date"))}
    folder = write_bank(tmp_path, files, defaults=None, features=[], invalid_rows="exclude")
    held_whole = validate(folder, challengers=[])
    monkeypatch.setattr(sample_table, "ROWS_A_PART", 1)
    in_parts = validate(folder, challengers=[])
    for name, value in held_whole.metrics.items():
        assert in_parts.metrics[name] == pytest.approx(value, rel=1e-6), name
    assert in_parts.tables["sample.default_steps"] == held_whole.tables["sample.default_steps"]


def test_rows_sent_twice_are_found_across_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(sample_table, "ROWS_A_PART", 1)
    with refused("rows_sent_twice", file="s/a.csv", rows=[2, 3, 4]) as faults:
        read_submission(write_bank(tmp_path, {"a.csv": SNAPSHOTS, "b.csv": SNAPSHOTS[:3]}))
    assert "'11'" in faults[0] and "s/b.csv, row 2" in faults[0]


@pytest.mark.parametrize(
    ("second", "manifest", "code", "places", "quoted"),
    [
        (SNAPSHOTS[9:].drop(columns="size"), {}, "columns_differ", {"file": "s/b.csv"}, "size"),
        (SNAPSHOTS[:9], {}, "file_is_a_copy", {"file": "s/b.csv"}, "s/a.csv"),
        (
            SNAPSHOTS[9:].assign(exposure=-1),
            {},
            "negative_value",
            {"file": "s/b.csv"},
            "row 2 of s/b.csv: -1",
        ),
        (SNAPSHOTS[9:], {"data": ["s/a*", "s/*.csv"]}, "file_named_twice", {}, "s/a.csv"),
        (SNAPSHOTS[9:], {"data": "s/*.xlsx"}, "pattern_matches_nothing", {}, "s/*.xlsx"),
        (SNAPSHOTS[9:], {"data": "s"}, "file_missing", {}, "'s/*'"),
    ],
)
def test_files_that_do_not_make_one_table_are_named(tmp_path, second, manifest, code, places, quoted):
    with refused(code, **places) as faults:
        read_submission(write_bank(tmp_path, {"a.csv": SNAPSHOTS[:9], "b.csv": second}, **manifest))
    assert quoted in faults[0]


@pytest.mark.parametrize(
    "pattern", ["../*.csv", "s/../../*.csv", "{outside}/*.csv", "li*.csv", "way/*.csv", "*/*.csv"]
)
def test_patterns_cannot_leave_the_folder(tmp_path, pattern):
    SNAPSHOTS.to_csv(tmp_path / "secret.csv")
    (folder := tmp_path / "in").mkdir()
    (folder / "link.csv").symlink_to(tmp_path / "secret.csv")
    (folder / "way").symlink_to(tmp_path)
    with refused("path_outside_folder") as faults:
        read_submission(write_bank(folder, {}, data=pattern.format(outside=tmp_path)))
    assert "secret" not in str([fault.as_dict() for fault in faults])


def test_a_pattern_passes_over_the_other_tables_and_a_real_name_is_no_pattern(tmp_path, whole):
    SNAPSHOTS.to_csv(tmp_path / "loans[1].csv", index=False)
    write_bank(tmp_path, {})
    for name in ("*.csv", "**/*.CSV", "loans[1].csv"):
        (tmp_path / "submission.yaml").write_text(
            yaml.safe_dump(yaml.safe_load((tmp_path / "submission.yaml").read_text()) | {"data": name})
        )
        assert read_submission(tmp_path).construction == whole.construction


def test_the_banks_text_stays_text_and_the_store_is_removed(tmp_path, monkeypatch, whole):
    text = "'); DROP TABLE rows; --\""
    rows = SNAPSHOTS.rename(columns={"size": text}).assign(
        customer_id=text + SNAPSHOTS.customer_id.astype(str)
    )
    register = REGISTER.assign(customer_id=text + REGISTER.customer_id.astype(str))
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    taken = read_submission(write_bank(tmp_path, {"a'.parquet": rows}, register, features=[text]))
    assert (list(taken.sample.features), taken.construction.defaults) == ([text], whole.construction.defaults)
    assert list(scratch.iterdir()) == []


def test_the_store_is_private_and_reads_no_other_file(tmp_path, monkeypatch):
    import duckdb

    (tmp_path / "other.csv").write_text("a\n1\n")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with open_store() as store:
        assert [folder.stat().st_mode & 0o077 for folder in tmp_path.glob("validator-*")] == [0]
        with pytest.raises(duckdb.PermissionException):
            store.query("SELECT * FROM read_csv(?)", str(tmp_path / "other.csv"))
        for name in ("autoload_known_extensions", "autoinstall_known_extensions"):
            assert store.query(f"SELECT current_setting('{name}') AS is_on")["is_on"].tolist() == [False]


@pytest.mark.parametrize(
    ("first", "last", "step", "status"),
    [
        ("2021-01-05", "2023-12-28", "5D", "green"),
        ("2022-01-05", "2023-12-28", "5D", "red"),
        ("2021-01-05", "2023-04-28", "5D", "amber"),
        ("2021-05-05", "2023-12-28", "5D", "green"),
        ("2021-12-31", "2023-12-31", "YE", "green"),
    ],
    ids=["whole", "starts late", "ends early", "new loans", "dated by the year"],
)
def test_a_register_that_was_cut_short_is_a_finding(tmp_path, first, last, step, status):
    dates = np.resize(pd.date_range(first, last, freq=step).strftime("%Y-%m-%d"), 210)
    dates[-1] = "2019-06-30"  # still open, and so in any extract
    book = pd.DataFrame({"obligor": range(2000), "pd": 0.035})
    snapshots = pd.concat(book.assign(period=f"{year}-12-31") for year in (2020, 2021, 2022))
    register = pd.DataFrame({"obligor": range(210), "default_date": dates})
    folder = write_submission(
        tmp_path, {"data": snapshots, "defaults": register}, observed_until="2023-12-31"
    )
    assert rule(validate(folder), "register-span").status == status


def test_a_status_in_words_is_drafted_and_read_as_the_state_on_each_date(tmp_path):
    first_in_default = np.r_[np.zeros(5), np.arange(1, 13), np.full(83, 99)]
    for month, date_ in enumerate(pd.date_range("2023-12-31", periods=13, freq="ME")):
        status = np.where(first_in_default <= month, "Default", "Performing")
        snapshot = pd.DataFrame(
            {"id": range(100), "period": f"{date_:%Y-%m-%d}", "pd": 0.1, "status": status}
        )
        snapshot.to_csv(tmp_path / f"snapshot_{date_:%Y-%m}.csv", index=False)
    assert cli("init", tmp_path).exit_code == 0
    metrics = validate(tmp_path).metrics
    assert (metrics["sample.loans"], metrics["sample.defaults"]) == (95, 12)
