"""Times a run from monthly Parquet snapshots and a register to the PDF: python -m benchmarks.snapshots"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import yaml


def write_bank(folder: Path, obligors: int, months: int) -> None:
    """Each month 1% of the obligors leave and are replaced, and a tenth of those in default cure."""
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    from scripts.samples.bank import SCALE

    generator, dates = np.random.default_rng(0), pd.date_range(end="2025-12-31", periods=months, freq="ME")
    monthly_pd = 1 - (1 - np.array(list(SCALE.values()))) ** (1 / 12)
    number, grade = np.arange(obligors), generator.binomial(len(SCALE) - 1, 0.35, obligors)
    ead, region = generator.lognormal(9, 0.7, obligors).round(2), generator.integers(4, size=obligors)
    since, register = np.full(obligors, np.datetime64("NaT", "D")), []
    (folder / "snapshots").mkdir()
    for date in dates:
        day, in_default = np.datetime64(date, "D"), ~np.isnat(since)
        snapshot = {
            "id": 10 * number + 1,
            "obligor": pc.utf8_lpad(pa.array(number).cast(pa.string()), 10, "0"),
            "period": np.full(obligors, day),
            "grade": pa.array([*SCALE, "D"]).take(np.where(in_default, len(SCALE), grade)),
            "ead": ead,
            "lgd": np.full(obligors, 0.45),
            "region": pa.array(["north", "east", "south", "west"]).take(region),
        }
        pq.write_table(pa.table(snapshot), folder / "snapshots" / f"{date:%Y-%m}.parquet")
        if date == dates[-1]:
            break
        chance, leaves = generator.random(obligors), generator.random(obligors) < 0.01
        cures = in_default & (chance < 0.1)
        since = np.where(~in_default & (chance < monthly_pd[grade]), day + 15, since)
        ends = cures | (leaves & ~np.isnat(since))
        cure_date = np.where(cures[ends], day + 10, np.datetime64("NaT", "D"))
        register.append(
            pd.DataFrame({"obligor": number[ends], "default_date": since[ends], "cure_date": cure_date})
        )
        since[ends] = np.datetime64("NaT", "D")
        grade = np.clip(
            grade + generator.choice([-1, 0, 1], obligors, p=[0.01, 0.98, 0.01]), 0, len(SCALE) - 1
        )
        number = np.where(leaves, number.max() + np.cumsum(leaves), number)
    register.append(pd.DataFrame({"obligor": number, "default_date": since}).dropna())
    pd.concat(register).to_csv(folder / "register.csv", index=False)
    pd.DataFrame({"grade": [*SCALE, "D"], "pd": [*SCALE.values(), 1]}).to_csv(
        folder / "scale.csv", index=False
    )
    manifest = {"data": "snapshots/*.parquet", "defaults": "register.csv", "master_scale": "scale.csv"}
    manifest |= {
        "observed_until": "2025-12-31",
        "segments": ["region"],
        "constants": {"asset_class": "other_retail"},
    }
    (folder / "submission.yaml").write_text(yaml.safe_dump(manifest))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--obligors", type=int, default=1_000_000)
    parser.add_argument("--months", type=int, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        # Written by another process, whose memory would otherwise count toward the run's peak.
        arguments = (Path(scratch), options.obligors, options.months)
        writer = multiprocessing.get_context("spawn").Process(target=write_bank, args=arguments)
        writer.start()
        writer.join()
        start, out = perf_counter(), Path(scratch) / "run"
        child = subprocess.Popen([sys.executable, "-m", "validator", "run", scratch, "--out", out, "--quiet"])
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit("the run failed")
        seconds, metrics = perf_counter() - start, json.loads((out / "results.json").read_text())["metrics"]
    print(
        f"{options.months} snapshots of {options.obligors:,} obligors: {seconds:.0f} s, "
        f"{usage.ru_utime + usage.ru_stime:.0f} processor seconds, {usage.ru_maxrss * 1024 / 1e9:.2f} GB "
        f"(target 300 s, 4 GB). Tested: {metrics['sample.loans']:,} with {metrics['sample.defaults']:,} defaults."
    )


if __name__ == "__main__":
    main()
