"""The long-run average default rate, and how precisely overlapping windows measure it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, ndtri

from validator.common.arrays import FloatArray, floats
from validator.stats.calibration import Significance

_FEW_DEFAULTS = 20


def effective_obligors(
    months: ArrayLike, obligors: ArrayLike, shared: ArrayLike, horizon: float = 12
) -> float:
    """Ne: how many independent obligor-windows measure a rate as precisely as the mean over these dates.

    1/Ne = (sum 1/N_t + 2 sum over t < s of max(0, 1 - (s - t)/h) K_ts / (N_t N_s)) / T^2, for T reference `months`,
    N_t `obligors`, the matrix K of those `shared` by two dates, and the `horizon` h in months. Obligors are taken as
    independent, and defaults as even over a window.

    Source: the average is that of EBA (2017), GL/2017/16, paragraph 81; the variance is this project's own.
    """
    at, count = floats(months), floats(obligors)
    overlap = np.triu(np.maximum(1 - (at - at[:, None]) / horizon, 0) * floats(shared), 1)
    return float(len(count) ** 2 / (np.sum(1 / count) + 2 * (1 / count) @ overlap @ (1 / count)))


def long_run_test(rate: float, pd: float, effective: float) -> Significance:
    """z = (`rate` - `pd`) / sqrt(pd (1 - pd) / Ne) for Ne `effective` obligors, and its upper tail.

    Source: ECB (2025), Guide to internal models, credit risk, paragraph 234 asks for the comparison and gives
    no statistic; this one is this project's own, and allows for no common shock.
    """
    z = (rate - pd) / np.sqrt(pd * (1 - pd) / effective) if 0 < pd < 1 else np.nan
    return Significance(float(z), float(ndtr(-z)))


def estimation_margin(rate: ArrayLike, effective: ArrayLike, confidence: float) -> FloatArray:
    """The margin for estimation error: G(`confidence`) sqrt(r (1 - r) / Ne) on the long-run `rate` r.

    With fewer than 20 effective defaults it is Jeffreys' bound less the rate.

    Source: category C of EBA (2017), GL/2017/16, paragraph 45 to 47, which sets no formula or level; this one is
    this project's own.
    """
    rate, count = floats(rate), floats(effective)
    bound = betaincinv(rate * count + 0.5, (1 - rate) * count + 0.5, confidence)
    return np.where(
        rate * count < _FEW_DEFAULTS, bound - rate, ndtri(confidence) * np.sqrt(rate * (1 - rate) / count)
    )
