from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import brier_score_loss, roc_auc_score

from validator.common.vocabulary import Event
from validator.stats import landmark

WINDOW = 5


@pytest.fixture(params=range(3))
def loans(request):
    generator = np.random.default_rng(request.param)
    hazards = generator.choice([0.02, 0.1, 0.3], (60, 1)) * generator.choice([0.5, 1], (60, WINDOW))
    curve = (1 - np.cumprod(1 - hazards, axis=1)).round(2)  # rounding makes ties
    return curve, generator.integers(1, 9, 60), generator.choice(4, 60, p=[0.3, 0.4, 0.2, 0.1])


def status(curve, remaining, event, horizon):
    """The loan's kind, and its chance of surviving to the horizon given that it survived to its exit."""
    if event == Event.DEFAULT and remaining <= horizon:
        return "default", 0.0
    if remaining > horizon or event == Event.MATURED:
        return "survivor", 1.0
    return "censored", (1 - curve[horizon - 1]) / (1 - curve[remaining - 1])


def brier(curve, remaining, event, horizon, reference):
    survival = [status(*loan, horizon)[1] for loan in zip(reference, remaining, event, strict=True)]
    forecasts = 1 - curve[:, horizon - 1]
    return np.mean([s * (1 - pi) ** 2 + (1 - s) * pi**2 for s, pi in zip(survival, forecasts, strict=True)])


@pytest.mark.parametrize("shared", [False, True])
def test_auc_equals_the_count_over_the_four_kinds_of_pair(loans, shared):
    curve, remaining, event = loans
    reference = curve[::-1] if shared else None
    states = [
        status(*loan, WINDOW) for loan in zip(curve[::-1] if shared else curve, remaining, event, strict=True)
    ]
    concordant = comparable = 0
    for i, j in permutations(range(len(curve)), 2):
        weight = {
            ("default", "survivor"): 1,
            ("censored", "survivor"): 1 - states[i][1],
            ("default", "censored"): states[j][1],
            ("censored", "censored"): (1 - states[i][1]) * states[j][1],
        }.get((states[i][0], states[j][0]), 0)
        comparable += weight
        concordant += weight * (np.sign(curve[i, -1] - curve[j, -1]) + 1) / 2
    assert landmark.landmark_auc(*loans, reference) == pytest.approx(concordant / comparable, abs=1e-12)


def test_errors_equal_the_sums_over_loans(loans):
    curve, remaining, event = loans
    assert landmark.expected_prediction_error(*loans) == pytest.approx(brier(*loans, WINDOW, curve))
    # Weighting defaults by the censoring curve must give the steps of the default curve's own estimate.
    survival, steps = 1.0, []
    for period in range(1, WINDOW + 1):
        at_risk = np.sum((remaining >= period) | (event == Event.MATURED))
        steps.append(survival * np.sum((remaining == period) & (event == Event.DEFAULT)) / at_risk)
        survival -= steps[-1]
    errors = [brier(*loans, period, curve[::-1]) for period in range(1, WINDOW + 1)]
    assert landmark.prediction_error(*loans, curve[::-1]) == pytest.approx(np.average(errors, weights=steps))


def test_without_censoring_they_are_the_usual_measures(loans):
    curve, remaining, _ = loans
    event, default = np.full(len(curve), Event.DEFAULT), remaining <= WINDOW
    assert landmark.landmark_auc(curve, remaining, event) == pytest.approx(
        roc_auc_score(default, curve[:, -1])
    )
    error = landmark.expected_prediction_error(curve, remaining, event)
    assert error == pytest.approx(brier_score_loss(default, curve[:, -1]))


@pytest.mark.parametrize("missed_cost", [0.01, 1, 1.7, 20])
def test_the_cutoff_is_the_cheapest(loans, missed_cost):
    probability, default = loans[0][:, -1], landmark.default_weight(*loans)
    costs = [
        (np.sum(1 - default[probability > cutoff]) + missed_cost * np.sum(default[probability <= cutoff]))
        / 60
        for cutoff in [-1, *probability]
    ]
    cutoff = landmark.cheapest_cutoff(probability, default, missed_cost)
    assert landmark.misclassification_cost(probability, default, cutoff, missed_cost) == pytest.approx(
        min(costs)
    )


def test_each_fold_takes_its_cutoff_from_the_others():
    # Cut-offs of 0.2 and 0.6 change places: one missed default, and one false alarm.
    assert landmark.cross_validated_cost([0.1, 0.3, 0.5, 0.7], [0, 1, 0, 1], [0, 0, 1, 1]) == 21 / 4
    assert np.isnan(landmark.cross_validated_cost([0.1, 0.3], [0, 1], [0, 0]))


def test_forecasts_of_zero_and_one():
    curve = landmark.constant_hazard_curve([0, 0.19, 1], 3, horizon=2)
    assert_allclose(curve, [[0, 0, 0], [0.1, 0.19, 0.271], [1, 1, 1]])
    assert_allclose(landmark.default_weight(curve, [1, 1, 1], [Event.PREPAID] * 3), [0, 0.19, 1])


@pytest.mark.parametrize("count", [0, 4])
def test_without_defaults_there_is_no_measure(count):
    loans = np.full((count, 2), 0.1), np.full(count, 3), np.zeros(count)
    assert np.isnan([landmark.landmark_auc(*loans), landmark.prediction_error(*loans)]).all()


@pytest.mark.parametrize(
    ("curve", "remaining", "event"),
    [
        ([0.1], 1, 0),
        ([[0.2, 0.1]], 1, 0),
        ([[np.nan]], 1, 0),
        ([[1.2]], 1, 0),
        ([[0.1]], 0, 0),
        ([[0.1]], 1, 7),
    ],
)
def test_bad_input_is_refused(curve, remaining, event):
    with pytest.raises(ValueError, match=r"curve|remaining|event"):
        landmark.landmark_auc(curve, [remaining], [event])
