"""Finds the files that a run read in a submission, and compares their hashes."""

from pathlib import Path
from typing import Any

from validator.audit.trail import AUDIT_FILE, Audit
from validator.audit.verification import Claim, Verification, file_difference
from validator.common.formatting import counted, listed
from validator.errors import InputError, refusal
from validator.files.confinement import inside
from validator.files.safe_yaml import parse_model
from validator.record import Data, Fingerprint
from validator.submission.locate import Overrides, locate
from validator.suites.registry import roster

_OF_THE_VALIDATOR = (
    "options",
    "estimator",
    "logo",
    "opinion",
    "previous_results",
    "responses",
    "results",
    "error",
)


class _Reading(Data):
    """All that is taken from audit.json's options. Trust in a pickle never is."""

    columns: dict[str, Any] = {}
    constants: dict[str, Any] = {}
    features: list[Any] | None = None
    manifest: dict[str, Any] = {}


def recorded_reading(audit: Audit) -> dict[str, Any]:
    given = {key: value for key, value in audit.options.items() if key in _Reading.model_fields}
    return dict(parse_model(_Reading, given, AUDIT_FILE))


def submitted(audit: Audit) -> list[Fingerprint]:
    """The inputs that the bank sent. A pattern gives several of one role."""
    return [each for each in audit.inputs if each.role not in _OF_THE_VALIDATOR]


def first_input(audit: Audit) -> Fingerprint | None:
    """The manifest, or the table where there was none."""
    return next((each for role in ("manifest", "data") for each in audit.inputs if each.role == role), None)


def entry_point(audit: Audit, submission: Path) -> Path | None:
    """The file to validate: the one that was named, or the one in that folder that the run began with."""
    if not submission.is_dir():
        return submission
    first = first_input(audit)
    return inside(submission, first.name) if first else None


def in_memory(audit: Audit) -> str:
    """What a call from Python passed as objects, of which there is no file."""
    objects = audit.options.get("in_memory")
    return listed(map(str, objects)) if isinstance(objects, list) else ""


def _unread_files(audit: Audit, source: Path) -> list[str]:
    """Files that the manifest names today, by a pattern above all, and that the run did not read."""
    suites = [each.name for each in audit.plugins if each.group == "validator.suites"]
    located = locate(source, Overrides(**recorded_reading(audit)), roster(suites).manifest)
    tables = [key for key in located.manifest.table_keys() if getattr(located.manifest, key)]
    named = [(key, name) for key in tables for name in located.files(key).sources]
    if located.manifest.model_file and "a fitted model" not in in_memory(audit):
        named.append(("model_file", located.manifest.model_file.path))
    read = {(each.role, each.name) for each in audit.inputs}
    return [name for key, name in named if (key, name) not in read]


def check_inputs(audit: Audit, submission: Path) -> Verification:
    if not submission.exists():
        raise refusal("file_missing", f"{submission}: there is no such file or folder.", file=submission)
    found, inputs = Verification(), submitted(audit)
    if "a DataFrame" in in_memory(audit) or not inputs:
        found.obstacles.append("The run read no files, so there is nothing to compare a submission with.")
        return found
    if "a fitted model" in in_memory(audit):
        inputs = [each for each in inputs if each.role != "model_file"]
    folder, differences = submission if submission.is_dir() else submission.parent, []
    source = entry_point(audit, submission)
    for each in inputs:
        path = source if each is first_input(audit) else inside(folder, each.name)
        if state := file_difference(path, each.sha256) if path else "lies outside the submission's folder":
            differences.append(f"Input {each.name}: {state}.")
    try:
        if source is None:
            raise refusal("run_input_unrecorded", "the run records no manifest or table within this folder.")
        differences += [
            f"Input {name}: added, and not read by the run." for name in _unread_files(audit, source)
        ]
    except InputError as error:
        if not differences:  # which would explain it
            found.obstacles.append(f"The submission cannot be searched for further files: {error}")
            return found
    files = counted(len(inputs), "file")
    found.add(differences, f"The submission is the one that was read ({files}).", Claim.INPUTS)
    if others := [each.name for each in audit.inputs if each not in inputs and each.role != "options"]:
        found.notes.append(f"Not part of the submission, so not compared: {listed(others)}.")
    return found
