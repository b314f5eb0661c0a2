"""Runs tasks on a Dask cluster that is already there, whose workers see the submissions at the same paths."""

import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from validator.engine.cores import checkpoint
from validator.errors import import_extra, refusal
from validator.pipeline.batch.task import Backend, Outcome, Outcomes, Task, work

SECONDS_WITHOUT_WORKERS = 300
_LOG = logging.getLogger("validator")


@contextmanager
def connect(address: str) -> Iterator[Backend]:
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise refusal(
            "cluster_unreachable", f"No Dask scheduler can be reached at {address} ({error})."
        ) from error
    with client:
        yield partial(_run, client)


def _outcome(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Outcome(error="Every worker that was given it died, perhaps for lack of memory.")
    except Exception as error:  # `work` raises nothing, so this is the cluster's own trouble
        return Outcome(error=f"The cluster failed: {type(error).__name__}: {error}")


def _count_workers(client: Any) -> int:
    with suppress(OSError):
        if client.status == "running":
            return len(client.nthreads())
    return 0


def _run(client: Any, tasks: Sequence[Task]) -> Outcomes:
    from distributed import wait

    waiting, running = deque(tasks), dict[Any, Task]()
    last_seen, has_warned = time.monotonic(), False
    while waiting or running:
        checkpoint()
        if workers := _count_workers(client):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen >= SECONDS_WITHOUT_WORKERS:
            for task in (*running.values(), *waiting):
                yield task, Outcome(error="The cluster had no worker to validate it.")
            return
        elif not has_warned:
            _LOG.warning("The cluster has no worker. Waiting up to %d s for one.", SECONDS_WITHOUT_WORKERS)
            has_warned = True
        # One a worker: Dask holds a worker's death against every task that was queued on it.
        while waiting and len(running) < workers:
            task = waiting.popleft()
            running[client.submit(work, task, pure=False)] = task
        if not running:
            time.sleep(1)
            continue
        with suppress(Exception):  # a timeout, or a fault that the futures will tell of
            wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [each for each in running if each.done()]:
            outcome = _outcome(future)
            future.release()
            yield running.pop(future), outcome
