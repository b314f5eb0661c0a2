"""Places the tested years in the cycle, from an outside series of default rates."""

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import listed
from validator.errors import NotEvaluated, NotGiven
from validator.policy.settings import CycleSettings


def market_years(
    rates: pd.DataFrame | None,
    starts: FloatArray | None,
    labels: list[str],
    horizon: float,
    settings: CycleSettings,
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
    if len(np.unique(months // 12)) < max(settings.min_windows, len(np.unique(starts // 12)) + 1):
        raise NotEvaluated(f"it must cover {settings.min_windows} years, and more than the book's own")
    if np.ptp(rate) == 0:
        raise NotEvaluated("its rate never changes")
    own = rate[distance.argmin(axis=1)] / rate.mean()
    if own.min() < settings.quietest_market:
        raise NotEvaluated(
            f"in one of the book's years its rate is under {settings.quietest_market:.0%} of its mean"
        )
    return own
