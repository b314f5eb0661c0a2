import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from sklearn.base import BaseEstimator
from sklearn.metrics import confusion_matrix, roc_auc_score

from scripts.samples.retail import FEATURES, true_log_odds
from tests.support import RETAIL, check, failures, retail, rule, write_policy, write_submission
from validator import validate
from validator.stats import capital_error, irb_capital
from validator.stats.capital_error import pooled_reference_pd


class Memoriser(BaseEstimator):
    """Scores 1 or 0 for a row that it has seen, and a constant for any other."""

    def fit(self, features, default):
        self.seen_ = dict(zip(features["key"], default, strict=True))
        return self

    def predict_proba(self, features):
        pd_ = features["key"].map(self.seen_).fillna(0.03).to_numpy()
        return np.column_stack([1 - pd_, pd_])


class Broken(BaseEstimator):
    def fit(self, features, default):
        raise RuntimeError("out of cheese")

    predict_proba = fit


def challenged(loans, features=FEATURES, challengers=("logistic",), **options):
    results = validate(loans, constants=RETAIL, features=features, challengers=challengers, **options)
    assert not failures(results)
    return results


def test_a_missing_predictor_is_found_and_named():
    loans = retail(15_000, features=FEATURES)
    loans["pd"] = expit(true_log_odds(loans) - 0.5 * loans.late_payments + 0.3)
    results = challenged(loans.drop(columns="grade"), challengers=["logistic", "xgboost"])
    assert rule(results, "challenger-better").status == "amber"
    features = {row["feature"]: row for row in results.tables["challengers.features"]}
    assert [name for name, row in features.items() if row["missed_p_adjusted"] < 0.001] == ["late_payments"]
    assert all(row["shap"] > 0.05 for row in features.values())
    assert (
        results.metrics["challengers.logistic.capital_mae"]
        < results.metrics["challengers.submitted.capital_mae"]
    )


def test_noise_raises_no_finding_and_a_copy_of_the_outcome_is_caught():
    loans, generator = retail(30_000), np.random.default_rng(0)
    leaks = {
        "copy": loans.default * 7,
        "word": np.where(loans.default, "lost", "fine"),
        "recovered": loans.default.replace(0, np.nan),
    }
    loans = loans.assign(a=generator.normal(size=30_000), b=generator.choice(list("xyz"), 30_000), **leaks)
    results = challenged(loans, ["a", "b", "default", *leaks], ["logistic", "xgboost"])
    assert {row["feature"] for row in results.tables["challengers.leaks"]} == {"default", *leaks}
    for name in ("logistic", "xgboost"):
        assert results.metrics[f"challengers.{name}.auc"] == pytest.approx(0.5, abs=0.04)
    assert (rule(results, "challenger-better").status, rule(results, "leaking-features").status) == (
        "not_evaluated",
        "amber",
    )


def test_no_loan_is_scored_by_a_model_that_saw_its_obligor_and_a_failure_stops_nothing():
    loans = retail(3000).assign(key=lambda frame: frame.id, obligor=lambda frame: frame.id)
    loans = pd.concat([loans.assign(period=2020), loans.assign(period=2021)], ignore_index=True)
    results = challenged(loans, ["key"], [], estimators={"memory": Memoriser(), "broken": Broken()})
    assert results.metrics["challengers.memory.auc"] == 0.5
    assert results.tables["challengers.failures"][0]["cause"] == "RuntimeError: out of cheese"


def test_development_loans_that_recur_are_reported_and_train_nothing(tmp_path):
    loans = retail(6000).assign(key=lambda frame: frame.id)
    folder = write_submission(tmp_path, {"data": loans[:3000], "development": loans[2000:]}, features=["key"])
    results = validate(folder, challengers=[], estimators={"memory": Memoriser()})
    assert (results.metrics["challengers.recurring_loans"], results.metrics["challengers.memory.auc"]) == (
        1000,
        0.5,
    )
    assert "trained on 3,000 loans of the development sample" in " ".join(check(results, "challengers").notes)
    assert rule(results, "development-overlap").status == "amber"


@pytest.mark.parametrize(("setting", "cutoff"), [(0.05, 0.05), ("least_cost", 1 / 6)])
def test_decisions_at_the_cutoff_and_the_row_limit(tmp_path, setting, cutoff):
    loans = retail(4000, features=FEATURES).assign(rate=0.08)
    policy = write_policy(
        tmp_path, extends="basel3", challenge={"cutoff": setting, "max_training_rows": 1500}
    )
    results = challenged(loans, policy=policy)
    (good, alarms), (missed, caught) = confusion_matrix(loans.default, loans.pd > cutoff)
    expected = {
        "accuracy": (good + caught) / 4000,
        "missed_defaults": missed / (missed + caught),
        "false_alarms": alarms / (good + alarms),
        "misclassification_cost": (5 * missed + alarms) / 4000,
        "expected_return": (0.08 * good - 0.45 * missed) / 4000,
    }
    assert {name: results.metrics[f"challengers.submitted.{name}"] for name in expected} == pytest.approx(
        expected
    )
    assert "random sample of 1,500 of 2,000 loans" in " ".join(check(results, "challengers").notes)


