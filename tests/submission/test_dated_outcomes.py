"""Outcomes from a register, from default dates and from days past due, on cases small enough to follow."""

import numpy as np
import pandas as pd
import pytest

from tests.support import failures, refused, write_submission
from validator import validate
from validator.common.vocabulary import Event
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides

YEAR_ENDS = ["2021-12-31", "2022-12-31", "2023-12-31"]
# The snapshots that hold each obligor, its spells, and its outcomes; D is in default at the start.
CASES = {
    "steady": ("xxx", [], "00"),
    "on the last day": ("xxx", [("2022-12-31", None)], "1D"),
    "on the first day": ("xxx", [("2021-12-31", "2022-12-31")], "D0"),
    "twice": ("xxx", [("2022-01-01", "2022-05-01"), ("2022-08-01", "2022-11-01")], "10"),
    "rejoins": ("xxx", [("2022-02-01", "2022-10-01"), ("2023-03-01", None)], "11"),
    "leaves": ("x..", [], "0."),
    "leaves and defaults": ("x..", [("2022-06-30", None)], "1."),
    "joins late": (".xx", [("2022-06-30", "2022-09-30")], ".0"),
    "too recent": ("xxx", [("2024-01-01", None)], "00"),
    "unknown": ("...", [("2022-06-30", None)], ".."),
}


def snapshots():
    rows = [
        (name, day)
        for name, (held, *_) in CASES.items()
        for day, x in zip(YEAR_ENDS, held, strict=True)
        if x == "x"
    ]
    return pd.DataFrame(rows, columns=["obligor", "period"]).assign(pd=0.2, ead=1)


def register():
    rows = [(name, *spell) for name, (_, spells, _) in CASES.items() for spell in spells]
    return pd.DataFrame(rows, columns=["obligor", "default_date", "cure_date"])


def bank(folder, data=None, defaults=None, **manifest):
    tables = {
        "data": snapshots() if data is None else data,
        "defaults": register() if defaults is None else defaults,
    }
    return write_submission(folder, tables, **{"observed_until": "2024-03-31"} | manifest)


def read(source, **manifest):
    return read_submission(source, Overrides(manifest=manifest))


def outcomes(sample, key):
    loans = sample.loans.query("window >= 0 and not pending")
    letters = np.where(loans.in_default > 0, "D", loans.default.map({0: "0", 1: "1"}).fillna("?"))
    return (
        loans.assign(letter=letters)
        .pivot(index=key, columns="window", values="letter")
        .fillna(".")
        .sum(axis=1)
    )


def steps(results, name):
    return {row["step"]: row["change"] or row["remaining"] for row in results.tables[f"sample.{name}_steps"]}


def test_each_case_of_a_register(tmp_path):
    sample = read(bank(tmp_path)).sample
    assert outcomes(sample, "obligor").to_dict() == {
        name: case[2] for name, case in CASES.items() if name != "unknown"
    }
    first = sample.loans.query("window == 0").set_index("obligor")
    lives = {
        name: (first.time[name], first.event[name]) for name in ("steady", "twice", "leaves", "too recent")
    }
    assert lives == {
        "steady": (27, Event.CENSORED),
        "twice": (1, Event.DEFAULT),
        "leaves": (12, Event.PREPAID),
        "too recent": (25, Event.DEFAULT),
    }


def test_every_row_and_default_is_accounted_for(tmp_path):
    results = validate(bank(tmp_path, defaults=pd.concat([register(), register()[:1]])))
    assert not failures(results)
    assert list(steps(results, "row").values()) == [22, -7, -2, 13]
    # Received, the copy, too early, too late, unknown, joined late, the second in a window, and tested.
    assert list(steps(results, "default").values()) == [11, -1, -1, -1, -1, -1, -1, 5]
    assert results.metrics["sample.unmatched_defaults"] == 1
    assert results.metrics["sample.unmatched_default_share"] == pytest.approx(1 / 9)
    assert (
        results.metrics["sample.in_default_unconfirmed_share"],
        results.metrics["sample.censored_share"],
    ) == (0, 0)


def test_marks_that_no_date_confirms_are_counted(tmp_path):
    data = snapshots()
    data["in_default"] = (data.period == YEAR_ENDS[0]) & data.obligor.isin(
        ["steady", "rejoins", "on the first day"]
    )
    metrics = validate(bank(tmp_path, data)).metrics
    assert metrics["sample.in_default_unconfirmed_share"] == pytest.approx(2 / 22)
    assert (metrics["sample.marked_early"], metrics["sample.marked_early_share"]) == (1, pytest.approx(1 / 5))


def test_an_invalid_row_cannot_hide_its_default(tmp_path):
    data = snapshots().assign(ead=lambda frame: np.where(frame.obligor == "leaves and defaults", -1, 1))
    results = validate(bank(tmp_path, data, invalid_rows="exclude"))
    assert results.metrics["sample.excluded_default_share"] == pytest.approx(1 / 5)
    assert steps(results, "default")["Of a row that was left out as invalid"] == -1


