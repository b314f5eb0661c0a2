"""Makes a run again with the policy, options and seed that it recorded, and lists what differs."""

from collections.abc import Mapping
from pathlib import Path

from validator.audit.provenance import versions
from validator.audit.trail import AUDIT_FILE, Audit
from validator.audit.verification import Claim, RunFolder, Verification, own_file
from validator.common.formatting import counted, listed
from validator.errors import DISTRIBUTION, refusal
from validator.pipeline.batch.comparison import Entry, compare
from validator.pipeline.batch.discovery import Found
from validator.pipeline.batch.task import Settings
from validator.pipeline.differences import DATA_SUFFIXES, Comparison
from validator.pipeline.earlier_method import set_aside
from validator.pipeline.inputs import first_input, in_memory, recorded_reading
from validator.pipeline.study import run_study
from validator.pipeline.validation import options_input, reading_options, validate
from validator.policy.loading import names_in, parse_policy
from validator.policy.schema import Policy
from validator.record import Record
from validator.suites.registry import catalogue_for

_CHANGED = "the figures whose method has changed"


def _policy(record: Record) -> Policy:
    """Loaded from its content, a policy has no templates or logo, which no number depends on."""
    name = "the policy in results.json"
    return parse_policy(record.policy, name, catalogue_for(*names_in(record.policy, name)))


def _comparison(audit: Audit) -> Comparison:
    then, now = audit.versions, versions()
    if then.get(DISTRIBUTION) != now[DISTRIBUTION]:
        return Comparison(f"in {then.get(DISTRIBUTION)}", f"in {now[DISTRIBUTION]}", is_other_version=True)
    return Comparison(is_other_version=then.get("source") != now["source"])


def _version_notes(then: Mapping[str, str]) -> list[str]:
    now = versions()
    return [
        f"Version of {name}: {then.get(name, 'absent')} then, {now.get(name, 'absent')} now."
        for name in {**then, **now}
        if then.get(name) != now.get(name)
    ]


def _note_changed_methods(found: Verification, names: list[str], version: str) -> None:
    if names:
        found.notes.append(
            f"The method has changed for {listed(names, 200)}. Version {version} made them, and only it can redo them."
        )
        found.unchecked.append(_CHANGED)


def _conclude(
    found: Verification, compared: Comparison, record: Record, files: list[str], signed: bool
) -> None:
    """What the recorded results lack or word otherwise matters only where no signature covers them."""
    for kind, names in compared.additions.items():
        found.notes.append(f"This version adds {counted(len(names), kind)}: {listed(names, 6)}.")
    if compared.reworded:
        found.notes.append(f"Worded otherwise now: {listed(compared.reworded, 6)}.")
    if not signed and (compared.additions or compared.reworded):
        found.unchecked.append("the wording of the results, or that nothing was taken out of them")
    extent = [counted(len(record.metrics), "measure"), counted(len(record.tables), "table"), *files]
    judgement = ["the verdict", "every rule"] if record.verdict else []
    sentence = f"Recomputed: {listed([*judgement, *extent])} are the same."
    if _CHANGED in found.unchecked:
        sentence = "Recomputed: all figures whose method has not changed are the same."
    found.add(compared.differences, sentence, Claim.RESULTS)


def recompute(run: RunFolder, source: Path, trust_pickle: bool) -> Verification:
    """Raises `InputError` where the run cannot be made again."""
    audit, record = run.audit, run.record
    assert audit and record
    if objects := in_memory(audit):
        raise refusal(
            "run_not_repeatable", f"it was made in Python from {objects}, of which there is no file."
        )
    reading = reading_options(**recorded_reading(audit))
    found = Verification(notes=_version_notes(audit.versions))
    if options_input(reading) != [each for each in record.run.inputs if each.role == "options"]:
        found.differences.append(f"{AUDIT_FILE}: its options are not those whose hash was recorded.")
        return found
    # A study fits every model anew: fits that were kept on disk are no evidence.
    job = run_study if record.kind == "study" else validate
    files = (
        job(source, _policy(record), trust_pickle=trust_pickle, seed=record.run.seed, **reading)
        .rendered([])
        .files
    )
    again, compared = Record.parse(files["results.json"], "results"), _comparison(audit)
    found.notes += [
        f"The plug-in '{each.name}' is not the one that the run used: "
        f"{each.package} {each.version}, with the hash {each.sha256}."
        for each in record.run.plugins
        if each not in again.run.plugins
    ]
    if version := record.earlier_method if record.kind == "validation" else "":
        _note_changed_methods(found, set_aside(record, again), version)
    compared.figures(record, again)
    compared.wording(record, again)
    first = first_input(audit)
    is_renamed = first is not None and first.name != source.name  # sentences quote the file's name
    if compared.reworded and not (compared.is_other_version or is_renamed or compared.differences):
        compared.differences.append(f"results.json: its text differs in {listed(compared.reworded, 6)}.")
        compared.reworded = []
    data = sorted(name for name in {*files, *audit.outputs} if name.endswith(DATA_SUFFIXES))
    for name in data:
        compared.data_file(name, own_file(run.path, name) if name in audit.outputs else None, files.get(name))
    signed = Claim.PDF_SIGNED in run.verification.established
    _conclude(found, compared, record, [name for name in data if name in audit.outputs], signed)
    has_responses = record.other_responses or any(each.response for each in record.findings)
    if not signed and (record.opinion or record.previous_run or record.earlier_findings or has_responses):
        found.unchecked.append("the opinion, the responses, or the comparison with a previous run")
    return found


def recompute_comparison(comparison: RunFolder, runs: Mapping[str, RunFolder]) -> Verification:
    """From the runs as they stand. The errors of submissions that have no run are taken as recorded."""
    audit, record = comparison.audit, comparison.record
    assert audit and record
    entries = [Entry(Found(name, name, run.path), run.record, run.audit) for name, run in runs.items()]
    for row in record.tables.get("batch.errors", []):
        name, error = str(row.get("submission")), str(row.get("error"))
        entries.append(
            Entry(Found(name, name, Path()), error=error, is_bad_input=row.get("kind") != "failed")
        )
    entries.sort(key=lambda entry: entry.submission.name)
    results = compare(entries, Settings(_policy(record), seed=record.run.seed))
    again, compared, found = (
        Record.parse(results.to_json().encode(), "results"),
        _comparison(audit),
        Verification(),
    )
    if audit.versions != versions():  # the caveats name each run whose versions are not this machine's
        record, again = (
            each.model_copy(update={"tables": each.tables | {"batch.caveats": []}})
            for each in (record, again)
        )
    compared.figures(record, again)
    _conclude(found, compared, record, [], Claim.PDF_SIGNED in comparison.verification.established)
    return found
