import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from tests.support import check, failures, retail, rule, write_policy, write_submission
from validator import validate
from validator.challengers.joint.terms import Baseline
from validator.report.html import render_html
from validator.simulation.joint import JointTruth, simulate_joint

TRUTH = JointTruth(z1=0.5, z2=0.3, association=0.8, baseline_level=-4.6, prepayment=0.0)


def panel(loans=900, seed=0, truth=TRUTH):
    """Half-yearly rows. The PD knows z1 alone, and `hazard` is the truth."""
    rows = simulate_joint(loans, 8, seed, truth).panel
    return rows.rename(columns={"loan": "id", "age": "period"}).assign(pd=expit(-2.7 + 0.5 * rows["z1"]))


def run(folder, frame, models=("m0",), features=("z1", "z2"), data=None, jobs=1, **settings):
    settings.setdefault("posterior_draws", 0)
    tables = {"panel": frame} | ({} if data is None else {"data": data})
    write_submission(folder, tables, period_months=6, marker="marker", features=list(features))
    policy = write_policy(folder, extends="basel3", dynamic={"models": list(models), "folds": 2, **settings})
    results = validate(folder, policy, challengers="none", jobs=jobs)
    assert failures(results) == {}
    return results


def section(results):
    return render_html(
        results.model_copy(update={"policy": results.policy | {"report": {"sections": ["dynamic"]}}})
    )


def notes(results):
    return " ".join(check(results, "dynamic").notes)


def own_metrics(results):
    return {name: value for name, value in results.metrics.items() if name.startswith("dynamic.")}


@pytest.fixture(scope="module")
def joint(tmp_path_factory):
    return run(
        tmp_path_factory.mktemp("joint"),
        panel().assign(marker=lambda f: 60 + 10 * f["marker"]),
        ["m5"],
        posterior_draws=256,
    )


def test_the_joint_model_recovers_the_association_on_the_markers_own_scale(joint):
    found, error = joint.metrics["dynamic.m5.association"], joint.metrics["dynamic.m5.association_se"]
    assert abs(found - TRUTH.association / 10) < 3 * error
    assert joint.metrics["dynamic.m0.association"] < found
    assert {row["name"] for row in joint.tables["dynamic.autocorrelation"]} == {"m5"}


def test_a_pd_that_ignores_behaviour_is_beaten(joint):
    assert rule(joint, "dynamic-better").status == "red"
    assert f"mean AUC of {joint.metrics['dynamic.m5.mean_auc']:.3f}" in section(joint)


def test_the_submitted_pd_is_judged_on_the_loans_alive_at_each_landmark(joint):
    frame = panel()
    end = frame.groupby("id")[["period", "event"]].transform("last")
    default = (end["event"] == 1) & (end["period"] - frame["period"] < 2)
    rows = [row for row in joint.tables["dynamic.landmarks"] if row["name"] == "submitted"]
    assert len(rows) == joint.metrics["dynamic.landmarks"] > 1
    for row in rows:
        alive = frame["period"] == row["age"] / 6
        assert (row["loans"], row["defaults"]) == (alive.sum(), default[alive].sum())
        assert row["auc"] == pytest.approx(roc_auc_score(default[alive], frame["pd"][alive]))
        assert row["expected_prediction_error"] == pytest.approx(((default - frame["pd"])[alive] ** 2).mean())


def test_a_pd_that_knows_the_truth_is_not_beaten_though_many_loans_prepay(tmp_path):
    frame = panel(1500, truth=JointTruth(**vars(TRUTH) | {"prepayment": 0.15}))
    results = run(tmp_path, frame.assign(pd=1 - (1 - frame["hazard"]) ** 2))
    assert rule(results, "dynamic-better").status == "green"
    assert all(row["imputed_defaults"] > 0 for row in results.tables["dynamic.landmarks"])


def test_m0_without_features_is_a_logistic_regression(tmp_path):
    frame = panel()
    results, default, age = run(tmp_path, frame, features=()), frame["event"] == 1, frame["period"].to_numpy()
    design = np.column_stack([Baseline.for_defaults(age[default], 3).basis(age), frame["marker"]])
    peer = sm.Logit(default.to_numpy(dtype=float), design).fit(disp=False)
    assert results.metrics["dynamic.m0.association"] == pytest.approx(peer.params[-1], abs=1e-5)
    assert "age and the marker alone" in notes(results)


