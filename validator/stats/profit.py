"""Expected and realised profit of level-payment loans (Li et al.; Wang et al. for the return rate).

Rates are annual fractions, charged monthly at a twelfth. Terms are whole months. A profit is a present
value as a share of the amount lent, so the amount matters only where cash received is given.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import BoolArray, FloatArray, floats
from validator.common.vocabulary import Event
from validator.stats.implicit_rate import annuity
from validator.stats.survival.risk_sets import Lifetimes, checked_horizons


@dataclass(frozen=True)
class ExpectedProfit:
    with_default: FloatArray  # Eq. 15
    prepayment_loss: FloatArray  # the sum in Eq. 19

    @property
    def adjusted(self) -> FloatArray:
        return self.with_default - self.prepayment_loss


@dataclass(frozen=True)
class ForecastErrors:
    rmse: float
    mae: float
    bias: float  # forecast less realised


def instalment(rate: ArrayLike, term: ArrayLike) -> FloatArray:
    """The monthly payment on one unit lent.

    I = r / (1 - (1 + r)^-N), with r = `rate` / 12 and N the `term` in months.

    Source: Li et al. (2022), Eq. 14.
    """
    return 1 / _annuity(rate, _checked_terms(term))


def outstanding_balance(rate: ArrayLike, term: ArrayLike, month: ArrayLike) -> FloatArray:
    """The share of the amount still owed after the payment of `month` n.

    O(n) = (1 - (1 + r)^(n - N)) / (1 - (1 + r)^-N), with r = `rate` / 12 and N the `term` in months.

    Source: Li et al. (2022), Eq. 17.
    """
    return instalment(rate, term) * _annuity(rate, np.maximum(floats(term) - floats(month), 0))


def annualised(profit: ArrayLike, term: ArrayLike) -> FloatArray:
    """A profit over the whole term, spread evenly over its years: 12 * profit / term."""
    return 12 * floats(profit) / floats(term)


def expected_profit(
    rate: ArrayLike,
    term: ArrayLike,
    default_survival: ArrayLike,
    prepayment_survival: ArrayLike | None = None,
    *,
    discount_rate: ArrayLike = 0.0,
    lag: int = 3,
) -> ExpectedProfit:
    """The expected profit on one unit lent, allowing for default and for prepayment.

    `default_survival` S and `prepayment_survival` S' are cause-specific curves with a column for each month
    1, 2, ... of the `term` N. With I the `instalment` at `rate`, v = 1 / (1 + `discount_rate` / 12) and L the
    `penalty_schedule`:

        with_default    = I * sum over t = 1..N of S(min(t + lag, N)) v^t - 1
        prepayment_loss = sum over n = 1..N of (S'(n - 1) - S'(n)) L(n)
        adjusted        = with_default - prepayment_loss

    The instalment of month t is paid if the loan has not defaulted by month t + `lag`, since default is
    declared only after further missed payments. Nothing is recovered after default.

    Source: Li et al. (2022), Eq. 15 and 19, where the lag is 3.
    """
    _check_lag(lag)
    survival = _monthly_curves(default_survival, term)
    terms = np.broadcast_to(_checked_terms(term), len(survival)).astype(np.int64)
    rows, value = np.arange(len(survival)), np.zeros(len(survival))
    monthly_discount = 1 / (1 + floats(discount_rate) / 12)
    for month in range(1, terms.max() + 1):
        paying = survival[rows, np.minimum(month + lag, terms) - 1]
        value += np.where(month <= terms, paying * monthly_discount**month, 0.0)
    with_default = instalment(rate, terms) * value - 1

    loss = np.zeros(len(survival))
    if prepayment_survival is not None:
        staying = _monthly_curves(prepayment_survival, term)
        for column, penalty in enumerate(_penalties(rate, terms, with_default, discount_rate)):
            prepaying = (staying[:, column - 1] if column else 1.0) - staying[:, column]
            loss += np.where(column < terms, prepaying * penalty, 0.0)
    return ExpectedProfit(with_default, loss)


def penalty_schedule(
    rate: ArrayLike, term: ArrayLike, profit_with_default: ArrayLike, *, discount_rate: ArrayLike = 0.0
) -> FloatArray:
    """The present value that prepaying in month n = 1, 2, ... costs the lender; a row a loan.

    With I the `instalment` and O the `outstanding_balance` at `rate` and `term`, and
    v = 1 / (1 + `discount_rate` / 12):

        R'(n) = I * sum over t = 1..n of v^t + O(n) v^n - 1
        L(n)  = max(0, profit_with_default - R'(n)), and 0 from the term on

    Source: Li et al. (2022), Eq. 16 and 18.
    """
    return np.column_stack(list(_penalties(rate, term, floats(profit_with_default), discount_rate)))


def whole_term_passed(
    term: ArrayLike, time: ArrayLike, event: ArrayLike, origination: ArrayLike | None = None
) -> BoolArray:
    """The loans fit for realised profit. Those that merely ended are mostly early defaults and prepayments.

    A loan qualifies if `origination` + `term` is no later than the last exit (`origination` + `time`) of any
    loan, and its `event` does not show it still running. `origination` counts months from any fixed date.
    Without it, all loans of one term are one vintage, which has passed only if none is still running.

    Source: this project's own rule for the fully matured loans of Li et al. (2022), Section 6.3.
    """
    loans = Lifetimes.build(time, event)
    terms = np.broadcast_to(floats(term), len(loans))
    running = (loans.event == Event.CENSORED) & (loans.time < terms)
    if origination is None:
        return (terms <= loans.time.max()) & ~np.isin(terms, terms[running])
    start = floats(origination)
    return (start + terms <= np.fmax.reduce(start + loans.time)) & ~running


def realised_profit(
    rate: ArrayLike,
    term: ArrayLike,
    time: ArrayLike,
    event: ArrayLike,
    *,
    received_share: ArrayLike | None = None,
    discount_rate: ArrayLike = 0.0,
    lag: int = 3,
) -> FloatArray:
    """Profit on one unit lent as it turned out; NaN for a loan still running.

    With I the `instalment` at `rate` and `term`, v = 1 / (1 + `discount_rate` / 12) and T the loan's `time`
    rounded up:

        profit = I * sum over t = 1..m of v^t + rest * v^T - 1

    By `event`, the instalments paid are m = T - `lag` - 1 after a default, T after a prepayment, and
    otherwise the term. The rest is the `outstanding_balance` of a prepaid loan.

    `received_share` is all cash received over the amount lent. If given, it is dated as those instalments as
    far as it goes, and what remains is the rest. Select loans with `whole_term_passed`.

    Source: Li et al. (2022), Eq. 13 and 16 at the observed outcome. The dating of cash is this project's own.
    """
    _check_lag(lag)
    loans, terms, payment = Lifetimes.build(time, event), floats(term), instalment(rate, term)
    end = np.ceil(loans.time)
    defaulted, prepaid = loans.event == Event.DEFAULT, loans.event == Event.PREPAID
    paid = np.clip(np.select([defaulted, prepaid], [end - lag - 1, end], terms), 0, terms)
    if received_share is None:
        rest = np.where(prepaid, outstanding_balance(rate, terms, paid), 0.0)
    else:
        paid = np.clip(np.floor(floats(received_share) / payment), 0, paid)
        rest = floats(received_share) - paid * payment
    value = payment * _annuity(discount_rate, paid) + rest * _discount(discount_rate, end)
    return np.where((loans.event == Event.CENSORED) & (end < terms), np.nan, value - 1)


def forecast_errors(forecast: ArrayLike, realised: ArrayLike) -> ForecastErrors:
    """How far profit forecasts were from what was realised.

    With e = `forecast` - `realised`: rmse = sqrt(mean e^2), mae = mean |e| and bias = mean e.

    Source: Li et al. (2022), Section 6.3.
    """
    error = floats(forecast) - floats(realised)
    if error.size == 0 or not np.isfinite(error).all():
        raise ValueError("forecast and realised must hold a finite number for each of one or more loans")
    return ForecastErrors(float(np.sqrt(np.mean(error**2))), float(np.abs(error).mean()), float(error.mean()))


def sharpe_ratio(
    returns: ArrayLike, *, risk_free: float = 0.0, weight: ArrayLike | None = None
) -> float | None:
    """Mean excess return over its spread across loans; None if the returns do not vary.

    ratio = (mean of `returns` - `risk_free`) / their sample standard deviation, both under `weight` if it is
    given. A profit discounted at the risk-free rate is an excess return already.

    Source: Li et al. (2022), Section 6.3 and Table 7.
    """
    values = floats(returns)
    weights = np.ones_like(values) if weight is None else floats(weight)
    values, weights = values[weights > 0], weights[weights > 0]
    if values.size < 2 or np.ptp(values) == 0:
        return None
    spread = np.sqrt(np.cov(values, aweights=weights))
    return float((np.average(values, weights=weights) - risk_free) / spread)


def expected_return_rate(
    rate: ArrayLike, cumulative_pd: ArrayLike, horizons: ArrayLike | None = None
) -> FloatArray:
    """Interest if the loan survives, less the principal unpaid when it defaults.

    `cumulative_pd` p(1), ..., p(m) covers the whole term, in equal intervals unless `horizons` gives their
    ends t(i). `rate` is the interest over that term.

        ERR = (1 - p(m)) rate - sum over i of (1 - t(i - 1) / t(m)) (p(i) - p(i - 1))

    The principal is repaid evenly, and a loan that defaults pays no interest and recovers nothing.

    Source: Wang et al. (2023), Eq. 7, corrected. As printed it multiplies the intervals' hazards by p(m),
    which counts the PD twice.
    """
    curves = floats(cumulative_pd)
    ends = np.arange(1.0, curves.shape[-1] + 1) if horizons is None else checked_horizons(horizons)
    unpaid = 1 - np.r_[0.0, ends[:-1]] / ends[-1]
    return (1 - curves[..., -1]) * floats(rate) - np.diff(curves, prepend=0.0) @ unpaid


def portfolio_weights(rate: ArrayLike, lifetime_pd: ArrayLike) -> FloatArray:
    """The shares of n loans that best trade interest against risk.

    With r the vector `rate` and p the vector `lifetime_pd`, each divided by its Euclidean length, the shares
    w maximise the sum of w r - w^2 p. They add up to 1 and lie between 0 and 2 / n.

    Source: Wang et al. (2023), Appendix D.
    """
    reward, risk = (floats(v) / (np.linalg.norm(floats(v)) or 1.0) for v in (rate, lifetime_pd))
    cap = 2 / len(reward)

    def shares(price: float) -> FloatArray:
        riskless = np.where(reward > price, cap, 0.0)
        return np.clip(np.divide(reward - price, 2 * risk, out=riskless, where=risk > 0), 0, cap)

    low, high = reward.min() - 2 * cap - 1, reward.max()
    for _ in range(80):  # bisection on the multiplier of the budget
        middle = (low + high) / 2
        low, high = (middle, high) if shares(middle).sum() >= 1 else (low, middle)
    # Riskless loans jump from nothing to the cap, so the budget is met between the two ends.
    over, under = shares(low), shares(high)
    return under + (over - under) * (1 - under.sum()) / (over.sum() - under.sum())


def _penalties(
    rate: ArrayLike, term: ArrayLike, profit: FloatArray, discount_rate: ArrayLike
) -> Iterator[FloatArray]:
    terms, payment = floats(term), instalment(rate, term)
    for month in range(1, int(terms.max()) + 1):
        owed = _annuity(rate, np.maximum(terms - month, 0))
        revenue = payment * (_annuity(discount_rate, month) + owed * _discount(discount_rate, month)) - 1
        yield np.where(month < terms, np.maximum(profit - revenue, 0), 0.0)


def _discount(rate: ArrayLike, months: ArrayLike) -> FloatArray:
    return np.exp(-floats(months) * np.log1p(floats(rate) / 12))


def _annuity(rate: ArrayLike, months: ArrayLike) -> FloatArray:
    return annuity(np.log1p(floats(rate) / 12), floats(months))


def _checked_terms(term: ArrayLike) -> FloatArray:
    terms = floats(term)
    if not (np.isfinite(terms) & (terms >= 1) & (terms == np.round(terms))).all():
        raise ValueError("term must be a whole number of months, one or more")
    return terms


def _check_lag(lag: int) -> None:
    if lag < 0:
        raise ValueError(f"lag must be zero or more months, not {lag}")


def _monthly_curves(survival: ArrayLike, term: ArrayLike) -> FloatArray:
    curves, longest = np.atleast_2d(floats(survival)), _checked_terms(term).max()
    if curves.shape[1] < longest:
        raise ValueError(f"the curve ends at month {curves.shape[1]}, before the term of {longest:g} months")
    return curves
