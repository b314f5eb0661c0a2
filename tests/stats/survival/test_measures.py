"""The weighted measures against versions that loop over months and form every pair."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import ks_2samp
from sklearn.metrics import roc_auc_score

from validator.common.vocabulary import Event
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats import survival
from validator.stats.discrimination import ScoreTable, h_measure

CENSORED, DEFAULT, PREPAID, MATURED = Event
HORIZONS = [6, 12, 20]
both_readings = pytest.mark.parametrize("prepayment", ["competing", "censoring"])


def book(**settings):
    return simulate_lifetimes(400, terms=(12, 24), default_hazard=0.02, censoring=0.6, **settings)


def censors(loans, prepayment):
    return np.isin(loans.event, [CENSORED] if prepayment == "competing" else [CENSORED, PREPAID])


def chance_uncensored_before(months, loans, prepayment):
    """Reverse Kaplan-Meier, in which a month's events come before its censoring."""
    censored, chance = censors(loans, prepayment), [1.0, 1.0]
    for month in range(1, 24):
        leaving = (censored & (loans.time == month)).sum()
        chance.append(chance[-1] * (1 - leaving / (leaving + (loans.time > month).sum())))
    return np.array(chance)[months.astype(int)]


def plain_weights(loans, horizon, prepayment):
    known = ~censors(loans, prepayment) | (loans.time >= horizon)
    return known / chance_uncensored_before(np.minimum(loans.time, horizon), loans, prepayment)


@both_readings
def test_measures_by_horizon(prepayment):
    loans = book()
    curves = loans.true_cumulative_pd(HORIZONS).round(2)
    rows = survival.measures_by_horizon(curves, loans.time, loans.event, HORIZONS, prepayment=prepayment)
    for row, horizon, pd in zip(rows, HORIZONS, curves.T, strict=True):
        weight = plain_weights(loans, horizon, prepayment)
        outcomes = survival.censoring_weights(loans.time, loans.event, horizon, prepayment=prepayment)
        assert outcomes.weight == approx(weight)
        bad = (loans.event == DEFAULT) & (loans.time <= horizon)
        brier = np.mean(weight * (bad - pd) ** 2)
        assert row.auc == approx(roc_auc_score(bad, pd, sample_weight=weight))
        assert row.brier == approx(brier)
        assert row.brier_skill == approx(1 - brier / np.mean(weight * (bad - np.mean(weight * bad)) ** 2))


def test_without_censoring_the_measures_are_the_ordinary_ones():
    loans = simulate_lifetimes(600)
    pd, bad = loans.true_cumulative_pd([36])[:, 0], loans.event == DEFAULT
    (row,) = survival.measures_by_horizon(pd, loans.time, loans.event, [36])
    assert (row.loans, row.defaults) == (600, bad.sum())
    assert row.ks == approx(ks_2samp(pd[bad], pd[~bad]).statistic)
    assert row.h_measure == approx(h_measure(ScoreTable.build(pd, bad)))


@both_readings
def test_weights_reproduce_the_observed_curve_under_late_entry(prepayment):
    loans = book(late_entry=0.5)
    settings = {"entry": loans.entry, "prepayment": prepayment}
    curve = survival.observed_default_curve(loans.time, loans.event, HORIZONS, **settings)
    for horizon, rate in zip(HORIZONS, curve.rate, strict=True):
        outcomes = survival.censoring_weights(loans.time, loans.event, horizon, **settings)
        assert outcomes.default_rate == approx(rate)
        assert outcomes.weight.sum() == approx(len(loans.time))


def test_interval_discrimination_ranks_survivors_by_hazard():
    loans = book()
    curves = loans.true_cumulative_pd(HORIZONS)
    row = survival.interval_discrimination(curves, loans.time, loans.event, HORIZONS)[1]
    alive = loans.time > 6
    hazard = (curves[:, 1] - curves[:, 0]) / (1 - curves[:, 0])
    bad, weight = (loans.event == DEFAULT) & (loans.time <= 12), plain_weights(loans, 12, "competing")
    assert (row.start, row.horizon, row.defaults) == (6, 12, bad[alive].sum())
    assert row.auc == approx(roc_auc_score(bad[alive], hazard[alive], sample_weight=weight[alive]))


def test_what_cannot_be_measured_says_so():
    arguments = np.full((3, 3), 0.1), [5, 8, 8], [DEFAULT, CENSORED, CENSORED], [2, 8, 12]
    early, middle, late = survival.measures_by_horizon(*arguments)
    assert (early.auc, early.brier_skill, early.brier) == (None, None, approx(0.01))
    assert middle.auc == 0.5
    assert isinstance(late, survival.NotEstimable)
    assert "after month 8" in late.reason
    assert survival.interval_discrimination(*arguments)[2] == late
    with pytest.raises(survival.NotEstimableError, match="month 12 is not estimable"):
        survival.integrated_brier(*arguments)


def plain_concordance(score, loans, horizon, prepayment, weight):
    counts = np.zeros(3)
    gone = ~censors(loans, prepayment) & (loans.event != DEFAULT)
    for case in np.flatnonzero((loans.event == DEFAULT) & (loans.time <= horizon)):
        month = loans.time[case]
        outlives = (loans.time > month) | ((loans.time == month) & (loans.event != DEFAULT))
        control = (outlives & (loans.entry < month)) * weight[case] + (gone & (loans.time < month)) * weight
        for index, compare in enumerate([np.less, np.equal, np.greater]):
            counts[index] += weight[case] * control[compare(score, score[case])].sum()
    return counts


@both_readings
@pytest.mark.parametrize("horizon", [1, 9, 24])
def test_concordance_equals_counting_pairs(prepayment, horizon):
    loans = book(late_entry=0.3)
    score, settings = loans.features.x0.round(1).to_numpy(), {"horizon": horizon, "prepayment": prepayment}
    found = survival.harrell_c(score, loans.time, loans.event, entry=loans.entry, **settings)
    expected = plain_concordance(score, loans, horizon, prepayment, np.ones(len(score)))
    assert [found.concordant, found.tied, found.discordant] == expected.tolist()

    loans = book()
    score = loans.features.x0.round(1).to_numpy()
    found = survival.uno_c(score, loans.time, loans.event, **settings)
    weight = 1 / chance_uncensored_before(loans.time, loans, prepayment)
    expected = plain_concordance(score, loans, horizon, prepayment, weight)
    assert [found.concordant, found.tied, found.discordant] == approx(expected)


def test_unos_c_is_not_moved_by_censoring_or_late_entry():
    found = []
    for settings in ({}, {"censoring": 0.9, "late_entry": 0.5}):
        loans = simulate_lifetimes(60_000, effects="nonlinear", **settings)
        result = survival.uno_c(loans.features.x3, loans.time, loans.event, horizon=30, entry=loans.entry)
        found.append(result.c_index)
    assert found[1] == approx(found[0], abs=0.015)


def test_concordance_at_the_edges():
    time, event = [1, 2, 3], [DEFAULT, DEFAULT, MATURED]
    assert survival.harrell_c([7, 7, 7], time, event).c_index == 0.5
    assert survival.harrell_c([1, 2, 3], time, event).c_index == 0  # inverted, and not flipped
    with pytest.raises(survival.NotEstimableError, match="no defaults"):
        survival.uno_c([1, 2], [1, 2], [MATURED, PREPAID])
    with pytest.raises(survival.NotEstimableError, match="comparable"):
        survival.harrell_c([1, 2], [4, 4], [DEFAULT, DEFAULT])
    with pytest.raises(ValueError, match="one number for each loan"):
        survival.harrell_c([1, np.nan, 3], time, event)
