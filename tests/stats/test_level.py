"""The level and the shares of defaults, against other libraries and simulations with known truth."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable

from validator.stats.level import estimate_level
from validator.stats.shares import group_effects, share_dispersion, trend_effect

YEARS = st.lists(st.integers(20, 400), min_size=1, max_size=9)


def level(defaults, expected=100):
    return estimate_level(
        defaults, np.full(len(defaults), 10_000), expected * np.ones(len(defaults))
    ).over_cycle


@pytest.mark.parametrize("years", [1, 3, 8])
def test_the_interval_covers_a_known_level_through_a_cycle(years):
    generator, covered = np.random.default_rng(years), []
    for _ in range(400):
        factor = generator.normal(size=years)
        for year in range(1, years):
            factor[year] = 0.3 * factor[year - 1] + np.sqrt(0.91) * factor[year]
        lower, upper = level(generator.poisson(130 * np.exp(0.33 * factor - 0.33**2 / 2))).interval(0.95)
        covered.append(lower <= 1.3 <= upper)
    assert 0.89 <= np.mean(covered) <= 0.99


def test_one_more_default_does_not_switch_the_series():
    expected = [[120, 115, 110, 105, 100], [100] * 5]
    first, second = (
        estimate_level([seen, 130, 126, 122, 124], [5000] * 5, expected).over_cycle.value
        for seen in (134, 135)
    )
    assert 1.16 < first < second < first + 0.005 < 1.28


@given(YEARS, st.floats(1.01, 3))
def test_more_defaults_in_every_year_raise_the_level(defaults, factor):
    fewer, more = level(np.array(defaults)), level(factor * np.array(defaults))
    assert more.value == pytest.approx(factor * fewer.value)
    assert more.p_value <= fewer.p_value or fewer.p_value > 0.5


def test_a_group_s_factor_is_mantel_and_haenszel_s():
    defaults, loans = (
        np.array([[30.0, 50], [12, 80], [9, 14]]),
        np.array([[1e3, 4e3], [500, 5e3], [2e3, 3e3]]),
    )
    tables = [np.c_[seen, size - seen] for seen, size in zip(defaults, loans, strict=True)]
    assert np.exp(group_effects(defaults, 0.02 * loans).value[0]) == pytest.approx(
        StratifiedTable(tables).riskratio_pooled
    )


def test_a_group_s_test_is_the_likelihood_ratio_test():
    found = group_effects(np.array([[30.0, 70]]), np.array([[10.0, 40]]))
    other = stats.power_divergence([30, 70], [20, 80], lambda_="log-likelihood")
    assert (found.z[0] ** 2, np.exp(found.log_p[0])) == pytest.approx((other.statistic, other.pvalue))


def test_a_trend_is_that_of_a_poisson_regression_with_a_level_for_each_year():
    generator, x = np.random.default_rng(0), np.linspace(-2, 2, 7)
    expected = generator.uniform(5, 40, (3, 7))
    defaults = generator.poisson(expected * np.exp(0.2 * x) * [[1], [2], [0.5]]).astype(float)
    years = np.repeat(np.eye(3), 7, axis=0)
    without, with_trend = (
        sm.GLM(defaults.ravel(), design, sm.families.Poisson(), np.log(expected.ravel())).fit()
        for design in (years, np.c_[years, np.tile(x, 3)])
    )
    found = trend_effect(defaults, expected, x)
    assert (found.value[0], found.variance[0], found.z[0] ** 2) == pytest.approx(
        (with_trend.params[-1], with_trend.bse[-1] ** 2, without.deviance - with_trend.deviance), rel=1e-4
    )


@pytest.mark.parametrize(("swing", "low", "high"), [(0, 1, 1.1), (0.2, 4, 5.2)])
def test_groups_with_cycles_of_their_own_are_dispersed(swing, low, high):
    generator, expected = np.random.default_rng(1), np.full((20, 10), 100.0)
    defaults = generator.poisson(
        expected * generator.lognormal(0, swing, expected.shape) * np.linspace(0.8, 1.2, 10)
    )
    assert low <= share_dispersion(defaults.astype(float), expected, 0) <= high  # in truth 1 + 100 swing^2
