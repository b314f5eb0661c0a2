"""Scoring keeps to the job's cores, and a cancel stops it."""

import json
import multiprocessing
import threading

import lightgbm
import numpy as np
import onnxruntime
import pytest
import xgboost
from numpy.testing import assert_allclose, assert_array_equal
from skl2onnx import to_onnx
from sklearn.ensemble import BaggingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import threadpool_info, threadpool_limits

from validator import Cancelled
from validator.engine.job import job
from validator.model_files import model_from_estimator, threads

LIBRARY_CALLS = {
    "xgboost": (xgboost.Booster, "predict"),
    "lightgbm": (lightgbm.Booster, "predict"),
    "onnx": (onnxruntime.InferenceSession, "run"),
    "sklearn": (LogisticRegression, "decision_function"),
}


@pytest.fixture
def numbers(book):
    return book[0][["dti", "income"]], book[1]


@pytest.fixture
def model_of(load, numbers):
    def made(library):
        if library == "xgboost":
            return load(
                "m", xgboost.XGBClassifier(n_estimators=2).fit(*numbers).get_booster().save_raw("ubj")
            )
        if library == "lightgbm":
            fitted = lightgbm.LGBMClassifier(n_estimators=2, n_jobs=1, verbose=-1).fit(*numbers)
            return load("m", fitted.booster_.model_to_string())
        fitted = LogisticRegression().fit(*numbers)
        if library == "onnx":
            graph = to_onnx(fitted, np.float32(numbers[0][:1]), target_opset=17)
            return load("m", graph.SerializeToString(), inputs=list(numbers[0]))
        return model_from_estimator(fitted)

    return made


def spy(monkeypatch, owner, name, look):
    """What `look` sees at each call of the method."""
    seen, method = [], getattr(owner, name)
    monkeypatch.setattr(
        owner, name, lambda self, *rest, **keys: seen.append(look(self)) or method(self, *rest, **keys)
    )
    return seen


@pytest.mark.parametrize("library", LIBRARY_CALLS)
def test_blocks_change_no_score_and_a_cancel_stops_between_them(model_of, numbers, monkeypatch, library):
    model, cancel = model_of(library), threading.Event()
    whole = model.score(numbers[0]).pd
    monkeypatch.setattr(threads, "BLOCK_ROWS", 112)
    assert_array_equal(model.score(numbers[0]).pd, whole)
    calls = spy(monkeypatch, *LIBRARY_CALLS[library], lambda _: cancel.set())
    with pytest.raises(Cancelled), job(1, cancel):
        model.score(numbers[0])
    assert len(calls) == 1


def test_a_step_that_looks_across_rows_sees_them_all(numbers, monkeypatch):
    fitted = make_pipeline(FunctionTransformer(lambda rows: rows.rank(pct=True)), LogisticRegression())
    monkeypatch.setattr(threads, "BLOCK_ROWS", 100)
    scores = model_from_estimator(fitted.fit(*numbers)).score(numbers[0])
    assert_allclose(scores.pd, fitted.predict_proba(numbers[0])[:, 1])


@pytest.mark.parametrize("library", ["xgboost", "lightgbm", "sklearn"])
def test_thread_pools_that_the_job_missed_are_bounded(model_of, numbers, monkeypatch, library):
    model = model_of(library)
    seen = spy(
        monkeypatch, *LIBRARY_CALLS[library], lambda _: {pool["num_threads"] for pool in threadpool_info()}
    )
    with job(1), threadpool_limits(3):
        model.score(numbers[0])
    assert seen == [{1}]


def test_onnx_runtime_has_no_threads_of_its_own_so_jobs_change_no_score(model_of, numbers, monkeypatch):
    monkeypatch.setattr(threads, "BLOCK_ROWS", 200)
    seen = spy(
        monkeypatch, *LIBRARY_CALLS["onnx"], lambda own: own.get_session_options().intra_op_num_threads
    )
    scores = []
    for jobs in (1, 2):
        with job(jobs):
            scores.append(model_of("onnx").score(numbers[0]).pd)
    assert_array_equal(*scores)
    assert seen == [1] * 4


@pytest.mark.parametrize(
    ("step", "most"),
    [
        (RandomForestClassifier(2), 2),
        (lightgbm.LGBMClassifier(n_estimators=2, verbose=-1), 2),
        (xgboost.XGBClassifier(n_estimators=2), 2),
        (BaggingClassifier(n_estimators=2), 1),
    ],
    ids=["forest", "lightgbm", "xgboost", "would start processes"],
)
def test_n_jobs_is_lowered_only_while_scoring(numbers, monkeypatch, step, most):
    fitted = make_pipeline(step.set_params(n_jobs=1)).fit(*numbers)
    step.set_params(n_jobs=8)
    seen, children = (
        spy(monkeypatch, type(step), "predict_proba", _threads_of),
        multiprocessing.active_children(),
    )
    with job(2):
        model_from_estimator(fitted).score(numbers[0])
    assert (seen, _threads_of(step), multiprocessing.active_children()) == ([most], 8, children)


def _threads_of(step):
    if isinstance(step, xgboost.XGBModel):
        assert json.loads(step.get_booster().save_config())["learner"]["generic_param"]["nthread"] == str(
            step.n_jobs
        )
    return step.n_jobs
