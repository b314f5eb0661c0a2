"""Has a release write what its users would store: `python -m tests.stored.record_release CHECKOUT FOLDER`.

All loans are simulated. A release's folder is written once and never again.
"""

import gzip
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from tests.support import RETAIL, retail, write_policy, write_submission

FEATURES = ["utilisation", "late_payments"]
QUICK = ("--format", "none", "--jobs", "1", "--quiet")
# The ledger would record each run's absolute path.
PROGRAM = "import validator.audit.ledger as ledger, validator.cli as cli; ledger.real = lambda path: path; cli.main()"
SMALL_STUDY = ("--folds", "2", "--repeats", "1")


def pack_shipped(checkout, target):
    """The templates and policies, from copies of which users made their own."""
    folders = [checkout / "templates", checkout / "policies", *checkout.glob("validator/suites/*/templates")]
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for folder in folders:
            for path in sorted(path for path in folder.rglob("*.*") if path.parent.name != "fonts"):
                archive.write(path, path.relative_to(folder.parent))


def record(checkout, folder):
    def command(*arguments):
        settings = os.environ | {"PYTHONPATH": str(checkout), "LOGNAME": "validator"}
        subprocess.run(
            [sys.executable, "-c", PROGRAM, *arguments, *QUICK], cwd=folder, env=settings, check=True
        )

    loans = retail(1000, features=FEATURES)
    loans["pd"] /= 2
    write_submission(
        folder / "submission", {"data": loans}, constants=RETAIL, features=FEATURES, currency="EUR"
    )
    own_rule = {"id": "small", "title": "The sample is small", "amber": {"sample.loans": {"below": 2000}}}
    write_policy(
        folder,
        extends="basel3",
        challengers=["logistic"],
        challenge={"min_training_defaults": 5},
        rules=[own_rule],
    )
    kept = ("submission", "--policy", "policy.yaml")
    command("run", *kept, "--out", "run", "--ledger", "ledger.sqlite")
    command("study", *kept, "--out", "study", "--models", "logistic,xgboost", *SMALL_STUDY)

    # Between them, the samples have results in nearly every section.
    samples = checkout / "sample_submissions"
    command("batch", samples, "--out", "batch", "--challengers", "logistic,crph")
    models = ("--models", "logistic,xgboost,crph,gbst")
    command("study", samples / "lifetime_curves", "--out", "batch/lifetime_study", *models, *SMALL_STUDY)
    (folder / "results").mkdir()
    for path in (folder / "batch").rglob("results.json"):
        packed = gzip.compress(path.read_bytes(), mtime=0)
        (folder / "results" / f"{path.parent.name}.json.gz").write_bytes(packed)
    shutil.rmtree(folder / "batch")
    pack_shipped(checkout, folder / "shipped.zip")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(sys.argv[1]).resolve(), Path(scratch))
        shutil.copytree(scratch, sys.argv[2])
