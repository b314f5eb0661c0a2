import os
import pickle
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

from tests.audit.samples import PASSPHRASE, make_key
from tests.pipeline.tiny import (
    differences,
    edit_json,
    flip_byte,
    last_line,
    reseal,
    short_policy,
    tiny_submission,
)
from tests.support import cli, pdf_pages, retail, write_submission
from validator.audit import provenance
from validator.audit.ledger import Ledger
from validator.audit.trail import read_audit
from validator.pipeline.batch import local, task
from validator.pipeline.batch.discovery import find_submissions
from validator.record import Record
from validator.suites.irb import discrimination

HOSTILE = "=1+1 <b>$x^$ {{ 7*7 }}"


@pytest.fixture
def intake(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny_submission(tmp_path / "in" / "a", 1, institution=HOSTILE)
    tiny_submission(tmp_path / "in" / "b", 2, understated=4)
    short_policy(tmp_path)
    return tmp_path / "in"


@pytest.fixture
def validated(intake, monkeypatch):
    """Keeps the work in this process, and lists the submissions that reach it."""
    names = []

    def in_process(tasks):
        for each in tasks:
            names.append(each.submission.name)
            yield each, task.work(each)

    monkeypatch.setattr(local, "run_locally", in_process)
    return names


def batch(*options):
    return cli("batch", "in", "--out", "out", "--policy", "policy.yaml", "--format", "none", *options)


class Crash:
    """As a model file, ends the process that loads it, as the system does when memory runs out."""

    def __reduce__(self):
        return os._exit, (9,)


def test_bad_and_crashing_submissions_do_not_stop_the_others(intake):
    (tiny_submission(intake / "0-crash", model_file="model.pkl") / "model.pkl").write_bytes(
        pickle.dumps(Crash())
    )
    (tiny_submission(intake / "1-bad") / "data.csv").unlink()
    result = batch("--jobs", 2, "--trust-pickle")
    assert result.exit_code == 2, result.output
    assert "4 of 4" in result.stderr and "Error: 1-bad:" in result.stderr
    assert [read_audit(path)[0].options["jobs"] for path in Path("out/runs").iterdir()] == [1, 1]
    crash, bad = Record.load(Path("out/comparison")).tables["batch.errors"]
    assert (crash["kind"], "exit code 9" in crash["error"], bad["kind"]) == ("failed", True, "bad input")


def test_the_comparison_is_signed_shows_errors_and_keeps_bank_text_as_text(intake, validated, monkeypatch):
    (tiny_submission(intake / "bad") / "data.csv").unlink()
    make_key(intake.parent, "key")
    monkeypatch.setenv("VALIDATOR_SIGN_PASSPHRASE", PASSPHRASE)
    assert batch("--format", "pdf,html,xlsx", "--sign", "key.p12", "--ledger", "l.db").exit_code == 2
    checked = cli(
        "verify", "out", "--submission", "in", "--recompute", "--trust", "key.pem", "--ledger", "l.db"
    )
    assert differences(checked) == []
    assert (checked.stdout.count("signed as"), checked.stdout.count("Recomputed")) == (3, 3)
    assert "without a run (bad)" in last_line(checked)[2]

    comparison = Record.load(Path("out/comparison"))
    pages = pdf_pages(Path("out/comparison/report.pdf").read_bytes())
    assert all(comparison.run.id in page for page in pages)
    assert all(text in " ".join(pages) for text in ("there is no file 'data.csv'", HOSTILE))
    assert "<b>$x" not in Path("out/comparison/report.html").read_text(encoding="utf-8")
    cells = [
        cell
        for sheet in openpyxl.load_workbook("out/comparison/results.xlsx")
        for row in sheet
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == HOSTILE} == {"s"}
    for row in comparison.tables["batch.submissions"]:
        run = Record.load(Path("out/runs", row["submission"]))
        assert (row["verdict"], row["auc"]) == (run.verdict, run.metrics["discrimination.auc"])


def test_a_second_call_changes_nothing_and_fills_the_ledger(validated):
    assert batch().exit_code == 0
    before = {path: path.read_bytes() for path in Path("out").rglob("*.json")}
    for _ in range(2):
        result = batch("--fail-on", "red", "--jobs", 3, "--ledger", "l.db")
        assert (result.exit_code, "Skipped as unchanged: 2" in result.stdout) == (1, True)
    assert validated == ["a", "b"]
    assert {path: path.read_bytes() for path in Path("out").rglob("*.json")} == before
    assert [entry["kind"] for entry in Ledger(Path("l.db")).read().entries] == [
        "validation",
        "validation",
        "batch",
    ]


def test_whatever_changed_is_validated_again_and_its_old_run_is_kept(intake, validated, monkeypatch):
    def again(*options):
        validated.clear()
        assert batch(*options).exit_code == 0
        return validated

    again()
    first = Path("out/runs/b/audit.json").read_bytes()
    tiny_submission(intake / "b", 3)
    assert again() == ["b"]
    assert Path("out/superseded/b.1/audit.json").read_bytes() == first
    flip_byte(Path("out/runs/a/exposures.parquet"))
    assert again() == ["a"]
    shutil.rmtree(intake / "b")
    options = []
    for more in ("--seed 1", "--set lgd=0.5", "--challengers logistic", "--trust-pickle", "--format xlsx"):
        options += more.split()
        assert again(*options) == ["a"], more
    assert again(*options) == []
    monkeypatch.setitem(provenance.versions(), "source", "another commit")
    assert again(*options) == ["a"]
    kept = set(Path("out/superseded").iterdir())
    assert again(*options, "--force") == ["a"]
    assert set(Path("out/superseded").iterdir()) == kept
    Path("out/runs/a/notes.txt").touch()
    assert again(*options, "--force") == ["a"]
    assert list(Path("out/superseded").glob("a.*/notes.txt"))
    assert "gone or now fails: b." in Record.load(Path("out/comparison")).checks[0].notes[0]
    assert differences(cli("verify", "out", "--submission", "in")) == []


def test_a_failure_goes_before_a_verdict(intake, validated, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(discrimination, "Output", lambda: 1 / 0)
        assert batch("--fail-on", "red").exit_code == 3
    assert batch("--fail-on", "red").exit_code == 1, "a run with a failed check is tried again"
    monkeypatch.setattr(task, "validate", lambda *arguments, **options: 1 / 0)
    result = batch("--force", "--format", "html")
    assert (result.exit_code, result.stderr.count("ZeroDivisionError")) == (3, 2)
    assert Path("out/comparison/report.html").read_text(encoding="utf-8").count("ZeroDivisionError") == 2


def test_verify_names_runs_that_were_swapped_removed_or_added(intake, validated):
    batch()
    shutil.move("out/runs/a", "out/runs/c")
    shutil.move("out/runs/b", "out/runs/a")
    Path("out/notes.txt").touch()
    assert differences(cli("verify", "out")) == [
        *("notes.txt: added.", "runs/c: added."),
        *("runs/a: not the run that the comparison was made from.", "runs/b: missing."),
    ]


def test_a_forged_run_is_neither_verified_nor_vouched_for_by_a_second_call(intake, validated):
    make_key(intake.parent, "key", passphrase="")
    signing = ("--format", "pdf", "--sign", "key.p12")
    assert batch(*signing).exit_code == 0
    Path("out/runs/a/exposures.parquet").write_bytes(Path("out/runs/b/exposures.parquet").read_bytes())
    reseal(Path("out/runs/a"))
    members = read_audit(Path("out/comparison"))[0].options["runs"]
    members["a"]["audit_sha256"] = read_audit(Path("out/runs/a"))[0].sha256
    reseal(Path("out/comparison"), runs=members)
    assert differences(cli("verify", "out")) == []
    assert differences(cli("verify", "out", "--trust", "key.pem")) == [
        "comparison: audit.json: differs from the signed copy in options.",
        "runs/a: exposures.parquet: changed since the run was signed.",
    ]
    assert batch(*signing).exit_code == 0
    assert validated == ["a", "b", "a"]
    outcome, established, rest = last_line(cli("verify", "out", "--trust", "key.pem"))
    assert (outcome, "every file" in established, "anything in superseded" in rest) == (
        "Verified in part.",
        True,
        True,
    )


def test_a_comparison_must_follow_from_its_runs_and_keep_them_all(intake, validated):
    batch()
    for folder in ("out", "out/runs"):
        Path(folder, ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    edit_json(
        Path("out/comparison/results.json"),
        lambda r: r["tables"]["batch.submissions"][0].update(verdict="green"),
    )
    reseal(Path("out/comparison"))
    (found,) = differences(cli("verify", "out", "--submission", "in", "--recompute"))
    assert found == "comparison: Table batch.submissions: differs in 1 cell from row 1 on, under verdict."
    shutil.rmtree("out/runs/b")
    reseal(Path("out/comparison"), runs={"a": read_audit(Path("out/comparison"))[0].options["runs"]["a"]})
    assert differences(cli("verify", "out")) == ["runs/b: missing."]


def test_a_batch_outlives_its_ledger_and_is_entered_afterwards(validated, monkeypatch):
    def refusing(*arguments, **options):
        raise OSError("database is locked")

    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "append", refusing)
        result = batch("--ledger", "l.db")
    assert (result.exit_code, validated) == (3, ["a", "b"])
    assert cli(*shlex.split(result.stderr.partition("run: validator ")[2])).exit_code == 0
    assert differences(cli("verify", "out", "--ledger", "l.db")) == []


def test_a_file_that_joins_a_pattern_is_validated(intake, validated):
    loans = retail(900)
    write_submission(intake / "a", {"part1": loans[:300], "part2": loans[300:600]})
    (intake / "a" / "submission.yaml").write_text("format: 1\ndata: part*.csv\n", encoding="utf-8")
    batch()
    batch()
    loans[600:].to_csv(intake / "a" / "part3.csv", index=False)
    assert differences(cli("verify", "out", "--submission", "in")) == [
        "runs/a: Input part3.csv: added, and not read by the run."
    ]
    batch()
    assert validated == ["a", "b", "a"]
    assert Record.load(Path("out/runs/a")).metrics["sample.loans"] == 900


def test_misuse_is_refused_before_any_work(intake, validated):
    Path("empty").mkdir()
    for arguments in (
        "in --out in",
        "in --out .",
        "in --out in/a",
        "empty",
        "absent",
        "in --out o --ledger o/l",
    ):
        assert cli("batch", *arguments.split()).exit_code == 2, arguments
    assert validated == []


def test_every_submission_is_found_once_and_named_apart(tmp_path):
    places = ["x", "x/inner", "x--inner", "deep/er/y", "other/z", "out/runs/own", ".git/hidden", "w" * 99]
    for place in places:
        (tmp_path / place).mkdir(parents=True, exist_ok=True)
        (tmp_path / place / "submission.yml").touch()
        (tmp_path / place / "loans.csv").touch()
    (tmp_path / "deep" / "stray.xlsx").touch()
    if os.name == "posix":
        (tmp_path / "deep" / "loop").symlink_to(tmp_path)
    intake = find_submissions(tmp_path, tmp_path / "out")
    assert {each.relative for each in intake.submissions} == set(places) - {"out/runs/own", ".git/hidden"}
    names = {each.name for each in intake.submissions}
    assert len(names) == 6 and "deep--er--y" in names and max(map(len, names)) <= 60
    assert intake.passed_over == ["deep/stray.xlsx"]
    with_tables = find_submissions(tmp_path, tmp_path / "out", bare_tables=True)
    assert (len(with_tables.submissions), with_tables.passed_over) == (7, [])
