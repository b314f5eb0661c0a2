"""Conversions between the forms of a default curve. Horizons run along the last axis."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import BoolArray, FloatArray, floats
from validator.stats.survival.risk_sets import checked_horizons

CurveKind = Literal["cumulative_pd", "survival", "hazard"]


def to_cumulative(values: ArrayLike, kind: CurveKind) -> FloatArray:
    """The cumulative PD F, from `values` of a `kind` of curve.

    For "survival" F = 1 - S. For "hazard" F(j) = 1 - product over l <= j of (1 - h(l)), where h(l) is the
    chance of default since the previous horizon, given none before. "cumulative_pd" is returned as it is.

    Source: Bai et al. (2021), Eq. 1.
    """
    curve = floats(values)
    if kind == "cumulative_pd":
        return curve
    if kind == "survival":
        return 1 - curve
    if kind == "hazard":
        return 1 - np.cumprod(1 - curve, axis=-1)
    raise ValueError(f"kind must be 'cumulative_pd', 'survival' or 'hazard', not {kind!r}")


def to_survival(cumulative_pd: ArrayLike) -> FloatArray:
    """The chance of no default by each horizon: S = 1 - `cumulative_pd`.

    Source: Bai et al. (2021), Section 2.1.
    """
    return 1 - floats(cumulative_pd)


def to_hazard(cumulative_pd: ArrayLike) -> FloatArray:
    """The hazard of each interval: h(j) = (F(j) - F(j - 1)) / (1 - F(j - 1)), with F the `cumulative_pd`.

    It is negative where the curve falls, and 1 once default is certain.

    Source: Bai et al. (2021), Eq. 2, solved for h.
    """
    curve = floats(cumulative_pd)
    before = np.concatenate([np.zeros_like(curve[..., :1]), curve[..., :-1]], axis=-1)
    return _share_of_survivors(curve - before, 1 - before)


def non_monotone(cumulative_pd: ArrayLike, tolerance: float = 1e-12) -> BoolArray:
    """Which loans' `cumulative_pd` falls from one horizon to the next by more than `tolerance`.

    Source: Wang et al. (2023), Eq. 4, which requires F(j) >= F(j - 1).
    """
    return np.any(np.diff(floats(cumulative_pd), axis=-1) < -tolerance, axis=-1)


def interpolate(cumulative_pd: ArrayLike, horizons: ArrayLike, months: ArrayLike) -> FloatArray:
    """The curve at other `months`. It is never extrapolated.

    With F the `cumulative_pd`, F(0) = 0, and a month a share s of the way between the `horizons` a and b:

        F = 1 - (1 - F(a))^(1 - s) (1 - F(b))^s

    Source: this project's own assumption of a constant hazard between horizons.
    """
    curve, knots, wanted = floats(cumulative_pd), checked_horizons(horizons), np.atleast_1d(floats(months))
    if curve.shape[-1] != len(knots):
        raise ValueError(f"the curve has {curve.shape[-1]} values a loan for {len(knots)} horizons")
    if not ((wanted >= 0) & (wanted <= knots[-1])).all():
        raise ValueError(f"the curve covers months 0 to {knots[-1]:g}, not {wanted.tolist()}")
    result = np.empty((*curve.shape[:-1], len(wanted)), order="F")
    for column, month in enumerate(wanted):
        index = int(np.searchsorted(knots, month))
        start = knots[index - 1] if index else 0.0
        before = curve[..., index - 1] if index else np.zeros(curve.shape[:-1])
        after = curve[..., index]
        if month == knots[index]:
            result[..., column] = after
            continue
        share = (month - start) / (knots[index] - start)
        between = 1 - (1 - before) ** (1 - share) * (1 - after) ** share
        # Rounding must not put a dip into a flat stretch.
        result[..., column] = np.clip(between, np.minimum(before, after), np.maximum(before, after))
    return result


def to_monthly(cumulative_pd: ArrayLike, horizons: ArrayLike) -> FloatArray:
    """`cumulative_pd` at months 1, 2 and so on up to the last of its `horizons`, by `interpolate`.

    Source: this project's own assumption of a constant hazard between horizons.
    """
    return interpolate(cumulative_pd, horizons, np.arange(1, int(checked_horizons(horizons)[-1]) + 1))


def conditional_on_survival(
    cumulative_pd: ArrayLike,
    horizons: ArrayLike,
    month: float,
    *,
    cumulative_prepayment: ArrayLike | None = None,
) -> FloatArray:
    """The PD by each of the `horizons` of a loan that reached `month` m; zero at the horizons up to it.

    With F the `cumulative_pd` and P the `cumulative_prepayment`, it is (F(t) - F(m)) / (1 - F(m) - P(m)).
    Without P, a `competing` curve is conditioned only on no default so far, not on the loan still being on
    the book.

    Source: Medina-Olivares et al. (2022), Eq. 12, for the ratio of survivals. The term P is this project's
    own.
    """
    curve, knots = floats(cumulative_pd), checked_horizons(horizons)
    so_far = interpolate(curve, knots, month)
    alive = 1 - so_far
    if cumulative_prepayment is not None:
        alive = alive - interpolate(cumulative_prepayment, knots, month)
    return np.where(knots > month, np.minimum(_share_of_survivors(curve - so_far, alive), 1.0), 0.0)


def _share_of_survivors(defaulting: FloatArray, alive: FloatArray) -> FloatArray:
    return np.divide(defaulting, alive, out=np.ones_like(defaulting), where=~(alive <= 0))
