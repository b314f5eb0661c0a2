"""Finds the files that a run read in a submission, and compares their hashes."""

from pathlib import Path

from validator.audit.trail import Audit
from validator.audit.verification import Verification, file_difference
from validator.common.formatting import counted, listed
from validator.errors import InputError
from validator.files.confinement import inside
from validator.record import Fingerprint

_SUBMITTED = (
    "manifest",
    "data",
    "development",
    "rejected",
    "panel",
    "model_file",
    "defaults",
    "master_scale",
    "workouts",
)


def submitted(audit: Audit) -> list[Fingerprint]:
    """The inputs that the bank sent; the first is the manifest, or the table where there was none."""
    return [each for each in audit.inputs if each.role in _SUBMITTED]


def entry_point(audit: Audit, submission: Path) -> Path | None:
    """The file to validate: the one that was named, or the one in that folder that the run began with."""
    if not submission.is_dir():
        return submission
    return next((inside(submission, each.name) for each in submitted(audit)), None)


def in_memory(audit: Audit) -> str:
    """What a call from Python passed as objects, of which there is no file."""
    objects = audit.options.get("in_memory")
    return listed(map(str, objects)) if isinstance(objects, list) else ""


def check_inputs(audit: Audit, submission: Path) -> Verification:
    if not submission.exists():
        raise InputError(f"{submission}: there is no such file or folder.")
    found, inputs = Verification(), submitted(audit)
    if "a DataFrame" in in_memory(audit) or not inputs:
        found.obstacles.append("The run read no files, so there is nothing to compare a submission with.")
        return found
    if "a fitted model" in in_memory(audit):
        inputs = [each for each in inputs if each.role != "model_file"]
    folder, differences = submission if submission.is_dir() else submission.parent, []
    for position, each in enumerate(inputs):
        path = inside(folder, each.name) if position else entry_point(audit, submission)
        if state := file_difference(path, each.sha256) if path else "lies outside the submission's folder":
            differences.append(f"Input {each.name}: {state}.")
    found.add(differences, f"The submission is the one that was read ({counted(len(inputs), 'file')}).")
    if others := [each.name for each in audit.inputs if each not in inputs and each.role != "options"]:
        found.notes.append(f"Not part of the submission, so not compared: {listed(others)}.")
    return found
