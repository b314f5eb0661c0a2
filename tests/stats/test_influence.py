import numpy as np
import pytest

from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.discrimination import ScoreTable, auc, paired_delong
from validator.stats.influence import auc_influence, effective_loans, standard_error
from validator.stats.survival import censoring_weights, expected_default_curve, kaplan_meier


def test_without_weights_the_paired_error_is_delongs():
    generator = np.random.default_rng(0)
    default = generator.random(4000) < 0.2
    first, second = (default + generator.standard_normal((2, 4000))).round(1)
    gap = auc_influence(first, default, ~default) - auc_influence(second, default, ~default)
    assert standard_error(gap) == pytest.approx(
        paired_delong(first, second, default).standard_error, rel=1e-3
    )


def test_the_error_of_a_mean_weighted_gap_matches_its_spread_over_samples():
    gaps, errors, if_independent = [], [], []
    for seed in range(200):
        loans = simulate_lifetimes(600, seed=seed, censoring=0.8, default_hazard=0.01)
        gap, influences = 0.0, []
        for month in (18, 24, 30):
            outcomes = censoring_weights(loans.time, loans.event, month)
            classes = outcomes.weight * outcomes.defaulted, outcomes.weight * ~outcomes.defaulted
            first, second = loans.features["x0"], loans.features["x2"]
            gap += auc(ScoreTable.build(first, *classes)) - auc(ScoreTable.build(second, *classes))
            influences.append(auc_influence(first, *classes) - auc_influence(second, *classes))
        gaps.append(gap)
        errors.append(standard_error(np.concatenate(influences), np.tile(np.arange(600), 3)))
        if_independent.append(standard_error(np.concatenate(influences)))
    assert np.mean(errors) == pytest.approx(np.std(gaps), rel=0.12)
    assert np.mean(if_independent) < 0.75 * np.std(gaps)


@pytest.mark.parametrize("defaults", [0, 7, 100])
def test_independent_unweighted_loans_count_in_full(defaults):
    assert effective_loans(np.arange(100) < defaults, np.ones(100)) == pytest.approx(100)


def test_a_true_curve_matches_kaplan_meier_even_where_the_safer_loans_prepay():
    loans, months = simulate_lifetimes(150_000, prepayment_hazard=0.05), [6, 12, 18, 24, 30, 36]
    curves, observed = (
        loans.true_cumulative_pd(months, "censoring"),
        kaplan_meier(loans.time, loans.event, months),
    )
    expected = expected_default_curve(curves, loans.time, loans.event, months, prepayment="censoring")
    assert np.all(np.abs(expected - observed.rate) < 3 * observed.standard_error)
    assert observed.rate[-1] - curves[:, -1].mean() > 5 * observed.standard_error[-1]


def test_without_a_default_there_is_no_influence_and_no_error():
    with np.errstate(invalid="ignore"):
        assert np.isnan(auc_influence([1, 2, 3], [0, 0, 0], [1, 1, 1])).all()
