"""How often whole runs under the default policy reach each conclusion: make error-rates"""

import argparse
import json
import multiprocessing
import zlib
from collections import Counter
from pathlib import Path
from statistics import fmean

from scipy.stats import binomtest
from threadpoolctl import threadpool_limits

from benchmarks.books.cases import CASES, FAULTY, SOUND
from benchmarks.scenarios import SCENARIOS, Outcome


def play(task: tuple[str, int, int]) -> dict:
    """Each run's seed comes from its scenario, size and number. A case has its own size, given here as 0."""
    name, size, number = task
    with threadpool_limits(1):
        if name in CASES:
            found = CASES[name].play(100_000 + number)
        else:
            found = SCENARIOS[name].play(size, zlib.crc32(f"{name} {size} {number}".encode()) // 2)
    outcome = {key: float(value) for key, value in found.items()}
    return {"scenario": name, "size": size, "number": number, "outcome": outcome}


def rate(outcomes: list[Outcome], key: str) -> str:
    """With its exact 95% interval."""
    if not outcomes:
        return "not run"
    test = binomtest(sum(bool(outcome.get(key)) for outcome in outcomes), len(outcomes))
    low, high = test.proportion_ci()
    return f"{100 * test.statistic:.1f} ({100 * low:.1f}–{100 * high:.1f})"


def print_cases(played: list[dict], names: list[str]) -> None:
    counted = ("green", "inconclusive", "amber or worse", "red", "interval covers")
    print(
        "| The book | Runs |", *(f"{key.capitalize()} |" for key in counted), "True shortfall | Mean error |"
    )
    print("|---" * (4 + len(counted)) + "|")
    for name in names:
        outcomes = [run["outcome"] for run in played if run["scenario"] == name]
        means = {
            key: fmean(each[key] for each in outcomes)
            for key in (*counted, "truth", "error")
            if key in outcomes[0]
        }
        cells = [f"{100 * means[key]:.0f}" if key in means else "" for key in counted]
        cells += [f"{100 * means[key]:+z.1f}" if key in means else "" for key in ("truth", "error")]
        print(f"| {CASES[name].title} | {len(outcomes)} |", *(f"{cell} |" for cell in cells))
    print()


def print_causes(played: list[dict]) -> None:
    print(
        "| The book | Runs with a finding | The true cause leads | It is the only finding |\n|---|---|---|---|"
    )
    for name, case in CASES.items():
        if outcomes := [
            run["outcome"] for run in played if run["scenario"] == name and "leads" in run["outcome"]
        ]:
            shares = (f"{100 * fmean(each[key] for each in outcomes):.0f} |" for key in ("leads", "alone"))
            print(f"| {case.title} | {len(outcomes)} |", *shares)


def print_table(played: list[dict], names: list[str], sizes: list[int]) -> None:
    print("| The book has | Runs at each size | Outcome |", *(f"{size:,} loans |" for size in sizes))
    print("|---" * (3 + len(sizes)) + "|")
    for name in names:
        cells = [
            [run["outcome"] for run in played if (run["scenario"], run["size"]) == (name, s)] for s in sizes
        ]
        runs = " / ".join(dict.fromkeys(str(len(cell)) for cell in cells if cell))
        for index, key in enumerate(SCENARIOS[name].reported):
            lead = f"| {SCENARIOS[name].title} | {runs} |" if index == 0 else "| | |"
            print(lead, f"{key} |", *(f"{rate(cell, key)} |" for cell in cells))


def print_false_alarms(played: list[dict]) -> None:
    nulls = [
        run["outcome"] for run in played if run["scenario"].startswith("true") or run["scenario"] in SOUND
    ]
    alarms = Counter(
        key.removeprefix("rule ") for outcome in nulls for key in outcome if key.startswith("rule ")
    )
    print(
        f"\nFalse alarms by rule, in {len(nulls):,} runs on true PDs and curves:", dict(alarms.most_common())
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="+", choices=[*CASES, *SCENARIOS], default=[*CASES])
    parser.add_argument("--sizes", nargs="+", type=int, default=[2_000, 20_000])
    parser.add_argument("--runs", type=int, help="runs a cell, in place of each scenario's own number")
    parser.add_argument(
        "--first", type=int, default=3000, help="the first run's number; another gives fresh seeds"
    )
    parser.add_argument("--jobs", type=int, help="processes; all cores unless given")
    parser.add_argument("--log", type=Path, help="keeps each run's outcome, and resumes from it")
    options = parser.parse_args()
    scenarios = [name for name in options.scenarios if name in SCENARIOS]
    wanted = [
        (name, 0, options.first + number)
        for number in range(options.runs or 100)
        for name in options.scenarios
        if name in CASES
    ]
    wanted += [
        (name, size, options.first + number)
        for size in options.sizes
        for name in scenarios
        for number in range(options.runs or SCENARIOS[name].runs)
        if size <= SCENARIOS[name].largest
    ]
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    known = {(run["scenario"], run["size"], run["number"]): run for run in map(json.loads, lines)}
    with multiprocessing.Pool(options.jobs) as pool:
        for run in pool.imap_unordered(play, [task for task in wanted if task not in known]):
            known[run["scenario"], run["size"], run["number"]] = run
            if options.log:
                with options.log.open("a") as log:
                    log.write(json.dumps(run) + "\n")
    played = [known[task] for task in wanted]
    for cases in (SOUND, FAULTY):
        print_cases(played, [name for name in options.scenarios if name in cases])
    print_causes(played)
    if scenarios:
        print_table(played, scenarios, options.sizes)
    print_false_alarms(played)


if __name__ == "__main__":
    main()