def test_row_order_jobs_and_rows_after_the_end_change_nothing(tmp_path):
    frame = panel(1200)
    frame.loc[frame.index % 17 == 0, "marker"] = np.nan
    lingering = frame[(frame["event"] == 1) & (frame["period"] < 7)].assign(period=lambda f: f["period"] + 1)
    untidy = pd.concat([frame, lingering]).sample(frac=1, random_state=0)
    first, second = run(tmp_path, frame, max_loans=1000), run(tmp_path, untidy, jobs=2, max_loans=1000)
    assert own_metrics(first) == own_metrics(second)
    assert first.metrics["dynamic.loans"] == 1000
    for said in (
        f"Left out: {len(lingering)} rows",
        "random 1,000 of the 1,200 loans",
        "The marker is blank in",
    ):
        assert said in notes(second)


def test_one_failure_does_not_stop_the_other_models(tmp_path):
    frame = panel()
    results = run(tmp_path, frame.assign(marker=frame.groupby("id")["marker"].transform("first")), ["m5"])
    assert {(row["name"], "no noise" in row["cause"]) for row in results.tables["dynamic.failures"]} == {
        ("m5", True)
    }
    assert [row["name"] for row in results.tables["dynamic.comparison"]] == ["submitted", "m0"]


def test_a_panel_beside_the_data_may_lack_the_pd(tmp_path):
    results = run(tmp_path, panel().drop(columns="pd"), features=(), data=retail(500))
    assert "dynamic.m0.mean_auc" in results.metrics
    assert rule(results, "dynamic-better").reason == "the panel has no `pd` column"
    assert "rests on panel.csv alone" in notes(results)


def test_too_few_defaults_are_never_a_pass(tmp_path):
    some, few = run(tmp_path, panel(150)), run(tmp_path, panel(20))
    assert "dynamic.m0.association" in some.metrics
    assert rule(some, "dynamic-better").reason.startswith("at no age do 20 loans default")
    assert "is not compared" in section(some)
    assert "defaults can be used" in check(few, "dynamic").reason


def test_the_policy_can_switch_it_off(tmp_path):
    assert check(run(tmp_path, panel(50), models=()), "dynamic").reason == "no dynamic model was asked for"


def test_the_posterior_and_the_forecast_intervals_are_reported(joint):
    (row,) = (row for row in joint.tables["dynamic.posterior"] if row["part"] == "association")
    assert row["mean"] == pytest.approx(TRUTH.association / 10, abs=3 * row["sd"])
    assert joint.metrics["dynamic.m5.pareto_k"] < joint.metrics["dynamic.m5.pareto_k_limit"]
    bands = pd.DataFrame(joint.tables["dynamic.intervals"]).query("name == 'm5'")
    assert ((bands["lower"] < bands["mean_pd"]) & (bands["mean_pd"] < bands["upper"])).all()
    for row in (row for row in joint.tables["dynamic.landmarks"] if row["name"] == "m5"):
        own = bands[bands["age"] == row["age"]]
        assert own["loans"] @ own["mean_pd"] == pytest.approx(row["loans"] * row["mean_pd"])
        assert row["defaulter_pd_95"] > row["survivor_pd_95"]
    assert "Pareto k" in section(joint) and "each loan&#39;s 95% interval" in section(joint)


def test_dropping_good_loans_from_training_raises_the_forecasts(tmp_path):
    results = run(tmp_path, panel(), non_default_shares=[0.999, 0.5])
    whole, untouched, even = results.tables["dynamic.imbalance"]
    assert whole["prediction_error"] == pytest.approx(results.metrics["dynamic.m0.prediction_error"])
    assert untouched["mean_pd"] == pytest.approx(whole["mean_pd"])
    assert even["mean_pd"] > 1.3 * whole["mean_pd"]


def test_the_implicit_rate_gap_is_recovered_from_balances(tmp_path):
    """Each balance is rolled forward, month by month, at the contract's rate plus the marker."""
    frame = panel().assign(amount=1000, rate=0.06, term=120, origination=-1)
    owed, instalment = np.full(len(frame), 1000.0), 1000 * 0.005 / (1 - 1.005**-120)
    for month in range(48):
        grown = owed * (1 + (0.06 + frame["marker"] / 100) / 12) - instalment
        owed = np.where(month < 6 * (frame["period"] + 1), grown, owed)
    found = []
    for marker in ("marker", {"implicit_rate_gap": "owed"}):
        write_submission(tmp_path, {"panel": frame.assign(owed=owed)}, period_months=6, marker=marker)
        policy = write_policy(tmp_path, dynamic={"models": ["m0"], "folds": 2, "posterior_draws": 0})
        found.append(own_metrics(validate(tmp_path, policy, jobs=1)))
    assert "dynamic.m0.association" in found[0]
    assert found[1] == pytest.approx(found[0], rel=1e-5)
