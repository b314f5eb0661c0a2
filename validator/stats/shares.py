"""Whether some loans take more than their share of each year's defaults, whatever that year's level."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri, xlogy

from validator.common.arrays import FloatArray, floats, ratio

_STEEPEST = 5.0


@dataclass(frozen=True)
class Effect:
    """The logarithm of a factor on the PDs as a `value`, its `variance`, and the likelihood ratio's signed root `z`.

    Source: this project's own; see `group_effects` and `trend_effect`.
    """

    value: FloatArray
    variance: FloatArray
    z: FloatArray

    @property
    def log_p(self) -> FloatArray:
        """ln(2 Phi(-|z|)), which stays exact where the p-value itself would round to zero."""
        return np.log(2) + log_ndtr(-np.abs(self.z))


def shared_out(defaults: FloatArray, expected: FloatArray) -> FloatArray:
    """The `expected` defaults, scaled so that each row adds up to that row's `defaults`.

    Source: this project's own.
    """
    return expected * np.nan_to_num(ratio(defaults.sum(axis=1), expected.sum(axis=1)))[:, None]


def group_effects(defaults: FloatArray, expected: FloatArray, dispersion: float = 1) -> Effect:
    """Each group against all others, from `defaults` and those `expected`, with a row a year and a column a group.

    A group with d of all D defaults, where its share of each year's would be e, has

        z^2 = 2 (d ln(d / e) + (D - d) ln((D - d) / (D - e))) / `dispersion`

    Its factor is Mantel and Haenszel's ratio: the sum over years of its defaults times the others' share of those
    expected, over the sum of the others' defaults times its own share. Neither sum is taken below what half a
    default would give. The variance of the factor's logarithm is `dispersion` (1 / d + 1 / (D - d)).

    Source: this project's own use of the Poisson likelihood, given each year's total.
    """
    yearly, total = defaults.sum(axis=1, keepdims=True), defaults.sum()
    share = np.nan_to_num(ratio(expected, expected.sum(axis=1, keepdims=True)))
    seen, due = defaults.sum(axis=0), np.clip((yearly * share).sum(axis=0), 1e-9, total - 1e-9)
    rest = np.maximum(total - seen, 0)
    deviance = 2 * (xlogy(seen, seen / due) + xlogy(rest, rest / (total - due)))
    above = np.maximum((defaults * (1 - share)).sum(axis=0), 0.5 * (1 - due / total))
    below = np.maximum(((yearly - defaults) * share).sum(axis=0), 0.5 * due / total)
    variance = dispersion * (1 / np.maximum(seen, 0.5) + 1 / np.maximum(rest, 0.5))
    z = np.sign(seen - due) * np.sqrt(np.maximum(deviance, 0) / dispersion)
    return Effect(np.log(above / below), variance, z)


def trend_effect(defaults: FloatArray, expected: FloatArray, x: FloatArray) -> Effect:
    """The b for which those `expected`, times exp(b `x`), share out each year's `defaults` best.

    Rows are years, and each column has one value of `x`. b maximises the sum of d ln(e), for e the `shared_out`
    defaults, and is found by bisection within [-5, 5]. z^2 is twice the gain in that sum over b = 0.

    Source: this project's own use of the Poisson likelihood, given each year's total.
    """
    centred = x - x.mean()

    def fitted(slope: float) -> FloatArray:
        return shared_out(defaults, (expected + 1e-12) * np.exp(slope * centred))

    slope = 0.0
    for step in _STEEPEST / 2.0 ** np.arange(1, 40):
        slope += step if (defaults - fitted(slope)).sum(axis=0) @ centred > 0 else -step
    due = fitted(slope)
    means = np.nan_to_num(ratio(due @ centred, due.sum(axis=1)))
    information = np.sum(due * (centred - means[:, None]) ** 2)
    gain = np.sum(xlogy(defaults, due) - xlogy(defaults, fitted(0)))
    z = np.sign(slope) * np.sqrt(max(2 * gain, 0))
    return Effect(*floats([[slope], [1 / max(information, 1e-9)], [z]]))


def share_dispersion(defaults: FloatArray, expected: FloatArray, persistence: float) -> float:
    """How many times the sampling variance a group's share of `defaults` has, if groups have cycles of their own.

    Rows are years and columns groups. The group that varies most is left out, so that none excuses itself. X is
    Pearson's statistic against those `expected`, scaled to each year's and
    then each group's total, on f = (years - 1)(groups - 1) degrees of freedom. The result is

        1 + max(X - f - sqrt(2 f), 0) / f x (1 + `persistence`) / (1 - `persistence`)

    Source: this project's own.
    """

    def fitted(seen: FloatArray, due: FloatArray) -> FloatArray:
        return shared_out(seen, shared_out(seen.T, shared_out(seen, due).T).T)

    due = fitted(defaults, expected)
    others = np.arange(due.shape[1]) != np.nansum(ratio((defaults - due) ** 2, due), axis=0).argmax()
    defaults, due = defaults[:, others], fitted(defaults[:, others], expected[:, others])
    freedom = (
        np.count_nonzero(due) - np.count_nonzero(due.sum(axis=0)) - np.count_nonzero(due.sum(axis=1)) + 1
    )
    if freedom <= 0 or others.sum() < 2:
        return 1.0
    excess = np.nansum(ratio((defaults - due) ** 2, due)) - freedom - np.sqrt(2 * freedom)
    return float(1 + max(excess, 0) / freedom * (1 + persistence) / (1 - persistence))


def dispersed(p_value: ArrayLike, dispersion: ArrayLike) -> FloatArray:
    """Phi(G(`p_value`) / sqrt(`dispersion`)): a one-sided p-value where the variance is that many times larger.

    Source: this project's own.
    """
    return np.where(
        floats(dispersion) > 1, ndtr(ndtri(floats(p_value)) / np.sqrt(floats(dispersion))), p_value
    )
