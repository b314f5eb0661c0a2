"""MTLSA, the neural base learner, the selection of features, and the classifiers that Li et al. compare."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint, minimize
from sklearn.linear_model import MultiTaskLasso

from validator.challengers import Challenger
from validator.challengers.survival import GBST, HACS, MTLSA
from validator.common.vocabulary import Event
from validator.simulation.lifetimes import simulate_lifetimes

HORIZONS = np.array([6, 12, 18])


def linear_book(loans, strength):
    """Each half-year's chance of default is linear in two of four bounded features."""
    random = np.random.default_rng(0)
    features = random.uniform(-1, 1, (loans, 4))
    steps = 0.1 + strength * features[:, :2] @ np.array([[0.05, 0.03, 0.01], [0.0, -0.02, -0.04]])
    truth = np.maximum(steps, 0).cumsum(axis=1)
    interval = np.sum(random.random((loans, 1)) > truth, axis=1)
    event = np.where(interval < 3, Event.DEFAULT, Event.MATURED)
    return features, HORIZONS[np.minimum(interval, 2)], event, truth, interval[:, None] <= np.arange(3)


def test_mtlsa_recovers_linear_curves_and_drops_noise_at_every_horizon():
    features, time, event, truth, defaulted = linear_book(20_000, 1)
    curves = MTLSA(HORIZONS).fit(features, time, event).predict_cumulative_pd(features)
    assert np.abs(curves - truth).mean() < 0.008
    model = MTLSA(HORIZONS, sparsity=0.12, penalty=0).fit(features, time, event)
    assert (model.slopes_[2:] == 0).all()
    # No curve of this book falls, so the constraint is idle and the problem is the multi-task lasso.
    matrix = model.encoder_.transform(features)
    largest = np.linalg.norm(matrix.T @ defaulted / len(matrix), axis=1).max()
    assert model.slopes_ == approx(MultiTaskLasso(0.12 * largest).fit(matrix, defaulted).coef_.T, abs=1e-4)


def test_mtlsa_equals_a_general_optimiser_where_the_constraint_binds():
    features, time, event, _, defaulted = linear_book(150, 4)
    model = MTLSA(HORIZONS, sparsity=0, penalty=0).fit(features, time, event)
    design = np.c_[np.ones(150), model.encoder_.transform(features)]
    rising = LinearConstraint(np.kron(design, np.diff(np.eye(3), axis=0)), 0)
    below_one = LinearConstraint(np.kron(design, [[0, 0, 1]]), ub=1)
    best = minimize(
        lambda flat: np.mean((design @ flat.reshape(5, 3) - defaulted) ** 2),
        np.zeros(15),
        constraints=[rising, below_one],
        tol=1e-12,
    ).x.reshape(5, 3)
    assert np.abs(np.linalg.lstsq(design, defaulted)[0] - best).max() > 0.01
    assert np.vstack([model.intercepts_, model.slopes_]) == approx(best, abs=5e-4)


def test_the_network_learns_a_shape_that_logistic_regression_cannot():
    loans = simulate_lifetimes(4000, effects="nonlinear", terms=(24,), default_hazard=0.02)
    truth, errors = loans.true_cumulative_pd([12, 24]), {}
    for learner in ("network", "logistic"):
        model = HACS([12, 24], base_learner=learner, folds=2).fit(loans.features, loans.time, loans.event)
        errors[learner] = np.abs(model.predict_cumulative_pd(loans.features) - truth).mean()
    assert errors["network"] < 0.6 * errors["logistic"]


@pytest.mark.parametrize("prepayment", ["competing", "censoring"])
def test_gbst_selects_the_true_drivers_and_no_column_that_is_mostly_missing(prepayment):
    loans = simulate_lifetimes(4000, features=15, terms=(24,), default_hazard=0.01)
    scarce = pd.Series(loans.event == Event.DEFAULT, dtype=float).where(np.arange(4000) % 6 == 0)
    features = loans.features.assign(scarce=scarce)
    model = GBST([12, 24], trees=10, strongest_features=3, prepayment=prepayment)
    curves = model.fit(features, loans.time, loans.event).predict_cumulative_pd(features)
    assert model.selected_ == ["x0", "x1", "x2"]
    assert model.predict_cumulative_pd(features.assign(x7=9.0)) == approx(curves)


@pytest.mark.parametrize("name", ["linear_svm", "mlp1"])
def test_the_benchmarks_of_li_recover_a_logistic_pd(name):
    loans = simulate_lifetimes(
        4000, effects="logistic", terms=(12,), default_hazard=0.015, prepayment_hazard=0
    )
    found = Challenger(name).fit(loans.features, loans.event == Event.DEFAULT).predict_pd(loans.features)
    truth = loans.true_cumulative_pd([12])[:, 0]
    assert np.abs(found - truth).mean() < 0.25 * np.abs(truth.mean() - truth).mean()
