import numpy as np
import pytest
import xgboost

from validator.challengers import Challenger, shallow_trees
from validator.challengers.shallow_trees import ShallowTrees
from validator.challengers.survival import HACS
from validator.challengers.tree_shap import TreeShap
from validator.simulation.lifetimes import simulate_lifetimes


def loans(rows, seed):
    """With ties on the thresholds, gaps that tell of default, and a column that no tree uses."""
    generator = np.random.default_rng(seed)
    matrix = generator.normal(size=(rows, 5)).round(1)
    label = generator.random(rows) < 1 / (1 + np.exp(2 - matrix[:, 0] * matrix[:, 1] - matrix[:, 4]))
    matrix[generator.random(matrix.shape) < 0.05 + 0.1 * label[:, None]] = np.nan
    matrix[:, 2] = 0
    return matrix, label


def boost(rounds, **settings):
    data = xgboost.DMatrix(*loans(3000, rounds), nthread=1)
    return xgboost.train({"objective": "binary:logistic", "nthread": 1} | settings, data, rounds)


@pytest.mark.parametrize("rows", [1, 13, 16_385])
@pytest.mark.parametrize(
    "shapes",
    [
        [(40, {"max_depth": 3})],
        [(3, {"gamma": 1e9})],  # no tree has a split
        [(17, {"max_depth": 4, "gamma": 5}), (2, {"gamma": 1e9}), (5, {"max_depth": 1})],
        [(6, {"max_depth": 8})],
    ],
)
def test_scores_are_those_of_xgboost(shapes, rows, monkeypatch):
    monkeypatch.setattr(shallow_trees, "_FEW_ROWS", 0)
    boosters, (matrix, _) = [boost(rounds, **settings) for rounds, settings in shapes], loans(rows, 99)
    matrix[0, :2] = 1e30, -1e30
    wanted = np.column_stack([booster.inplace_predict(matrix) for booster in boosters])
    np.testing.assert_allclose(ShallowTrees(boosters).predict(matrix), wanted, rtol=1e-6)


def test_a_challenger_scores_a_large_book_as_it_scores_its_parts():
    book = simulate_lifetimes(16_000, features=4)
    features, time, event = book.features[:3000], book.time[:3000], book.event[:3000]
    for predict in (
        Challenger("xgboost").fit(features, event == 1).predict_pd,
        HACS().fit(features, time, event).predict_cumulative_pd,
    ):
        parts = np.concatenate([predict(book.features[:8000]), predict(book.features[8000:])])
        np.testing.assert_allclose(predict(book.features), parts, rtol=1e-6)


@pytest.mark.parametrize(
    "settings", [{"max_depth": 3}, {"max_depth": 3, "gamma": 8}, {"max_depth": 1}, {"gamma": 1e9}]
)
def test_shapley_values_are_those_of_xgboost(settings):
    booster, (matrix, _) = boost(30, **settings), loans(501, 99)
    wanted = booster.predict(xgboost.DMatrix(matrix, nthread=1), pred_contribs=True)[:, :-1]
    np.testing.assert_allclose(TreeShap(ShallowTrees([booster]).tables).values(matrix), wanted, atol=2e-6)
