"""Parts of a book that default more than their PDs say, found by scanning its features."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import xlogy

from validator.common.arrays import BoolArray, FloatArray, floats, ratio, sum_by
from validator.engine.cores import checkpoint
from validator.stats.calibration import binomial_p_value

MIN_LOANS = 30
_MIN_EXCESS = 1.2  # on a large book a slighter one is significant, and would crowd out those that matter
_REFINED = 4  # how many of the best single conditions are tried with a second


@dataclass(frozen=True)
class Driver:
    """A variable in bins: each loan's `bin`, and a row of `conditions` for each set of bins to try.

    Source: this project's own; see `find_pockets`.
    """

    bin: NDArray[Any]
    conditions: BoolArray

    def totals(self, values: FloatArray, rows: Any = slice(None)) -> FloatArray:
        """For each condition, the sum of `values`, which run over `rows`."""
        return self.conditions @ sum_by(self.bin[rows], values, self.conditions.shape[1])

    def meets(self, condition: int) -> BoolArray:
        return self.conditions[condition][self.bin]


@dataclass(frozen=True)
class Pocket:
    """One or two `conditions`, each a driver and its row, their `p_value`, and the `tests` for which to adjust it.

    Source: this project's own; see `find_pockets`.
    """

    conditions: tuple[tuple[int, int], ...]
    p_value: float
    tests: float

    def members(self, drivers: Sequence[Driver]) -> BoolArray:
        return np.logical_and.reduce(
            [drivers[driver].meets(condition) for driver, condition in self.conditions]
        )


def _best_pocket(
    drivers: Sequence[Driver], defaults: FloatArray, loans: FloatArray, due: FloatArray
) -> Pocket | None:
    names = [(index, each) for index, driver in enumerate(drivers) for each in range(len(driver.conditions))]
    total = defaults.sum()

    def scan(rows: Any, within: tuple[tuple[int, int], ...]) -> list[tuple[float, Pocket]]:
        checkpoint()
        size, seen, expected = (
            np.concatenate([driver.totals(part, rows) for driver in drivers])
            for part in (loans[rows], defaults[rows], due[rows])
        )
        rest, rest_due = np.maximum(total - seen, 0), total - expected
        fit = (size >= MIN_LOANS) & (rest_due > 1e-6) & (seen * rest_due > _MIN_EXCESS * expected * rest)
        support = xlogy(seen, ratio(seen, np.maximum(expected, 1e-9))) + xlogy(
            rest, ratio(rest, np.abs(rest_due))
        )
        # Single conditions and pairs each get half of the false alarms.
        tests = len(names) ** 2 if within else 2 * len(names)
        best = [index for index in np.argsort(-support.round(9), kind="stable") if fit[index]]
        return [
            (
                support[index] - np.log(tests),
                Pocket(
                    (*within, names[index]),
                    float(binomial_p_value(seen[index], total, expected[index] / total)),
                    tests,
                ),
            )
            for index in list({names[index][0]: index for index in best[::-1]}.values())
        ]

    singles = sorted(scan(slice(None), ()), key=lambda each: -each[0])[:_REFINED]
    pairs = [
        pair
        for _, single in singles
        for pair in scan(np.flatnonzero(single.members(drivers)), single.conditions)
    ]
    return max(singles + pairs, key=lambda each: round(each[0], 9), default=(0, None))[1]


def find_pockets(
    drivers: Sequence[Driver], defaults: FloatArray, loans: FloatArray, pd: FloatArray, most: int = 5
) -> list[Pocket]:
    """The conditions of the `drivers`, alone or in pairs, under which `loans` default most clearly beyond their share.

    With D `defaults` in all, a pocket that holds the share s of the defaults expected at `pd`, and d of those
    seen, has p = P(Binomial(D, s) >= d). With C conditions, Bonferroni's factor is 2C for one and C^2 for a
    pair. The best pocket's excess is then taken into the PDs, and the search repeats until an adjusted p
    reaches 0.5, `most` times at most.

    Source: the aim is that of ECB (2025), Guide to internal models, credit risk, paragraph 204 and 210; the search is
    this project's own.
    """
    found: list[Pocket] = []
    due = loans * pd
    while drivers and defaults.any() and len(found) < most:
        due *= defaults.sum() / due.sum()
        pocket = _best_pocket(drivers, defaults, loans, due)
        if pocket is None or pocket.p_value * pocket.tests >= 0.5:
            break
        found.append(pocket)
        inside = pocket.members(drivers)
        for side in (inside, ~inside):
            due[side] *= max(defaults[side].sum(), 0.5) / max(due[side].sum(), 1e-9)
    return found


def two_proportion_z(
    defaults: ArrayLike, loans: ArrayLike, other_defaults: ArrayLike, other_loans: ArrayLike
) -> FloatArray:
    """z = (d2/n2 - d1/n1) / sqrt(P (1 - P)(1/n1 + 1/n2)), with P the pooled rate; positive if the other is riskier.

    The first group has `defaults` d1 in `loans` n1, and the second `other_defaults` d2 in `other_loans` n2.

    Source: a convention for the homogeneity that ECB (2025), Guide to internal models, credit risk, paragraph
    210(b) asks for, which prescribes no statistic.
    """
    d1, n1, d2, n2 = map(floats, (defaults, loans, other_defaults, other_loans))
    pooled = ratio(d1 + d2, n1 + n2)
    return ratio(
        ratio(d2, n2) - ratio(d1, n1), np.sqrt(np.abs(pooled * (1 - pooled) * ratio(n1 + n2, n1 * n2)))
    )
