"""Profit measures against a plain month-by-month ledger."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize

from validator.common.vocabulary import Event
from validator.stats import profit

CENSORED, DEFAULT, PREPAID, MATURED = Event
RATES, TERMS, DISCOUNT = np.array([0.12, 0.24, 0.0]), np.array([36, 12, 24]), 0.03


def ledger_revenue(rate, term, prepaid_in):
    payment = rate / 12 / (1 - (1 + rate / 12) ** -term) if rate else 1 / term
    balance, value = 1.0, 0.0
    for month in range(1, prepaid_in + 1):
        balance = balance * (1 + rate / 12) - payment
        value += payment / (1 + DISCOUNT / 12) ** month
    return value + balance / (1 + DISCOUNT / 12) ** prepaid_in - 1


def test_a_textbook_mortgage():
    assert 100_000 * profit.instalment(0.06, 360) == approx(599.55, abs=0.005)
    assert 100_000 * profit.outstanding_balance(0.06, 360, [0, 12, 360]) == approx(
        [1e5, 98_771.99, 0], abs=0.005
    )


@pytest.mark.parametrize("lag", [0, 3])
def test_expected_profit_follows_equations_13_to_19(lag):
    surviving = np.array([[0.998], [0.995], [0.99]]) ** np.arange(37)
    staying = np.array([[0.98], [0.97], [0.99]]) ** np.arange(37)
    found = profit.expected_profit(
        RATES, TERMS, surviving[:, 1:], staying[:, 1:], discount_rate=DISCOUNT, lag=lag
    )
    schedule = profit.penalty_schedule(RATES, TERMS, found.with_default, discount_rate=DISCOUNT)
    for loan, (rate, term) in enumerate(zip(RATES, TERMS, strict=True)):
        months = range(1, term + 1)
        paid = sum(surviving[loan, min(t + lag, term)] / (1 + DISCOUNT / 12) ** t for t in months)
        expected = profit.instalment(rate, term) * paid - 1
        losses = [max(0, expected - ledger_revenue(rate, term, month)) for month in months]
        assert found.with_default[loan] == approx(expected)
        assert schedule[loan] == approx(losses + [0] * (36 - term))
        assert found.adjusted[loan] == approx(expected + np.diff(staying[loan, : term + 1]) @ losses)
    assert found.prepayment_loss[0] > 0
    assert found.prepayment_loss[2] == 0  # a loan that loses money loses nothing by prepayment


@pytest.mark.parametrize("lag", [0, 3])
def test_expected_profit_is_the_mean_of_realised_profit(lag):
    surviving = 0.98 ** np.arange(13)
    time, event = [*range(1, 13), 12], [DEFAULT] * 12 + [MATURED]
    realised = profit.realised_profit(0.2, 12, time, event, discount_rate=DISCOUNT, lag=lag)
    expected = profit.expected_profit(0.2, 12, surviving[1:], discount_rate=DISCOUNT, lag=lag)
    assert expected.adjusted == approx([np.r_[-np.diff(surviving), surviving[-1]] @ realised])


def test_realised_profit():
    time, event = [10, 36, 4, 10], [PREPAID, MATURED, DEFAULT, CENSORED]
    implied = profit.realised_profit(0.12, 36, time, event, discount_rate=DISCOUNT)
    assert implied[:3] == approx([ledger_revenue(0.12, 36, 10), ledger_revenue(0.12, 36, 36), -1])
    assert np.isnan(implied[3])

    cash = profit.realised_profit(0.12, 36, time, event) + 1
    dated = profit.realised_profit(0.12, 36, time, event, received_share=cash, discount_rate=DISCOUNT)
    assert dated[:3] == approx(implied[:3])
    undiscounted = profit.realised_profit(0.12, 36, time, event, received_share=[1.1, 1.2, 0.3, 0.5])
    assert undiscounted[:3] == approx([0.1, 0.2, -0.7])


def test_only_vintages_whose_term_has_passed_count():
    term, time, event = [12, 12, 12, 12], [12, 3, 2, 6], [MATURED, PREPAID, DEFAULT, CENSORED]
    assert profit.whole_term_passed(term, time, event, [0, 0, 6, 6]).tolist() == [True, True, False, False]
    assert not profit.whole_term_passed(term, time, event).any()
    assert not profit.whole_term_passed(term[1:3], time[1:3], event[1:3]).any()  # ended loans alone


def test_lendingclub_has_realised_profit_but_not_when_cut_short(public_data):
    loans = pd.read_csv(public_data / "lendingclub" / "loans.csv.gz")
    event = loans.outcome.map({"Charged Off": DEFAULT, "Prepaid": PREPAID, "Matured": MATURED})
    share = loans.total_paid / loans.funded
    realised = profit.realised_profit(loans.int_rate, loans.term, loans.months, event, received_share=share)
    assert profit.whole_term_passed(loans.term, loans.months, event).all()
    assert realised == approx(share.to_numpy() - 1)
    cut = loans.months.clip(upper=24), event.where(loans.months <= 24, CENSORED)
    assert not profit.whole_term_passed(loans.term, *cut).any()


def test_errors_and_sharpe_ratio():
    errors = profit.forecast_errors([0.1, 0.0], [0.07, 0.04])
    assert [errors.rmse, errors.mae, errors.bias] == approx([0.05 / 2**0.5, 0.035, -0.005])
    assert profit.sharpe_ratio([0.0, 0.1, 0.2], risk_free=0.02) == approx(0.8)
    assert profit.sharpe_ratio([0.0, 0.1, 0.2, 9.0], weight=[5, 5, 5, 0]) == approx(1.0)
    assert profit.sharpe_ratio([0.1, 0.1]) is None
    assert profit.annualised(0.09, 36) == approx(0.03)


@pytest.mark.parametrize("ends", [[1, 2, 3, 4, 5, 6], [1, 4, 6]])
def test_expected_return_rate_is_the_mean_of_simulated_cash_flows(ends):
    """Principal comes back in even monthly parts, and the interest with the last. Default stops both."""
    random, loans = np.random.default_rng(0), 10_000
    paying, cash, defaulted = np.ones(loans, dtype=bool), np.zeros(loans), []
    for month, hazard in enumerate([0.08, 0.1, 0.03, 0.02, 0.06, 0.01], start=1):
        if month == 1 or month - 1 in ends:  # defaults fall on an interval's first instalment
            paying &= random.random(loans) >= hazard
        cash += paying / 6
        defaulted += [1 - paying.mean()] * (month in ends)
    cash += 0.2 * paying
    assert profit.expected_return_rate(0.2, defaulted, ends) == approx(cash.mean() - 1)
    if len(ends) == 6:
        assert profit.expected_return_rate(0.2, defaulted) == approx(cash.mean() - 1)


@pytest.mark.parametrize("riskless", [0, 3])
def test_portfolio_weights_equal_a_general_optimiser(riskless):
    rate, risk = np.random.default_rng(0).uniform([0.1, 0.01], [0.13, 0.3], (8, 2)).T
    risk[:riskless] = 0
    best = minimize(
        lambda w: w**2 @ risk / np.linalg.norm(risk) - w @ rate / np.linalg.norm(rate),
        np.full(8, 1 / 8),
        bounds=[(0, 2 / 8)] * 8,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    assert profit.portfolio_weights(rate, risk) == approx(best.x, abs=1e-5)


def test_bad_terms_and_short_curves_are_refused():
    with pytest.raises(ValueError, match="whole number of months"):
        profit.instalment(0.1, 0)
    with pytest.raises(ValueError, match="ends at month 12, before the term of 36"):
        profit.expected_profit(0.1, 36, np.ones(12))
