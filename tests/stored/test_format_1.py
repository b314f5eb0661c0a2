"""What users stored in format 1 must keep opening. Never write these files again: add new ones."""

import shutil
from pathlib import Path

from tests.support import cli
from validator import Results, validate

STORED = Path(__file__).parent / "format_1"


def test_a_stored_run_verifies_against_its_submission_and_ledger(tmp_path):
    copy = shutil.copytree(STORED, tmp_path / "copy")
    result = cli(
        "verify", copy / "run", "--submission", copy / "submission", "--ledger", copy / "ledger.sqlite"
    )
    assert result.exit_code == 0, result.output


def test_stored_results_render_and_serve_as_last_year(tmp_path):
    assert cli("render", STORED / "run", "--out", tmp_path, "--format", "html,xlsx").exit_code == 0
    stored = Results.load(STORED / "run")
    again = validate(STORED / "submission", STORED / "policy.yaml", previous=STORED / "run")
    assert set(stored.metrics) <= set(again.metrics)
    assert [rule.trend for rule in again.rules] == ["continuing"]
