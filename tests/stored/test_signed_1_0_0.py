"""A run that release 1.0.0 signed, on simulated loans. Its key was thrown away. Never write these files again."""

import shutil
from pathlib import Path

import pytest

from tests.pipeline.tiny import differences, edit_json, edit_parquet, last_line, reseal
from tests.support import cli
from validator import __version__

STORED = Path(__file__).parent
TRUST = ("verify", "run", "--trust", "signer.pem")
RECOMPUTE = ("--submission", "submission", "--recompute", "--jobs", 1)


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "signed_1_0_0", tmp_path / "copy"))


def test_it_verifies_and_recomputes_and_says_what_its_signature_leaves_out():
    result = cli(*TRUST, *RECOMPUTE)
    assert differences(result) == [] and "This version adds" in result.stdout
    outcome, established, rest = last_line(result)
    assert outcome == "Verified in part."
    assert (
        "the PDF and results.json are as signed" in established and "loan-level files follow" in established
    )
    assert "the workbook" in rest and "1.0.0" in rest


def test_a_forged_workbook_is_not_vouched_for_and_forged_loans_are_found():
    Path("run/results.xlsx").write_text("forged")
    edit_parquet(Path("run/exposures.parquet"), lambda loans: loans.assign(rwa=loans["rwa"] / 2))
    reseal(Path("run"))
    assert "every file" not in last_line(cli(*TRUST))[1]
    (found,) = differences(cli(*TRUST, *RECOMPUTE))
    assert found.startswith("exposures.parquet: differs in 500 cells from row 1 on, under rwa")


def test_a_figure_that_changed_stands_beside_the_two_versions():
    edit_json(Path("run/results.json"), lambda results: results["metrics"].update({"sample.loans": 499}))
    reseal(Path("run"))
    found = differences(cli(*TRUST, *RECOMPUTE))
    assert "results.json: not the one that was signed." in found
    assert f"Measure sample.loans: 499 in 1.0.0, 500 in {__version__}." in found


def test_an_unsigned_run_recomputes_but_may_have_lost_what_a_later_version_adds():
    stored = STORED / "format_1"
    result = cli("verify", stored / "run", "--submission", stored / "submission", *RECOMPUTE[2:])
    assert differences(result) == []
    assert "nothing was taken out" in last_line(result)[2]
