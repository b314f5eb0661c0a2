"""Whether a run is untouched: its files and, on request, its inputs, numbers, signature and ledger entry."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from validator.audit.destination import set_aside
from validator.audit.ledger import Chain
from validator.audit.signature import BadSignature, Trust
from validator.audit.trail import AUDIT_FILE, Audit
from validator.audit.verification import RunFolder, Verification, own_file, read_run
from validator.errors import InputError
from validator.files.confinement import real, stays_inside
from validator.pipeline.batch.layout import COMPARISON, RUNS, SUPERSEDED, Members, is_batch_folder
from validator.pipeline.inputs import check_inputs, entry_point
from validator.report.pdf import is_attached

_RUN_FILES = (AUDIT_FILE, "results.json", "report.pdf", "report.html", "results.xlsx", "exposures.parquet")


@dataclass(frozen=True)
class Scope:
    """What to check beyond the files. It comes from the caller alone, never from the folder."""

    submission: Path | None = None
    recompute: bool = False
    trust: Trust | None = None
    ledger: Chain | None = None
    trust_pickle: bool = False
    jobs: int | None = None
    progress: Callable[[str], None] = lambda step: None


def verify(folder: Path, scope: Scope) -> Verification:
    if scope.recompute and scope.submission is None:
        raise InputError("--recompute needs the data: name them with --submission.")
    if scope.submission and not scope.submission.exists():
        raise InputError(f"{scope.submission}: there is no such file or folder.")
    if not folder.is_dir():
        waiting = set_aside(real(folder)) if real(folder).name else folder
        hint = f" A run that was being replaced is whole in {waiting}." if waiting.is_dir() else ""
        raise InputError(f"{folder}: there is no such folder.{hint}")
    if is_batch_folder(folder) and not (folder / AUDIT_FILE).exists():
        found = _verify_batch(folder, scope)
    elif any((folder / name).exists() for name in _RUN_FILES):
        found = _verify_alone(folder, scope)
    else:
        raise InputError(f"{folder}: not the folder of a run, a study or a batch.")
    if scope.ledger:
        found.differences += [f"Ledger: {fault}" for fault in scope.ledger.faults()]
    return found


def verify_run(folder: Path, scope: Scope) -> RunFolder:
    run = read_run(folder)
    found, pdf, results = run.verification, own_file(folder, "report.pdf"), own_file(folder, "results.json")
    if pdf is not None and results is not None and not is_attached(pdf, results):
        found.differences.append("report.pdf: the results attached to it are not those of results.json.")
        found.confirmed.clear()
    if scope.trust:
        _check_signature(pdf, scope.trust, found)
    elif run.audit and run.audit.signer:
        found.notes.append("The PDF was signed. Pass --trust to check the signature.")
    if run.audit and scope.ledger:
        _check_entry(run.audit, scope.ledger, found)
    if run.audit and scope.submission and run.audit.kind != "batch":
        inputs = check_inputs(run.audit, scope.submission)
        found.include(inputs)
        if scope.recompute:
            found.include(_recompute(run, scope, bool(inputs.differences)))
    return run


def _verify_alone(folder: Path, scope: Scope) -> Verification:
    run = verify_run(folder, scope)
    if scope.submission and run.audit and run.audit.kind == "batch":
        run.verification.obstacles.append(
            "A comparison is made from runs, not from a submission. Name the batch's folder, one level up."
        )
    return run.verification


def _check_signature(pdf: bytes | None, trust: Trust, found: Verification) -> None:
    try:
        if pdf is None:
            raise BadSignature("there is no such file, so nothing is signed")
        signature = trust.check(pdf)
    except BadSignature as fault:
        found.differences.append(f"report.pdf: {fault}.")
        return
    found.confirmed.append(
        f"The PDF is signed as {signature.signer}, on {signature.signed:%Y-%m-%d} by the signer's clock."
    )
    if signature.expires < datetime.now(UTC):
        found.notes.append(f"The signer's certificate has since expired, on {signature.expires:%Y-%m-%d}.")


def _check_entry(audit: Audit, ledger: Chain, found: Verification) -> None:
    numbers = [entry["number"] for entry in ledger.entries if entry["audit_sha256"] == audit.sha256]
    if numbers:
        found.confirmed.append(f"The run is entry {numbers[0]} of the ledger.")
    else:
        found.differences.append(f"{AUDIT_FILE}: no entry of the ledger has its hash.")


def _recompute(run: RunFolder, scope: Scope, inputs_differ: bool) -> Verification:
    from validator.pipeline.recompute import recompute  # brings in the numerical libraries

    source = run.audit and scope.submission and entry_point(run.audit, scope.submission)
    try:
        if not (run.audit and run.record and source):
            raise InputError("its results or its first input cannot be found.")
        return recompute(run.audit, run.record, source, scope.trust_pickle, scope.jobs, scope.progress)
    except InputError as error:
        lines = [f"The run cannot be recomputed: {fault}" for fault in error.faults]
        # After a difference, that it does not recompute is a consequence and not a mistake of the caller's.
        is_explained = inputs_differ or run.verification.differences
        return Verification(notes=lines) if is_explained else Verification(obstacles=lines)


def _verify_batch(folder: Path, scope: Scope) -> Verification:
    found, comparison = Verification(), verify_run(folder / COMPARISON, scope)
    found.include(comparison.verification, COMPARISON)
    members = Members.of(comparison.audit)
    present = {path.name: path for path in (folder / RUNS).glob("*")}
    added = [path.name for path in folder.iterdir() if path.name not in (COMPARISON, RUNS, SUPERSEDED)]
    if comparison.audit:
        added += [f"{RUNS}/{name}" for name in present if name not in (*members.runs, *members.left_over)]
    found.differences += [f"{name}: added." for name in sorted(added)]
    compared = {each.name: each.sha256 for each in comparison.audit.inputs} if comparison.audit else {}
    for name in sorted({*members.runs, *members.left_over} if comparison.audit else present):
        place, member = f"{RUNS}/{name}", members.runs.get(name)
        if name not in present or not present[name].is_dir():
            found.differences.append(f"{place}: missing.")
            continue
        scope.progress(f"Verifying {name}")
        source = None
        if member and scope.submission:
            source = scope.submission / member.submission
            if not (stays_inside(member.submission) and source.exists()):
                found.differences.append(f"{place}: its submission {member.submission} is missing.")
                source = None
        run = verify_run(present[name], replace(scope, submission=source) if member else Scope())
        found.include(run.verification, place)
        hashes = run.audit and (run.audit.sha256, run.audit.outputs.get("results.json"))
        if member and hashes and hashes != (member.audit_sha256, compared.get(name)):
            found.differences.append(f"{place}: not the run that the comparison was made from.")
    if scope.recompute:
        found.notes.append("The comparison itself is not recomputed, only the runs that it was made from.")
    return found
