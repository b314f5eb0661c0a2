"""The ECB's tests of migration, concentration and LGD (validation instructions, February 2019)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtr

from validator.common.arrays import BoolArray, FloatArray, floats
from validator.stats.calibration import Significance


@dataclass(frozen=True)
class Bandwidths:
    upper: float  # toward worse grades, which have the higher index
    lower: float


@dataclass(frozen=True)
class Concentration:
    coefficient_of_variation: float
    herfindahl: float  # the ECB's index: 0 when even, 1 when all share one grade


def matrix_weighted_bandwidths(migrations: ArrayLike) -> Bandwidths:
    """How far those who changed grade moved, as a share of the farthest they could have.

    `migrations` is the K by K block of counts N(i, j) from grade i to grade j, with grades 1 to K:

        upper = sum over j > i of |i - j| N(i, j)  /  sum over j > i of max(i - 1, K - i) N(i, j)

    `lower` is the same over j < i. NaN on a side where nobody moved.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.5.5.1.
    """
    counts = floats(migrations)
    start, end = np.arange(len(counts))[:, None], np.arange(len(counts))
    farthest = np.maximum(start, len(counts) - 1 - start)

    def bandwidth(side: BoolArray) -> float:
        norm = np.sum(farthest * counts, where=side)
        return float(np.sum(np.abs(start - end) * counts, where=side) / norm) if norm else np.nan

    return Bandwidths(bandwidth(end > start), bandwidth(end < start))


def migration_z(migrations: ArrayLike, starting: ArrayLike) -> FloatArray:
    """For each cell off the diagonal, a z that is negative where it is fuller than its inner neighbour.

    `starting` counts the N in a grade at the start, those who defaulted or left included. With q a cell of
    `migrations` over N, and c the same for its neighbour nearer the diagonal:

        z = (c - q) / sqrt((q (1 - q) + c (1 - c) + 2 q c) / N)

    The p-value is Phi(z). NaN on the diagonal and where the denominator is zero.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.5.5.2.
    """
    counts, total = floats(migrations), floats(starting)[:, None]
    start, end = np.arange(len(counts))[:, None], np.arange(len(counts))
    with np.errstate(divide="ignore", invalid="ignore"):
        far = counts / total
        near = far[start, end + np.sign(start - end)]
        z = (near - far) / np.sqrt((far * (1 - far) + near * (1 - near) + 2 * far * near) / total)
    return np.where((start != end) & np.isfinite(z), z, np.nan)


def concentration(amounts: ArrayLike) -> Concentration:
    """How unevenly obligors or exposure are spread over the grades.

    With R each grade's share of `amounts`, over all K grades of the scale, empty ones included:

        CV = sqrt(K * sum (R - 1 / K)^2);   HI = 1 + ln(sum R^2) / ln K

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.5.5.3.
    """
    total, grades = floats(amounts).sum(), len(floats(amounts))
    if total == 0 or grades < 2:
        return Concentration(np.nan, np.nan)
    shares = floats(amounts) / total
    variation = np.sqrt(grades * np.sum((shares - 1 / grades) ** 2))
    return Concentration(float(variation), float(1 + np.log(np.sum(shares**2)) / np.log(grades)))


def concentration_p_value(variation: float, initial_variation: float, grades: int) -> float:
    """One-sided p-value that concentration has risen.

    With CV the `variation` now, CV0 the `initial_variation` and K `grades`:

        p = 1 - Phi(sqrt(K - 1) (CV - CV0) / sqrt(CV^2 (0.5 + CV^2)))

    The sample size does not enter, so on many scales this test can never reject.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.5.5.3.
    """
    if variation == 0:
        return 1.0
    spread = np.sqrt(variation**2 * (0.5 + variation**2))
    return float(ndtr(-np.sqrt(grades - 1) * (variation - initial_variation) / spread))


def smallest_concentration_p_value(initial_variation: float, grades: int) -> float:
    """The least p-value that any spread of obligors over the scale could give.

    It is the minimum of `concentration_p_value`, at this `initial_variation` and K `grades`, over 2,001
    values of CV from 0 to its largest, sqrt(K - 1).

    Source: this project's own check on the test of ECB (2019), 2.5.5.3.
    """
    reachable = np.linspace(0, np.sqrt(grades - 1), 2001)
    return min(concentration_p_value(variation, initial_variation, grades) for variation in reachable)


def lgd_t_test(realised: ArrayLike, estimated: ArrayLike) -> Significance:
    """One-sided, unweighted test that the LGD is too low.

    With e = `realised` - `estimated` for each of N facilities, T = sqrt(N) mean(e) / sd(e), where sd divides
    by N - 1. p is the upper tail of Student's t on N - 1 degrees of freedom. NaN if e does not vary.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.6.2.1.
    """
    error = floats(realised) - floats(estimated)
    if len(error) < 2 or np.ptp(error) == 0:
        return Significance(np.nan, np.nan)
    t = float(np.sqrt(len(error)) * error.mean() / error.std(ddof=1))
    return Significance(t, float(stdtr(len(error) - 1, -t)))
