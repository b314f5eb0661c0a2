import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from sklearn.base import clone

from tests.support import refused
from validator.challengers.joint import Histories, JointModel
from validator.challengers.joint.optimiser import maximise
from validator.errors import FitError
from validator.simulation.joint import PAPER, JointTruth, simulate_joint


@pytest.fixture(scope="module")
def sample():
    return simulate_joint(3000, seed=0)


@pytest.fixture(scope="module")
def m5(sample):
    return JointModel("m5", nodes=3).fit(sample.histories())


def errors_from_truth(model):
    table = model.coefficients_.set_index("term")
    return ((table["estimate"] - pd.Series(PAPER.by_term())) / table["standard_error"]).dropna()


def test_m5_recovers_the_papers_parameters(m5):
    errors = errors_from_truth(m5)
    assert len(errors) == 9
    assert errors.abs().max() < 3
    assert m5.convergence_.remaining_step < 1e-4


def test_m0_understates_the_association(sample):
    assert errors_from_truth(JointModel("m0").fit(sample.histories()))["association"] < -3


def test_missing_markers_do_not_bias_m5(sample, histories_of):
    missing = np.random.default_rng(0).random(len(sample.panel)) < 0.3
    panel = sample.panel.assign(marker=sample.panel["marker"].mask(missing))
    assert errors_from_truth(JointModel(nodes=3).fit(histories_of(panel))).abs().max() < 3


def test_the_autoregressive_term_removes_the_residual_autocorrelation(sample, m5):
    without = JointModel("m3", nodes=3).fit(sample.histories().subset(np.arange(1000)))
    assert without.residual_autocorrelation_["autocorrelation"][0] > 0.2
    assert abs(m5.residual_autocorrelation_["autocorrelation"][0]) < 0.1
    assert m5.residual_autocorrelation_["pairs"][0] == (sample.panel["age"] >= 2).sum()


def test_intervals_cover_the_probability_given_the_true_effects(m5):
    unseen = simulate_joint(2000, 13, seed=1)
    forecast = m5.predict_default(unseen.histories(), landmark=12, window=1)
    truth = unseen.panel["hazard"].to_numpy()[forecast.source_row]
    assert np.mean((forecast.lower < truth) & (truth < forecast.upper)) > 0.9


def test_row_order_and_loan_labels_do_not_matter(fitted, rough_panel, histories_of):
    shuffled = rough_panel.sample(frac=1, random_state=0)
    model = clone(fitted("m5")).fit(histories_of(shuffled.assign(loan="L" + shuffled["loan"].astype(str))))
    pd.testing.assert_frame_equal(model.coefficients_, fitted("m5").coefficients_, rtol=1e-5)


def test_features_that_cannot_be_estimated_are_left_out_and_named(rough_panel, histories_of):
    shortest = rough_panel.loc[~defaulted(rough_panel), "loan"].value_counts().index[-20:]
    region = np.where(rough_panel["loan"].isin(shortest), "isles", "north")
    panel = rough_panel.assign(
        region=np.where((region == "north") & (rough_panel["loan"] % 3 == 0), "south", region),
        twice=2 * rough_panel["z2"],
        income=rough_panel["loan"].mask(rough_panel["loan"] % 4 == 0),
        country="UK",
    )
    model = JointModel("m1").fit(histories_of(panel, ["z2", "twice", "region", "income", "country"]))
    assert set(model.left_out_) == {"twice", "region = isles", "country"}
    terms = model.coefficients_.query("part == 'feature'")["term"].tolist()
    assert terms == ["z2", "region = south", "income", "income (missing)"]


def test_the_marker_alone_is_a_model(rough_panel):
    histories = Histories.build(*(rough_panel[name] for name in ("loan", "age", "marker", "event")))
    assert JointModel().fit(histories).association_ > 0


@pytest.mark.parametrize("ages", [[5], [5, 9], [4, 5, 6, 11]])
def test_defaults_at_few_ages_get_a_simpler_baseline(ages, rough_panel, histories_of):
    panel = rough_panel.assign(event=0)
    panel.loc[rough_panel[rough_panel["age"].isin(ages)].sample(30, random_state=0).index, "event"] = 1
    panel = panel[panel.groupby("loan")["event"].cumsum() == panel["event"]]
    assert JointModel("m0").fit(histories_of(panel)).design_.baseline.size <= len(ages)