def test_true_pds_have_the_least_pooled_capital_error():
    loans = retail(60_000)
    weak = expit(0.5 * logit(loans.pd) - 1.7 + np.random.default_rng(0).normal(0, 0.4, len(loans)))
    models = [
        loans.pd,
        loans.pd / 2,
        (loans.pd * 2).clip(0, 0.99),
        weak,
        np.full(len(loans), loans.default.mean()),
    ]

    def capital(pd_):
        return irb_capital(pd_, 0.45, loans.ead, "other_retail").capital

    reference = capital(pooled_reference_pd(models, loans.default))
    errors = [capital_error(capital(model), reference) for model in models]
    assert np.argmin([error.mae for error in errors]) == np.argmin([error.mse for error in errors]) == 0


@pytest.mark.parametrize(
    ("method", "distort"),
    [
        ("rescaling", lambda odds: odds - 0.8),
        ("platt", lambda odds: 2 * odds + 3),
        (
            "isotonic",
            lambda odds: np.where(odds < -2.6, 0.05 * odds - 2.5, 0.05 * odds - 2.49) + 3 * (odds > -4),
        ),
    ],
)
def test_each_recalibration_removes_a_known_distortion(method, distort):
    loans = retail(60_000).drop(columns="grade")
    results = validate(
        loans.assign(pd=expit(distort(logit(loans.pd)))),
        constants=RETAIL,
        manifest={"units": {"pd": "fraction"}},
    )
    best, metrics = ((loans.pd - loans.default) ** 2).mean(), results.metrics
    assert metrics[f"recalibration.{method}.brier"] - best < 0.15 * (metrics["calibration.brier"] - best)
    true_rwa = irb_capital(loans.pd, 0.45, loans.ead, "other_retail").rwa.sum()
    assert metrics[f"recalibration.{method}.rwa"] == pytest.approx(true_rwa, rel=0.02)
    assert {row["method"] for row in results.tables["recalibration.mapping"]} == {method}


def test_the_exported_mapping_undoes_the_distortion_and_true_pds_need_none(tmp_path):
    loans = retail(30_000)
    assert "recalibration.mapping" not in validate(loans).tables
    validate(loans.assign(pd=expit(logit(loans.pd) - 0.8))).write(tmp_path / "run", formats=[])
    mapping = pd.read_csv(tmp_path / "run" / "recalibration.csv")
    assert np.abs(logit(mapping.recalibrated_pd) - logit(mapping.pd) - 0.8).max() < 0.1


def test_rescaling_to_a_given_long_run_rate(tmp_path):
    policy = write_policy(tmp_path, extends="basel3", recalibration={"rescale_to": 0.05})
    assert validate(retail(3000), policy).metrics["recalibration.rescaling.mean_pd"] == pytest.approx(
        0.05, rel=1e-3
    )


def with_rejected(folder, applicants, chance):
    accepted = np.random.default_rng(1).random(len(applicants)) < chance
    tables = {"data": applicants[accepted], "rejected": applicants.loc[~accepted, FEATURES]}
    return validate(write_submission(folder, tables, features=FEATURES), challengers=[])


def test_reweighting_moves_toward_the_whole_population(tmp_path):
    applicants = retail(40_000, features=FEATURES)
    results = with_rejected(tmp_path, applicants, np.maximum(expit(-4 - 1.3 * logit(applicants.pd)), 0.1))
    metrics, truth = results.metrics, applicants.default.mean()
    assert abs(metrics["selection.default_rate_reweighted"] - truth) < 0.4 * abs(
        metrics["sample.default_rate"] - truth
    )
    auc = roc_auc_score(applicants.default, applicants.pd)
    assert abs(metrics["selection.auc_reweighted"] - auc) < abs(metrics["discrimination.auc"] - auc)
    assert metrics["selection.default_rate_lower"] < truth < metrics["selection.default_rate_upper"]
    assert metrics["selection.effective_sample_size"] < metrics["sample.loans"]
    assert (
        rule(results, "selection-reweighted").status == "green"
    )  # the PDs say that the declined are riskier


def test_pds_that_fail_on_loans_like_the_declined_are_found(tmp_path):
    applicants = retail(40_000, features=FEATURES)
    chance = np.maximum(expit(-4 - 1.3 * logit(applicants.pd)), 0.1)
    blind = applicants.assign(pd=applicants.pd.clip(upper=0.04))
    assert rule(with_rejected(tmp_path, blind, chance), "selection-reweighted").status == "amber"


def test_random_acceptance_is_not_flagged(tmp_path):
    results = with_rejected(tmp_path, retail(8000, features=FEATURES), 0.6)
    assert (
        rule(results, "selection-reweighted").status == rule(results, "selection-overlap").status == "green"
    )


def test_a_risk_seen_only_among_the_declined_is_a_selection_finding():
    generator = np.random.default_rng(0)
    score, other = generator.normal(size=(2, 12_000))
    declined = score > 0.5
    default = generator.random(12_000) < expit(-3.5 + 0.3 * score + 1.8 * other * declined)
    loans = pd.DataFrame({"score": score, "other": other, "default": default, "pd": expit(-3 + 0.5 * score)})
    results = challenged(loans, ["score", "other"])
    assert rule(results, "selection-bias").status == "amber"
    assert results.metrics["selection.declined_share"] == pytest.approx(0.3, abs=0.01)
