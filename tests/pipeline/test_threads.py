import threading
import time

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

from tests.support import RETAIL, failures, retail
from validator import validate
from validator.engine.cores import Cores, alone, share

LOANS = retail(1500, features=["utilisation", "housing"])
OPTIONS = {"constants": RETAIL, "features": ["utilisation", "housing"], "challengers": ["logistic"]}


@pytest.mark.parametrize("count", [1, 2, 3])
def test_two_threads_that_spread_work_and_share_a_lock_keep_to_the_cores(count):
    busy, most, found = set(), [], []

    def square(number):
        busy.add(threading.get_ident())
        time.sleep(0.002)
        most.append(len(busy))
        busy.remove(threading.get_ident())
        return number**2

    def work(_):
        for _ in range(3):
            found.append(share(square, range(8)))
            found.append(share(square, range(8), most=2))
            with alone("shared"):
                found.append(share(square, range(8)))

    with Cores(count).in_use():
        share(work, range(2))
    assert found == [[0, 1, 4, 9, 16, 25, 36, 49]] * 18 and max(most) <= count


def test_an_idle_core_helps_and_is_given_back_after_a_failure():
    both, begun = threading.Barrier(2, timeout=30), []

    def fail_on_the_helper(number):
        begun.append(number)
        if number < 2:
            both.wait()
        if threading.current_thread() is not threading.main_thread():
            raise ArithmeticError
        time.sleep(0.01)

    with Cores(2).in_use():
        with pytest.raises(ArithmeticError):
            share(fail_on_the_helper, range(1000))
        assert len(begun) < 1000
        assert sorted(share(lambda _: both.wait(), range(2))) == [0, 1]


def test_progress_is_told_on_the_callers_thread_alone():
    told = []
    results = validate(
        LOANS, jobs=3, progress=lambda step: told.append((threading.get_ident(), step)), **OPTIONS
    )
    threads, steps = zip(*told, strict=True)
    assert set(threads) == {threading.get_ident()} and not failures(results)
    assert {"Fitting logistic", "Challenger models"} <= set(steps)


def test_an_interrupted_run_starts_no_more_fits():
    fits, before = [], set(threading.enumerate())

    class Slow(DummyClassifier):
        def fit(self, features, default):
            fits.append(len(features))
            time.sleep(0.1)
            return super().fit(np.zeros((len(default), 1)), default)

    def interrupt(step):
        if step.startswith("Fitting") and step.done:
            raise KeyboardInterrupt

    estimators = {f"slow{number}": Slow() for number in range(8)}
    with pytest.raises(KeyboardInterrupt):
        validate(LOANS, jobs=2, progress=interrupt, estimators=estimators, **OPTIONS)
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
    assert 0 < len(fits) < 20  # of 40, and as many refits
