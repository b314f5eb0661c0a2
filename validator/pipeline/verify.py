"""Whether a run is untouched: its files and, on request, its inputs, numbers, signature and ledger entry."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from validator.audit.destination import set_aside
from validator.audit.ledger import Chain
from validator.audit.seal import check_signature
from validator.audit.signature import Trust
from validator.audit.trail import AUDIT_FILE, Audit
from validator.audit.verification import Claim, RunFolder, Verification, own_file, read_run
from validator.common.formatting import listed
from validator.engine.job import tell
from validator.errors import InputError, refusal
from validator.events import StepBegun
from validator.files.confinement import real, stays_inside
from validator.files.litter import is_litter
from validator.pipeline.batch.layout import COMPARISON, RUNS, SUPERSEDED, Member, Members, is_batch_folder
from validator.report.pdf import is_attached

_RUN_FILES = (AUDIT_FILE, "results.json", "report.pdf", "report.html", "results.xlsx", "exposures.parquet")
_BATCH_FOLDERS = (COMPARISON, RUNS, SUPERSEDED)


@dataclass(frozen=True)
class Scope:
    """What to check beyond the files. It comes from the caller alone, never from the folder."""

    submission: Path | None = None
    recompute: bool = False
    trust: Trust | None = None
    ledger: Chain | None = None
    trust_pickle: bool = False


def verify(folder: Path, scope: Scope) -> Verification:
    if scope.recompute and scope.submission is None:
        raise refusal("options_conflict", "--recompute needs the data: name them with --submission.")
    if scope.submission and not scope.submission.exists():
        raise refusal(
            "file_missing", f"{scope.submission}: there is no such file or folder.", file=scope.submission
        )
    if not folder.is_dir():
        waiting = set_aside(real(folder)) if real(folder).name else folder
        hint = f" A run that was being replaced is whole in {waiting}." if waiting.is_dir() else ""
        raise refusal("file_missing", f"{folder}: there is no such folder.{hint}", file=folder)
    if is_batch_folder(folder) and not (folder / AUDIT_FILE).exists():
        found = _verify_batch(folder, scope)
    elif any((folder / name).exists() for name in _RUN_FILES):
        found = _verify_alone(folder, scope)
    else:
        raise refusal("not_a_run", f"{folder}: not the folder of a run, a study or a batch.", file=folder)
    if scope.ledger and (faults := scope.ledger.faults()):
        found.differences += [f"Ledger: {fault}" for fault in faults]
        found.established.discard(Claim.ENTERED)
    return found


def verify_run(folder: Path, scope: Scope) -> RunFolder:
    run = read_run(folder)
    found, pdf, results = run.verification, own_file(folder, "report.pdf"), own_file(folder, "results.json")
    if pdf is not None and results is not None and not is_attached(pdf, results):
        found.refute(["report.pdf: the results attached to it are not those of results.json."])
    if scope.trust:
        signature = check_signature(run, scope.trust)
        if signature and signature.expires < datetime.now(UTC):
            found.notes.append(
                f"The signer's certificate has since expired, on {signature.expires:%Y-%m-%d}."
            )
    elif run.audit and run.audit.signer:
        found.notes.append("The run says that it is signed. Pass --trust to check the signature.")
    if run.audit and scope.ledger:
        _check_entry(run.audit, scope.ledger, found)
    if run.audit and scope.submission and run.audit.kind != "batch":
        from validator.pipeline.inputs import check_inputs  # brings in pandas

        inputs = check_inputs(run.audit, scope.submission)
        found.include(inputs)
        if scope.recompute:
            found.include(_recompute(run, scope, bool(inputs.differences)))
    if Claim.HASHES not in found.established:  # the other checks took the word of a folder that is not whole
        found.established.clear()
    elif Claim.INPUTS not in found.established:
        found.established.discard(Claim.RESULTS)
    return run


def _verify_alone(folder: Path, scope: Scope) -> Verification:
    run = verify_run(folder, scope)
    if scope.submission and run.audit and run.audit.kind == "batch":
        run.verification.obstacles.append(
            "A comparison is made from runs, not from a submission. Name the batch's folder, one level up."
        )
    return run.verification


def _check_entry(audit: Audit, ledger: Chain, found: Verification) -> None:
    numbers = [entry["number"] for entry in ledger.entries if entry["audit_sha256"] == audit.sha256]
    if numbers:
        found.confirmed.append(f"The run is entry {numbers[0]} of the ledger.")
        found.established.add(Claim.ENTERED)
    else:
        found.differences.append(f"{AUDIT_FILE}: no entry of the ledger has its hash.")


def _recompute(run: RunFolder, scope: Scope, inputs_differ: bool) -> Verification:
    from validator.pipeline.inputs import entry_point
    from validator.pipeline.recompute import recompute  # brings in the numerical libraries

    source = run.audit and scope.submission and entry_point(run.audit, scope.submission)
    try:
        if not (run.audit and run.record and source):
            raise refusal("run_not_repeatable", "its results or its first input cannot be found.")
        return recompute(run, source, scope.trust_pickle)
    except InputError as error:
        lines = [f"The run cannot be recomputed: {fault}" for fault in error.faults]
        # After a difference, that it does not recompute is a consequence and not a mistake of the caller's.
        is_explained = inputs_differ or run.verification.differences
        return Verification(notes=lines) if is_explained else Verification(obstacles=lines)


def _strays(folder: Path, members: Members | None, found: Verification) -> list[str]:
    """What lies in a batch's folder without belonging to it."""
    paths = [path for path in folder.iterdir() if not (path.name in _BATCH_FOLDERS and path.is_dir())]
    if members:
        paths += [
            path for path in (folder / RUNS).glob("*") if path.name not in (*members.runs, *members.left_over)
        ]
    names = {path.relative_to(folder).as_posix(): is_litter(path) for path in sorted(paths)}
    found.note_litter(name for name, harmless in names.items() if harmless)
    return [f"{name}: added." for name, harmless in names.items() if not harmless]


