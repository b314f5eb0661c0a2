"""Times whole runs of the command, to PDF, each in a fresh process: python -m benchmarks.whole_runs"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import yaml


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float


def run(*arguments: object) -> Run:
    start = perf_counter()
    command = [sys.executable, "-m", "validator", *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return Run(perf_counter() - start, usage.ru_maxrss * 1024 / 1e9)


def write_one_year_book(folder: Path, loans: int) -> None:
    import pyarrow as pa
    import pyarrow.csv

    from validator.simulation.retail import GRADES, simulate_retail

    book = simulate_retail(loans)[["id", "pd", "default", "grade", "ead", "region"]]
    pyarrow.csv.write_csv(pa.Table.from_pandas(book.assign(lgd=0.45)), folder / "loans.csv")
    manifest = {"data": "loans.csv", "grades": list(GRADES), "segments": ["region"]}
    (folder / "submission.yaml").write_text(yaml.safe_dump(manifest))


def write_lifetime_book(folder: Path, loans: int) -> None:
    import numpy as np

    from validator.simulation.lifetimes import simulate_lifetimes

    book, months = simulate_lifetimes(loans, features=30, default_hazard=0.0025), [6, 12, 18, 24, 30, 36]
    curve = dict(zip((f"pd_{month}" for month in months), book.true_cumulative_pd(months).T, strict=True))
    ead = np.random.default_rng(0).lognormal(9, 0.7, loans)
    table = book.features.assign(id=np.arange(loans), time=book.time, event=book.event, ead=ead, **curve)
    table.to_parquet(folder / "loans.parquet")
    manifest = {"data": "loans.parquet", "features": list(book.features)}
    manifest["curve"] = {"columns": {month: f"pd_{month}" for month in months}}
    (folder / "submission.yaml").write_text(yaml.safe_dump(manifest))


def validate(submission: Path, *options: str) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        return run("run", submission, "--out", Path(scratch) / "run", "--quiet", *options)


def validate_simulated(write, loans: int, *options: str) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        # Written by another process, whose memory would otherwise count toward the run's peak.
        writer = multiprocessing.get_context("spawn").Process(target=write, args=(Path(scratch), loans))
        writer.start()
        writer.join()
        return validate(Path(scratch), *options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--submission", type=Path, help="the LendingClub submission, for its three targets")
    parser.add_argument("--quick", action="store_true", help="leave out the two runs that take minutes")
    options = parser.parse_args()

    def report(work: str, measured: Run, target: str) -> None:
        print(f"{work}: {measured.seconds:.2f} s, {measured.gigabytes:.2f} GB (target {target})", flush=True)

    report("--help", min((run("--help") for _ in range(5)), key=lambda each: each.seconds), "0.3 s")
    if options.submission:
        report("No challengers", validate(options.submission, "--challengers", "none"), "15 s")
        report(
            "Logistic and XGBoost", validate(options.submission, "--challengers", "logistic,xgboost"), "30 s"
        )
        report("The default run", validate(options.submission), "60 s")
    million = validate_simulated(write_one_year_book, 1_000_000, "--challengers", "none")
    report("A million loans, no challengers", million, "20 s, 1.5 GB")
    if not options.quick:
        ten = validate_simulated(write_one_year_book, 10_000_000, "--challengers", "none")
        report(
            f"Ten million, {ten.seconds / million.seconds:.1f} times as long", ten, "120 s, 8 GB, 12 times"
        )
        report(
            "A million x 30, five challengers", validate_simulated(write_lifetime_book, 1_000_000), "300 s"
        )


if __name__ == "__main__":
    main()
