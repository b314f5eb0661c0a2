import json

import pandas as pd
import pytest

from scripts.samples.retail import FEATURES
from tests.support import cli, retail, write_policy, write_submission
from validator.suites.irb import discrimination

NO_REPORT = ("--format", "none")


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loans = retail(6000)
    loans.assign(pd=loans.pd / 2).rename(columns={"pd": "score"}).to_csv("loans.csv", index=False)
    return ("loans.csv", "--column", "pd=score")


def test_run_prints_the_mapping_and_summary_and_writes_its_folder(table, tmp_path):
    result = cli("run", *table, "--set", "lgd=0.6", *NO_REPORT)
    assert result.exit_code == 0
    assert "pd = column score" in result.stdout and "Verdict: RED" in result.stdout
    assert "Calibration ..." in result.stderr
    assert (
        json.loads((tmp_path / "reports/loans/results.json").read_text(encoding="utf-8"))["verdict"] == "red"
    )
    assert set(pd.read_parquet(tmp_path / "reports/loans/exposures.parquet").lgd) == {0.6}


def test_an_earlier_run_is_replaced_only_with_force(table):
    assert cli("run", *table, *NO_REPORT, "--quiet").output == ""
    again = cli("run", *table, *NO_REPORT)
    assert (again.exit_code, "--force" in again.stderr) == (2, True)
    assert cli("run", *table, *NO_REPORT, "--force", "--fail-on", "red").exit_code == 1


def test_an_inconclusive_verdict_reaches_both_levels(tmp_path):
    folder = write_submission(tmp_path / "in", {"data": retail(100)})
    for level in ("red", "amber"):
        assert cli("run", folder, "--out", tmp_path / level, *NO_REPORT, "--fail-on", level).exit_code == 1


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ((), "the column for 'pd' is missing"),
        (("--column", "pd"), "ROLE=NAME"),
        (("--policy", "basle3"), "Did you mean 'basel3'"),
        (("--challengers", "xgbost"), "Did you mean 'xgboost'"),
        (("--format", "pfd"), "Did you mean 'pdf'"),
        (("--previous", "nowhere"), "no such file"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(table, tmp_path, options, expected):
    result = cli("run", "loans.csv", *NO_REPORT, *options)
    assert (result.exit_code, expected in result.stderr) == (2, True)
    assert not (tmp_path / "reports").exists()


def test_a_failed_check_exits_with_3_and_the_report_is_still_written(table, tmp_path, monkeypatch):
    monkeypatch.setattr(discrimination, "Output", lambda: 1 / 0)
    result = cli("run", *table, "--format", "html", "--fail-on", "red")
    assert result.exit_code == 3
    assert "Discrimination failed: ZeroDivisionError" in (tmp_path / "reports/loans/report.html").read_text(
        encoding="utf-8"
    )


def test_render_leaves_the_run_alone(table, tmp_path):
    cli("run", *table, *NO_REPORT)
    assert cli("render", "reports/loans/results.json", "--format", "xlsx").exit_code == 0
    assert (tmp_path / "reports/loans-rendered/results.xlsx").is_file()
    assert cli("render", "reports/loans/audit.json").exit_code == cli("render", "loans.csv").exit_code == 2


def test_init_drafts_a_manifest_that_runs_and_leaves_out_outcomes(tmp_path):
    loans = retail(2000, features=FEATURES).rename(
        columns={"default": "Went Bad?", "pd": "PD (%)", "housing": "a: b #c"}
    )
    loans = loans.assign(
        **{"PD (%)": 100 * loans["PD (%)"]}, recoveries=1.0 * loans.id, days=90 * loans["Went Bad?"]
    )
    loans.to_csv(tmp_path / "book.csv", index=False)
    assert cli("init", tmp_path / "book.csv").exit_code == 0
    manifest = (tmp_path / "submission.yaml").read_text(encoding="utf-8")
    assert "looks like an outcome: recoveries" in manifest and "gives the outcome away: days" in manifest
    checked = cli("check", tmp_path)
    assert checked.exit_code == 0
    assert "utilisation, debt_to_income, years_as_customer, late_payments and a: b #c" in checked.stdout
    assert "`realised_lgd` column: the LGD back-test" in checked.stdout
    assert cli("init", tmp_path / "book.csv").exit_code == 2


def test_bank_text_cannot_steer_the_terminal(tmp_path):
    loans = retail(30).assign(grade="[red]x\x1b]0;title\x07")
    loans.to_parquet(tmp_path / "loans.parquet")
    assert r"[red]x\x1b]0;title\x07" in cli("check", tmp_path / "loans.parquet").stdout


def test_policy_check(tmp_path):
    assert "is valid" in cli("policy", "check", write_policy(tmp_path, extends="ecb")).stdout
    assert cli("policy", "check", write_policy(tmp_path, rules=[{"id": "x"}])).exit_code == 2
