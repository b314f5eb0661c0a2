"""Runs tasks in processes of this machine. Unlike in a pool, one that dies costs only its own task."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import wait
from typing import Any

from validator.files import windows
from validator.pipeline.batch.task import Outcome, Outcomes, Task, work
from validator.pipeline.interrupts import children_ignore_interrupts, interrupt_deferred

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_MOST_ON_WINDOWS = 60  # it waits on no more than 63 pipes at once


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller answers Ctrl-C, and ends its workers
    with suppress(EOFError, OSError):  # the caller is gone
        while True:
            pipe.send(work(pipe.recv()))


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # as on Windows; a fork would copy the signing key
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,))
        # The libraries size their thread pools as they load, so the limit must be inherited.
        before = dict(os.environ)
        os.environ.update(_ONE_THREAD)
        try:
            with children_ignore_interrupts():
                self.process.start()
        finally:
            for name in _ONE_THREAD:
                del os.environ[name]
            os.environ.update({name: before[name] for name in _ONE_THREAD if name in before})
        theirs.close()

    def give(self, task: Task) -> None:
        self.task = task
        with suppress(OSError):  # if it has died, `take` says so
            self.pipe.send(task)

    def take(self) -> Outcome:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.process.join(5)
            self.stop()
            return Outcome(
                error=f"The process that validated it died (exit code {self.process.exitcode}), "
                "perhaps for lack of memory."
            )

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def run_locally(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """At most `jobs` cores work at once: one a process, or several each where the tasks are few."""
    processes = min(jobs, len(tasks), _MOST_ON_WINDOWS if windows.IS_WINDOWS else jobs)
    waiting, workers = deque(replace(task, threads=jobs // processes) for task in tasks), list[_Worker]()
    try:
        while waiting or workers:
            with interrupt_deferred():  # so that every process that starts is also stopped
                started = [_Worker() for _ in range(min(processes - len(workers), len(waiting)))]
                workers += started
            for worker in started:
                worker.give(waiting.popleft())
            ready = wait([worker.pipe for worker in workers])
            for worker in [each for each in workers if each.pipe in ready]:
                ended = worker.task, worker.take()
                if waiting and worker.process.is_alive():
                    worker.give(waiting.popleft())
                else:
                    worker.stop()
                    workers.remove(worker)
                yield ended
    finally:
        for worker in workers:
            worker.stop()
