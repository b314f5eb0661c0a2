"""Events, cancelling and `jobs`, which are the same for Python, the command line and a batch."""

import logging
import tempfile
import threading
import time

import joblib
import numpy as np
import psutil
import pytest
from sklearn.dummy import DummyClassifier
from threadpoolctl import threadpool_info, threadpool_limits

from tests.pipeline.tiny import tiny_submission
from tests.support import RETAIL, cli, retail
from validator import Cancelled, Results, validate
from validator.audit.trail import read_audit
from validator.engine.job import job
from validator.events import Done, Progress, StepBegun, Warned
from validator.pipeline.batch import discovery, local
from validator.pipeline.batch.job import Batch
from validator.pipeline.batch.task import Settings
from validator.pipeline.study import run_study
from validator.pipeline.validation import resolve_policy
from validator.suites.irb import discrimination

LOANS = retail(3000, features=["utilisation"])
OPTIONS = {"constants": RETAIL, "features": ["utilisation"], "challengers": ["logistic"]}


@pytest.fixture
def leaves_nothing(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = set(threading.enumerate()), set(psutil.Process().children(recursive=True))
    yield
    assert set(threading.enumerate()) <= before[0]
    assert set(psutil.Process().children(recursive=True)) <= before[1]
    assert list(scratch.iterdir()) == []


def cancelling_at(start):
    """The options of a job that is cancelled when it tells of this step, and the events that it told."""
    cancel, events = threading.Event(), []

    def on_event(event):
        events.append(event)
        if getattr(event, "text", "").startswith(start):
            cancel.set()

    return {"cancel": cancel, "on_event": on_event}, events


def test_a_run_tells_its_steps_progress_warnings_and_end(monkeypatch):
    monkeypatch.setattr(discrimination, "Output", lambda: 1 / 0)
    events, lines = [], []
    validate(LOANS, jobs=2, on_event=events.append, progress=lines.append, **OPTIONS)
    assert events[0] == StepBegun("Reading the submission") and events.index(Done()) == len(events) - 1
    assert Progress("Fitting logistic", 5, 5) in events
    assert ["ZeroDivisionError" in each.text for each in events if isinstance(each, Warned)] == [True]
    assert lines == [each.text for each in events if isinstance(each, StepBegun | Progress)]
    assert (lines[-1].done + 1, lines[-1]) == (lines[-1].total, "The shortfall")
    assert not [each for each in logging.getLogger("validator").handlers if hasattr(each, "on_event")]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("step", ["Reading", "Fitting", "Calibration", "The shortfall"])
def test_a_cancelled_run_tells_of_nothing_more(leaves_nothing, step, jobs):
    options, events = cancelling_at(step)
    with pytest.raises(Cancelled):
        validate(LOANS, jobs=jobs, **options, **OPTIONS)
    assert events[-1].text.startswith(step)


def test_a_fit_that_cannot_be_interrupted_ends_and_no_other_starts(leaves_nothing):
    cancel, begun, ended = threading.Event(), [], []

    class Slow(DummyClassifier):
        def fit(self, features, default):
            begun.append(cancel.set())
            time.sleep(0.2)
            ended.append(None)
            return super().fit(np.zeros((len(default), 1)), default)

    with pytest.raises(Cancelled):
        validate(LOANS, jobs=3, cancel=cancel, estimators={"slow": Slow()}, **OPTIONS)
    assert 1 <= len(begun) == len(ended) <= 3


def test_a_run_cancelled_while_its_sample_is_built_leaves_no_database(leaves_nothing, monkeypatch):
    from validator.submission.building.store import RowStore

    cancel, fill = threading.Event(), RowStore.fill
    monkeypatch.setattr(RowStore, "fill", lambda *arguments: (fill(*arguments), cancel.set()))
    with pytest.raises(Cancelled):
        validate("sample_submissions/bank_tables", cancel=cancel)


def test_a_cancelled_write_leaves_no_folder_and_the_earlier_run_whole(leaves_nothing, tmp_path, monkeypatch):
    from validator.audit import folder

    results, cancel, write = (
        validate(LOANS, constants=RETAIL, challengers=[]),
        threading.Event(),
        folder._write_to_disk,
    )
    earlier = read_audit(results.write(tmp_path / "runs" / "old", formats=[]))
    monkeypatch.setattr(folder, "_write_to_disk", lambda *arguments: (write(*arguments), cancel.set()))
    for out in ("old", "new", "deep/er/new"):
        cancel.clear()
        with pytest.raises(Cancelled):
            results.write(tmp_path / "runs" / out, formats=["xlsx"], force=True, cancel=cancel)
    assert [path.name for path in (tmp_path / "runs").iterdir()] == ["old"]
    assert read_audit(tmp_path / "runs" / "old") == earlier


def test_a_cancelled_batch_or_study_ends_its_processes(leaves_nothing, tmp_path):
    tiny_submission(tmp_path / "in" / "a")
    batch = Batch(tmp_path / "out", Settings(resolve_policy("basel3")))
    for work in (
        lambda: batch.run(discovery.find_submissions(tmp_path / "in", tmp_path / "out"), local.run_locally),
        lambda: run_study(LOANS, features=["utilisation"], models=["logistic", "mlp5"]),
    ):
        cancel = threading.Event()

        def cancel_once_a_worker_runs(cancel=cancel, before=len(psutil.Process().children())):  # noqa: B008
            while len(psutil.Process().children()) == before and not cancel.wait(0.05):
                pass
            cancel.set()

        (watcher := threading.Thread(target=cancel_once_a_worker_runs, daemon=True)).start()
        with pytest.raises(Cancelled), job(2, cancel):
            work()
        watcher.join()
    assert not (tmp_path / "out").exists()


def test_minus_one_is_all_cores_and_paths_may_be_text(tmp_path):
    submission = str(tiny_submission(tmp_path / "in"))
    folder = validate(submission, jobs=-1).write(str(tmp_path / "one"), formats=[])
    assert cli("run", submission, "--out", tmp_path / "two", "--jobs", -2, "--format", "none").exit_code == 0
    used = [read_audit(tmp_path / name)[0].options["jobs"] for name in ("one", "two")]
    assert used == [joblib.effective_n_jobs(-1), joblib.effective_n_jobs(-2)]
    assert Results.load(str(folder)).metrics == validate(submission, previous=str(folder)).metrics


def test_jobs_bound_the_libraries_threads_from_the_first_step_to_the_last(tmp_path):
    most = []

    def on_event(event):
        if not isinstance(event, Done):
            most.append(max(pool["num_threads"] for pool in threadpool_info()))

    validate(LOANS, jobs=1, on_event=on_event, **OPTIONS).write(
        tmp_path / "run", formats=[], on_event=on_event
    )
    assert set(most) == {1}


def test_a_listeners_own_error_reaches_the_caller():
    def listen(event):
        if getattr(event, "text", "") == "Calibration":
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        validate(retail(300), on_event=listen)


def test_overlapping_jobs_keep_the_limits_until_the_last_ends():
    def blas():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    begun, may_end = threading.Event(), threading.Event()

    def other():
        with job(1):
            begun.set()
            may_end.wait()

    before = blas()
    (first := threading.Thread(target=other)).start()
    begun.wait()
    with job(1):
        may_end.set()
        first.join()
        assert blas() == {1}
    assert blas() == before
    with threadpool_limits(2, "blas"), job(1):
        assert blas() == {1}
