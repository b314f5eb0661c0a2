"""The softmax and logistic fits against other libraries."""

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.linear_model import LogisticRegression

from validator.challengers.survival.learners import Classifier, Softmax


@pytest.fixture(scope="module")
def sample():
    random = np.random.default_rng(0)
    matrix = random.normal(2, 1, (400, 3))
    label = np.argmax(matrix @ random.normal(0, 0.4, (3, 3)) + random.gumbel(size=(400, 3)), axis=1)
    return matrix, label, random.integers(0, 4, 400)


def test_softmax_without_a_ridge_equals_statsmodels_on_rows_repeated_by_weight(sample):
    matrix, label, weight = sample
    design = sm.add_constant(matrix)
    theirs = sm.MNLogit(label.repeat(weight), design.repeat(weight, axis=0)).fit(disp=0).predict(design)
    assert Softmax(matrix, label, weight, 3, penalty=0).predict(matrix) == pytest.approx(theirs, abs=2e-5)


def test_the_ridge_equals_scikit_learns(sample):
    matrix, label, weight = sample

    def theirs(outcome, cost):
        model = LogisticRegression(C=cost, solver="newton-cg", tol=1e-10)
        return model.fit(matrix, outcome, weight).predict_proba(matrix)

    assert Softmax(matrix, label, weight, 3, 10).predict(matrix) == pytest.approx(
        theirs(label, 0.1), abs=2e-5
    )
    logistic = Classifier("logistic", matrix, label == 0, weight, seed=0, jobs=1)
    assert logistic.predict(matrix) == pytest.approx(theirs(label == 0, 1)[:, 1], abs=2e-5)
