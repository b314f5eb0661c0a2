"""Runs tasks in processes of this machine. One that dies costs only its own task."""

from collections.abc import Sequence
from dataclasses import replace

from validator.engine.cores import as_finished, cores_allowed
from validator.engine.workers import WorkerDied, in_processes
from validator.pipeline.batch.task import Outcome, Outcomes, Task, work


def run_locally(tasks: Sequence[Task]) -> Outcomes:
    """Each process has one of the job's cores, or several where the tasks are few."""
    threads = max(cores_allowed() // len(tasks), 1)

    def attempt(task: Task) -> Outcome:
        try:
            return in_a_process(replace(task, threads=threads))
        except WorkerDied as cause:
            return Outcome(error=f"The process that validated it died ({cause}), perhaps for lack of memory.")

    with in_processes(work) as in_a_process:
        yield from as_finished(attempt, tasks)
