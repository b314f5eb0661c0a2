"""Conversions between the forms of a default curve. Horizons run along the last axis."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import BoolArray, FloatArray, floats
from validator.stats.survival.risk_sets import checked_horizons

CurveKind = Literal["cumulative_pd", "survival", "hazard"]


def to_cumulative(values: ArrayLike, kind: CurveKind) -> FloatArray:
    """Cumulative PD. A hazard is the chance of default since the previous horizon, given none before."""
    curve = floats(values)
    if kind == "cumulative_pd":
        return curve
    if kind == "survival":
        return 1 - curve
    if kind == "hazard":
        return 1 - np.cumprod(1 - curve, axis=-1)
    raise ValueError(f"kind must be 'cumulative_pd', 'survival' or 'hazard', not {kind!r}")


def to_survival(cumulative_pd: ArrayLike) -> FloatArray:
    return 1 - floats(cumulative_pd)


def to_hazard(cumulative_pd: ArrayLike) -> FloatArray:
    """Hazard of each interval: negative where the curve falls, and 1 once default is certain."""
    curve = floats(cumulative_pd)
    before = np.concatenate([np.zeros_like(curve[..., :1]), curve[..., :-1]], axis=-1)
    return _share_of_survivors(curve - before, 1 - before)


def non_monotone(cumulative_pd: ArrayLike, tolerance: float = 1e-12) -> BoolArray:
    """Which loans' curves fall anywhere by more than the tolerance."""
    return np.any(np.diff(floats(cumulative_pd), axis=-1) < -tolerance, axis=-1)


def interpolate(cumulative_pd: ArrayLike, horizons: ArrayLike, months: ArrayLike) -> FloatArray:
    """The curve at other months, with a constant hazard between horizons. It is never extrapolated."""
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
    """The curve at months 1, 2 and so on, up to its last horizon."""
    return interpolate(cumulative_pd, horizons, np.arange(1, int(checked_horizons(horizons)[-1]) + 1))


def conditional_on_survival(
    cumulative_pd: ArrayLike,
    horizons: ArrayLike,
    month: float,
    *,
    cumulative_prepayment: ArrayLike | None = None,
) -> FloatArray:
    """PD by each horizon of a loan that reached `month`; zero at the horizons up to it.

    A `competing` curve alone can only be conditioned on no default so far. Give the cumulative incidence
    of prepayment too, to condition on the loan still being on the book.
    """
    curve, knots = floats(cumulative_pd), checked_horizons(horizons)
    so_far = interpolate(curve, knots, month)
    alive = 1 - so_far
    if cumulative_prepayment is not None:
        alive = alive - interpolate(cumulative_prepayment, knots, month)
    return np.where(knots > month, np.minimum(_share_of_survivors(curve - so_far, alive), 1.0), 0.0)


def _share_of_survivors(defaulting: FloatArray, alive: FloatArray) -> FloatArray:
    return np.divide(defaulting, alive, out=np.ones_like(defaulting), where=~(alive <= 0))
