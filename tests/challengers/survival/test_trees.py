"""The tree models' arithmetic against the formulas written out."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, logit
from statsmodels.duration.survfunc import survdiff

from validator.challengers.survival import GBST, HACS
from validator.challengers.survival.forest import log_rank
from validator.challengers.survival.training import merge_thin
from validator.common.vocabulary import Event
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.survival import to_hazard

HORIZONS = np.array([12, 24, 36])


def test_gbsts_first_tree_is_the_best_split_with_the_leaves_of_equation_16():
    loans, penalty = simulate_lifetimes(2000, effects="nonlinear", default_hazard=0.02), 3.0
    features = loans.features.round()
    model = GBST(HORIZONS, trees=1, max_depth=1, learning_rate=1, reg_lambda=penalty)
    hazards = to_hazard(model.fit(features, loans.time, loans.event).predict_cumulative_pd(features))

    default_time = np.where(loans.event == Event.DEFAULT, loans.time, np.inf)[:, None]
    at_risk = default_time > HORIZONS - 12
    defaulted = at_risk & (default_time <= HORIZONS)
    start = defaulted.sum(axis=0) / at_risk.sum(axis=0)  # Eq. 18
    gradient, hessian = at_risk * (start - defaulted), at_risk * start * (1 - start)

    def leaf(rows):
        return -gradient[rows].sum(axis=0) / (hessian[rows].sum(axis=0) + penalty)

    def loss(left):  # Eq. 17
        return sum(leaf(rows) @ gradient[rows].sum(axis=0) for rows in (left, ~left))

    left = min((column <= cut for column in features.to_numpy().T for cut in np.unique(column)), key=loss)
    expected = expit(logit(start) + np.where(left[:, None], leaf(left), leaf(~left)))
    assert hazards == approx(expected, rel=1e-5)
    assert model.booster_.save_raw("json").count(b'"left_children"') == 1  # one tree for all periods


def test_the_forests_statistic_is_the_log_rank_test():
    interval, cell = np.random.default_rng(0).integers(0, [4, 3], (200, 2)).T
    counts = np.zeros((4, 3))
    np.add.at(counts, (interval, cell), 1)
    expected = [survdiff(interval + 1, interval < 3, cell <= cut)[0] for cut in (0, 1)]
    assert log_rank(counts.cumsum(axis=1)) == approx([*expected, 0])


@pytest.mark.parametrize(
    ("counts", "most", "groups"),
    [([30, 5, 20, 40, 0], 9, [0, 1, 1, 2, 2]), ([20, 21, 90], 2, [0, 0, 1]), ([1, 0, 2], 9, [0, 0, 0])],
)
def test_thin_intervals_merge_with_a_neighbour(counts, most, groups):
    assert merge_thin(np.array(counts), 10, most).tolist() == groups


def test_hacs_on_monthly_horizons_fits_few_pairs_and_keeps_the_monthly_shape():
    loans, months = simulate_lifetimes(3000, default_hazard=0.01), np.arange(1, 37)
    model = HACS(months, base_learner="logistic", max_intervals=4).fit(
        loans.features, loans.time, loans.event
    )
    observed = ((loans.event == Event.DEFAULT)[:, None] & (loans.time[:, None] <= months)).mean(axis=0)
    assert len(model.pairs_) == 6
    assert model.predict_cumulative_pd(loans.features).mean(axis=0) == approx(observed, abs=0.003)
