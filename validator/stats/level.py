"""The level of the PDs: by what factor the defaults of several years exceed those expected, and how surely."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, softmax

from validator.common.arrays import FloatArray, IntArray, floats, sum_by


@dataclass(frozen=True)
class Ratio:
    """Defaults seen over defaults expected, as a `value` with the standard `error` of its logarithm.

    Source: this project's own; see `estimate_level`.
    """

    value: float
    error: float

    def scaled(self, factor: float) -> "Ratio":
        return Ratio(self.value * factor, self.error)

    def interval(self, confidence: float) -> FloatArray:
        """value x exp(-z error) and value x exp(z error), for the normal quantile z of this `confidence`."""
        return self.value * np.exp(ndtri((1 + confidence) / 2) * self.error * np.array([-1, 1]))

    @property
    def p_value(self) -> float:
        """Phi(-ln(value) / error), which is small if the PDs are too low."""
        return float(ndtr(-np.log(self.value) / self.error))


@dataclass(frozen=True)
class LevelEstimate:
    """The level `over_cycle`, with its workings: the `year_weights`, their worth in `independent_years`, and each
    series' `ratios`, `swings`, `sampling` error and `weights`.

    Source: this project's own; see `estimate_level`.
    """

    over_cycle: Ratio
    year_weights: FloatArray
    ratios: FloatArray
    swings: FloatArray
    sampling: FloatArray
    weights: FloatArray
    independent_years: float

    def by_sampling_alone(self, series: slice = slice(None)) -> Ratio:
        """The level of these `series` in the years observed, with no allowance for the cycle."""
        weights = self.weights[series] / self.weights[series].sum()
        return _combined(self.ratios[series], self.sampling[series] ** 2, weights)


def _combined(ratios: FloatArray, variances: FloatArray, weights: FloatArray) -> Ratio:
    mean = weights @ np.log(ratios)
    return Ratio(float(np.exp(mean)), float(np.sqrt(weights @ (variances + (np.log(ratios) - mean) ** 2))))


def estimate_level(
    defaults: ArrayLike,
    loans: ArrayLike,
    expected: ArrayLike,
    usual_swing: ArrayLike = 0.35,
    *,
    priors: ArrayLike = 1.0,
    swing_years: float = 2,
    persistence: float = 0.3,
    years: float | None = None,
) -> LevelEstimate:
    """The long-run ratio of `defaults` to those `expected`, from one entry a year with its number of `loans`.

    `expected` may have a row for each of several series: ways of counting the expected defaults E. With s a
    series' `usual_swing` and k the `swing_years` that this counts for:

        year's weight   u, in proportion to 1 / (s^2 + 1 / E) in the first series;  T = 1 / sum u^2
        ratio           R = sum u D / E, and at least half a default over all years
        scatter         S = T sum u (D / (E R) - 1)^2
        sampling        v = (1 - default rate) sum u^2 / (E R)
        swing           c^2 = (k s^2 + max(S - (T - 1) T v, 0)) / (k + T - 1)
        variance of ln R      v + c^2 / n

    n = max(1, Y (1 - `persistence`) / (1 + `persistence`)) is the worth of Y `years`, which are T unless given.
    Steadier series count for more. With A = k (s^2 + T sum u^2 / E), a series' weight is in proportion to its
    entry in `priors` times A^(k/2) / (A + S)^((k + T - 1)/2). The level is the weighted mean of ln R, and its
    variance that of the series' variances plus their squared distances from that mean.

    Source: this project's own. The weights are the series' marginal likelihoods under a normal model whose
    variance has an inverse gamma prior.
    """
    seen, due = floats(defaults), np.maximum(np.atleast_2d(floats(expected)), 1e-9)
    usual = np.broadcast_to(floats(usual_swing), len(due)) ** 2
    share = 1 / (usual[0] + 1 / due[0])
    share /= share.sum()
    count, noise = 1 / (share @ share), (1 / due) @ share**2
    ratios = np.maximum((seen / due) @ share, 0.5 / due.sum(axis=1))
    yearly = seen / due if seen.any() else ratios[:, None] * np.ones(len(seen))
    scatter = count * (yearly / ratios[:, None] - 1) ** 2 @ share
    sampling = noise / ratios * max(1 - seen.sum() / floats(loans).sum(), 0.01)
    freedom = swing_years + count - 1
    swings = (swing_years * usual + np.maximum(scatter - (count - 1) * count * sampling, 0)) / freedom
    span = count * (years or len(seen)) / len(seen)
    independent = max(1, span * (1 - persistence) / (1 + persistence))
    allowed = swing_years * (usual + count * noise)
    weights = softmax(
        np.log(priors) + (swing_years * np.log(allowed) - freedom * np.log(allowed + scatter)) / 2
    )
    level = _combined(ratios, sampling + swings / independent, weights)
    return LevelEstimate(level, share, ratios, np.sqrt(swings), np.sqrt(sampling), weights, independent)


def pds_under_factors(
    pd: FloatArray, correlation: FloatArray, loans: FloatArray, window: IntArray, defaults: FloatArray
) -> FloatArray:
    """Each `pd` given the common factor z that explains its `window`'s number of `defaults`.

    With R the asset `correlation`, PD(z) = Phi((G(PD) + sqrt(R) z) / sqrt(1 - R)). z is found by bisection
    within [-6, 6], so that the sum of `loans` x PD(z) over the window is its defaults.

    Source: BCBS (2023), Basel Framework, CRE31.5, with the year's factor in place of G(0.999).
    """
    centre, loading = ndtri(pd) / np.sqrt(1 - correlation), np.sqrt(correlation / (1 - correlation))
    factor = np.zeros(len(defaults))
    for step in 3 / 2.0 ** np.arange(30):
        given = ndtr(centre + loading * factor[window])
        factor += np.where(sum_by(window, loans * given, len(defaults)) < defaults, step, -step)
    return given
