"""Whether PDs match default rates. One-sided tests have a small p-value when the PD is too low."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, chdtrc, ndtr, ndtri

from validator.common.arrays import FloatArray, floats
from validator.stats.discrimination import ScoreTable, isotonic_blocks
from validator.stats.probability import LOG_ODDS_CLIP

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(128)


@dataclass(frozen=True)
class Significance:
    statistic: float
    p_value: float


@dataclass(frozen=True)
class Interval:
    lower: FloatArray
    upper: FloatArray


@dataclass(frozen=True)
class Brier:
    """The score equals reliability less resolution plus uncertainty, exactly."""

    score: float
    reliability: float
    resolution: float
    uncertainty: float


def jeffreys_p_value(defaults: ArrayLike, loans: ArrayLike, pd: ArrayLike) -> FloatArray:
    """The posterior chance that the default rate is at most the PD (ECB instructions, 2.5.3.1)."""
    bad = floats(defaults)
    return betainc(bad + 0.5, floats(loans) - bad + 0.5, floats(pd))


def jeffreys_interval(defaults: ArrayLike, loans: ArrayLike, confidence: float = 0.95) -> Interval:
    bad, good = floats(defaults), floats(loans) - floats(defaults)
    tail = (1 - confidence) / 2
    return Interval(
        np.where(bad > 0, betaincinv(bad + 0.5, good + 0.5, tail), 0.0),
        np.where(good > 0, betaincinv(bad + 0.5, good + 0.5, 1 - tail), 1.0),
    )


def binomial_p_value(defaults: ArrayLike, loans: ArrayLike, pd: ArrayLike) -> FloatArray:
    """Chance of this many defaults or more among independent loans (BCBS Working Paper 14, p. 47)."""
    bad = floats(defaults)
    return np.where(bad > 0, betainc(np.where(bad > 0, bad, 1), floats(loans) - bad + 1, floats(pd)), 1.0)


def correlated_binomial_p_value(
    defaults: ArrayLike, loans: ArrayLike, pd: ArrayLike, correlation: float
) -> FloatArray:
    """The binomial test when one common factor moves all loans (BCBS Working Paper 14, pp. 48-51)."""
    if correlation == 0:
        return binomial_p_value(defaults, loans, pd)
    bad, total, threshold = (
        array[..., None] for array in np.broadcast_arrays(floats(defaults), floats(loans), ndtri(floats(pd)))
    )
    a, b = np.where(bad > 0, bad, 1), total - bad + 1
    threshold = np.clip(threshold, -40, 40)
    common, own = np.sqrt(correlation), np.sqrt(1 - correlation)
    # In a large book the tail falls from 1 to 0 over a narrow range of the factor: integrate only there.
    start = np.clip((threshold + own * ndtri(betaincinv(b, a, 1e-15))) / common, -9, 9)
    end = np.clip((threshold - own * ndtri(betaincinv(a, b, 1e-15))) / common, -9, 9)
    factor = start + (end - start) * (_NODES + 1) / 2
    tail = betainc(a, b, ndtr((threshold - common * factor) / own))
    density = np.exp(-(factor**2) / 2) / np.sqrt(2 * np.pi)
    p_value = ndtr(start) + (end - start) / 2 * ((tail * density) @ _WEIGHTS)[..., None]
    return np.where(bad > 0, np.minimum(p_value, 1), 1.0)[..., 0]


def hosmer_lemeshow(defaults: ArrayLike, loans: ArrayLike, pd: ArrayLike) -> Significance:
    """Chi-square over grades, with as many degrees of freedom as grades: the PDs are out of sample."""
    used = floats(loans) > 0
    bad, total = floats(defaults)[used], floats(loans)[used]
    chance = np.clip(floats(pd)[used], LOG_ODDS_CLIP, 1 - LOG_ODDS_CLIP)
    statistic = float(np.sum((total * chance - bad) ** 2 / (total * chance * (1 - chance))))
    return Significance(statistic, float(chdtrc(len(total), statistic)))


def spiegelhalter(table: ScoreTable) -> Significance:
    """Two-sided test that the Brier score is what the PDs imply; NaN where it cannot vary."""
    pd, lever = table.score, 1 - 2 * table.score
    variance = table.loans @ (lever**2 * pd * (1 - pd))
    if variance <= 0:
        return Significance(np.nan, np.nan)
    z = float((table.defaults - table.loans * pd) @ lever / np.sqrt(variance))
    return Significance(z, float(2 * ndtr(-abs(z))))


def brier_score(table: ScoreTable) -> float:
    squared = table.defaults @ (1 - table.score) ** 2 + table.non_defaults @ table.score**2
    return float(squared / table.loans.sum())


def brier_decomposition(table: ScoreTable) -> Brier:
    """Murphy's three parts, on isotonic bins so that no choice of bins enters and nothing is left over."""
    score, recalibrated = brier_score(table), brier_score(isotonic_blocks(table))
    rate = table.defaults.sum() / table.loans.sum()
    uncertainty = float(rate * (1 - rate))
    return Brier(score, max(score - recalibrated, 0), max(uncertainty - recalibrated, 0), uncertainty)


def rate_increase_p_value(
    defaults: ArrayLike, loans: ArrayLike, next_defaults: ArrayLike, next_loans: ArrayLike
) -> FloatArray:
    """Fisher's exact one-sided p-value that the next group's default rate is the higher one."""
    from scipy.stats import hypergeom

    bad, total, next_bad, next_total = (
        np.rint(floats(counts)) for counts in (defaults, loans, next_defaults, next_loans)
    )
    return floats(hypergeom.sf(next_bad - 1, total + next_total, bad + next_bad, next_total))
