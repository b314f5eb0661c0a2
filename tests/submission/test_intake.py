import numpy as np
import pandas as pd
import pytest

from tests.support import refused, retail, rule, write_submission
from validator import validate
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides


def refusal(source, manifest, code, **places):
    """The sentences, for the values that they quote."""
    with refused(code, **places) as faults:
        read_submission(source, Overrides(manifest=manifest))
    return " ".join(faults)


@pytest.fixture
def faulty():
    loans = retail(200).astype({"default": object})
    loans.loc[[0, 1], "pd"] = [1.4, -0.1]
    loans.loc[[2, 3, 4], "default"] = [None, "maybe", 2]
    loans.loc[6, "id"] = loans.id[5]
    loans.loc[7, "ead"] = -5
    loans.loc[8, "grade"] = "Z"
    return loans


def test_all_faults_come_in_one_go(tmp_path, faulty):
    folder = write_submission(tmp_path, {"data": faulty}, grades=list("ABCDEFG"), columns={"lgd": "loss"})
    with refused("column_missing") as faults:
        read_submission(folder)
    assert {fault.file for fault in faults} == {"data.csv"}
    assert {(fault.code, fault.column, fault.rows, fault.key) for fault in faults} == {
        ("column_missing", "loss", (), "columns.lgd"),
        ("value_too_large", "pd", (2,), "units.pd"),
        ("negative_value", "pd", (3,), "invalid_rows"),
        ("blank_cell", "default", (4,), "invalid_rows"),
        ("unknown_flag", "default", (5,), "outcomes"),
        ("flag_not_0_or_1", "default", (6,), "outcomes"),
        ("id_repeated", "id", (7, 8), "columns.period"),
        ("negative_value", "ead", (9,), "invalid_rows"),
        ("unknown_grade", "grade", (10,), "grades"),
    }
    for cell in ("2: 1.4", "3: -0.1", "5: maybe", "6: 2", "7: 6", "8: 6", "10: Z"):
        assert cell in " ".join(faults)


def test_excluded_rows_are_shown_with_their_shares(faulty):
    faulty.loc[0, "default"] = 1
    results = validate(faulty, manifest={"invalid_rows": "exclude", "grades": list("ABCDEFG")})
    defaulted = faulty.default == 1
    assert (results.metrics["sample.loans"], results.metrics["sample.excluded_rows"]) == (191, 9)
    assert results.metrics["sample.excluded_exposure_share"] == pytest.approx(
        faulty.ead[:9].abs().sum() / faulty.ead.abs().sum()
    )
    assert results.metrics["sample.excluded_default_share"] == pytest.approx(
        defaulted[:9].sum() / defaulted.sum()
    )
    assert len(results.tables["sample.excluded"]) == 8
    assert rule(results, "data-quality").status == "red"


def test_of_identical_copies_one_stays():
    loans = retail(50)
    twice = pd.concat([loans, loans[:3]], ignore_index=True)
    assert len(read_submission(twice, Overrides(manifest={"invalid_rows": "exclude"})).sample) == 50


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".parquet", ".xlsx"])
def test_a_bare_table_with_usual_names_gives_what_its_frame_gives(tmp_path, suffix):
    loans, path = retail(800), tmp_path / f"loans{suffix}"
    renamed = loans.rename(
        columns={"id": "Loan No", "pd": "PD_12M", "default": "BAD", "grade": "Rating", "ead": "EAD"}
    )
    getattr(renamed, {".parquet": "to_parquet", ".xlsx": "to_excel"}.get(suffix, "to_csv"))(path, index=False)
    assert validate(path).metrics == pytest.approx(validate(loans).metrics, rel=1e-9)


def test_a_european_file_gives_the_clean_result_and_says_how_it_was_read(tmp_path):
    loans = retail(800).round({"pd": 6})
    typed = loans.assign(
        pd=[f"{100 * value:.4f} %".replace(".", ",") for value in loans.pd],
        ead=[f"{value:,.2f} €".translate(str.maketrans(",.", ".,")) for value in loans.ead],
        default=np.where(loans.default, "Y", "N"),
    )
    (tmp_path / "loans.csv").write_text(
        "Portfolio report\n\n" + typed.to_csv(sep=";", index=False), encoding="utf-16"
    )
    results = validate(tmp_path / "loans.csv")
    assert results.metrics == pytest.approx(validate(loans).metrics, rel=1e-9)
    assert "utf-16" in " ".join(results.interpretations)


def test_doubtful_units_stop_even_under_exclude():
    loans = retail(2000)
    percent = loans.assign(pd=100 * loans.pd)
    assert "percent" in refusal(percent, {"invalid_rows": "exclude"}, "unit_in_doubt", key="units.pd")
    assert read_submission(percent, Overrides(manifest={"units": {"pd": "percent"}})).sample[
        "pd"
    ] == pytest.approx(loans.pd)
    few_defaults = loans.assign(pd=0.4, default=(loans.id <= 8).astype(int))
    assert "800" in refusal(few_defaults, {}, "unit_in_doubt", key="units.pd")
    assert "ones" in refusal(loans.assign(turnover=2.5e7), {}, "unit_in_doubt", key="units.turnover")


