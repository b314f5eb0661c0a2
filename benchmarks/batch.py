"""A batch in one process against two: `python -m benchmarks.batch [--submissions 50] [--loans 10000]`."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from scripts.samples.retail import FEATURES, GRADES, grade_of, simulate_retail
from validator.record import Record


def write_submissions(folder: Path, submissions: int, loans: int) -> None:
    """Most banks' PDs are near the truth, and every tenth bank halves them."""
    for seed in range(submissions):
        book, place = simulate_retail(loans, seed), folder / f"bank-{seed + 1:02}"
        bias = 0.5 if seed % 10 == 9 else np.random.default_rng(seed).uniform(0.9, 1.1)
        book["pd"] = (book["pd"] * bias).clip(upper=0.999)
        book["grade"] = grade_of(book["pd"].to_numpy())
        place.mkdir(parents=True)
        book.to_csv(place / "loans.csv", index=False)
        manifest = {
            "institution": f"Simulated Bank {seed + 1}",
            "model": "Retail PD",
            "currency": "EUR",
            "data": "loans.csv",
            "constants": {"asset_class": "other_retail", "lgd": 0.45},
            "grades": list(GRADES),
            "features": FEATURES,
        }
        (place / "submission.yaml").write_text(yaml.safe_dump(manifest), encoding="utf-8")


def seconds(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "validator", "batch", "--quiet", *map(str, arguments)], check=True)
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--submissions", type=int, default=50)
    parser.add_argument("--loans", type=int, default=10_000)
    parser.epilog = "Other options, such as --challengers none, go to `validator batch`."
    size, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        intake, one, two = (Path(scratch, name) for name in ("intake", "one", "two"))
        write_submissions(intake, size.submissions, size.loans)
        alone = seconds(intake, "--out", one, "--jobs", 1, *options)
        together = seconds(intake, "--out", two, "--jobs", 2, *options)
        again = seconds(intake, "--out", two, "--jobs", 2, *options)
        same = all(
            Record.load(run).metrics == Record.load(two / "runs" / run.name).metrics
            for run in (one / "runs").iterdir()
        )
    print(f"{size.submissions} submissions of {size.loans:,} loans")
    print(f"one process    {alone:7.1f} s, {alone / size.submissions:.1f} s a submission")
    print(f"two processes  {together:7.1f} s, {alone / together:.2f} times as fast")
    print(f"a second call  {again:7.1f} s")
    print(f"the metrics of the two {'agree' if same else 'DIFFER'}")
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
