"""A missing extra, a ledger that fails late, and Ctrl-C."""

import os
import shlex
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.pipeline.tiny import differences, flip_byte, short_policy, tiny_submission
from tests.support import cli, write_policy
from validator import InputError, validate
from validator.audit import ledger
from validator.pipeline import results
from validator.pipeline.interrupts import interrupt_deferred

INSTALL = 'python -m pip install "credit-model-validator[lightgbm]"'
# Presses Ctrl-C, which reaches the whole group of processes, while the first worker imports its libraries.
INTERRUPTED_BATCH = """
import os, signal, time
from validator.cli import main
from validator.engine.workers import Worker

def receive(worker):
    time.sleep(0.5)
    os.killpg(0, signal.SIGINT)
    time.sleep(60)

Worker.receive = receive
main(["batch", "in", "--out", "out", "--format", "none", "--jobs", "1", "--quiet"])
"""


@pytest.fixture(autouse=True)
def bank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tiny_submission(tmp_path / "in" / "bank")


@pytest.mark.parametrize(
    "command",
    [
        "run in/bank --challengers logistic,lightgbm",
        "run in/bank --policy policy.yaml",
        "batch in --policy policy.yaml",
        "study in/bank --models logistic,lightgbm",
        "study in/bank --policy policy.yaml",
    ],
)
def test_a_model_named_without_its_extra_stops_before_the_work(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    write_policy(Path(), extends="basel3", challengers=["lightgbm"], study={"models": ["lightgbm"]})
    result = cli(*command.split(), "--out", "out", "--format", "none")
    assert (result.exit_code, INSTALL in result.stderr) == (2, True), result.output
    assert "Reading" not in result.stderr and not Path("out").exists()


def test_from_python_every_missing_extra_is_named_at_once(bank, monkeypatch):
    for module in ("lightgbm", "catboost"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"(?s)\[lightgbm\].*\[catboost\]"):
        validate(bank, challengers=["lightgbm", "catboost"])


def test_a_run_whose_ledger_failed_says_so_and_can_be_entered(bank, monkeypatch):
    write_run, path = results.write_run, Path("our ledger.db")
    monkeypatch.setattr(ledger, "_SECONDS_TO_WAIT_FOR_OTHERS", 0.01)
    ledger.Ledger(path).prepare()
    with closing(sqlite3.connect(path)) as rival:
        monkeypatch.setattr(
            results, "write_run", lambda *arguments: (write_run(*arguments), rival.execute("BEGIN EXCLUSIVE"))
        )
        result = cli(
            "run",
            bank,
            "--out",
            "my run",
            "--format",
            "none",
            "--policy",
            short_policy(Path()),
            "--ledger",
            path,
        )
    assert result.exit_code == 3 and "my run was written whole, but not entered" in result.stderr
    command = shlex.split(result.stderr.partition("run: validator ")[2])
    assert [cli(*command).stdout.split(":")[0] for _ in range(2)] == ["Entered", "Already entered"]
    assert differences(cli("verify", "my run", "--ledger", path)) == []
    flip_byte(Path("my run/exposures.parquet"))
    refused = cli("ledger", "add", "other.db", "my run")
    assert (refused.exit_code, "exposures.parquet: changed" in refused.stderr) == (2, True)
    assert len(ledger.Ledger(path).read().entries) == 1 and not Path("other.db").exists()


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_while_a_batch_starts_prints_no_traceback(pytestconfig):
    done = subprocess.run(
        [sys.executable, "-c", INTERRUPTED_BATCH],
        env=os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
        start_new_session=True,
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Interrupted.\n")


def test_a_deferred_interrupt_lets_the_block_end_and_is_not_lost():
    steps, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), interrupt_deferred():
            signal.raise_signal(signal.SIGINT)
            steps.append("ended")
    finally:
        signal.signal(signal.SIGINT, before)
    assert steps == ["ended"]
