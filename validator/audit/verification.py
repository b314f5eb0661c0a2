"""Compares a run's folder with its audit trail. Nothing that audit.json names is opened on its word."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from validator.audit.provenance import hash_data, run_id
from validator.audit.trail import AUDIT_FILE, Audit, read_audit
from validator.common.formatting import counted
from validator.errors import InputError
from validator.files.litter import is_litter
from validator.record import Record

_LINES = ("differences", "confirmed", "notes", "obstacles")


class Claim(Enum):
    """What a check can establish."""

    HASHES = auto()  # the files agree with audit.json, which anyone can write anew
    PDF_SIGNED = auto()
    ALL_SIGNED = auto()
    ENTERED = auto()
    INPUTS = auto()
    RESULTS = auto()


@dataclass
class Verification:
    differences: list[str] = field(default_factory=list)
    confirmed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)  # why something that was asked for could not be done
    established: set[Claim] = field(default_factory=set)
    unchecked: list[str] = field(default_factory=list)  # what those claims leave out, for the last line
    signers: list[str] = field(default_factory=list)

    def add(self, differences: list[str], otherwise: str, claim: Claim) -> None:
        self.differences += differences
        if not differences:
            self.confirmed.append(otherwise)
            self.established.add(claim)

    def refute(self, differences: list[str]) -> None:
        """Faults of the folder itself, after which nothing that was found of it stands."""
        self.differences += differences
        if differences:
            self.confirmed.clear()
            self.established.clear()

    def note_litter(self, names: Iterable[str]) -> None:
        self.notes += [f"{name}: left by a file manager or Office, and no part of the run." for name in names]

    def include(self, other: "Verification", name: str = "") -> None:
        for kind in _LINES:
            getattr(self, kind).extend(f"{name}: {line}" if name else line for line in getattr(other, kind))
        self.established |= other.established
        self.unchecked += other.unchecked
        self.signers += other.signers


@dataclass
class RunFolder:
    """What could be read of a run, and how it differs from what was written."""

    path: Path
    audit: Audit | None = None
    audit_bytes: bytes = b""
    record: Record | None = None
    verification: Verification = field(default_factory=Verification)


def file_difference(path: Path, sha256: str) -> str:
    """How a file differs from the one with this hash; blank if it does not."""
    try:
        if not path.is_file():
            return "missing"
        with path.open("rb") as file:
            return "" if hashlib.file_digest(file, "sha256").hexdigest() == sha256 else "changed"
    except OSError as error:
        return f"cannot be read ({error.strerror})"


def file_differences(folder: Path, hashes: Mapping[str, str]) -> dict[str, str]:
    """The state of each file that is not as these hashes have it."""
    present = {path.name: path for path in folder.iterdir() if path.name != AUDIT_FILE}
    states = dict.fromkeys(hashes, "missing")
    for name, path in present.items():
        if name not in hashes:
            states[name] = "" if is_litter(path) else "added"
        elif path.is_symlink():
            states[name] = "replaced by a link"
        else:
            states[name] = file_difference(path, hashes[name])
    if "results.json" not in states:  # every run has one, whatever audit.json says
        states["results.json"] = "missing"
    return {name: state for name, state in sorted(states.items()) if state}


def _disagreements(audit: Audit, record: Record) -> list[str]:
    stated, found = audit.provenance.model_dump(), record.run.model_dump()
    keys = [key for key in stated if stated[key] != found[key]] + ["kind"] * (audit.kind != record.kind)
    faults = [f"{AUDIT_FILE}: disagrees with results.json on {', '.join(keys)}."] if keys else []
    if hash_data(record.policy) != record.run.policy_sha256:
        faults.append("results.json: its policy is not the one whose hash was recorded.")
    return faults


def own_file(folder: Path, name: str) -> bytes | None:
    path = folder / name
    try:
        return path.read_bytes() if path.is_file() and not path.is_symlink() else None
    except OSError:
        return None


def read_run(folder: Path) -> RunFolder:
    run, faults = RunFolder(folder), []
    try:
        run.audit, run.audit_bytes = read_audit(folder)
    except InputError as error:
        fault = str(error) if (folder / AUDIT_FILE).exists() else f"{AUDIT_FILE}: missing."
        run.verification.differences.append(f"{fault} Without it, no other file can be checked.")
        return run
    if not run.audit.seals(run.audit_bytes) or (folder / AUDIT_FILE).is_symlink():
        faults.append(f"{AUDIT_FILE}: changed.")
    if run_id(run.audit) != run.audit.id:
        faults.append(f"{AUDIT_FILE}: the run's id does not follow from the recorded hashes and versions.")
    faults += [f"{name}: {state}." for name, state in file_differences(folder, run.audit.outputs).items()]
    run.verification.note_litter(sorted(path.name for path in folder.iterdir() if is_litter(path)))
    if (results := own_file(folder, "results.json")) is not None:
        try:
            run.record = Record.parse(results, "results.json")
            faults += _disagreements(run.audit, run.record)
        except InputError as error:
            faults.append(str(error))
    files = counted(len(run.audit.outputs) + 1, "file")
    run.verification.add(faults, f"The {files} of run {run.audit.id} match their hashes.", Claim.HASHES)
    return run
