import numpy as np
import pandas as pd
import pytest
from pytest import approx

from validator.common.vocabulary import Event
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats import survival

CENSORED, DEFAULT, PREPAID, MATURED = Event


def test_a_book_worked_by_hand():
    time, event = [1, 1, 2, 2, 3, 3], [DEFAULT, PREPAID, CENSORED, DEFAULT, DEFAULT, MATURED]
    competing = survival.aalen_johansen(time, event, [1, 2, 3, 9])
    assert competing.rate == approx([1 / 6, 1 / 3, 7 / 12, 7 / 12])
    assert competing.at_risk.tolist() == [6, 4, 2, 0]
    assert competing.events.tolist() == [1, 2, 3, 3]
    assert 1 - survival.kaplan_meier(time, event, [1, 2, 3]).rate == approx([5 / 6, 5 / 8, 5 / 16])


@pytest.mark.parametrize("prepayment", ["competing", "censoring"])
def test_matured_loans_do_not_go_on_defaulting(prepayment):
    time, event = [12, 12, 18, 24], [MATURED, MATURED, DEFAULT, MATURED]
    assert survival.observed_default_curve(time, event, [24], prepayment=prepayment).rate == approx([0.25])


def test_without_censoring_the_error_is_binomial():
    loans = simulate_lifetimes(500, terms=(12, 36))
    curve = survival.aalen_johansen(loans.time, loans.event, [6, 24])
    assert curve.standard_error == approx(np.sqrt(curve.rate * (1 - curve.rate) / 500))


def test_the_band_covers_the_truth_under_censoring_and_late_entry():
    truth = simulate_lifetimes(50_000).true_cumulative_pd([24]).mean()
    loans = simulate_lifetimes(200_000, seed=1, censoring=0.7, late_entry=0.4)
    covered = []
    for rows in np.array_split(np.arange(len(loans.time)), 400):
        curve = survival.aalen_johansen(loans.time[rows], loans.event[rows], [24], entry=loans.entry[rows])
        covered.append(curve.lower[0] <= truth <= curve.upper[0])
    assert np.mean(covered) == approx(0.95, abs=0.03)


def test_no_defaults_and_only_defaults_still_have_a_band():
    none = survival.aalen_johansen([12] * 100, [MATURED] * 100, [12])
    every = survival.aalen_johansen([12] * 100, [DEFAULT] * 100, [12])
    assert [none.lower[0], none.upper[0]] == approx([0, 0.0362167], abs=1e-7)  # Clopper-Pearson
    assert [every.lower[0], every.upper[0]] == approx([0.9637833, 1], abs=1e-7)


def test_horizons_past_the_follow_up_are_not_estimable():
    time, event = [3, 10, 10], [DEFAULT, PREPAID, CENSORED]
    curve = survival.aalen_johansen(time, event, [10, 11])
    assert curve.estimable.tolist() == [True, False]
    assert np.isnan([curve.rate[1], curve.lower[1], curve.upper[1]]).all()
    assert survival.follow_up(time, event) == 10
    assert survival.follow_up([3, 10], [CENSORED, PREPAID]) == np.inf
    assert survival.follow_up([3, 10], [CENSORED, PREPAID], prepayment="censoring") == 10


def test_short_loans_running_off_do_not_vouch_for_long_ones():
    time, event = [6, 12], [CENSORED, MATURED]
    assert survival.follow_up(time, event, term=[12, 12]) == np.inf
    assert survival.follow_up(time, event, term=[60, 12]) == 12


@pytest.mark.parametrize("first", [CENSORED, DEFAULT])
def test_a_gap_in_observation_is_not_bridged(first):
    assert survival.follow_up([2, 9, 9], [first, DEFAULT, MATURED], entry=[0, 5, 5]) == 2


def test_a_default_in_month_zero_counts():
    assert survival.aalen_johansen([0, 5], [DEFAULT, MATURED], [1], entry=[0, 0]).rate == approx([0.5])


def test_the_life_table_equals_counting():
    loans = simulate_lifetimes(800, terms=(12, 24), censoring=0.5, late_entry=0.3, default_hazard=0.02)
    table = survival.life_table(loans.time, loans.event, entry=loans.entry)
    for row, month in enumerate(table.end):
        at_risk = (loans.entry < month) & (month <= loans.time)
        ending = loans.event[loans.time == month]
        assert table.at_risk[row] == at_risk.sum()
        assert table.censored[row] == (ending == CENSORED).sum()
        assert table.default_hazard[row] == approx((ending == DEFAULT).sum() / at_risk.sum())
        assert table.prepayment_hazard[row] == approx((ending == PREPAID).sum() / at_risk.sum())

    yearly = survival.life_table(loans.time, loans.event, [12, 24, 36], entry=loans.entry)
    later = loans.time > 12
    landmark = survival.aalen_johansen(loans.time[later], loans.event[later], [24], entry=loans.entry[later])
    assert yearly.default_hazard[1] == approx(landmark.rate[0])
    assert np.isnan(yearly.default_hazard[2])


@pytest.mark.parametrize(
    ("time", "event", "entry", "message"),
    [
        ([1, np.nan], [0, 1], None, "time is missing"),
        ([1, 2], [0, 7], None, "event is not one of"),
        ([1, 2], [0, np.nan], None, "event is not one of"),
        ([1, 2], [0, 1], [0, 3], "later than time: 1 loans, the first at position 1"),
        ([1, 2], [0, 1], [0, 2], "never at risk"),
        ([1, 2], [0], None, "one value for each"),
    ],
)
def test_faulty_histories_are_refused(time, event, entry, message):
    with pytest.raises(ValueError, match=message):
        survival.aalen_johansen(time, event, [1], entry=entry)


def test_lendingclub(public_data):
    loans = pd.read_csv(public_data / "lendingclub" / "loans.csv.gz", usecols=["months", "outcome"])
    event = loans.outcome.map({"Charged Off": DEFAULT, "Prepaid": PREPAID, "Matured": MATURED})
    assert survival.aalen_johansen(loans.months, event, [36]).rate == approx([0.1296], abs=5e-5)
