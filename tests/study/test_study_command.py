"""The command, its report, and resuming."""

import json
from unittest.mock import ANY

import pytest

from scripts.samples.retail import FEATURES
from tests.support import cli, pdf_pages, write_policy, write_submission
from validator.pipeline.study import run_study
from validator.report.charts.study import level_groups
from validator.study import runner

QUICK = {"models": ["logistic"], "folds": 3, "repeats": 2, "resampling": ["under"], "recalibration": []}


@pytest.fixture
def command(tmp_path, loans):
    folder = write_submission(tmp_path / "book", {"data": loans.drop(columns="pd")}, features=FEATURES)
    policy = write_policy(tmp_path, extends="basel3", study=QUICK)

    def call(out, *options):
        return cli(
            "study",
            folder,
            "--policy",
            policy,
            "--out",
            tmp_path / out,
            "--format",
            "none",
            "--jobs",
            1,
            *options,
        )

    return call


def numbers(folder):
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    return results["metrics"], results["tables"]


def interrupt_after(monkeypatch, fits):
    """Returns the list of the fits that were made."""
    made, fit_in_fold = [], runner.fit_in_fold

    def fit(design, name, fold):
        if len(made) == fits:
            raise KeyboardInterrupt
        made.append((fold.repeat, fold.index))
        return fit_in_fold(design, name, fold)

    monkeypatch.setattr(runner, "fit_in_fold", fit)
    return made


def test_an_interrupted_study_resumes_to_the_same_numbers(command, tmp_path, monkeypatch):
    unbroken = command("unbroken")
    assert unbroken.exit_code == 0 and "seconds left" in unbroken.stderr
    with monkeypatch.context() as patch:
        interrupt_after(patch, 4)
        stopped = command("out")
    assert stopped.exit_code == 130 and "to resume" in stopped.stderr
    assert not (tmp_path / "out").exists()
    kept = sorted((tmp_path / "out.fits").iterdir())
    kept[0].write_bytes(kept[0].read_bytes()[:500])
    made = interrupt_after(monkeypatch, 99)
    assert "3 of 6 fits are done" in command("out").stderr
    assert made == [(0, 0), (1, 1), (1, 2)]
    assert numbers(tmp_path / "out") == numbers(tmp_path / "unbroken")
    assert not (tmp_path / "out.fits").exists()


@pytest.mark.parametrize("change", [("--seed", 1), ("--features", "utilisation"), ("--folds", 2)])
def test_fits_of_another_study_are_not_taken_up(command, tmp_path, monkeypatch, change):
    with monkeypatch.context() as patch:
        interrupt_after(patch, 1)
        command("out")
    (tmp_path / "out.fits" / "mine.txt").write_text("not a fit")
    result = command("out", *change)
    assert result.exit_code == 0 and "Resuming" not in result.stderr
    assert [path.name for path in (tmp_path / "out.fits").iterdir()] == ["mine.txt"]


def test_jobs_change_no_number(loans, policy):
    serial, parallel = (run_study(loans, policy(), features=FEATURES, jobs=jobs) for jobs in (1, 2))
    assert (serial.metrics, serial.tables) == (parallel.metrics, parallel.tables)


def test_time_left_goes_by_each_models_own_fits():
    assert runner.time_left([("slow", 9), ("quick", 1)], ["slow", "slow", "quick", "new"], speed=2) == 12


@pytest.mark.parametrize(
    ("options", "code", "quoted"),
    [
        (["--features", "none"], "study_without_features", "--features"),
        (["--models", "xgbost"], "study_model_unknown", "'xgboost'"),
        (["--models", "none"], "study_without_models", "xgboost"),
        (["--folds", 1], None, "--folds"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(command, tmp_path, printed, options, code, quoted):
    result = command("out", *options)
    assert result.exit_code == 2 and quoted in result.stderr
    assert [fault.code for fault in printed] == [code] * bool(code)
    assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize(
    ("column", "code", "quoted"),
    [("default", "study_without_outcomes", "defaulted"), ("other", ANY, "'default'")],
)
def test_a_study_needs_outcomes(tmp_path, loans, printed, column, code, quoted):
    loans[FEATURES].assign(**{column: 0}).to_csv(tmp_path / "loans.csv", index=False)
    result = cli("study", tmp_path / "loans.csv", "--features", "utilisation", "--out", tmp_path / "out")
    assert (result.exit_code, printed[0].code) == (2, code) and quoted in result.stderr


@pytest.mark.parametrize(
    ("defaults", "folds", "code", "key"),
    [
        (24, 5, "study_folds_too_small", "study.folds"),
        (30, 2, "study_training_too_small", "challenge.min_training_defaults"),
    ],
)
def test_too_few_defaults_for_the_folds(tmp_path, loans, printed, defaults, folds, code, key):
    loans.assign(default=(loans.index < defaults).astype(int)).to_csv(tmp_path / "loans.csv", index=False)
    options = "--features", "utilisation", "--folds", folds, "--out", tmp_path / "out"
    result = cli("study", tmp_path / "loans.csv", *options)
    (fault,) = printed
    assert (result.exit_code, fault.code, fault.key, fault.file) == (2, code, key, "loans.csv")
    assert f"{defaults} defaults" in fault and "3,000" in fault and ("5 defaults" in fault) == (folds == 5)


def test_the_report_states_the_results_and_renders_again(tmp_path, lifetimes, policy):
    _, table, reading = lifetimes(1500)
    settings = policy(models=["logistic", "crph", "cox"], resampling=["under"], recalibration=["platt"])
    results = run_study(table, settings, jobs=1, **reading)
    folder = results.write(tmp_path / "out")
    assert {check.status for check in results.checks} == {"done"}
    assert (results.kind, results.verdict) == ("study", None)
    assert {"audit.json", "results.xlsx"} <= {path.name for path in folder.iterdir()}
    first, *rest = pdf_pages((folder / "report.pdf").read_bytes())
    best = results.tables["study.models"][0]
    assert f"{best['auc']:.3f} ± {best['auc_margin']:.3f}" in first and "Limits" in first
    assert "not independent blocks" in " ".join(rest)
    assert cli("render", folder, "--format", "html", "--out", tmp_path / "again").exit_code == 0
    assert (tmp_path / "again" / "report.html").read_bytes() == (folder / "report.html").read_bytes()


def test_a_lone_model_without_a_pd_still_gets_a_report(command, tmp_path):
    result = command("out", "--format", "html")
    assert result.exit_code == 0 and "Only one model" in result.stdout
    assert "ranks need two or more" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_diagram_draws_only_the_longest_runs_of_level_models():
    assert level_groups([{"level_with": count} for count in (2, 1, 1, 0, 0)]) == [(0, 2), (2, 3)]
