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
    """2.5.5.1, on the K by K block of counts; NaN on a side where nobody moved."""
    counts = floats(migrations)
    start, end = np.arange(len(counts))[:, None], np.arange(len(counts))
    farthest = np.maximum(start, len(counts) - 1 - start)

    def bandwidth(side: BoolArray) -> float:
        norm = np.sum(farthest * counts, where=side)
        return float(np.sum(np.abs(start - end) * counts, where=side) / norm) if norm else np.nan

    return Bandwidths(bandwidth(end > start), bandwidth(end < start))


def migration_z(migrations: ArrayLike, starting: ArrayLike) -> FloatArray:
    """2.5.5.2: negative where a cell is fuller than its neighbour nearer the diagonal; NaN if undefined.

    `starting` counts everyone in the grade at the start, those who defaulted or left included.
    """
    counts, total = floats(migrations), floats(starting)[:, None]
    start, end = np.arange(len(counts))[:, None], np.arange(len(counts))
    with np.errstate(divide="ignore", invalid="ignore"):
        far = counts / total
        near = far[start, end + np.sign(start - end)]
        z = (near - far) / np.sqrt((far * (1 - far) + near * (1 - near) + 2 * far * near) / total)
    return np.where((start != end) & np.isfinite(z), z, np.nan)


def concentration(amounts: ArrayLike) -> Concentration:
    """2.5.5.3, over every grade of the scale, empty ones included."""
    total, grades = floats(amounts).sum(), len(floats(amounts))
    if total == 0 or grades < 2:
        return Concentration(np.nan, np.nan)
    shares = floats(amounts) / total
    variation = np.sqrt(grades * np.sum((shares - 1 / grades) ** 2))
    return Concentration(float(variation), float(1 + np.log(np.sum(shares**2)) / np.log(grades)))


def concentration_p_value(variation: float, initial_variation: float, grades: int) -> float:
    """2.5.5.3. The sample size does not enter, so on many scales this test can never reject."""
    if variation == 0:
        return 1.0
    spread = np.sqrt(variation**2 * (0.5 + variation**2))
    return float(ndtr(-np.sqrt(grades - 1) * (variation - initial_variation) / spread))


def smallest_concentration_p_value(initial_variation: float, grades: int) -> float:
    """The least p-value that any spread of obligors over the scale could give."""
    reachable = np.linspace(0, np.sqrt(grades - 1), 2001)
    return min(concentration_p_value(variation, initial_variation, grades) for variation in reachable)


def lgd_t_test(realised: ArrayLike, estimated: ArrayLike) -> Significance:
    """2.6.2.1: one-sided and unweighted; a small p-value means that the LGD is too low."""
    error = floats(realised) - floats(estimated)
    if len(error) < 2 or np.ptp(error) == 0:
        return Significance(np.nan, np.nan)
    t = float(np.sqrt(len(error)) * error.mean() / error.std(ddof=1))
    return Significance(t, float(stdtr(len(error) - 1, -t)))
