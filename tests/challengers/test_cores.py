"""`jobs` bounds the threads and changes no result, and a cancelled job stops inside a fit."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from validator.challengers import Challenger, JointModel
from validator.challengers.encoding import FeatureEncoder
from validator.challengers.survival import HACS, SURVIVAL_MODELS, SurvivalForest
from validator.engine.job import job
from validator.errors import Cancelled
from validator.simulation.joint import JointTruth, simulate_joint
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.survival import fit_cox, partial_likelihood

LOANS = simulate_lifetimes(800, default_hazard=0.02)
DATA = LOANS.features, LOANS.time, LOANS.event


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.mark.parametrize("name", SURVIVAL_MODELS)
def test_all_cores_give_the_curves_of_one(name):
    one, every = (
        SURVIVAL_MODELS[name]([12, 24, 36], jobs=jobs).fit(*DATA).predict_cumulative_pd(LOANS.features)
        for jobs in (1, -1)
    )
    np.testing.assert_array_equal(every, one)


@pytest.mark.parametrize("base_learner", ["xgboost", "random_forest", "logistic"])
def test_all_cores_but_some_give_the_curves_of_one(base_learner):
    one, most = (
        HACS([18, 36], base_learner=base_learner, jobs=jobs).fit(*DATA).predict_cumulative_pd(LOANS.features)
        for jobs in (1, -2)
    )
    np.testing.assert_array_equal(most, one)


def test_cox_gives_the_same_bits_on_any_cores_and_leaves_no_thread():
    loans, before = simulate_lifetimes(40_000), threading.active_count()
    one, *others = (fit_cox(loans.features, loans.time, loans.event, jobs=jobs) for jobs in (1, 3, -1))
    assert threading.active_count() == before
    for other in others:
        np.testing.assert_array_equal(other.coefficients, one.coefficients)
        np.testing.assert_array_equal(other.covariance, one.covariance)


@pytest.mark.parametrize(
    ("owner", "step", "work"),
    [
        (FeatureEncoder, "transform", lambda: HACS([36]).fit(*DATA).predict_cumulative_pd(LOANS.features)),
        (partial_likelihood.EventTimes, "sums", lambda: fit_cox(*DATA)),
    ],
)
def test_one_job_is_one_blas_thread_in_fit_and_prediction(owner, step, work, monkeypatch):
    seen, original = set(), getattr(owner, step)
    monkeypatch.setattr(owner, step, lambda *given: seen.update(blas_threads()) or original(*given))
    with threadpool_limits(2, user_api="blas"):
        work()
        assert (seen, blas_threads()) == ({1}, {2})


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_forest_grows_as_many_trees_at_once_as_it_has_jobs(jobs, monkeypatch):
    together, threads, grow = threading.Barrier(jobs, timeout=20), set(), SurvivalForest._grow

    def watched(*given):
        threads.add(threading.get_ident())
        together.wait()
        return grow(*given)

    monkeypatch.setattr(SurvivalForest, "_grow", watched)
    SurvivalForest(trees=6, jobs=jobs).fit(*DATA)
    assert len(threads) == jobs


class CancelledLater(threading.Event):
    """Set once the job has looked so many times, which puts the cancel inside the work without a clock."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks < 0


@pytest.mark.parametrize("name", ["hacs", "gbst", "crph", "cox", "survival_forest", "mtlsa"])
def test_a_cancel_stops_a_survival_fit(name):
    model = SURVIVAL_MODELS[name]([36])
    with pytest.raises(Cancelled), job(1, CancelledLater(4)):
        model.fit(*DATA)
    assert not hasattr(model, "fitted_")


@pytest.mark.parametrize("name", ["xgboost", "mlp3", "linear_svm"])
def test_a_cancel_stops_a_one_year_fit(name):
    with pytest.raises(Cancelled), job(1, CancelledLater(2)):
        Challenger(name).fit(LOANS.features, LOANS.event == 1)


def test_a_cancel_stops_the_joint_model_and_its_posterior():
    histories = simulate_joint(300, 12, seed=1, truth=JointTruth(baseline_level=-5.5)).histories()
    with pytest.raises(Cancelled), job(1, CancelledLater(10)):
        JointModel("m1").fit(histories)
    model = JointModel("m1").fit(histories)
    with pytest.raises(Cancelled), job(1, CancelledLater(50)):
        model.sample_posterior(histories)
