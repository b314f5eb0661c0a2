"""The folds, the one-year measures, and the proof that nothing is learnt from a test fold."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import brier_score_loss, roc_auc_score

from scripts.samples.retail import FEATURES
from tests.support import failures, plain_k, refused
from validator.book.context import Context
from validator.challengers.catalogue import LEARNERS
from validator.challengers.classifiers import Challenger
from validator.pipeline.study import run_study
from validator.study.design import plan_study
from validator.study.fitting import fit_in_fold
from validator.study.fold_scores import FoldScores
from validator.study.resampling import SAMPLERS, Resampled
from validator.study.tuning import SPACES, tune
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides

MAPPINGS = ["rescaling", "platt", "isotonic"]


def design_of(table, policy):
    return plan_study(Context(read_submission(table, Overrides(features=FEATURES), needs_pd=False), policy))


def study(table, policy, features=FEATURES):
    results = run_study(table, policy, features=features, jobs=1)
    assert not failures(results)
    return results


def test_folds_are_stratified_keep_obligors_whole_and_differ_between_repeats(loans, policy):
    table = loans.assign(obligor=np.arange(len(loans)) // 3)
    design = design_of(table, policy(folds=5, repeats=2))
    first, second = (np.argmax([fold.tests for fold in design.folds_of(each)], axis=0) for each in (0, 1))
    obligors = table.assign(fold=first).groupby("obligor")
    assert obligors["fold"].nunique().max() == 1
    assert np.ptp(obligors["default"].max().groupby(obligors["fold"].first()).sum()) <= 1
    assert np.mean(first == second) < 0.3
    fold = design.folds_of(0)[0]
    rows = fold.training(np.arange(len(table)), len(table))
    assert sorted([*rows, *fold.scored]) == list(range(len(table)))
    assert pd.Series(fold.inner_fold(rows, 3)).groupby(rows // 3).nunique().max() == 1


def test_measures_match_a_plain_cross_validation_on_the_same_folds(loans, policy):
    settings, aucs, briers, missed, own = policy(repeats=2), [], [], [], []
    design, results = design_of(loans, settings), study(loans, settings)
    for fold in design.folds_of(0) + design.folds_of(1):
        train, test = loans[~fold.tests], loans[fold.tests]
        predicted = Challenger().fit(train[FEATURES], train["default"]).predict_pd(test[FEATURES])
        aucs.append(roc_auc_score(test["default"], predicted))
        briers.append(brier_score_loss(test["default"], predicted))
        missed.append(np.mean(predicted[test["default"] == 1] <= train["default"].mean()))
        own.append(roc_auc_score(test["default"], test["pd"]))
    expected = {
        "logistic.auc": aucs,
        "logistic.brier": briers,
        "logistic.missed_defaults": missed,
        "submitted.auc": own,
    }
    for name, values in expected.items():
        margin = stats.t.ppf(0.975, 5) * np.std(values, ddof=1) * np.sqrt(1 / 6 + 1 / 2)
        assert results.metrics[f"study.{name}"] == pytest.approx(np.mean(values))
        assert results.metrics[f"study.{name}_margin"] == pytest.approx(margin)
    paired = stats.ttest_rel(aucs, own).statistic / np.sqrt(1 + 6 / 2)
    assert results.tables["study.pairs"][0]["p"] == pytest.approx(2 * stats.t.sf(abs(paired), 5))


def test_capital_error_against_one_pool_matches_a_plain_calculator(loans, policy):
    settings = policy()
    settings = settings.model_copy(update={"capital": settings.capital.model_copy(update={"pd_pools": 1})})
    held = np.array([plain_k(max(pd, 0.0005), 0.45, "other_retail") for pd in loans["pd"]])
    gap = (plain_k(loans["default"].mean(), 0.45, "other_retail") - held) * loans["ead"]
    metrics = study(loans, settings).metrics  # three folds of equal size, so their mean is the whole's
    assert metrics["study.submitted.capital_mae"] == pytest.approx(gap.abs().mean())
    assert metrics["study.submitted.capital_asymmetric"] == pytest.approx(np.maximum(5 * gap, -gap).mean())


def test_gaps_to_a_control_are_adjusted_among_themselves(policy):
    names, found = ["submitted", "logistic", "svm", "gbdt", "xgboost"], FoldScores(policy().study)
    for name, values in zip(names, np.random.default_rng(0).random((5, 3)), strict=True):
        found.rows[name] = [{"auc": value} for value in values]
    pairs = found.pairs(names, "auc", True)
    for control, size in (("submitted", 4), ("logistic", 3), (None, 3)):
        family = [pair for pair in pairs if control in (pair["better"], pair["worse"], None)]
        pairs, least = [pair for pair in pairs if pair not in family], min(family, key=lambda pair: pair["p"])
        assert least["p_adjusted"] == pytest.approx(1 - (1 - least["p"]) ** size)


def test_row_order_changes_nothing(loans, policy):
    settings = policy(resampling=["smote"], recalibration=["platt"])
    shuffled = study(loans.sample(frac=1, random_state=0), settings)
    assert shuffled.metrics == pytest.approx(study(loans, settings).metrics)


def test_pure_noise_stays_noise_under_every_sampler(policy):
    """Resampled before the split, these boosted trees would recognise their test defaults."""
    generator = np.random.default_rng(0)
    table = pd.DataFrame(generator.standard_normal((2000, 6)), columns=list("uvwxyz"))
    table["default"] = (generator.random(2000) < 0.1).astype(int)
    settings = policy(models=["xgboost"], folds=2, resampling=list(SAMPLERS))
    rows = {row["variant"]: row for row in study(table, settings, list("uvwxyz")).tables["study.resampling"]}
    assert [row["auc"] for row in rows.values()] == pytest.approx(
        [0.5] * 6, abs=0.065
    )  # three standard errors
    assert rows["smote"]["mean_pd"] > 0.3 > rows["plain"]["mean_pd"]


def test_a_test_folds_outcomes_reach_no_sampler_mapping_or_tuner(loans, policy):
    settings = policy(resampling=list(SAMPLERS), recalibration=MAPPINGS, tuning_trials=2)
    design = design_of(loans, settings)
    fold = design.folds_of(0)[0]
    altered = design_of(
        loans.assign(default=np.where(fold.tests, 1 - loans["default"], loans["default"])), settings
    )
    honest, tempted = (fit_in_fold(each, "logistic", fold) for each in (design, altered))
    assert len(honest.values) == 9 and honest.tuned == tempted.tuned
    for variant, values in honest.values.items():
        np.testing.assert_array_equal(values, tempted.values[variant])


@pytest.mark.parametrize("method", ["under", "smote"])
def test_samplers_carry_censoring_weights(loans, method):
    default = loans["default"].to_numpy()
    model = Resampled(Challenger(), method).fit(loans[["utilisation"]], default, 1 + 3.0 * default)
    assert model.predict_proba(loans[FEATURES])[:, 1].mean() == pytest.approx(0.8, abs=0.05)


def test_tuning_finds_a_known_peak_and_keeps_shipped_settings_that_win():
    def peak_at_ten(settings):
        return -abs(np.log10(settings.get("C", 0.1)) - 1)

    assert 5 < tune("logistic", peak_at_ten, 30, seed=0)["C"] < 20
    assert tune("logistic", lambda settings: -len(settings), 3, seed=0) == {}


@pytest.mark.parametrize("name", LEARNERS)
def test_every_search_space_names_real_settings(name):
    learner = LEARNERS[name].build(0)
    known = type(learner).__init__.__code__.co_varnames if name == "catboost" else learner.get_params()
    assert set(SPACES[name]) <= set(known)


def test_a_missing_extra_is_reported_and_the_rest_goes_on(loans, policy, monkeypatch):
    for module in ("imblearn.over_sampling", "optuna"):
        monkeypatch.setitem(sys.modules, module, None)
    results = study(loans, policy(models=["logistic", "hacs"], resampling=["smote"]))
    causes = {row["name"]: row["cause"] for row in results.tables["study.failures"]}
    assert "[resampling]" in causes["logistic.smote"]
    assert "`time` and `event`" in causes["hacs"]
    assert (results.metrics["study.models"], results.metrics["study.failed"]) == (1, 1)
    with refused("extra_missing") as faults:
        study(loans, policy(tuning_trials=5))
    assert "tuning" in faults[0]
    with refused("study_nothing_fitted", key="study.models"):
        study(loans, policy(models=["hacs"]))


def test_a_leaking_feature_is_left_out(loans, policy):
    results = study(loans.assign(arrears=loans["default"] * 90), policy(), [*FEATURES, "arrears"])
    assert [row["feature"] for row in results.tables["study.leaks"]] == ["arrears"]
    assert results.metrics["study.logistic.auc"] < 0.9


def test_a_truly_better_model_makes_the_headline(policy):
    generator = np.random.default_rng(0)
    table = pd.DataFrame(generator.standard_normal((2000, 2)), columns=["u", "v"])
    table["default"] = (generator.random(2000) < np.where(table["u"].abs() > 1, 0.4, 0.03)).astype(int)
    results = study(table, policy(models=["logistic", "xgboost"], folds=5), ["u", "v"])
    assert (
        results.tables["study.conclusions"][0]["title"]
        == "XGBoost ranks defaults better than logistic regression"
    )
    assert results.tables["study.ranks"][0]["name"] == "xgboost"
