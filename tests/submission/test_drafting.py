"""`validator init` on a bank's folder and on tables in the bank's own words."""

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.submission.test_snapshots import REGISTER, SCALE, SNAPSHOTS
from tests.support import cli, refused, retail
from validator.submission.drafting.folder import survey_folder
from validator.submission.intake import read_submission
from validator.submission.manifest import Manifest
from validator.suites.registry import roster


def drafted(path):
    result = cli("init", path)
    assert result.exit_code == 0, result.output
    text = ((path if path.is_dir() else path.parent) / "submission.yaml").read_text(encoding="utf-8")
    return yaml.safe_load(text), text


def banks_tables():
    snapshots = SNAPSHOTS[["snapshot_date", "customer_id", "facility_id", "rating", "exposure"]]
    return (
        snapshots.set_axis(["AsOfDate", "CUST_NO", "Contract Nr", "Rating Class", "EAD"], axis=1),
        REGISTER.set_axis(["CUST_NO", "DT_DEFAULT", "Cure Dt"], axis=1),
        pd.DataFrame({"Rating": [*SCALE, "D"], "PD (%)": [*(100 * pd_ for pd_ in SCALE.values()), 100]}),
    )


def assert_is_the_bank(folder):
    taken = read_submission(folder, form=roster().manifest)
    assert taken.master_scale.pd.tolist() == pytest.approx([*SCALE.values(), 1])
    assert (taken.construction.rows[0].change, taken.construction.defaults[0].change) == (
        len(SNAPSHOTS),
        len(REGISTER),
    )
    assert taken.sample.windows == ("2023-06", "2024-06", "2025-06")


def test_a_folder_of_files(tmp_path):
    snapshots, register, scale = banks_tables()
    for date, rows in snapshots.groupby("AsOfDate"):
        rows.to_csv(tmp_path / f"ratings_{date:%Y%m}.csv", index=False, sep=";")
    register.to_parquet(tmp_path / "a.parquet")
    scale.to_excel(tmp_path / "b.xlsx", index=False)
    pd.DataFrame({"loan_id": [1], "default_date": "2020-01-31", "LGD_real": 0.3}).to_csv(
        tmp_path / "c.csv", index=False
    )
    (tmp_path / "contacts.csv").write_text("name,phone\nA,1\n")
    (tmp_path / "empty.txt").touch()
    manifest, text = drafted(tmp_path)
    assert (manifest["data"], manifest["workouts"]["path"]) == ("ratings*.csv", "c.csv")
    assert '# not used: "contacts.csv' in text and '# not used: "empty.txt' in text
    assert_is_the_bank(tmp_path)


def test_a_workbook_with_a_table_on_each_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "bank.xlsx") as workbook:
        for name, table in zip("abc", banks_tables(), strict=True):
            table.to_excel(workbook, sheet_name=name, index=False)
    assert drafted(tmp_path)[0]["defaults"]["read"] == {"sheet": "b"}
    assert_is_the_bank(tmp_path)


def test_a_folder_with_no_loans_is_refused(tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "empty.csv").touch()
    assert cli("init", tmp_path).exit_code == 2
    with refused("sample_not_found") as faults:
        survey_folder(tmp_path, Manifest())
    assert (faults[1].code, faults[1].file) == ("file_empty", "old/empty.csv")


def test_features_are_what_was_known_and_is_no_key(tmp_path):
    generator = np.random.default_rng(0)
    kept = ["UtilizationOfUnsecuredLines", "status_of_checking_account", "duration", "mths_since_last_delinq"]
    others = ["MEMBERNUM", "CurrentDebtDaysPrimary", "last_fico_range", "ExpectedLoss", "loan_status"]
    loans = retail(200)[["pd", "default"]].assign(
        **{name: generator.integers(9, size=200) for name in kept + others}
    )
    loans.assign(income=generator.choice(10**6, 200, replace=False)).to_csv(tmp_path / "loans.csv")
    assert drafted(tmp_path / "loans.csv")[0]["features"] == [*kept, "income"]


def test_percent_in_a_header_and_grades_by_risk(tmp_path):
    loans = pd.DataFrame(
        {"Rating": ["BB", "AAA", "A", "AA"], "PD (%)": [0.9, 0.01, 0.07, 0.03], "Default": [1, 0, 0, 0]}
    )
    loans.to_csv(tmp_path / "loans.csv", index=False)
    manifest, text = drafted(tmp_path / "loans.csv")
    assert manifest["units"] == {"pd": "percent"} and "grades: [AAA, AA, A, BB]" in text


@pytest.mark.parametrize(
    "outcome",
    [
        {"loan_status": ["Fully Paid", "Charged Off", "Current"]},
        {"good": ["Y", "N", "Y"]},
        {"ApprovalDate": 22000, "default_date": [None, 22100, 22900]},
    ],
)
def test_each_form_of_outcome(tmp_path, outcome):
    pd.DataFrame({"pd": 0.2, **outcome}).to_csv(tmp_path / "loans.csv", index=False)
    drafted(tmp_path / "loans.csv")
    assert read_submission(tmp_path).sample["default"].tolist() == [0, 1, 0]
