"""The models against simulated loans whose true curves are known, and against LendingClub."""

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from sklearn.metrics import roc_auc_score

from validator.challengers.survival import HACS, SURVIVAL_MODELS, ClassifierChain
from validator.common.vocabulary import Event
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.survival import measures_by_horizon

HORIZONS = [12, 24, 36]
MAIN = ["hacs", "gbst", "crph"]


def predicted(model, training, loans):
    model.fit(training.features, training.time, training.event, entry=training.entry, strata=training.term)
    return model.predict_cumulative_pd(loans.features, strata=loans.term)


def explained(curves, truth):
    """At the worst horizon, the share of the variance of the true PDs that the curves account for."""
    return (1 - np.mean((curves - truth) ** 2, axis=0) / truth.var(axis=0)).min()


@pytest.fixture(scope="module")
def heavily_censored():
    settings = {"terms": (24, 36), "default_hazard": 0.008, "prepayment_hazard": 0.025}
    training = simulate_lifetimes(24_000, censoring=0.8, late_entry=0.2, **settings)
    return training, simulate_lifetimes(20_000, seed=1, **settings)


@pytest.mark.parametrize("prepayment", ["competing", "censoring"])
@pytest.mark.parametrize("name", MAIN)
def test_the_true_mean_curve_is_recovered(name, prepayment, heavily_censored):
    training, loans = heavily_censored
    curves = predicted(SURVIVAL_MODELS[name](HORIZONS, prepayment=prepayment), training, loans)
    truth = loans.true_cumulative_pd(HORIZONS, prepayment)
    assert curves.mean(axis=0) == approx(truth.mean(axis=0), rel=0.06)  # about three standard errors
    assert explained(curves, truth) > 0.85


def test_dropping_censored_loans_overstates_default(heavily_censored):
    training, loans = heavily_censored
    curves = predicted(HACS(HORIZONS, base_learner="logistic", censored="drop"), training, loans)
    assert curves[:, 0].mean() > 1.2 * loans.true_cumulative_pd([12]).mean()


@pytest.fixture(scope="module")
def nonlinear():
    training = simulate_lifetimes(8000, effects="nonlinear", default_hazard=0.01, censoring=0.3)
    return training, simulate_lifetimes(5000, seed=1, effects="nonlinear", default_hazard=0.01)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("hacs", {}),
        ("hacs", {"base_learner": "random_forest", "folds": 2}),
        ("gbst", {}),
        ("survival_forest", {"trees": 30}),
    ],
)
def test_trees_beat_crph_on_nonlinear_time_varying_effects(name, settings, nonlinear):
    training, loans = nonlinear
    trees = predicted(SURVIVAL_MODELS[name](HORIZONS, **settings), training, loans)
    linear = predicted(SURVIVAL_MODELS["crph"](HORIZONS), training, loans)
    measures = (measures_by_horizon(curves, loans.time, loans.event, HORIZONS) for curves in (trees, linear))
    for ours, theirs in zip(*measures, strict=True):
        assert ours.auc > theirs.auc + 0.03
        assert ours.brier < theirs.brier
    assert explained(trees, loans.true_cumulative_pd(HORIZONS)) > 0.5


@pytest.mark.parametrize(
    ("name", "effects"),
    [
        ("cox", "proportional"),
        ("mixture_cure", "cure"),
        ("hacs_no_pairs", "cure"),
        ("hacs_no_hybrid", "logistic"),
        ("binary_relevance", "logistic"),
        ("classifier_chain", "logistic"),
        ("classifier_chain_backward", "logistic"),
        ("nested_stacking", "logistic"),
        ("nested_stacking_backward", "logistic"),
    ],
)
def test_each_baseline_recovers_data_of_its_own_kind(name, effects):
    loans = simulate_lifetimes(
        12_000, effects=effects, default_hazard=0.01, prepayment_hazard=0, censoring=0.4
    )
    model = SURVIVAL_MODELS[name](HORIZONS)
    if "base_learner" in model.get_params():
        model.set_params(base_learner="logistic")
    curves, truth = predicted(model, loans, loans), loans.true_cumulative_pd(HORIZONS)
    assert curves.mean(axis=0) == approx(truth.mean(axis=0), abs=0.015)
    assert explained(curves, truth) > 0.97


def test_the_papers_plug_in_chain_misses_the_level():
    loans = simulate_lifetimes(4000, effects="logistic", default_hazard=0.01, prepayment_hazard=0)
    curves = predicted(ClassifierChain(HORIZONS, plug_in=True), loans, loans)
    assert abs(curves[:, -1].mean() - loans.true_cumulative_pd([36]).mean()) > 0.05


@pytest.fixture(scope="module")
def lendingclub(public_data):
    folder = public_data / "lendingclub"
    features = yaml.safe_load((folder / "submission.yaml").read_text())["features"]
    return features, pd.read_csv(folder / "development.csv.gz"), pd.read_csv(folder / "loans.csv.gz")


@pytest.mark.parametrize("name", MAIN)
def test_lendingclub(name, lendingclub):
    features, training, loans = lendingclub
    codes = {"Charged Off": Event.DEFAULT, "Prepaid": Event.PREPAID, "Matured": Event.MATURED}
    model = SURVIVAL_MODELS[name]()
    model.fit(training[features], training.months, training.outcome.map(codes), strata=training.term)
    pd_36 = model.predict_cumulative_pd(loans[features], strata=loans.term)[:, -1]
    assert roc_auc_score((loans.outcome == "Charged Off") & (loans.months <= 36), pd_36) >= 0.665
    assert pd_36.mean() == approx(0.1296, abs=0.01)
