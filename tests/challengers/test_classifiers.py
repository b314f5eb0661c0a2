import numpy as np
import pandas as pd
import pytest
import sklearn.ensemble  # noqa: F401  (loads OpenMP, so that it can be limited)
from scipy.special import logit
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from scripts.samples.retail import FEATURES, simulate_retail
from validator.challengers import Challenger
from validator.challengers.catalogue import LEARNERS
from validator.challengers.encoding import FeatureEncoder
from validator.errors import FitError


@pytest.fixture(autouse=True)
def one_thread():
    """As in a run. Beside other test processes, OpenMP's threads wait on each other for minutes."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="module")
def books():
    def messy(loans):
        features = loans[FEATURES].astype({"housing": "str"}).assign(empty=np.nan, same=1.0)
        features.loc[::17, ["utilisation", "housing"]] = None
        features.loc[::701, "debt_to_income"] = np.inf
        return features

    train, test = simulate_retail(6000, seed=1), simulate_retail(6000, seed=2)
    return messy(train), train.default, messy(test).replace({"housing": {"family": "boat"}}), test


@pytest.mark.parametrize("name", LEARNERS)
def test_each_learner_takes_messy_features_and_comes_near_the_truth(name, books):
    features, default, unseen, test = books
    pd_ = Challenger(name).fit(features, default).predict_pd(unseen.iloc[:, ::-1])
    assert roc_auc_score(test.default, pd_) > roc_auc_score(test.default, test.pd) - 0.08
    assert pd_.mean() == pytest.approx(default.mean(), rel=0.3)
    first, second = (
        Challenger(name, seed=3).fit(features[:900], default[:900]).predict_pd(unseen[:50]) for _ in range(2)
    )
    assert np.array_equal(first, second)


def test_shap_values_add_up_to_the_log_odds(books):
    features, default, unseen, _ = books
    model = Challenger("xgboost").fit(features, default)
    remainder = logit(model.predict_pd(unseen[:200])) - sum(model.shap_values(unseen[:200]).values())
    assert np.ptp(remainder) < 1e-4


def test_the_encoder_learns_from_training_rows_alone():
    encoder = FeatureEncoder(clip=0, standardise=False, min_level_rows=1)
    encoder.fit(pd.DataFrame({"x": [1, 2, 9, np.nan], "c": ["a", "a", "a", "b"]}))
    assert encoder.names_ == ["x", "x (missing)", "c = b"]
    unseen = pd.DataFrame({"c": ["b", "z"], "x": [np.nan, 100]})
    assert encoder.transform(unseen).tolist() == [[2, 1, 1], [9, 0, 0]]


def test_causes_of_failure_are_named(books):
    features, default, _, _ = books
    with pytest.raises(FitError, match="both defaults"):
        Challenger().fit(features, 0 * default)
    with pytest.raises(FitError, match="no feature varies"):
        Challenger().fit(features[["empty", "same"]], default)
