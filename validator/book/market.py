"""Places the tested years in the cycle, from an outside series of default rates."""

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import listed
from validator.errors import NotEvaluated, NotGiven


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
    if len(np.unique(months // 12)) < max(least_years, len(np.unique(starts // 12)) + 1):
        raise NotEvaluated(f"it must cover {least_years:g} years, and more than the book's own")
    own = rate[distance.argmin(axis=1)]
    if np.ptp(rate) == 0 or not own.all():
        raise NotEvaluated(
            "its rate never changes" if own.all() else "its rate is zero in one of the book's years"
        )
    return own / rate.mean()
