import numpy as np
import pytest
from pytest import approx

from benchmarks.joint_posterior import SMALL_BOOK, PaperPosterior, against_chain, metropolis
from tests.support import refused
from validator.challengers.joint import Histories, JointModel
from validator.challengers.joint.draw_likelihood import DrawLikelihood
from validator.challengers.joint.hazard import Quadrature
from validator.challengers.joint.likelihood import JointLikelihood
from validator.challengers.joint.optimiser import central_differences
from validator.challengers.joint.priors import log_prior
from validator.simulation.joint import simulate_joint


@pytest.fixture(scope="module")
def histories():
    panel = simulate_joint(300, 12, 0, SMALL_BOOK).panel
    marker = panel["marker"].mask(np.random.default_rng(0).random(len(panel)) < 0.05)
    return Histories.build(panel["loan"], panel["age"], marker, panel["event"], panel[["z1", "z2"]])


@pytest.fixture(scope="module", params=["m1", "m5"])
def model(request, histories):
    return JointModel(request.param, knots=0).fit(histories)


def nearby(model):
    return np.random.default_rng(0).multivariate_normal(model.fit_.vector, model.fit_.covariance, 4)


def test_the_quick_likelihood_is_the_fitted_one(model, histories):
    parts = (
        model.design_.hazard_rows(histories),
        model.fit_.marker,
        Quadrature.build(3, model.fit_.marker.effects),
    )
    for vector in nearby(model):
        assert DrawLikelihood(*parts).value(vector) == approx(
            JointLikelihood(*parts).evaluate(vector)[0], abs=1e-3
        )


def test_the_prior_is_the_papers_after_a_numerical_change_of_variables(model, histories):
    paper, gaps = PaperPosterior(model, histories), []
    for vector in nearby(model):
        state = paper.state(vector)[:-1]
        over_spreads = [paper.log_density(np.r_[state, log]) for log in np.arange(-2, 6, 0.2)]
        jacobian = central_differences(paper.state, vector, np.full(len(vector), 1e-6))[:-1]
        prior = (
            np.logaddexp.reduce(over_spreads)
            - paper.likelihood.value(vector)
            + np.linalg.slogdet(jacobian)[1]
        )
        gaps.append(prior - log_prior(model.design_, model.fit_.marker, vector))
    assert np.ptp(gaps) < 1e-3


def test_the_posterior_agrees_with_a_short_chain_and_holds_the_truth(histories):
    model = JointModel("m5", knots=0).fit(histories)
    posterior = model.sample_posterior(histories)
    table = against_chain(posterior.summary, metropolis(model, histories, steps=6000, seed=0))
    assert posterior.is_reliable
    assert table["mean_gap"].abs().max() < 0.4
    assert table["sd_ratio"].between(0.75, 1.3).all()
    summary = posterior.summary.set_index("term")
    for term, truth in SMALL_BOOK.by_term().items():
        assert summary["mean"][term] == approx(truth, abs=3 * summary["sd"][term])
    with refused("joint_histories_differ"):
        model.sample_posterior(histories.subset(np.arange(100)))
