"""What can be said of PDs when defaults are few."""

from contextlib import suppress

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, ndtri

from validator.common.arrays import FloatArray, floats
from validator.engine.cores import checkpoint
from validator.stats.calibration import correlated_binomial_p_value, jeffreys_p_value


def pluto_tasche(
    defaults: ArrayLike, loans: ArrayLike, confidence: float = 0.9, correlation: float = 0.0
) -> FloatArray:
    """The most prudent PD of each grade: an upper confidence bound on it pooled with all worse grades.

    `defaults` and `loans` run from the best grade to the worst. With D and N summed over a grade and all
    worse ones, the bound is the PD at which P(D or fewer defaults) = 1 - `confidence`. For independent
    defaults that is the `confidence` quantile of Beta(D + 1, N - D). With a `correlation`, the chance is that
    of `correlated_binomial_p_value`.

    Source: Pluto and Tasche (2005), whose Table 4 is an example.
    """
    bad, total = (np.cumsum(floats(counts)[::-1])[::-1] for counts in (defaults, loans))
    bound, open_ = np.ones(len(bad)), bad < total
    bad, total = bad[open_], total[open_]
    if correlation == 0:
        bound[open_] = betaincinv(bad + 1, total - bad, confidence)
        return bound

    def excess(threshold: float, defaults: float, loans: float) -> float:
        """On the probit scale it is nearly a straight line, whose root takes few steps."""
        chance = correlated_binomial_p_value(defaults + 1, loans, ndtr(threshold), correlation)
        return float(ndtri(np.clip(chance, 1e-300, 1 - 1e-15)) - ndtri(confidence))

    def root(defaults: float, loans: float) -> float:
        checkpoint()
        start = np.sqrt(1 - correlation) * ndtri((defaults + 0.5) / (loans + 1))
        for reach in (0.75, 16):
            with suppress(ValueError):  # the root lies further out
                return float(
                    scipy.optimize.brentq(excess, start - reach, start + reach, (defaults, loans), xtol=1e-10)
                )
        return np.inf

    bound[open_] = ndtr([root(*pool) for pool in zip(bad, total, strict=True)])
    return bound


def detectable_pd(
    loans: ArrayLike, pd: ArrayLike, significance: float = 0.05, power: float = 0.8
) -> FloatArray:
    """The least true PD that the Jeffreys test would expose with this power.

    Let k be the fewest defaults in N `loans` at which `jeffreys_p_value` for `pd` is under `significance`.
    The result q solves P(Binomial(N, q) >= k) = `power`, so it is that quantile of Beta(k, N - k + 1). NaN if
    no number of defaults would reject.

    Source: this project's own power calculation for the test of ECB (2019), 2.5.3.1.
    """
    total = np.rint(floats(loans))
    accepted, rejected = np.zeros(len(total)), total + 1
    while np.any(open_ := rejected - accepted > 1):
        middle = np.floor((accepted + rejected) / 2)
        rejects = jeffreys_p_value(middle, total, pd) < significance
        accepted = np.where(open_ & ~rejects, middle, accepted)
        rejected = np.where(open_ & rejects, middle, rejected)
    return np.where(
        rejected <= total, betaincinv(rejected, np.maximum(total - rejected + 1, 1), power), np.nan
    )
