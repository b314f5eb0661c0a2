import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from validator.challengers import Challenger, binning, classifiers
from validator.challengers.survival import GBST, HACS, learners
from validator.simulation.lifetimes import simulate_lifetimes


def test_edges_cut_equal_shares_and_keep_rare_values_apart():
    rows, generator = binning.MANY_ROWS + 1, np.random.default_rng(0)
    matrix = generator.lognormal(size=(rows, 4))
    matrix[500:, 1], matrix[:, 2], matrix[:, 3] = np.nan, 0, np.nan
    matrix[: rows // 3, 2] = 2
    matrix[:3, 2] = -1, 1, 3
    starts, edges = binning.binned(matrix, np.zeros(rows), 32, 1).get_quantile_cut()
    own = np.split(edges, starts[1:-1].astype(int))
    for column in (0, 1):
        known = matrix[~np.isnan(matrix[:, column]), column]
        assert np.histogram(known, own[column])[0] / len(known) == pytest.approx([1 / 32] * 32, abs=0.01)
    assert len(set(np.searchsorted(own[2], [-1, 0, 1, 2, 3], side="right"))) == 5


def test_models_on_those_edges_rank_as_well_as_on_xgboosts_own(monkeypatch):
    book, fresh = (simulate_lifetimes(8000, seed=seed, features=4) for seed in (0, 1))

    def scores():
        plain = Challenger("xgboost").fit(book.features, book.event == 1, np.linspace(1, 2, 8000))
        pd = plain.predict_pd(fresh.features)
        assert plain.model_.predict_proba(plain.encoder_.transform(fresh.features))[:, 1] == pytest.approx(pd)
        others = [
            each.fit(book.features, book.time, book.event)
            for each in (GBST(trees=30), HACS(timing="softmax"))
        ]
        return [pd, *(each.predict_cumulative_pd(fresh.features)[:, -1] for each in others)]

    own = scores()
    for module in (binning, classifiers, learners):
        monkeypatch.setattr(module, "MANY_ROWS", 5000)
    for found, wanted in zip(scores(), own, strict=True):
        assert not np.array_equal(found, wanted) and found.mean() == pytest.approx(wanted.mean(), rel=0.01)
        assert abs(roc_auc_score(fresh.event == 1, found) - roc_auc_score(fresh.event == 1, wanted)) < 0.005
