"""Places the tested years in the cycle, from an outside series of default rates."""

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import listed
from validator.errors import NotEvaluated, NotGiven

_QUIETEST = 0.05  # a market year with no defaults must not make the book's own impossible


def market_years(
    rates: pd.DataFrame | None,
    starts: FloatArray | None,
    labels: list[str],
    horizon: float,
    least_years: float,
) -> FloatArray:
    """The market's default rate in the periods that begin at `starts`, over its mean in all its years."""
    if rates is None:
        raise NotGiven("no `market_rates`")
    if starts is None:
        raise NotEvaluated("the sample has no `period` to match it by")
    months, rate = rates["period"].to_numpy(dtype=float), rates["default_rate"].to_numpy(dtype=float)
    if len(np.unique(months)) < len(months):
        raise NotEvaluated("it lists a period twice")
    distance = np.abs(starts[:, None] - months)
    if lacking := [
        label for label, gap in zip(labels, distance.min(axis=1), strict=True) if gap >= horizon / 2
    ]:
        raise NotEvaluated(f"it has no rate for {listed(lacking, 4)}")
    if np.ptp(months) + 12 < 12 * least_years or np.ptp(months) <= np.ptp(starts):
        raise NotEvaluated(f"it must cover {least_years:g} years, and more than the book's own")
    if rate.mean() <= 0:
        raise NotEvaluated("all its rates are zero")
    return np.maximum(rate[distance.argmin(axis=1)] / rate.mean(), _QUIETEST)
