"""Validates again with the policy, options and seed that a run recorded, and lists what differs."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from validator.audit.provenance import versions
from validator.audit.trail import AUDIT_FILE, Audit
from validator.audit.verification import Verification
from validator.common.formatting import counted, listed
from validator.errors import InputError
from validator.files.safe_yaml import parse_model
from validator.pipeline.inputs import in_memory
from validator.pipeline.validation import options_input, reading_options, validate
from validator.policy.schema import Policy
from validator.record import Data, Record, Row

_TOLERANCE = 1e-9  # another processor may round the last digits otherwise
_NOT_FROM_THE_SUBMISSION = ("previous.", "audit.")


class _Reading(Data):
    """All that is taken from audit.json's options. Trust in a pickle never is."""

    columns: dict[str, Any] = {}
    constants: dict[str, Any] = {}
    features: list[Any] | None = None
    manifest: dict[str, Any] = {}


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, float | int) and isinstance(new, float | int):
        return math.isclose(old, new, rel_tol=_TOLERANCE)
    return bool(old == new)


def _changes(kind: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for name in old | new:
        if not _same(old.get(name), new.get(name)):
            yield f"{kind} {name}: {old.get(name, 'absent')} then, {new.get(name, 'absent')} now."


def _table_change(old: list[Row], new: list[Row]) -> str:
    if len(old) != len(new):
        return f"{counted(len(old), 'row')} then, {len(new):,} now"
    cells = [
        (number, column)
        for number, (then, now) in enumerate(zip(old, new, strict=True), start=1)
        for column in then | now
        if not _same(then.get(column), now.get(column))
    ]
    if not cells:
        return ""
    columns = listed(dict.fromkeys(column for _, column in cells), 6)
    return f"differs in {counted(len(cells), 'cell')} from row {cells[0][0]} on, under {columns}"


def differences(old: Record, new: Record) -> list[str]:
    def judgement(record: Record) -> dict[str, Any]:
        return {"verdict": record.verdict, "deficiency grade": record.deficiency and record.deficiency.grade}

    found = list(_changes("The", judgement(old), judgement(new)))
    found += _changes("Rule", *({each.id: each.status for each in record.rules} for record in (old, new)))
    found += _changes("Check", *({each.id: each.status for each in record.checks} for record in (old, new)))
    found += _changes("Measure", old.metrics, new.metrics)
    for name in old.tables | new.tables:
        change = _table_change(old.tables.get(name, []), new.tables.get(name, []))
        if change and not name.startswith(_NOT_FROM_THE_SUBMISSION):
            found.append(f"Table {name}: {change}.")
    return found


def recompute(
    audit: Audit,
    record: Record,
    source: Path,
    trust_pickle: bool,
    jobs: int | None,
    progress: Callable[[str], None],
) -> Verification:
    """Raises `InputError` where the run cannot be made again."""
    if record.kind != "validation":
        raise InputError(f"only a validation can be, and this is a {record.kind}. Run it again and compare.")
    if objects := in_memory(audit):
        raise InputError(f"it was made in Python from {objects}, of which there is no file.")
    given = {key: value for key, value in audit.options.items() if key in _Reading.model_fields}
    reading = reading_options(**dict(parse_model(_Reading, given, AUDIT_FILE)))
    found = Verification(notes=list(_changes("Version of", audit.versions, versions())))
    if options_input(reading) != [each for each in record.run.inputs if each.role == "options"]:
        found.differences.append(f"{AUDIT_FILE}: its options are not those whose hash was recorded.")
        return found
    # Loaded from its content, a policy has no templates or logo, which no number depends on.
    policy = parse_model(Policy, record.policy, "the policy in results.json")
    again = validate(
        source,
        policy,
        challengers=policy.challengers,
        trust_pickle=trust_pickle,
        seed=record.run.seed,
        jobs=jobs,
        progress=progress,
        **reading,
    )
    extent = f"{counted(len(again.metrics), 'measure')} and {counted(len(again.tables), 'table')}"
    found.add(
        differences(record, Record.parse(again.to_json().encode(), "results")),
        f"Recomputed: the verdict, every rule, {extent} are the same.",
    )
    return found
