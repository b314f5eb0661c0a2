"""Errors in capital against a reference (Xia et al., Eq. 25 to 27)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray, floats, in_blocks, sum_by
from validator.stats import pools
from validator.stats.logistic import fit_logistic
from validator.stats.probability import log_odds


@dataclass(frozen=True)
class CapitalError:
    mae: float
    mse: float
    asymmetric: float
    under_amount: float
    under_share: float


def capital_error(
    predicted: ArrayLike, reference: ArrayLike, loans: ArrayLike = 1.0, under_estimation_cost: float = 5.0
) -> CapitalError:
    """Errors of predicted capital against a reference, in money a loan.

    With the gap g = `reference` - `predicted` for each of n loans, U the sum of the positive gaps, O the sum
    of the negative gaps' sizes and theta the `under_estimation_cost`:

        mae = (U + O) / n;   mse = sum g^2 / n;   asymmetric = (theta U + O) / n
        under_amount = U;    under_share = U / sum of predicted

    A row that stands for several `loans` holds their total capital, shared evenly.

    Source: Xia et al. (2022), Eq. 25 to 27. The amount and share under-estimated are this project's own.
    """
    own, other, count = np.broadcast_arrays(
        np.atleast_1d(floats(predicted)), floats(reference), floats(loans)
    )

    def sums(rows: slice) -> FloatArray:
        gap = other[rows] - own[rows]
        squares = gap**2 / np.where(count[rows] == 0, np.inf, count[rows])
        return np.array([np.maximum(gap, 0).sum(), -np.minimum(gap, 0).sum(), squares.sum()])

    under, over, squared = map(float, sum(in_blocks(sums, len(own)), np.zeros(3)))
    total, held = float(count.sum()), float(own.sum())
    if total == 0:
        return CapitalError(np.nan, np.nan, np.nan, 0.0, np.nan)
    return CapitalError(
        mae=(under + over) / total,
        mse=squared / total,
        asymmetric=(under_estimation_cost * under + over) / total,
        under_amount=under,
        under_share=under / held if held > 0 else np.nan,
    )


def pooled_reference_pd(
    predictions: ArrayLike,
    defaults: ArrayLike,
    loans: ArrayLike = 1.0,
    max_pools: int = 20,
    min_defaults: float = 10,
) -> FloatArray:
    """One reference PD for all models: the default rates of pools cut from a stack of their log-odds.

    `predictions` holds one model a row. The `defaults` in each row's `loans` are regressed on the models'
    log-odds. The fitted score is cut into `max_pools` pools of equal size, neighbours merge until each has
    `min_defaults`, and a loan's reference is its pool's defaults over its pool's loans. A row whose `loans`
    is 0 gets a rate but adds nothing to it.

    Source: this project's own. It replaces the outcome of 0 or 1 in Xia et al. (2022), Eq. 23, at both of
    which IRB capital is zero.
    """
    odds, bad = log_odds(np.atleast_2d(floats(predictions))), floats(defaults)
    count = np.broadcast_to(floats(loans), bad.shape)
    # The ridge keeps the stack defined when models coincide. Rounding keeps equal loans in one pool.
    stack = np.round(fit_logistic(odds, bad, count, ridge=1e-3).log_odds(odds), 9)
    pool = pools.assign(stack, pools.quantile_edges(stack, count, pools.equal_shares(max_pools)))
    bad, count = sum_by(pool, bad), sum_by(pool, count)
    group = pools.merge_to_defaults(bad, min_defaults)
    return (np.bincount(group, bad) / np.bincount(group, count))[group][pool]
