"""What each release wrote, and what its users wrote for it, still opens whole. See record_release.py."""

import gzip
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.pipeline.tiny import differences
from tests.support import cli, failures, retail
from validator import Results, validate
from validator.record import Response
from validator.report.charts.frames import Frames
from validator.report.html import render_html
from validator.report.view import View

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
    if release.name == "release_1_1_0":
        assert "shortfall.total" in checked.output and "Version 1.1.0 made them" in checked.output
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
    assert not any(words in html for words in ("fitted PD", "over a whole cycle", "provisional"))
    for finding in (text for rule in results.rules for text in rule.findings[:1] if text.isascii()):
        assert finding.split()[0] in html


@pytest.fixture(scope="module")
def todays_results():
    """Between them, they have every section of a validation but the losses'."""
    samples = Path(__file__).parents[2] / "sample_submissions"
    names = ("understated_retail", "graded_corporate", "lifetime_curves")
    return [validate(samples / name, challengers=["logistic"], jobs=1) for name in names]


def test_its_templates_render_todays_results_together_and_one_at_a_time(release, todays_results):
    for results in todays_results:
        assert results.run.id in render_html(results, Path("templates"), Frames(View(results)))
    results, alone = todays_results[0], Path("alone")
    alone.mkdir()
    for path in Path("templates").glob("*.html"):
        copy = shutil.copy(path, alone)
        assert results.run.id in render_html(results, alone, Frames(View(results))), path
        Path(copy).unlink()


def test_its_templates_print_the_banks_responses_and_the_opinion_or_warn(release, todays_results, caplog):
    results = todays_results[0].model_copy(deep=False, update={"opinion": "# Calibration\nWe agree."})
    reply = Response(reply="We will recalibrate & report.")
    results.findings = [each.model_copy(update={"response": reply}) for each in results.findings]
    Path("alone").mkdir()
    shutil.copy("templates/validation.html", "alone")
    html = render_html(results, Path("alone"), Frames(View(results)))
    printed = ["We will recalibrate" in html, "We agree." in html]
    assert printed == [release.name != "release_1_0_0"] * 2
    assert [what not in caplog.text for what in ("responses", "opinion")] == printed


def test_a_book_without_grades_keeps_its_table_of_neighbouring_pools():
    years = [retail(4000, seed).assign(period=2020 + seed) for seed in range(3)]
    years[-1]["pd"] *= 0.4
    results = validate(pd.concat(years).drop(columns="grade"), challengers=[], jobs=1)
    pairs = results.tables["calibration.grade_order"]
    assert [row["grade"] for row in pairs] == [f"P{number}" for number in range(1, 10)]
    assert all(row["pd"] < row["next_pd"] for row in pairs)
    assert {each.status for each in results.rules if each.table == "calibration.grade_order"} == {
        "not_evaluated"
    }