def test_a_marker_with_very_little_noise_is_fitted(rough_panel, histories_of):
    noise = np.random.default_rng(0).normal(0, 30, len(rough_panel))
    balance = 2500 * rough_panel["z1"] - 900 * rough_panel["z2"] * rough_panel["age"] + noise
    model = JointModel("m3").fit(histories_of(rough_panel.assign(marker=balance), features=()))
    row = model.coefficients_.set_index("term").loc["noise SD"]
    assert abs(row["estimate"] - 30) < 3 * row["standard_error"]


def test_the_optimiser_finds_the_maximum_that_scipys_bfgs_finds(fitted):
    marker, start = fitted("m1").fit_.marker, np.array([0.3, 1.0, 0.0])
    theirs = minimize(lambda at: [-part for part in marker.evaluate(at)], start, jac=True, method="BFGS")
    ours = maximise(marker, start)
    assert ours.value == pytest.approx(-theirs.fun, abs=1e-8)
    assert np.abs(ours.vector) == pytest.approx(np.abs(theirs.x), abs=1e-6)


def test_intervals_stop_at_the_values_that_a_term_can_take(histories_of):
    panel = simulate_joint(
        120, 5, seed=3, truth=JointTruth(baseline_level=-3, slope_sd=0.01, autoregression=0)
    ).panel
    histories = histories_of(panel.rename(columns={"z2": "income SD"}), ["income SD"])
    table = JointModel("m3", nodes=3).fit(histories).coefficients_.set_index("term")
    plain = table["estimate"].to_numpy() + np.outer([-1.959964, 1.959964], table["standard_error"])
    cut = table[~np.isclose(plain, table[["lower", "upper"]].T).all(axis=0)]
    assert set(cut.index) == {"slope SD", "intercept-slope correlation"}
    assert cut.loc["slope SD", "lower"] == 0
    assert cut.loc["intercept-slope correlation", "upper"] == 1


@pytest.mark.parametrize("name", ["baseline income", "association"])
def test_a_separating_feature_is_named_whatever_it_is_called(name, rough_panel, histories_of):
    with pytest.raises(FitError, match=f"separated by '{name}', so"):
        JointModel("m0").fit(histories_of(rough_panel.assign(**{name: defaulted}), [name]))


def test_a_start_at_zero_variance_is_left(fitted):
    model = fitted("m1")
    marker, best = model.fit_.marker, model.fit_.vector[len(model.design_.hazard_names) :]
    from_zero = maximise(marker, best * [name != "intercept SD" for name in marker.names])
    assert from_zero.value == pytest.approx(maximise(marker, best).value, abs=1e-6)


def defaulted(panel):
    return (panel["event"] == 1).groupby(panel["loan"]).transform("any")


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("m0", {"z2": defaulted}, "separated by 'z2'"),
        ("m5", {"z2": defaulted}, "separated by 'z2'"),
        ("m0", {"marker": lambda panel: panel["event"] == 1}, "separated by the marker"),
        ("m0", {"z2": lambda panel: panel["loan"] % 5, "marker": lambda panel: panel["z2"]}, "flat in"),
        ("m5", {"event": 0}, "only 0 defaults"),
        ("m5", {"marker": 1.0}, "does not vary"),
        ("m5", {"marker": np.nan}, "has no values"),
        ("m5", {"marker": lambda panel: panel["z1"]}, "no noise"),
        ("m1", {"marker": lambda panel: panel["z1"]}, "no noise"),
        ("m3", {"marker": lambda panel: panel["z1"] - panel["z2"] * panel["age"]}, "no noise"),
        ("m1", {"marker": lambda panel: (-1.0) ** panel["age"]}, "flat in the marker"),
        ("m3", {"marker": lambda panel: panel["marker"].where(panel["age"] == 3)}, "no loan has the 3"),
    ],
)
def test_a_fit_without_a_maximum_names_the_cause(name, change, cause, rough_panel, histories_of):
    with pytest.raises(FitError, match=cause):
        JointModel(name).fit(histories_of(rough_panel.assign(**change)))


@pytest.mark.parametrize("setting", [{"specification": "m6"}, {"ar_order": 0}, {"nodes": 1}, {"knots": 1.5}])
def test_bad_settings_are_refused(setting, rough):
    with refused("joint_model_unknown" if "specification" in setting else "argument_out_of_range"):
        JointModel(**setting).fit(rough)
