"""Enters in a ledger what is already on disk, as after a ledger that failed."""

from pathlib import Path

from validator.audit.destination import check_outside
from validator.audit.ledger import Ledger
from validator.audit.trail import audit_in
from validator.audit.verification import read_run
from validator.errors import InputError, fault, refusal
from validator.pipeline.batch.layout import COMPARISON, RUNS, Members
from validator.pipeline.verify import Scope, verify


def enter(folder: Path, ledger: Ledger) -> dict[Path, bool]:
    """Each run's folder, and whether it is new to the ledger."""
    check_outside(folder, [ledger.path])
    if differences := verify(folder, Scope()).differences:
        lines = (f"{folder} does not verify, so it was not entered.", *differences)
        raise InputError(*(fault("run_not_verified", line, file=folder) for line in lines))
    folders = [folder]
    if not audit_in(folder):
        members = Members.of(audit_in(folder / COMPARISON))
        folders = [*(folder / RUNS / name for name in members.runs), folder / COMPARISON]
    ledger.prepare()
    entered = {}
    for run in map(read_run, folders):
        if run.verification.differences or not (run.audit and run.record):
            message = f"{run.path} changed while it was being entered."
            raise refusal("run_not_verified", message, file=run.path)
        entered[run.path] = ledger.append(run.record, run.audit, run.path, unless_present=True)
    return entered