def test_only_an_obligor_in_default_needs_no_pd(tmp_path):
    data = snapshots().assign(pd=lambda frame: frame.pd.mask(frame.obligor == "on the last day"))
    with refused("blank_cell", column="pd", rows=[5]):
        read(bank(tmp_path, data))


@pytest.mark.parametrize(("asset_class", "defaults"), [("corporate", [1, 1, 0]), ("qrre", [1, 0, 0])])
def test_facilities_share_their_obligors_default_unless_they_are_retail(tmp_path, asset_class, defaults):
    data = pd.DataFrame({"id": [1, 2, 3], "obligor": list("aab"), "period": YEAR_ENDS[0], "pd": 0.1})
    entries = pd.DataFrame({"id": [1], "obligor": "a", "default_date": "2022-03-01"})
    folder = bank(tmp_path, data, entries, constants={"asset_class": asset_class})
    assert read(folder).sample["default"].tolist() == defaults
    by_obligor = {"path": "defaults.csv", "columns": {"id": None}}
    assert read(folder, defaults=by_obligor).sample["default"].tolist() == [1, 1, 0]


def with_ids(folder, in_snapshots, in_register):
    data = pd.DataFrame({"id": in_snapshots, "period": YEAR_ENDS[0], "pd": 0.1})
    return bank(folder, data, pd.DataFrame({"id": in_register, "default_date": "2022-03-01"}))


@pytest.mark.parametrize(
    ("in_snapshots", "in_register", "defaulted"),
    [
        (["007", "8", "ab1", "x"], ["7", "0008", "AB1"], ["007", "8", "ab1"]),
        (["12", "7", "8", "9", "x"], ["7.0", "x", "1.20E+01", "９"], ["12", "7", "9", "x"]),
        (["1200", "x"], ["1.2e+03", "x"], ["x"]),
        (["007", "7", "a", "A"], ["7", "A"], ["7", "A"]),
    ],
)
def test_ids_join_across_zeros_case_and_type(tmp_path, in_snapshots, in_register, defaulted):
    loans = read(with_ids(tmp_path, in_snapshots, in_register)).sample.loans
    assert loans.id[loans.default == 1].tolist() == defaulted


def test_ids_that_cannot_be_joined_stop_the_run(tmp_path):
    with refused("ambiguous_id", file="defaults.csv", column="id", rows=[2]) as faults:
        read(with_ids(tmp_path, ["007", "7"], ["07"]))
    assert "'07'" in faults[0]
    with refused("ids_do_not_match", key="defaults.columns.id") as faults:
        read(with_ids(tmp_path, range(20), [f"K{number}" for number in range(10)]))
    assert "'K0'" in faults[0]


@pytest.mark.parametrize(
    ("change", "manifest", "code", "key", "quoted"),
    [
        ({"cure_date": "2020-01-01"}, {"invalid_rows": "exclude"}, "date_before_default", None, "2020-01-01"),
        (
            {"default_date": 22800, "cure_date": None},
            {},
            "not_a_date",
            "defaults.units.default_date",
            "sas_date",
        ),
        (
            {"default_date": "2022-06-30", "cure_date": None},
            {"observed_until": None},
            "window_may_be_open",
            "observed_until",
            "observed_until: 2023-12-31",
        ),
    ],
)
def test_a_register_in_doubt_stops_the_run(tmp_path, change, manifest, code, key, quoted):
    with refused(code, key=key) as faults:
        read(bank(tmp_path, defaults=register().assign(**change)), **manifest)
    assert quoted in faults[0]


@pytest.mark.parametrize(("unit", "zero"), [("sas_date", "1960-01-01"), ("excel_date", "1899-12-30")])
def test_dates_as_day_counts_and_under_the_banks_own_names(tmp_path, unit, zero):
    def counted(days):
        return (pd.to_datetime(days) - pd.Timestamp(zero)).dt.days

    data = snapshots().assign(period=lambda frame: counted(frame.period)).rename(columns={"obligor": "KNR"})
    entries = (
        register().rename(columns={"obligor": "KNR"}).assign(AUSFALL=lambda f: counted(f.pop("default_date")))
    )
    manifest = {
        "columns": {"obligor": "KNR", "default_date": "AUSFALL"},
        "units": {"period": unit, "default_date": unit},
    }
    sample = read(bank(tmp_path / "counted", data, entries, **manifest)).sample
    assert outcomes(sample, "obligor").equals(outcomes(read(bank(tmp_path)).sample, "obligor"))


