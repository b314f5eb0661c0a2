"""A short, seeded part of the fuzzing, and proof that its runner notices each kind of fault."""

import os
from contextlib import closing

import pytest

from tests.fuzzing.runner import Worker, fuzz, outcome
from tests.fuzzing.targets import TARGETS
from validator.errors import InputError, fault


@pytest.fixture(scope="module")
def worker():
    with closing(Worker()) as started:
        yield started


@pytest.mark.parametrize("name", TARGETS)
def test_every_input_is_read_or_refused(name, tmp_path, worker):
    if name in ("ubjson", "xgboost-json"):
        pytest.importorskip("xgboost", "3.1", reason="earlier versions save no categories")
    tally = fuzz(name, 8, 0, tmp_path, worker)
    assert (tally.faults, tally.read + tally.refused) == ([], 8)


def test_the_runner_notices_errors_slowness_and_crashes(worker):
    assert outcome(int, "x").startswith("ValueError")
    assert outcome(sum, range(3_000_000), seconds=0.001) == "took over 0.001 s"
    assert worker.try_file(os._exit, 1) == "ended the process"


def test_the_runner_notices_a_fault_without_a_code():
    def refuse(sentence):
        raise InputError(fault("no_rows", "Coded."), sentence)

    assert outcome(refuse, "Bare.").startswith("a fault has no code")
    assert outcome(refuse, fault("file_empty", "Coded too.")) == "refused"
