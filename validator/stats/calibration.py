"""Whether PDs match default rates. One-sided tests have a small p-value when the PD is too low."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, chdtrc, ndtr, ndtri, softmax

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
    """One-sided p-value that the PD is too low.

    With D `defaults` in N `loans`, p = BetaCDF(`pd`; D + 1/2, N - D + 1/2): the posterior chance, under
    Jeffreys' prior, that the true rate is at most the PD. Defaults are taken to be independent.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.5.3.1.
    """
    bad = floats(defaults)
    return betainc(bad + 0.5, floats(loans) - bad + 0.5, floats(pd))


def jeffreys_interval(defaults: ArrayLike, loans: ArrayLike, confidence: float = 0.95) -> Interval:
    """Equal-tailed interval for a default rate.

    With D `defaults` in N `loans`, the ends are the (1 - `confidence`) / 2 and (1 + `confidence`) / 2
    quantiles of Beta(D + 1/2, N - D + 1/2). The lower end is 0 when D = 0, and the upper is 1 when D = N.

    Source: the posterior of ECB (2019), Instructions for reporting the validation results of internal models,
    2.5.3.1.
    """
    bad, good = floats(defaults), floats(loans) - floats(defaults)
    tail = (1 - confidence) / 2
    return Interval(
        np.where(bad > 0, betaincinv(bad + 0.5, good + 0.5, tail), 0.0),
        np.where(good > 0, betaincinv(bad + 0.5, good + 0.5, 1 - tail), 1.0),
    )


def binomial_p_value(defaults: ArrayLike, loans: ArrayLike, pd: ArrayLike) -> FloatArray:
    """One-sided exact p-value that the PD is too low, for independent defaults.

    With D `defaults` in N `loans`, p = P(Binomial(N, `pd`) >= D) = BetaCDF(`pd`; D, N - D + 1), and 1 when
    D = 0. The beta form also takes weighted counts.

    Source: BCBS (2005), Working Paper 14, p. 47.
    """
    bad = floats(defaults)
    return np.where(bad > 0, betainc(np.where(bad > 0, bad, 1), floats(loans) - bad + 1, floats(pd)), 1.0)


def correlated_binomial_p_value(
    defaults: ArrayLike, loans: ArrayLike, pd: ArrayLike, correlation: float
) -> FloatArray:
    """The binomial test when one common factor moves all loans.

    With D `defaults` in N `loans`, the asset `correlation` R and a standard normal factor x:

        PD(x) = Phi((G(pd) - sqrt(R) x) / sqrt(1 - R))
        p     = integral of P(Binomial(N, PD(x)) >= D) phi(x) dx

    Phi is the standard normal distribution function, G its inverse and phi its density. The integral is taken
    by Gauss-Legendre quadrature on 128 nodes.

    Source: BCBS (2005), Working Paper 14, pp. 48-51.
    """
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
    """Two-sided test of all grades' PDs at once.

    With D `defaults` in N `loans` at the `pd` of each grade:

        T = sum over grades of (N pd - D)^2 / (N pd (1 - pd))

    p is the upper tail of chi-square with as many degrees of freedom as there are grades with loans, not two
    fewer, because the PDs were not fitted to this sample. PDs are held within [1e-6, 1 - 1e-6].

    Source: BCBS (2005), Working Paper 14, p. 52.
    """
    used = floats(loans) > 0
    bad, total = floats(defaults)[used], floats(loans)[used]
    chance = np.clip(floats(pd)[used], LOG_ODDS_CLIP, 1 - LOG_ODDS_CLIP)
    statistic = float(np.sum((total * chance - bad) ** 2 / (total * chance * (1 - chance))))
    return Significance(statistic, float(chdtrc(len(total), statistic)))


def spiegelhalter(table: ScoreTable) -> Significance:
    """Two-sided test that the Brier score is what the PDs imply.

    Over the loans of `table`, with PD p and outcome y (1 for a default):

        z = sum (y - p) (1 - 2 p) / sqrt(sum (1 - 2 p)^2 p (1 - p))

    The p-value is 2 Phi(-|z|); some tools report the upper tail alone. NaN where the denominator is zero.

    Source: Spiegelhalter (1986), as implemented in the R package rms, `val.prob`.
    """
    pd, weight = table.score, 1 - 2 * table.score
    variance = table.loans @ (weight**2 * pd * (1 - pd))
    if variance <= 0:
        return Significance(np.nan, np.nan)
    z = float((table.defaults - table.loans * pd) @ weight / np.sqrt(variance))
    return Significance(z, float(2 * ndtr(-abs(z))))


def brier_score(table: ScoreTable) -> float:
    """Mean squared error of the PDs.

    Brier = mean of (p - y)^2 over the loans of `table`, with PD p and outcome y (1 for a default).

    Source: Xia et al. (2022), Eq. 7.
    """
    squared = table.defaults @ (1 - table.score) ** 2 + table.non_defaults @ table.score**2
    return float(squared / table.loans.sum())


def brier_decomposition(table: ScoreTable) -> Brier:
    """The Brier score as reliability less resolution plus uncertainty.

    With B the Brier score of `table`, B' that of its isotonic fit and r the default rate:

        uncertainty = r (1 - r);   reliability = B - B';   resolution = uncertainty - B'

    No choice of bins enters, and the parts add up exactly.

    Source: Dimitriadis et al. (2020), as implemented in the R package reliabilitydiag, `summary`, where the
    parts are called miscalibration, discrimination and uncertainty.
    """
    score, recalibrated = brier_score(table), brier_score(isotonic_blocks(table))
    rate = table.defaults.sum() / table.loans.sum()
    uncertainty = float(rate * (1 - rate))
    return Brier(score, max(score - recalibrated, 0), max(uncertainty - recalibrated, 0), uncertainty)


def _hypergeometric_tail(seen: float, marked: float, drawn: float, left: float) -> float:
    """scipy.stats would add a twentieth to the time of a whole run, just to load."""
    if not 0 < drawn + left >= marked:
        return np.nan
    count = np.arange(max(marked - left, 0), min(marked, drawn) + 1)
    step = count[:-1]
    ratios = (marked - step) * (drawn - step) / ((step + 1) * (left - marked + step + 1))
    return min(softmax(np.r_[0, np.cumsum(np.log(ratios))])[count >= seen].sum(), 1)


def rate_increase_p_value(
    defaults: ArrayLike, loans: ArrayLike, next_defaults: ArrayLike, next_loans: ArrayLike
) -> FloatArray:
    """Fisher's exact one-sided p-value that the next group's default rate is the higher one.

    p = P(X >= `next_defaults`), where X is hypergeometric: the defaults among `next_loans` drawn from all
    `loans` + `next_loans`, of which `defaults` + `next_defaults` defaulted. Counts are rounded first.

    Source: Fisher's exact test, as documented in SciPy, `fisher_exact`.
    """
    bad, total, next_bad, next_total = (
        np.rint(floats(counts)) for counts in (defaults, loans, next_defaults, next_loans)
    )
    return np.vectorize(_hypergeometric_tail, otypes=[float])(next_bad, bad + next_bad, next_total, total)
