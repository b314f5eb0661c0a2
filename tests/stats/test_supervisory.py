from itertools import product

import numpy as np
import pytest
from scipy.stats import beta, binom, multinomial, norm, ttest_1samp

from validator.stats import multi_period, pluto_tasche, pools, population_stability, rating_system
from validator.stats.low_default import detectable_pd

MIGRATIONS = [[80, 10, 4], [20, 150, 15], [2, 12, 70]]


def test_bandwidths_and_z_tests():
    bandwidths = rating_system.matrix_weighted_bandwidths(MIGRATIONS)
    assert (bandwidths.upper, bandwidths.lower) == pytest.approx((33 / 43, 36 / 48))
    z = rating_system.migration_z(MIGRATIONS, [100, 200, 100])
    assert (z[0, 2], norm.cdf(z[0, 2])) == pytest.approx((1.624591, 0.947875), abs=1e-6)
    assert np.isnan(np.diag(z)).all()
    assert np.isnan(rating_system.matrix_weighted_bandwidths(np.eye(3)).upper)


def test_concentration():
    spread = rating_system.concentration([25, 50, 25])
    p_value = rating_system.concentration_p_value(spread.coefficient_of_variation, 0.3, 3)
    assert (spread.coefficient_of_variation, spread.herfindahl, p_value) == pytest.approx(
        (0.353553, 0.107211, 0.393210), abs=1e-6
    )


def test_the_concentration_test_often_cannot_reject():
    smallest = [
        rating_system.smallest_concentration_p_value(cv, k) for k, cv in ((7, 0.3), (10, 0.6), (20, 0.6))
    ]
    assert smallest == pytest.approx([0.076, 0.137, 0.056], abs=5e-4)
    assert rating_system.concentration_p_value(3, 0.6, 10) == pytest.approx(0.218, abs=5e-4)


def test_lgd_t_test_equals_scipy():
    realised = np.random.default_rng(0).beta(2, 2, 40)
    ours, theirs = (
        rating_system.lgd_t_test(realised, 0.45),
        ttest_1samp(realised, 0.45, alternative="greater"),
    )
    assert (ours.statistic, ours.p_value) == pytest.approx((theirs.statistic, theirs.pvalue))


def test_the_normal_test_is_a_t_statistic_read_on_the_normal():
    rates = np.array([0.012, 0.02, 0.009, 0.016, 0.014])
    test, t = multi_period.normal_test(rates, 0.01), ttest_1samp(rates, 0.01).statistic
    assert (test.statistic, test.p_value) == pytest.approx((t, norm.sf(t)))
    assert np.isnan(multi_period.normal_test([0.02, 0.02], 0.01).p_value)


@pytest.mark.parametrize(
    "defaults", [[100, 105, 112, 130, 90], [130] * 5, [90] * 5, [105, 105, 112, 112, 112]]
)
def test_traffic_lights_equal_the_enumerated_statistic(defaults):
    lights = multi_period.traffic_lights(defaults, [10_000] * 5, [0.01] * 5)
    colour = {90: "green", 100: "green", 105: "yellow", 112: "orange", 130: "red"}
    assert lights.colours == [colour[count] for count in defaults]
    digits = np.array([1000, 100, 10, 1])
    observed = digits @ [lights.colours.count(name) for name in multi_period.COLOURS]
    outcomes = [
        counts for counts in product(range(6), repeat=4) if sum(counts) == 5 and digits @ counts <= observed
    ]
    assert lights.p_value == pytest.approx(multinomial.pmf(outcomes, 5, [0.5, 0.3, 0.15, 0.05]).sum())


# Pluto and Tasche's example, in percent. Their 0.65 for grade A at 75% is a misprint for 0.64.
PUBLISHED_BOUNDS = {
    (
        (0, 0, 0),
        0,
    ): "0.09 0.17 0.29 0.37 0.57 0.86  0.10 0.20 0.33 0.43 0.66 0.98  0.23 0.46 0.76 0.99 1.52 2.28",
    (
        (0, 2, 1),
        0,
    ): "0.46 0.64 0.83 0.97 1.25 1.62  0.52 0.73 0.95 1.10 1.43 1.85  0.56 0.90 1.29 1.57 2.19 3.04",
    (
        (0, 0, 0),
        0.12,
    ): "0.15 0.40 0.86 1.31 2.65 5.29  0.17 0.45 0.96 1.45 2.92 5.77  0.37 0.92 1.89 2.78 5.30 9.84",
    (
        (0, 2, 1),
        0.12,
    ): "0.72 1.42 2.50 3.42 5.88 10.08  0.81 1.59 2.77 3.77 6.43 10.92  0.84 1.76 3.19 4.41 7.68 13.14",
}


@pytest.mark.parametrize(("defaults", "correlation"), PUBLISHED_BOUNDS)
def test_pluto_tasche(defaults, correlation):
    bounds = [
        pluto_tasche(defaults, [100, 400, 300], level, correlation)
        for level in (0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
    ]
    expected = list(map(float, PUBLISHED_BOUNDS[defaults, correlation].split()))
    assert 100 * np.transpose(bounds).ravel() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("loans", "pd"), [(50, 0.001), (400, 0.01), (20_000, 0.03)])
def test_the_detectable_pd_has_the_stated_power(loans, pd):
    counts = np.arange(loans + 1)
    rejects = beta.cdf(pd, counts + 0.5, loans - counts + 0.5) < 0.05
    assert binom.pmf(counts, loans, detectable_pd([loans], [pd])[0]) @ rejects == pytest.approx(0.8)


def test_psi_and_its_empty_bin_rule():
    assert population_stability([50, 50, 0], [30, 70, 0]).psi == pytest.approx(
        0.2 * np.log(0.5 / 0.3 * 0.7 / 0.5)
    )
    assert population_stability([100, 0], [90, 10]).psi == pytest.approx(
        0.1 * np.log(1 / 0.9) + 0.095 * np.log(20)
    )


def test_psi_p_values_are_uniform_without_a_shift():
    generator = np.random.default_rng(0)
    draws = [(generator.multinomial(n, [0.1] * 10) for n in (2000, 3000)) for _ in range(1000)]
    assert np.mean([population_stability(*counts).p_value < 0.05 for counts in draws]) == pytest.approx(
        0.05, abs=0.02
    )


def test_grades_merge_from_the_best_and_a_remainder_joins_the_last():
    assert list(pools.merge_to_defaults([0, 4, 7, 12, 3, 9, 2])) == [0, 0, 0, 1, 2, 2, 2]
    assert list(pools.merge_to_defaults([1, 2])) == [0, 0]


def test_equal_values_share_a_pool():
    values = np.repeat([1.0, 2, 3], [70, 10, 20])
    pool = pools.assign(values, pools.quantile_edges(values, np.ones(100), pools.equal_shares(10)))
    assert list(np.bincount(pool)) == [70, 10, 20]