def _verify_member(folder: Path, member: Member, scope: Scope) -> RunFolder:
    source = scope.submission / member.submission if scope.submission else None
    is_missing = source is not None and not (stays_inside(member.submission) and source.exists())
    run = verify_run(folder, replace(scope, submission=None if is_missing else source))
    if is_missing:
        run.verification.differences.append(f"its submission {member.submission} is missing.")
    return run


def _note_other_submissions(folder: Path, submissions: Path, members: Members, found: Verification) -> None:
    from validator.pipeline.batch.discovery import find_submissions  # brings in pandas

    with suppress(InputError):  # there is no manifest at all, as in a batch of bare tables
        present = {each.relative for each in find_submissions(submissions, folder).submissions}
        if others := sorted(present - {member.submission for member in members.runs.values()}):
            found.notes.append(f"Submissions that failed or came later, and have no run: {listed(others)}.")
            found.unchecked.append(f"anything of the submissions without a run ({listed(others, 5)})")


def _verify_batch(folder: Path, scope: Scope) -> Verification:
    """A claim holds of a batch if it holds of every run, and of the comparison where it can."""
    found, comparison = Verification(), verify_run(folder / COMPARISON, replace(scope, submission=None))
    found.include(comparison.verification, COMPARISON)
    audit, members = comparison.audit, Members.of(comparison.audit)
    faults = _strays(folder, members if audit else None, found)
    if audit and audit.kind != "batch":
        faults.append(f"{COMPARISON}: holds a {audit.kind}, and no comparison.")
    # These hashes are in results.json too, which every signature covers.
    compared = {each.name: each.sha256 for each in audit.inputs if each.role == "results"} if audit else {}
    present = {path.name: path for path in (folder / RUNS).glob("*") if path.is_dir()}
    runs, holding = {}, comparison.verification.established | {Claim.INPUTS, Claim.RESULTS}
    for name in sorted({*members.runs, *members.left_over, *compared} if audit else present):
        place, member = f"{RUNS}/{name}", members.runs.get(name)
        if name not in present:
            faults.append(f"{place}: missing.")
            continue
        tell(StepBegun(f"Verifying {name}"))
        run = _verify_member(present[name], member, scope) if member else verify_run(present[name], Scope())
        found.include(run.verification, place)
        hashes = run.audit and (run.audit.sha256, run.audit.outputs.get("results.json"))
        if (
            (member or name in compared)
            and hashes
            and hashes != (member and member.audit_sha256, compared.get(name))
        ):
            faults.append(f"{place}: not the run that the comparison was made from.")
        if member:
            runs[name] = run
            holding &= run.verification.established
    if not runs:
        holding -= {Claim.INPUTS, Claim.RESULTS}
    if Claim.RESULTS in holding and Claim.HASHES in holding and not faults:
        from validator.pipeline.recompute import recompute_comparison

        found.include(again := recompute_comparison(comparison, runs), COMPARISON)
        holding -= {Claim.RESULTS} - again.established
    found.differences += faults
    found.established = holding if Claim.HASHES in holding and not faults else set()
    if scope.submission:
        _note_other_submissions(folder, scope.submission, members, found)
    apart = [f"{RUNS}/{name}" for name in members.left_over] + [SUPERSEDED] * (folder / SUPERSEDED).is_dir()
    if apart:
        found.notes.append(
            f"Runs of earlier calls, each to be verified by naming its folder: {listed(apart)}."
        )
        found.unchecked.append(f"anything in {listed(apart, 5)}")
    return found
