"""The long-run level, overlapping windows, and the machinery of the shortfall, against independent answers."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit

from benchmarks.books.truth import requirement
from validator.common.arrays import cells_of
from validator.stats import long_run
from validator.stats.irb import Exposures
from validator.stats.pockets import Driver, find_pockets, two_proportion_z
from validator.stats.repricing import SHIFTS, CapitalCurves
from validator.stats.weighted_defaults import weighted_default_test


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
    assert np.interp(shift, SHIFTS, totals.sum(axis=0)) == pytest.approx(exact, rel=1e-3)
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
