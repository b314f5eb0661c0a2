"""The marker of Medina-Olivares et al. (2022), Eq. 16: the interest rate that a loan's balance implies.

Rates are nominal annual fractions. `term` and `age` count instalments, `periods_per_year` to a year,
and `balance` is what is owed after `age` of them fell due.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from validator.common.arrays import FloatArray, floats


def annuity(growth: FloatArray, periods: FloatArray) -> FloatArray:
    """The present value of 1 a period.

    a = (1 - (1 + r)^-n) / r for n `periods`, where `growth` is log(1 + r). At r = 0 it is exactly n.

    Source: Li et al. (2022), Eq. 14, where the instalment is the amount over a.
    """
    return periods * exprel(-periods * growth) / exprel(growth)


def _log_value(
    growth: FloatArray, instalment: FloatArray, balance: FloatArray, age: FloatArray
) -> FloatArray:
    """Eq. 16, discounted to origination, for a loan of 1. It falls as the rate rises, so has one root."""
    return np.log(instalment * annuity(growth, age) + balance * np.exp(-age * growth))


def implicit_rate(
    amount: ArrayLike,
    rate: ArrayLike,
    term: ArrayLike,
    age: ArrayLike,
    balance: ArrayLike,
    periods_per_year: float = 12,
) -> FloatArray:
    """The rate at which the contractual instalments would have left this balance.

    With A the level instalment on `amount` at `rate` over `term` instalments, the periodic rate i solves

        balance = amount (1 + i)^age - A ((1 + i)^age - 1) / i

    after `age` instalments, and the result is i * `periods_per_year`. NaN at age 0, where every rate fits,
    and where an input is missing or impossible.

    Source: Medina-Olivares et al. (2022), Eq. 16.
    """
    from scipy.optimize.elementwise import find_root

    inputs = np.array(np.broadcast_arrays(*map(floats, (amount, rate, term, age, balance))))
    amount, rate, term, age, balance = inputs
    valid = np.isfinite(inputs).all(axis=0) & (amount > 0) & (rate > -periods_per_year)
    valid &= (term >= 1) & (age >= 1) & (balance >= 0)
    amount, rate, term, age, balance = inputs[:, valid]
    instalment, owed = 1 / annuity(np.log1p(rate / periods_per_year), term), balance / amount
    # The root lies between those of paying everything in the first period, and in the last.
    soonest = np.log(instalment * age + owed)
    latest = soonest / age
    bracket = np.minimum(soonest, latest) - 1e-6, np.maximum(soonest, latest) + 1e-6
    root = find_root(_log_value, bracket, args=(instalment, owed, age), tolerances={"xatol": 1e-16})
    result = np.full(inputs.shape[1:], np.nan)
    result[valid] = periods_per_year * np.expm1(root.x)
    return result


def implicit_rate_gap(
    amount: ArrayLike,
    rate: ArrayLike,
    term: ArrayLike,
    age: ArrayLike,
    balance: ArrayLike,
    periods_per_year: float = 12,
) -> FloatArray:
    """The implicit less the contractual rate: zero on schedule, positive in arrears, negative when ahead.

    It is `implicit_rate` less `rate`, for a loan of `amount` over `term` instalments, `periods_per_year` to a
    year, that owes `balance` after `age` of them.

    Source: Medina-Olivares et al. (2022), Section 6.1 and Eq. 16.
    """
    return implicit_rate(amount, rate, term, age, balance, periods_per_year) - floats(rate)
