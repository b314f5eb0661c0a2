"""Times the survival models and the C-index against their targets: python -m benchmarks.survival"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Generic, TypeVar

import numpy as np

from validator.challengers.survival import CRPH, GBST
from validator.common.vocabulary import Event
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.survival import fit_cox, harrell_c, uno_c

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Timed(Generic[Answer]):
    answer: Answer
    seconds: float


@dataclass(frozen=True)
class Timing:
    work: str
    seconds: float
    target: float


def timed(work: Callable[[], Answer], repeats: int = 1) -> Timed[Answer]:
    """The fastest of the repeats, which is the one least disturbed by other load."""
    runs = []
    for _ in range(repeats):
        start = perf_counter()
        runs.append(Timed(work(), perf_counter() - start))
    return min(runs, key=lambda run: run.seconds)


def time_crph(size: int = 1_000_000) -> list[Timing]:
    loans = simulate_lifetimes(size, features=31, terms=(36, 60), censoring=0.3)
    data = loans.features, loans.time, loans.event
    default = timed(lambda: fit_cox(*data, strata=loans.term))
    prepayment = timed(lambda: fit_cox(*data, strata=loans.term, cause=Event.PREPAID))
    whole = timed(lambda: CRPH().fit(*data, strata=loans.term))
    return [
        Timing(f"Cox model of default, {size:,} x 31", default.seconds, 5),
        Timing(f"Cox model of prepayment, {size:,} x 31", prepayment.seconds, 5),
        Timing(f"CRPH, encoding and both causes, {size:,} x 31", whole.seconds, 10),
    ]


def time_gbst(size: int = 200_000) -> list[Timing]:
    loans = simulate_lifetimes(size, features=50, effects="nonlinear", terms=(12,), default_hazard=0.01)
    model = GBST(range(1, 13), trees=30, max_depth=6, jobs=2)
    fit = timed(lambda: model.fit(loans.features, loans.time, loans.event))
    return [Timing(f"GBST, {size:,} x 50 x 12 periods, 30 trees of depth 6", fit.seconds, 15)]


def time_c_index(size: int = 1_000_000) -> list[Timing]:
    loans = simulate_lifetimes(size, terms=(36, 60), censoring=0.3)
    score, event = loans.features["x0"], loans.event
    untied = loans.time - np.random.default_rng(0).random(size)
    return [
        Timing(f"Harrell's C, {size:,} loans", timed(lambda: harrell_c(score, loans.time, event)).seconds, 2),
        Timing(f"Uno's C, {size:,} loans", timed(lambda: uno_c(score, loans.time, event)).seconds, 2),
        Timing(f"Uno's C, {size:,} distinct times", timed(lambda: uno_c(score, untied, event)).seconds, 2),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full number of loans")
    scale = parser.parse_args().scale
    missed = False
    for benchmark, size in ((time_crph, 1_000_000), (time_gbst, 200_000), (time_c_index, 1_000_000)):
        for timing in benchmark(round(size * scale)):
            late = timing.seconds > timing.target
            missed |= late
            verdict = "MISSED" if late else "met"
            print(
                f"{timing.work:<56}{timing.seconds:6.2f} s  target {timing.target:g} s  {verdict}", flush=True
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
