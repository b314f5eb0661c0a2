"""Calibration over several years (BCBS Working Paper 14, pp. 53-56)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri
from scipy.stats import binom

from validator.common.arrays import floats
from validator.stats.calibration import Significance

COLOURS = ("green", "yellow", "orange", "red")
_CHANCES = np.array([0.5, 0.3, 0.15, 0.05])


@dataclass(frozen=True)
class TrafficLights:
    colours: list[str]
    p_value: float


def normal_test(default_rates: ArrayLike, pd: ArrayLike) -> Significance:
    """One-sided, with the variance taken from the years themselves; NaN if they do not vary."""
    error = floats(default_rates) - floats(pd)
    if len(error) < 2 or np.ptp(error) < 1e-15:
        return Significance(np.nan, np.nan)
    z = float(error.sum() / (np.sqrt(len(error)) * error.std(ddof=1)))
    return Significance(z, float(ndtr(-z)))


def traffic_lights(defaults: ArrayLike, loans: ArrayLike, pd: ArrayLike) -> TrafficLights:
    """Colours each year, a tie taking the better colour, and gives the chance of colours this bad.

    Outcomes are ordered by greens, then yellows, then oranges. Up to nine years that is the order of the
    paper's statistic V; beyond, V's digits would carry while this order still holds.
    """
    expected = floats(loans) * floats(pd)
    limits = expected[:, None] + np.sqrt(expected * (1 - floats(pd)))[:, None] * ndtri(
        np.cumsum(_CHANCES)[:3]
    )
    colour = np.sum(floats(defaults)[:, None] > limits + 1e-9, axis=1)
    counts = np.bincount(colour, minlength=4)
    p_value, level_so_far, years = 0.0, 1.0, len(colour)
    for index, count in enumerate(counts[:3]):
        chance = _CHANCES[index] / _CHANCES[index:].sum()
        p_value += level_so_far * binom.cdf(count - 1, years, chance)
        level_so_far *= binom.pmf(count, years, chance)
        years -= count
    return TrafficLights([COLOURS[index] for index in colour], min(float(p_value + level_so_far), 1.0))
