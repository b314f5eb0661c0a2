import numpy as np
import pytest
from numpy.testing import assert_allclose

from validator.stats.implicit_rate import implicit_rate, implicit_rate_gap


def balances(amount, contract_rate, accruing_rate, term, periods_per_year=12):
    """Runs the account forward period by period, while something is owed."""
    instalment = amount / sum((1 + contract_rate / periods_per_year) ** -t for t in range(1, term + 1))
    path = [amount]
    for _ in range(term):
        path.append(path[-1] * (1 + accruing_rate / periods_per_year) - instalment)
    owed = np.array(path[1:])
    return np.flatnonzero(owed > 0) + 1, owed[owed > 0]


@pytest.mark.parametrize("contract", [0.0, 0.07, 0.4])
@pytest.mark.parametrize("accruing", [-0.3, 0.0, 0.07, 0.5])
@pytest.mark.parametrize(("term", "periods_per_year"), [(360, 12), (20, 4)])
def test_finds_the_rate_that_made_the_balance(contract, accruing, term, periods_per_year):
    age, balance = balances(2e5, contract, accruing, term, periods_per_year)
    assert_allclose(implicit_rate(2e5, contract, term, age, balance, periods_per_year), accruing, atol=1e-12)


def test_the_gap_is_zero_on_schedule_and_positive_in_arrears():
    age, balance = balances(1e4, 0.09, 0.09, 36)
    assert_allclose(implicit_rate_gap(1e4, 0.09, 36, age, balance), 0, atol=1e-13)
    assert implicit_rate_gap(1e4, 0.09, 36, 12, balance[10]) > 0 > implicit_rate_gap(1e4, 0.09, 36, 12, 0)


def test_undefined_rows_are_missing_and_leave_the_rest_alone():
    gap = implicit_rate_gap([100, 0, 100, 100, 100], 0.0, 10, [0, 1, 1, 1, 1], [100, 90, np.nan, -1, 90])
    assert_allclose(gap, [np.nan] * 4 + [0], atol=1e-13)
    assert np.isnan(implicit_rate(100, 0.05, 10, 0, 100))
