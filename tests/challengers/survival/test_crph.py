import numpy as np
import pytest
from pytest import approx
from statsmodels.duration.hazard_regression import PHReg

from validator.challengers.survival import CRPH
from validator.common.vocabulary import Event
from validator.errors import FitError
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.survival import NotEstimableError, aalen_johansen

HORIZONS = [6, 12, 24]


@pytest.fixture(scope="module")
def loans():
    return simulate_lifetimes(3000, terms=(12, 24), default_hazard=0.01, censoring=0.3)


@pytest.mark.parametrize("cause", [Event.DEFAULT, Event.PREPAID])
def test_the_coefficient_table_equals_statsmodels_on_the_features_own_scale(cause):
    loans = simulate_lifetimes(800, terms=(12, 24), default_hazard=0.02, late_entry=0.3)
    numbers, owner = loans.features[["x0", "x1"]] * [1, 250] + 40, loans.features.x3 > 0.5
    features = numbers.assign(home=np.where(owner, "own", "rent"), term=loans.term, flat=0)
    model = CRPH(HORIZONS, clip=0).fit(
        features, loans.time, loans.event, entry=loans.entry, strata=loans.term
    )
    matrix = np.c_[numbers, owner]
    peer = PHReg(loans.time, matrix, loans.event == cause, loans.entry + 0.5, loans.term, ties="efron").fit()
    table = model.coefficient_table(cause)
    assert table.name.tolist() == ["x0", "x1", "home = own"]
    assert table.coefficient.to_numpy() == approx(peer.params, rel=1e-6)
    assert table.standard_error.to_numpy() == approx(peer.bse, rel=1e-6)
    assert table.hazard_ratio.to_numpy() == approx(np.exp(peer.params))
    assert set(model.dropped_[cause]) == {"term", "flat"}


@pytest.mark.parametrize("cause", [Event.DEFAULT, Event.PREPAID])
@pytest.mark.parametrize("terms_known", [True, False])
@pytest.mark.parametrize("whole_months", [True, False])
def test_mean_incidence_is_the_aalen_johansen_estimate(loans, cause, terms_known, whole_months):
    strata = loans.term if terms_known else None
    early = np.random.default_rng(0).random(len(loans.time)) * np.isin(loans.event, [1, 2])
    time = loans.time if whole_months else loans.time - early
    model = CRPH(HORIZONS).fit(loans.features, time, loans.event, strata=strata)
    incidence = model.predict_cumulative_incidence(loans.features, strata=strata, cause=cause)
    observed = aalen_johansen(time, loans.event, HORIZONS, cause=cause)
    assert incidence.mean(axis=0) == approx(observed.rate, abs=0.002)
    specific = model.predict_cause_specific(loans.features, strata=strata, cause=cause)
    assert (specific > incidence).all()


def test_without_prepayments_there_is_one_model(loans):
    kept = loans.event != Event.PREPAID
    model = CRPH(HORIZONS).fit(loans.features[kept], loans.time[kept], loans.event[kept])
    assert model.predict_cumulative_pd(loans.features) == approx(model.predict_cause_specific(loans.features))
    assert not model.predict_cumulative_incidence(loans.features, cause=Event.PREPAID).any()


def test_a_small_level_without_defaults_is_dropped_but_a_large_one_is_separation(loans):
    def fit(size):
        purpose = np.full(len(loans.time), "other", dtype=object)
        purpose[np.flatnonzero(loans.event != Event.DEFAULT)[:size]] = "solar"
        return CRPH(HORIZONS).fit(loans.features.assign(purpose=purpose), loans.time, loans.event)

    assert fit(25).dropped_[Event.DEFAULT] == {"purpose = solar": "a small level with no events"}
    with pytest.raises(FitError, match="default model: separation by 'purpose = solar'"):
        fit(500)


def test_rare_and_unseen_terms_borrow_a_baseline(loans):
    term = np.where((np.arange(len(loans.term)) < 6) & (loans.term == 24), 30, loans.term)
    model = CRPH(HORIZONS).fit(loans.features, loans.time, loans.event, strata=term)
    one_loan = loans.features.iloc[[0, 0, 0]]
    unseen, usual, rare = model.predict_cumulative_pd(one_loan, [18, 24], strata=[18, 24, 30])
    assert rare == approx(usual)
    assert unseen == approx([usual[0], usual[0]])


def test_a_young_stratum_goes_on_defaulting_past_its_own_follow_up():
    loans = simulate_lifetimes(4000, terms=(24, 36), default_hazard=0.01)
    cut = (loans.term == 36) & (loans.time > 12)
    time, event = np.where(cut, 12, loans.time), np.where(cut, Event.CENSORED, loans.event)
    model = CRPH(HORIZONS).fit(loans.features, time, event, strata=loans.term)
    young = loans.term == 36
    curves = model.predict_cumulative_pd(loans.features[young], strata=loans.term[young])
    assert curves.mean(axis=0) == approx(loans.true_cumulative_pd(HORIZONS)[young].mean(axis=0), abs=0.025)
    with pytest.raises(NotEstimableError, match="month 36 is not estimable"):
        model.predict_cumulative_pd(loans.features, [36], strata=loans.term)


@pytest.fixture(scope="module")
def opposed():
    """x0 raises the default hazard of 12-month loans, and lowers that of 24-month ones."""
    loans = simulate_lifetimes(6000, terms=(12, 24), default_hazard=0.01)
    return loans, loans.features.assign(x0=loans.features.x0 * np.where(loans.term == 12, 1, -1))


def test_each_term_recovers_its_own_coefficients_and_curves(opposed):
    loans, features = opposed
    model = CRPH(HORIZONS).fit(features, loans.time, loans.event, strata=loans.term)
    for term, sign in ((12, 1), (24, -1)):
        for cause, effect in ((Event.DEFAULT, 0.6), (Event.PREPAID, -0.3)):
            row = model.coefficient_table(cause, term=term).iloc[0]
            assert row.coefficient == approx(sign * effect, abs=3 * row.standard_error)
    pooled = CRPH(HORIZONS, events_per_coefficient=10**6).fit(
        features, loans.time, loans.event, strata=loans.term
    )
    by_term, together = (
        np.abs(
            each.predict_cumulative_pd(features, strata=loans.term) - loans.true_cumulative_pd(HORIZONS)
        ).mean()
        for each in (model, pooled)
    )
    assert by_term < together / 3


def test_only_a_term_with_few_events_is_pooled(opposed):
    loans, features = opposed
    kept = (loans.term == 24) | (np.arange(len(features)) < 300)
    assert 5 <= np.sum((loans.event == Event.DEFAULT) & (loans.term == 12) & kept) < 10 * features.shape[1]
    model = CRPH(HORIZONS, min_stratum_defaults=5)
    model.fit(features[kept], loans.time[kept], loans.event[kept], strata=loans.term[kept])
    assert model.fit_for(term=12).cox.loans == kept.sum()
    assert model.fit_for(term=24).cox.loans == np.sum(loans.term == 24)
