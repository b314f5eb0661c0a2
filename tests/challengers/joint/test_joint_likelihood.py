import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from validator.challengers.joint import JointModel
from validator.challengers.joint.hazard import LogisticHazard, Quadrature
from validator.challengers.joint.likelihood import JointLikelihood

JOINT = [("m1", 1), ("m2", 1), ("m3", 1), ("m4", 1), ("m5", 1), ("m5", 2)]


def objective_of(model, histories, nodes):
    rows, marker = model.design_.hazard_rows(histories), model.fit_.marker
    if marker is None:
        return LogisticHazard(rows, rows.observed[:, 0])
    return JointLikelihood(rows, marker, Quadrature.build(nodes, marker.effects))


@pytest.mark.parametrize(("name", "order"), [("m0", 1), *JOINT])
def test_gradient_and_hessian_equal_finite_differences(name, order, fitted, rough):
    model = fitted(name, order)
    objective = objective_of(model, rough, nodes=2)  # a coarse rule would expose an approximate gradient
    at = model.fit_.vector + np.random.default_rng(3).normal(0, 0.05, len(model.fit_.vector))
    pairs = [
        (objective.evaluate(at + move), objective.evaluate(at - move)) for move in 1e-5 * np.eye(len(at))
    ]
    assert_allclose(objective.evaluate(at)[1], [(up[0] - down[0]) / 2e-5 for up, down in pairs], 1e-6, 1e-6)
    assert_allclose(objective.information(at), [(down[1] - up[1]) / 2e-5 for up, down in pairs], 1e-5, 1e-4)


@pytest.mark.parametrize(("name", "order"), JOINT)
def test_likelihood_equals_brute_force_integration(name, order, fitted, plain, rough_panel):
    model = fitted(name, order, nodes=11)
    equations = plain(model)
    expected = sum(np.log(equations.integrand(loan)[1].sum()) for _, loan in rough_panel.groupby("loan"))
    assert model.log_likelihood_ == pytest.approx(expected, abs=1e-3)
    assert model.aic_ == pytest.approx(2 * len(model.coefficients_) - 2 * expected, abs=2e-3)


@pytest.mark.parametrize(("name", "order"), JOINT)
def test_more_nodes_do_not_move_the_estimates(name, order, fitted):
    usual, finer = fitted(name, order).coefficients_, fitted(name, order, nodes=11).coefficients_
    assert (abs(usual["estimate"] - finer["estimate"]) < 0.02 * finer["standard_error"]).all()
    assert_allclose(usual["standard_error"], finer["standard_error"], rtol=0.01)


def test_too_few_nodes_are_raised(fitted):
    convergence = fitted("m4", nodes=2).convergence_
    assert convergence.nodes > 2
    assert convergence.quadrature_shift < 0.01


def test_m0_is_a_logistic_regression_on_the_last_marker(fitted, rough_panel):
    model = fitted("m0")
    rows = rough_panel.assign(marker=rough_panel.groupby("loan")["marker"].ffill()).dropna()
    ages = rows.loc[rows["event"] == 1, "age"]
    knots = np.r_[[ages.min()] * 4, ages.quantile([0.25, 0.5, 0.75]), [ages.max()] * 4]
    splines = BSpline.design_matrix(rows["age"].clip(ages.min(), ages.max()), knots, 3).toarray()
    by_loan = rows.groupby("loan")[["z1", "z2"]].first()
    features = rows[["z1", "z2"]].clip(by_loan.quantile(0.005), by_loan.quantile(0.995), axis=1)
    reference = sm.Logit(rows["event"] == 1, np.column_stack([splines, features, rows["marker"]])).fit(disp=0)
    assert_allclose(model.coefficients_["estimate"], reference.params, rtol=1e-6)
    assert_allclose(model.coefficients_["standard_error"], reference.bse, rtol=1e-6)
    assert_allclose(model.coefficients_[["lower", "upper"]], reference.conf_int(), rtol=1e-5)
    assert model.aic_ == pytest.approx(reference.aic, abs=1e-8)


def test_the_markers_unit_and_origin_change_nothing_else(fitted, rough_panel, histories_of):
    model = fitted("m5")
    other = JointModel().fit(histories_of(rough_panel.assign(marker=3e6 - 1e4 * rough_panel["marker"])))
    assert other.association_ * -1e4 == pytest.approx(model.association_, rel=1e-5)
    assert other.association_se_ * 1e4 == pytest.approx(model.association_se_, rel=1e-5)
