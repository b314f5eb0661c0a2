"""Calibration over several years (BCBS Working Paper 14, pp. 53-56)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, ndtr, ndtri

from validator.common.arrays import floats
from validator.stats.calibration import Significance

COLOURS = ("green", "yellow", "orange", "red")
_CHANCES = np.array([0.5, 0.3, 0.15, 0.05])


@dataclass(frozen=True)
class TrafficLights:
    colours: list[str]
    p_value: float


def normal_test(default_rates: ArrayLike, pd: ArrayLike) -> Significance:
    """One-sided test over several years that the PD is too low, with the variance taken from the years.

    With e = `default_rates` - `pd` in each of T years, and tau the standard deviation of e (divisor T - 1),
    z = sum e / (sqrt(T) tau) and p = 1 - Phi(z). NaN if T < 2 or e does not vary.

    Source: BCBS (2005), Working Paper 14, pp. 53-54.
    """
    error = floats(default_rates) - floats(pd)
    if len(error) < 2 or np.ptp(error) < 1e-15:
        return Significance(np.nan, np.nan)
    z = float(error.sum() / (np.sqrt(len(error)) * error.std(ddof=1)))
    return Significance(z, float(ndtr(-z)))


def traffic_lights(defaults: ArrayLike, loans: ArrayLike, pd: ArrayLike) -> TrafficLights:
    """Colours each year, and gives the chance of colours this bad.

    With D `defaults` in N `loans`, a year's R = (D - N `pd`) / sqrt(N `pd` (1 - `pd`)). It is green up to 0,
    yellow up to 0.8416, orange up to 1.6449 and red above, so the colours have chances 0.5, 0.3, 0.15 and
    0.05. A tie takes the better colour. The p-value is the multinomial chance of an outcome no better than
    that seen, when outcomes are ordered by greens, then yellows, then oranges.

    Up to nine years that is the order of the source's V = 1000 greens + 100 yellows + 10 oranges + reds.
    Beyond, V's digits would carry while this order still holds.

    Source: BCBS (2005), Working Paper 14, pp. 54-56.
    """
    expected = floats(loans) * floats(pd)
    spread = np.sqrt(expected * (1 - floats(pd)))
    limits = expected[:, None] + np.outer(spread, ndtri(np.cumsum(_CHANCES)[:3]))
    colour = np.sum(floats(defaults)[:, None] > limits + 1e-9, axis=1)
    counts = np.bincount(colour, minlength=4)
    p_value, level_so_far, years = 0.0, 1.0, len(colour)
    for index, count in enumerate(counts[:3]):
        chance = _CHANCES[index] / _CHANCES[index:].sum()
        p_value += level_so_far * (bdtr(count - 1, years, chance) if count else 0)
        level_so_far *= math.comb(years, count) * chance**count * (1 - chance) ** (years - count)
        years -= count
    return TrafficLights([COLOURS[index] for index in colour], min(float(p_value + level_so_far), 1.0))