@pytest.mark.parametrize(
    ("change", "manifest", "code", "places", "quoted"),
    [
        ({}, {"colums": {}}, "unknown_key", {"key": "colums"}, "'columns'"),
        ({}, {"columns": {"defualt": "x"}}, "invalid_value", {}, "'default'"),
        ({}, {"constants": {"lgd": 45}}, "value_too_large", {"key": "constants.lgd"}, "45"),
        ({}, {"constants": {"asset_class": "retail"}}, "unknown_label", {"key": "constants.asset_class"}, ""),
        ({}, {"features": ["eed"]}, "column_missing", {"key": "features"}, "'ead'"),
        ({}, {"format": 2}, "unknown_choice", {"key": "format"}, ""),
        (
            {},
            {"grades": [str(number) for number in range(1001)]},
            "value_out_of_range",
            {"key": "grades"},
            "1000",
        ),
        ({"grade": np.arange(1100)}, {}, "too_many_labels", {"column": "grade"}, "1,000"),
        ({"count": 1, "default": 2}, {}, "not_within_count", {"column": "default"}, ""),
        (
            {"time": 3, "event": "gone"},
            {"events": {"default": ["bad"]}},
            "unknown_event",
            {"key": "events"},
            "",
        ),
        (
            {"loss_given_default": 0.4, "downturn_lgd": 0.5},
            {},
            "ambiguous_column",
            {"key": "columns.lgd"},
            "",
        ),
        ({"ead": np.inf}, {}, "not_a_number", {"column": "ead"}, ""),
    ],
)
def test_bad_input_is_named(change, manifest, code, places, quoted):
    assert quoted in refusal(retail(1100).assign(**change), manifest, code, **places)


@pytest.mark.parametrize("key", ["data", "development", "rejected", "panel", "model_file"])
def test_paths_cannot_leave_the_folder(tmp_path, key):
    folder, secret = write_submission(tmp_path / "in", {"data": retail(20)}), tmp_path / "secret.csv"
    retail(20).to_csv(secret)
    (folder / "link.csv").symlink_to(secret)
    for path in ("../secret.csv", "..\\secret.csv", str(secret), "link.csv"):
        refusal(folder, {key: path}, "path_outside_folder")


def test_grades_are_ordered_by_mean_pd_unless_declared():
    loans = pd.DataFrame({"pd": [0.3, 0.1, 0.2], "default": 0, "grade": ["a", "NA", "c"]})
    assert list(read_submission(loans).sample.loans.grade.cat.categories) == ["NA", "c", "a"]


def test_overlapping_snapshots_are_not_counted_twice():
    loans = retail(100)
    months = ["2020-06-30", "2020-12-31", "2021-06-30", "2021-12-31"]
    results = validate(pd.concat([loans.assign(period=month) for month in months], ignore_index=True))
    assert [row["period"] for row in results.tables["periods.windows"]] == ["2020-12", "2021-12"]
    assert "200 rows in overlapping periods" in " ".join(results.interpretations)
    assert validate(loans.assign(period=months * 25)).metrics["sample.loans"] == 100


@pytest.mark.parametrize(
    ("kind", "values"), [("cumulative_pd", (0.1, 0.28)), ("survival", (0.9, 0.72)), ("hazard", (0.1, 0.2))]
)
def test_a_curve_of_any_kind_gives_the_pd(kind, values):
    loans = pd.DataFrame({"a": values[0], "b": values[1], "default": [0, 1]})
    sample = read_submission(
        loans, Overrides(manifest={"curve": {"kind": kind, "columns": {6: "a", 18: "b"}}})
    ).sample
    assert sample.curve.cumulative[0] == pytest.approx([0.1, 0.28])
    assert sample["pd"][0] == pytest.approx(1 - (0.9 * 0.72) ** 0.5)


def test_censored_loans_are_not_counted_as_good():
    generator = np.random.default_rng(0)
    default, leave = generator.geometric(0.01, 40_000), generator.integers(1, 20, 40_000)
    loans = pd.DataFrame(
        {"time": np.minimum(default, leave), "event": np.where(default <= leave, "default", "censored")}
    )
    results = validate(loans.assign(pd=1 - 0.99**12))
    assert results.metrics["sample.default_rate"] == pytest.approx(1 - 0.99**12, abs=0.006)
    assert results.metrics["sample.defaults"] == np.sum((default <= leave) & (default <= 12))
    assert results.metrics["sample.exposures"] == 40_000


@pytest.mark.parametrize(
    ("change", "manifest", "code", "places", "quoted"),
    [
        (
            {"maturity": [12, 24, 36, 36], "asset_class": "corporate"},
            {},
            "unit_in_doubt",
            {"key": "units.maturity"},
            "months",
        ),
        (
            {"turnover": [2e3, 9e3, 2e4, 4e4], "asset_class": "corporate"},
            {},
            "unit_in_doubt",
            {"key": "units.turnover"},
            "thousands",
        ),
        (
            {},
            {"constants": {"maturity": 30}, "units": {"maturity": "months"}},
            "invalid_value",
            {},
            "maturity",
        ),
        (
            {"period": ["spring", "summer", "autumn", "winter"]},
            {},
            "ambiguous_period_order",
            {"column": "period"},
            "",
        ),
    ],
)
def test_what_could_be_misread_stops(change, manifest, code, places, quoted):
    assert quoted in refusal(retail(4).assign(**change), manifest, code, **places)


def test_blanks_in_optional_columns_cost_no_row():
    some = np.where(np.arange(100) % 3, 1.0, np.nan)
    read = read_submission(retail(100).assign(overridden=some, rwa=some, rate=0.05 * some))
    assert (len(read.sample), read.sample["overridden"].sum(), read.sample.has("rate")) == (100, 66, False)


def test_a_default_grade_is_not_on_the_performing_scale():
    loans = pd.DataFrame(
        {
            "grade": list("12D"),
            "pd": [0.1, 0.2, 1],
            "default": 0,
            "in_default": [0, 0, 1],
            "end_grade": list("1DD"),
        }
    )
    results = validate(loans, manifest={"grades": list("12D")})
    assert (results.metrics["rating_system.grades"], results.metrics["rating_system.unflagged_defaults"]) == (
        2,
        1,
    )