TAPE = pd.DataFrame(
    [
        ("2020-01-15", "2021-01-15", None, 1, 12, Event.DEFAULT),
        ("2020-01-15", "2021-01-16", None, 0, 13, Event.DEFAULT),
        ("2020-02-29", "2021-02-28", "2021-06-01", 1, 12, Event.DEFAULT),
        ("2020-03-10", None, "2020-06-01", 0, 3, Event.PREPAID),
        ("2020-03-10", None, "2021-09-10", 0, 18, Event.MATURED),
        ("2020-03-10", "2022-02-01", "2025-03-10", 0, 21, Event.CENSORED),
        ("2021-01-01", "2021-03-01", None, -1, 2, Event.DEFAULT),
    ],
    columns=["origination", "default_date", "end_date", "outcome", "months", "how"],
).assign(pd=0.3, term="18 months")


def test_a_loan_tape_counts_from_origination():
    sample = read(TAPE, observed_until="2021-12-31").sample
    assert sample.loans.default.fillna(-1).tolist() == TAPE.outcome.tolist()
    assert (sample["time"].tolist(), sample["event"].tolist()) == (TAPE.months.tolist(), TAPE.how.tolist())
    assert sample.windows == ("all",)


def test_loans_that_start_on_any_day_are_no_snapshots_even_without_ids():
    loans = pd.DataFrame({"period": pd.date_range("2020-01-01", periods=70, freq="10D"), "pd": 0.1})
    loans["default_date"] = (loans.period + pd.Timedelta(days=100))[::7]
    sample = read(loans, observed_until="2023-12-31").sample
    assert (np.sum(sample["window"] >= 0), sample["default"].sum()) == (70, 10)


def test_with_no_window_ended_nothing_is_tested(tmp_path):
    results = validate(bank(tmp_path, observed_until="2022-06-30"))
    assert (results.verdict, failures(results), results.metrics["sample.exposures"]) == (
        "inconclusive",
        {},
        7,
    )


def test_a_flag_keeps_the_outcome_unless_the_dates_are_named():
    flagged = TAPE.assign(default=0)
    assert (read(flagged).sample["default"].sum(), read(flagged).sample.has("time")) == (0, False)
    assert read(flagged, observed_until="2021-12-31").sample["time"].tolist() == TAPE.months.tolist()
    assert read(flagged, columns={"default_date": "default_date"}).sample["default"].sum() == 3


def test_without_observed_until_page_one_says_what_was_assumed():
    loans = pd.DataFrame({"pd": 0.2, "default_date": ["2024-06-30", None, "2023-01-01"], "end_date": None})
    results = validate(loans, constants={"period": "2023-12-31"})
    assert [results.metrics[f"sample.{name}"] for name in ("loans", "defaults", "in_default")] == [2, 1, 1]
    assert "taken to be known up to 2024-12-31" in " ".join(results.caveats)


ARREARS = {
    "steady": ([0, 0, 90, 0, 0], "00"),
    "cures": ([0, 91, 0, 120, 0], "11"),
    "stays": ([0, 0, 95, 270, 0], "1D"),
    "vanishes": ([0, 30], "?."),
    "repaid": ([0, 0], "0."),
}


@pytest.mark.parametrize("key", ["data", "panel"])
@pytest.mark.parametrize(
    "periods", [[1, 2, 3, 4, 5], ["2021-12-31", "2022-06-30", "2022-12-30", "2023-06-30", "2023-12-29"]]
)
def test_days_past_due_in_later_snapshots(tmp_path, key, periods):
    rows = [
        (name, periods[n], days) for name, (history, _) in ARREARS.items() for n, days in enumerate(history)
    ]
    data = pd.DataFrame(rows, columns=["id", "period", "days_past_due"]).assign(pd=0.3)
    expected = {name: letters for name, (_, letters) in ARREARS.items()}
    if isinstance(periods[0], str):
        data["end_date"] = np.where((data.id == "repaid") & (data.period == periods[1]), "2022-08-15", None)
    else:
        expected["repaid"] = "?."
    folder = write_submission(tmp_path, {key: data}, period_months=6)
    assert outcomes(read(folder).sample, "id").to_dict() == expected
    assert outcomes(read(folder, default_after_days=180).sample, "id")["stays"] == "01"


def test_a_panel_with_a_register_keeps_its_marker(tmp_path):
    data = snapshots().rename(columns={"obligor": "id"}).assign(balance=np.arange(22))
    tables = {"panel": data, "defaults": register()}
    panel = read(write_submission(tmp_path, tables, marker="balance", observed_until="2024-03-31")).panel
    assert sorted(panel["marker"]) == list(range(22))
    assert panel.loans.query("id == 'rejoins'").event.tolist()[:2] == [Event.DEFAULT] * 2


def test_development_data_take_their_outcomes_from_the_same_register(tmp_path):
    tables = {"data": snapshots(), "development": snapshots()[:-1], "defaults": register()}
    taken = read(write_submission(tmp_path, tables, observed_until="2024-03-31"))
    assert outcomes(taken.development, "obligor").equals(outcomes(taken.sample, "obligor"))
