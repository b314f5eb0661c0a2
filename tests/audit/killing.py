"""`python -m tests.audit.killing JOB FOLDER` does a job again and again, killed one step later each time."""

import itertools
import os
import signal
import sqlite3
import sys
from pathlib import Path

from tests.audit.samples import append_empty_run, write_empty_run
from validator.audit import folder as run_folder
from validator.audit.ledger import Ledger

FILE_EVENTS = ("open", "os.mkdir", "os.chmod", "os.rename", "os.remove", "os.rmdir")


def write(job, place, tick):
    if job != "first":
        write_empty_run(place / "out", 1)
    if job == "two_renames":
        run_folder._exchange = lambda one, other: False
    sys.addaudithook(lambda event, _: event in FILE_EVENTS and tick())
    write_empty_run(place / "out", 2, force=True, archive=place / "kept" if job == "archive" else None)


def append(job, place, tick):
    ledger, connect = Ledger(place / "ledger.db"), sqlite3.connect
    append_empty_run(ledger, 1)

    def traced(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_trace_callback(lambda statement: tick())
        return database

    sqlite3.connect = traced
    append_empty_run(ledger, 2)


def killer(last_step):
    steps = itertools.count()
    return lambda: next(steps) == last_step and os.kill(os.getpid(), signal.SIGKILL)


def main(job, folder):
    write_empty_run(folder.with_name("warm-up"), 0)
    for step in itertools.count():
        place = folder / f"{step:03}"
        place.mkdir(parents=True)
        if (child := os.fork()) == 0:
            (append if job == "ledger" else write)(job, place, killer(step))
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != -signal.SIGKILL:
            sys.exit(status)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
