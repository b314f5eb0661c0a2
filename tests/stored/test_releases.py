"""What each release wrote, and what its users wrote for it, still opens whole. See record_release.py."""

import gzip
import shutil
import zipfile
from pathlib import Path

import pytest
import yaml

from tests.pipeline.tiny import differences
from tests.support import cli, failures
from validator import Results, validate
from validator.report.html import render_html

RELEASES = sorted(Path(__file__).parent.glob("release_*"))
STORED_RESULTS = sorted(path for release in RELEASES for path in release.glob("results/*.json.gz"))


def stored(path):
    return Results.parse(gzip.decompress(path.read_bytes()), path.name)


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request, tmp_path, monkeypatch):
    """A copy, with that release's templates and policies unpacked, as the current folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "copy"))
    with zipfile.ZipFile("shipped.zip") as archive:
        archive.extractall()
    return request.param


def test_both_releases_are_kept():
    assert [release.name for release in RELEASES][:2] == ["release_1_0_0", "release_1_1_0"]


def test_its_run_recomputes_and_its_ledger_takes_another_entry(release):
    checked = cli("verify", "run", "--submission", "submission", "--ledger", "ledger.sqlite", "--recompute")
    # 1.1.0 changed which recalibration is recommended.
    changed = ("Table recalibration.methods", "recalibration.csv") if release.name == "release_1_0_0" else ()
    assert [line for line in differences(checked) if not line.startswith(changed)] == []
    assert cli("ledger", "add", "ledger.sqlite", "study").exit_code == 0
    assert (
        differences(cli("verify", "study", "--submission", "submission", "--ledger", "ledger.sqlite")) == []
    )


@pytest.mark.parametrize("folder", ["run", "study"])
def test_its_folders_render_in_every_format(release, folder):
    result = cli("render", folder, "--out", "again", "--format", "html,xlsx,docx")
    assert result.exit_code == 0, result.output


def test_its_run_serves_as_last_year_and_loses_no_metric_table_or_column(release):
    then, now = Results.load(Path("run")), validate("submission", "policy.yaml", previous="run", jobs=1)
    assert set(then.metrics) <= set(now.metrics)
    assert {name: set(rows[0]) - set(now.tables[name][0]) for name, rows in then.tables.items()} == {
        name: set() for name in then.tables
    }
    assert next(rule.trend for rule in now.rules if rule.id == "small") == "continuing"


def test_copies_of_its_policies_still_judge(release):
    for policy in sorted(Path("policies").iterdir()):
        results = validate("submission", policy, challengers=[], jobs=1)
        own = {
            rule["id"] for rule in yaml.safe_load(policy.read_bytes())["rules"] if rule.get("enabled", True)
        }
        assert own <= {rule.id for rule in results.rules} and failures(results) == {}, policy
        assert results.verdict != "green", policy  # the PDs were halved


@pytest.mark.parametrize("path", STORED_RESULTS, ids=lambda path: f"{path.parts[-3]}-{path.name}")
def test_its_results_render_with_every_section(path):
    results = stored(path)
    html = render_html(results)
    assert results.run.id in html
    for finding in (text for rule in results.rules for text in rule.findings[:1] if text.isascii()):
        assert finding.split()[0] in html
