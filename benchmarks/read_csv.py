"""Reads and types a clean CSV file: `python -m benchmarks.read_csv [ROWS]`."""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from validator.tables import read_table

SECONDS_PER_MILLION_ROWS = 3.0


def write_loans(path: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    pd = random.beta(1, 30, rows)
    loans = {
        "id": np.arange(rows) + 10**8,
        "grade": pa.array(list("ABCDEFG")).take(random.integers(0, 7, rows)),
        "pd": pd,
        "default": (random.random(rows) < pd).astype(np.int8),
        "ead": random.lognormal(9, 1, rows).round(2),
        "lgd": random.random(rows).round(4),
        "period": np.datetime64("2020-01-01") + random.integers(0, 1500, rows),
        "income": random.integers(10_000, 200_000, rows),
    }
    pyarrow.csv.write_csv(pa.table(loans), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def read_and_type(path: Path) -> list[object]:
    table = read_table(path, expected=["id", "pd", "default"])
    return [
        *map(table.labels, ["id", "grade"]),
        *map(table.numbers, ["pd", "ead", "lgd"]),
        table.flags("default"),
        table.periods("period"),
        table.feature("income"),
    ]


def main() -> int:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "loans.csv")
        # In its own process, so that writing does not count toward the peak memory.
        writer = multiprocessing.get_context("spawn").Process(target=write_loans, args=(path, rows))
        writer.start()
        writer.join()
        start = time.perf_counter()
        read_and_type(path)
        seconds, size = time.perf_counter() - start, path.stat().st_size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    budget = SECONDS_PER_MILLION_ROWS * max(1, rows / 1e6)
    print(f"{rows:,} rows, 8 columns, {size / 1e6:.0f} MB")
    print(f"read and typed in {seconds:.2f} s (budget {budget:.0f} s), peak memory {peak / 1e9:.2f} GB")
    return int(seconds > budget)


if __name__ == "__main__":
    sys.exit(main())
