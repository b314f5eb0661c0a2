"""Runs from snapshots and side tables, and studies."""

import shutil
from pathlib import Path

import pytest

from tests.audit.samples import make_key
from tests.pipeline.tiny import differences, edit_json, edit_parquet, flip_byte, last_line, reseal
from tests.support import RETAIL, cli, retail, write_policy, write_submission
from validator.audit.trail import read_audit
from validator.files.bundled import bundled

RECOMPUTE = ("--recompute", "--jobs", 1)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_snapshots_register_scale_and_workouts_are_all_compared():
    bank = Path(shutil.copytree(bundled("sample_submissions") / "bank_tables", "bank"))
    for path in sorted((bank / "snapshots").iterdir())[:-5]:
        path.unlink()
    rows = "".join(f"{number},2024-03-01,1000,0.4,0.{number}\n" for number in range(1, 9))
    (bank / "losses.csv").write_text(f"id,default_date,ead,lgd,realised_lgd\n{rows}", encoding="utf-8")
    with (bank / "submission.yaml").open("a", encoding="utf-8") as manifest:
        manifest.write("workouts: losses.csv\n")
    made = cli("run", bank, "--out", "run", "--format", "none", "--jobs", 1, "--read", "decimal=.")
    assert made.exit_code == 0, made.output
    roles = [each.role for each in read_audit(Path("run"))[0].inputs]
    assert roles.count("data") == 5 and {"defaults", "master_scale", "workouts"} < set(roles)

    edit_parquet(Path("run/sample.parquet"), lambda t: t.assign(tested=t["tested"] ^ (t.index == 9)))
    reseal(Path("run"))
    assert differences(cli("verify", "run", "--submission", bank, *RECOMPUTE)) == [
        "sample.parquet: differs in 1 cell from row 10 on, under tested."
    ]

    changed = ["snapshots/2025-06.csv.gz", "register.csv", "scale.csv", "losses.csv"]
    for name in changed:
        flip_byte(bank / name)
    (bank / "snapshots/2025-09.csv.gz").rename(bank / "snapshots/2026-03.csv.gz")
    assert set(differences(cli("verify", "run", "--submission", bank))) == {
        *(f"Input {name}: changed." for name in changed),
        "Input snapshots/2025-09.csv.gz: missing.",
        "Input snapshots/2026-03.csv.gz: added, and not read by the run.",
    }


def test_a_study_is_signed_entered_and_recomputed():
    loans = retail(1500, features=["utilisation"])
    write_submission(Path("bank"), {"data": loans}, constants=RETAIL)
    quick = {"resampling": [], "recalibration": []}
    policy = write_policy(Path(), extends="basel3", study=quick, challenge={"min_training_defaults": 10})
    make_key(Path(), "key", passphrase="")
    study = ("study", "bank", "--policy", policy, "--features", "utilisation", "--seed", 3, "--jobs", 1)
    study += ("--models", "logistic", "--folds", 2, "--repeats", 1, "--sign", "key.p12", "--ledger", "l.db")
    assert "must include pdf" in cli(*study, "--format", "xlsx").stderr
    made = cli(*study, "--out", "run", "--format", "pdf")
    assert made.exit_code == 0 and "at entry 1" in made.stdout, made.output
    checked = cli(
        "verify", "run", "--submission", "bank", *RECOMPUTE, "--trust", "key.pem", "--ledger", "l.db"
    )
    assert differences(checked) == [] and last_line(checked)[0] == "Verified."

    Path("run/report.pdf").unlink()
    edit_json(
        Path("run/results.json"), lambda results: results["metrics"].update({"study.logistic.auc": 0.99})
    )
    reseal(Path("run"))
    (found,) = differences(cli("verify", "run", "--submission", "bank", *RECOMPUTE))
    assert found.startswith("Measure study.logistic.auc: 0.99 then")
