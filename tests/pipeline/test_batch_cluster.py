"""On a real scheduler and two worker processes, all on the loopback address."""

import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.pipeline.tiny import short_policy, tiny_submission
from tests.support import cli
from validator import validate
from validator.audit.ledger import Ledger
from validator.engine.job import job
from validator.pipeline.batch import cluster
from validator.pipeline.batch.discovery import find_submissions
from validator.pipeline.batch.job import Batch
from validator.pipeline.batch.task import Settings
from validator.pipeline.validation import resolve_policy
from validator.record import Record

distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NUMBERS = {"verdict", "metrics", "tables", "rules"}


@pytest.fixture
def dask(tmp_path):
    with ExitStack() as stack:
        scheduler = distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        )
        address, workers = stack.enter_context(scheduler).scheduler_address, {}
        for name in ("one", "two"):
            options = ["--name", name, "--nthreads", "1", "--no-nanny", "--local-directory", ".", *LOOPBACK]
            command = [sys.executable, "-m", "dask", "worker", address, *options]
            workers[name] = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(workers[name].kill)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield address, client, workers


def numbers(out):
    return {run.name: Record.load(run).model_dump(include=NUMBERS) for run in (out / "runs").iterdir()}


def test_a_cluster_gives_the_local_results_also_when_a_worker_is_killed(dask, tmp_path, monkeypatch):
    address, client, workers = dask
    monkeypatch.chdir(tmp_path.parent)  # the workers have another current folder
    root, policy = Path(tmp_path.name, "in"), resolve_policy(short_policy(tmp_path))
    local = {
        name: validate(tiny_submission(root / name, seed, understated=seed), policy).model_dump(
            include=NUMBERS
        )
        for seed, name in enumerate("abc", start=1)
    }
    options = ["--policy", tmp_path / "policy.yaml", "--format", "none", "--scheduler", address]
    result = cli("batch", root, "--out", tmp_path / "whole", *options)
    assert result.exit_code == 0, result.output
    assert numbers(tmp_path / "whole") == local

    def run(out, progress=lambda step: None):
        ledger = Ledger(tmp_path / "ledger.db")
        with cluster.connect(address) as backend, job(progress=progress):
            batch = Batch(out, Settings(policy, formats=[]), ledger=ledger)
            return batch.run(find_submissions(root, out), backend)[0]

    def kill_after_the_first(step):
        if step.startswith("1 of"):
            assert any(client.processing(["two"]).values())
            workers["two"].kill()

    psutil.Process(workers["two"].pid).suspend()  # so that it is sure to hold a task when it dies
    run(tmp_path / "wounded", kill_after_the_first)
    assert workers["two"].wait() != 0
    assert numbers(tmp_path / "wounded") == local
    assert Ledger(tmp_path / "ledger.db").read().length == 4

    workers["one"].kill()
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0)
    assert {entry.error for entry in run(tmp_path / "deserted")} == {
        "The cluster had no worker to validate it."
    }


def test_an_address_that_is_none_is_bad_input(tmp_path):
    result = cli(
        "batch", tiny_submission(tmp_path / "in"), "--out", tmp_path / "out", "--scheduler", "no://such"
    )
    assert (result.exit_code, "No Dask scheduler" in result.stderr) == (2, True), result.output
