"""Times whole runs of the command in fresh processes, in turn with another commit: python -m benchmarks.whole_runs"""

import argparse
import compileall
import io
import multiprocessing
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter

import yaml

ROOT = Path(__file__).parents[1]
# What no run can avoid: to read the loans, price them once, sort them once and write them out.
_LIMIT = """import sys, numpy, pandas
from validator.stats.irb import irb_capital
path, pd_column, ead_column, out = sys.argv[1:]
loans = (pandas.read_parquet if path.endswith(".parquet") else pandas.read_csv)(path)
numpy.sort(loans[pd_column])
loans.assign(rwa=irb_capital(loans[pd_column], 0.45, loans[ead_column], "other_retail").rwa).to_parquet(out)
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float  # of the largest process


def python(*arguments: object, checkout: Path = ROOT) -> Run:
    start = perf_counter()
    command = [sys.executable, *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=checkout)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return Run(perf_counter() - start, usage.ru_maxrss * 1024 / 1e9)


def run(*arguments: object, checkout: Path = ROOT) -> Run:
    return python("-m", "validator", *arguments, checkout=checkout)


def write_one_year_book(folder: Path, loans: int) -> None:
    from scripts.samples.retail import GRADES, simulate_retail

    book = simulate_retail(loans)[["id", "pd", "default", "grade", "ead", "region"]]
    book.assign(lgd=0.45).to_parquet(folder / "loans.parquet")
    manifest = {"data": "loans.parquet", "grades": list(GRADES), "segments": ["region"]}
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


@dataclass(frozen=True)
class Work:
    """Without `write`, it is on the submission given."""

    title: str
    write: Callable[[Path, int], None] | None = None
    loans: int = 0
    challengers: bool = False
    command: str = "run"
    limit_columns: tuple[str, str, str] = ("loans.parquet", "pd", "ead")

    def once(self, folder: Path, checkout: Path) -> Run:
        if self.command == "check":
            return run("check", folder, checkout=checkout)
        with tempfile.TemporaryDirectory() as scratch:
            options = ["--out", Path(scratch, "run"), "--quiet"] + ["--challengers", "none"] * (
                not self.challengers
            )
            return run("run", folder, *options, checkout=checkout)

    def limit(self, folder: Path) -> Run:
        file, *columns = self.limit_columns
        with tempfile.TemporaryDirectory() as scratch:
            return python("-c", _LIMIT, folder / file, *columns, Path(scratch, "out.parquet"))


_LENDINGCLUB = ("loans.csv.gz", "pd_12m", "funded")
WORK = {
    "check": Work("`validator check` on 50 loans", write_one_year_book, 50, command="check"),
    "lendingclub": Work("LendingClub, no challengers", limit_columns=_LENDINGCLUB),
    "lendingclub-five": Work("LendingClub, five challengers", challengers=True, limit_columns=_LENDINGCLUB),
    "one-million": Work("A million loans, no challengers", write_one_year_book, 1_000_000),
    "three-million": Work("Three million loans, no challengers", write_one_year_book, 3_000_000),
    "ten-million": Work("Ten million loans, no challengers", write_one_year_book, 10_000_000),
    "features": Work(
        "A million loans with 30 features, five challengers",
        write_lifetime_book,
        1_000_000,
        challengers=True,
        limit_columns=("loans.parquet", "pd_12", "ead"),
    ),
}


def measure(work: Work, folder: Path, other: Path | None, repeats: int) -> list[str]:
    ours, theirs, limits = [], [], []
    for _ in range(repeats):
        ours.append(work.once(folder, ROOT))
        theirs += [work.once(folder, other)] if other else []
        limits.append(work.limit(folder))
    seconds, limit = (median(each.seconds for each in runs) for runs in (ours, limits))
    cells = [work.title, f"{seconds:.1f} s", f"{max(each.gigabytes for each in ours):.2f} GB"]
    cells += [f"{limit:.1f} s", f"{seconds / limit:.1f}"]
    if other:
        before = median(each.seconds for each in theirs)
        cells += [f"{before:.1f} s", f"{seconds / before:.2f}"]
    return cells


def unpack(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--submission", type=Path, help="the LendingClub submission, for its two rows")
    parser.add_argument("--against", metavar="COMMIT", help="time this commit too")
    parser.add_argument("--only", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument(
        "--quick", action="store_true", help="leave out the runs on over a million rows or with features"
    )
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    head = ["Run", "Time", "Peak memory", "Limit", "Times the limit"]
    head += [f"Commit {options.against}", "Share of that"] if options.against else []
    print("|", " | ".join(head), "|\n" + "|---" * len(head) + "|")
    with tempfile.TemporaryDirectory() as earlier:
        other = unpack(options.against, Path(earlier)) if options.against else None
        for checkout in filter(None, (ROOT, other)):  # as pip does, whatever PYTHONDONTWRITEBYTECODE says
            compileall.compile_dir(checkout / "validator", quiet=1)
        for name in options.only:
            work = WORK[name]
            if (options.quick and name in ("three-million", "ten-million", "features")) or not (
                work.write or options.submission
            ):
                continue
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch) if work.write else options.submission.resolve()
                if work.write:  # in another process, whose memory would otherwise count toward the run's peak
                    writer = multiprocessing.get_context("spawn").Process(
                        target=work.write, args=(folder, work.loans)
                    )
                    writer.start()
                    writer.join()
                print("|", " | ".join(measure(work, folder, other, options.repeats)), "|", flush=True)


if __name__ == "__main__":
    main()
