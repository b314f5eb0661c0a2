"""How far the shortfall moves as defaults are added one at a time: python -m benchmarks.steadiness"""

import numpy as np
import pandas as pd

from validator import validate
from validator.stats.level import estimate_level

PDS, COUNTS = np.array([0.005, 0.02, 0.05]), np.array([4000, 4000, 2000])


def largest_reversal(books: int = 2000) -> tuple[float, float]:
    """How far the level falls back while one year's defaults double: the 99th percentile and the largest."""
    generator, falls = np.random.default_rng(0), []
    for _ in range(books):
        years = int(generator.integers(2, 11))
        expected = 100 * np.exp(np.outer(generator.normal(0, 0.3, 3), np.linspace(1, 0, years)))
        defaults = generator.poisson(expected[generator.integers(3)] * generator.lognormal(0, 0.25, years))
        added = np.eye(years)[generator.integers(years)] * defaults
        levels = np.array(
            [
                estimate_level(
                    defaults + share * added, [5000] * years, expected, priors=[1, 1, 2]
                ).over_cycle.value
                for share in np.linspace(0, 1, 21)
            ]
        )
        falls.append(np.max(1 - levels / np.maximum.accumulate(levels)))
    return float(np.quantile(falls, 0.99)), max(falls)


def steps_of_one_grade() -> np.ndarray:
    """What each further default in the best grade adds, in a book with one year and about 200 defaults."""
    book = pd.DataFrame({"grade": list("ABC"), "pd": PDS, "count": COUNTS, "ead": 1000 * COUNTS})
    totals = [
        validate(book.assign(default=[seen, 80, 100]), challengers=[], jobs=1).metrics["shortfall.total"]
        for seen in range(61)
    ]
    return np.diff(np.array(totals, dtype=float))


if __name__ == "__main__":
    print("Reversal of the level, 99th percentile and largest: {:.1%}, {:.1%}".format(*largest_reversal()))
    steps = steps_of_one_grade()
    print(
        f"One more default in one grade: from {steps.min():+.1%} to {steps.max():+.1%}, median {np.median(steps):+.1%}"
    )
