"""The long-run level, overlapping windows, and the machinery of the shortfall, against independent answers."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, stats
from scipy.special import expit, logit, ndtr, ndtri
from validator.stats.model_averaging import average_models, keep_level

from benchmarks.books.truth import requirement
from validator.common.arrays import cells_of
from validator.stats import cycle, long_run
from validator.stats.irb import Exposures
from validator.stats.pockets import Driver, find_pockets, two_proportion_z
from validator.stats.repricing import CapitalCurves, read_off
from validator.stats.weighted_defaults import weighted_default_test


def flat(pd, windows):
    return lambda shift: expit(logit(pd) + shift)[..., None] * np.ones(windows)


@pytest.mark.parametrize(("defaults", "loans"), [(0, 200), (7, 200), (3000, 100_000)])
def test_without_years_the_level_is_jeffreys_posterior(defaults, loans):
    posterior = cycle.level_posterior(np.array([defaults]), np.array([loans]), flat(0.025, 1))
    shares = np.array([0.1, 0.5, 0.975])
    rates = expit(logit(0.025) + posterior.quantile(shares))
    assert stats.beta.cdf(rates, defaults + 0.5, loans - defaults + 0.5) == pytest.approx(shares, abs=0.012)


def test_the_factors_are_integrated_out_as_by_quadrature():
    defaults, loans, threshold, loading = np.array([0.0, 3, 40]), np.full(3, 1000.0), -2.3, 0.4

    def year(count):
        def density(z):
            rate = ndtr(threshold + loading * z)
            return rate**count * (1 - rate) ** (1000 - count) * stats.norm.pdf(z)

        return np.log(integrate.quad(density, -6, 6, points=[-1, 0, 1, 2], epsabs=0)[0])

    laplace = cycle._over_factors(
        np.full((1, 3), threshold), np.array([[loading]]), defaults, loans, np.eye(3)
    )
    assert laplace[0] == pytest.approx(sum(map(year, defaults)), abs=0.05)


def test_the_interval_over_the_cycle_covers_where_jeffreys_does_not():
    generator, loans, covered, naive = np.random.default_rng(0), np.full(8, 3000.0), 0, 0
    for _ in range(60):
        rates = ndtr((ndtri(0.02) + np.sqrt(0.08) * generator.normal(size=8)) / np.sqrt(0.92))
        defaults = generator.binomial(3000, rates).astype(float)
        over_cycle = cycle.level_posterior(defaults, loans, flat(0.02, 8), years=np.arange(8.0))
        covered += 0.025 < over_cycle.chance_at_most(0.0) < 0.975
        naive += 0.025 < stats.beta.cdf(0.02, defaults.sum() + 0.5, 24_000 - defaults.sum() + 0.5) < 0.975
    assert covered >= 52 and naive <= 30


def test_separate_windows_give_the_published_multi_period_test():
    """A. Djurovic, The Multi-Period Average Testing: a two-sided p of 0.3564561327."""
    effective = long_run.effective_obligors([0, 12], [1000, 2000], np.full((2, 2), 1000))
    assert 2 * long_run.long_run_test((0.015 + 0.03) / 2, 0.02, effective).p_value == pytest.approx(
        0.3564561327
    )


def test_effective_obligors_match_the_variance_of_simulated_overlapping_windows():
    effective = long_run.effective_obligors(3 * np.arange(20), np.full(20, 2000), np.full((20, 20), 2000))
    assert effective == pytest.approx(10_666.67, abs=0.01)
    quarters = np.random.default_rng(0).binomial(2000, 0.005, (20_000, 23))
    averages = np.mean([quarters[:, start : start + 4].sum(axis=1) / 2000 for start in range(20)], axis=0)
    assert averages.var() == pytest.approx(0.02 * 0.98 / effective, rel=0.04)


def test_two_proportions_as_statsmodels():
    expected = sm.stats.proportions_ztest([14, 24], [400, 1600])[0]
    assert two_proportion_z(24, 1600, 14, 400) == pytest.approx(expected) == pytest.approx(2.620557)


def test_the_weighted_tail_matches_simulation():
    generator = np.random.default_rng(0)
    pd, weight = generator.uniform(0.005, 0.05, 400), generator.lognormal(0, 1.2, 400)
    outcomes = generator.random((20_000, 400)) < pd
    extreme = outcomes[np.argsort(outcomes @ weight)[-200]]
    assert weighted_default_test(1.0 * extreme, np.ones(400), pd, weight).p_value == pytest.approx(
        0.01, rel=0.25
    )


def test_model_averaging_finds_the_term_that_is_there_at_the_glm_s_value():
    generator = np.random.default_rng(0)
    terms, odds, window = generator.normal(size=(400, 3)), generator.normal(-3.5, 1, 400), np.arange(400) % 2
    loans = np.full(400, 200.0)
    defaults = generator.binomial(200, expit(odds + 0.4 * terms[:, 0] + 0.5 * window)).astype(float)
    average = average_models(terms, odds, window, defaults, loans, np.full(3, 0.15), 4000)
    fit = sm.GLM(
        np.c_[defaults, loans - defaults], np.c_[terms[:, 0], np.eye(2)[window]], sm.families.Binomial(), odds
    ).fit()
    assert average.inclusion[0] > 0.999 and average.inclusion[1:].max() < 0.1
    assert (average.draws[0].mean(), average.draws[0].std()) == pytest.approx(
        (fit.params[0], fit.bse[0]), rel=0.05
    )
    moves, level = terms @ average.draws[:, :5], np.linspace(-1, 1, 5)
    moved = loans @ expit(odds[:, None] + moves + keep_level(moves, level, odds, loans))
    assert moved == pytest.approx(loans @ expit(odds[:, None] + level), rel=1e-3)


@pytest.mark.parametrize("shift", [-0.73, 0, 0.04, 1.27])
def test_curves_reprice_a_mixed_book_as_the_plain_calculator(shift):
    generator = np.random.default_rng(0)
    pd, ead, years = (
        np.exp(generator.uniform(-6.5, -1.5, 3000)),
        generator.lognormal(0, 1, 3000),
        generator.uniform(1, 5, 3000),
    )
    classes = generator.choice(["corporate", "residential_mortgage", "qrre", "other_retail"], 3000)
    curves = CapitalCurves(Exposures.build(0.6, ead, classes, maturity=years), logit(pd))
    totals = curves.totals(requirement(pd, 0.6, ead, classes, years), np.arange(3000) % 3, 3)
    exact = requirement(expit(logit(pd) + shift), 0.6, ead, classes, years).sum()
    assert read_off(totals, np.full((3, 1), shift))[0] == pytest.approx(exact, rel=1e-3)
    slopes = (
        requirement(pd * 1.001, 0.6, ead, classes, years) - requirement(pd, 0.6, ead, classes, years)
    ) / (0.001 * pd)
    assert curves.slopes() == pytest.approx(slopes, rel=0.1)


def test_the_search_finds_a_pair_and_seldom_invents_one():
    generator, pd, loans = np.random.default_rng(0), np.full(8000, 0.03), np.ones(8000)
    drivers = [Driver(generator.integers(0, 5, 8000), np.eye(5, dtype=bool)) for _ in range(6)]

    def search(true_pd):
        return find_pockets(drivers, 1.0 * (generator.random(8000) < true_pd), loans, pd)

    planted = search(np.where((drivers[1].bin == 2) & (drivers[4].bin == 0), 0.18, pd))
    assert set(planted[0].conditions) == {(1, 2), (4, 0)}
    assert sum(any(each.p_value * each.tests < 0.05 for each in search(pd)) for _ in range(100)) <= 8


def test_cells_are_the_distinct_combinations_in_order():
    codes = np.random.default_rng(0).integers(-3, [5, 3000, 40_000], (500, 3))
    cell, size = cells_of(*codes.T)
    distinct, expected = np.unique(codes, axis=0, return_inverse=True)
    assert size == len(distinct) and np.array_equal(cell, expected.ravel())
