"""Drafts a manifest from a table, for a person to confirm."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from validator.errors import InputError
from validator.files.safe_yaml import parse_model
from validator.submission.drafting.features import MAX_LEVELS, ROWS_LOOKED_AT, objection_to, words
from validator.submission.manifest import Manifest
from validator.submission.roles import ROLES, candidates, known_names, squeeze
from validator.submission.rows.mapping import missing_column
from validator.submission.tables import Table, read_table

_EVENT_WORDS = {
    "default": r"default|charge|writ",
    "prepaid": r"prepa|early|payoff",
    "matured": r"matur|paid",
    "censored": r"current|censor|active|open|perform",
}


def _quoted(value: Any) -> str:
    plain = (
        isinstance(value, str)
        and re.fullmatch(r"[A-Za-z_][\w.]*", value)
        and value.lower() not in ("null", "true", "false")
    )
    return value if plain else json.dumps(value, ensure_ascii=False)


def _flow(mapping: Mapping[Any, Any]) -> str:
    return "{" + ", ".join(f"{key}: {_quoted(value)}" for key, value in mapping.items()) + "}"


def _is_flag(table: Table, header: str) -> bool:
    with suppress(InputError):
        return set(np.unique(table.flags(header).values)) == {0, 1}
    return False


def _snapshot_column(table: Table, roles: Mapping[str, list[str]]) -> str | None:
    """Where ids repeat and nothing is named as the period: the column that best tells a loan's rows apart."""
    if "id" not in roles or "period" in roles or table.labels(roles["id"][0]).duplicated().mean() < 0.5:
        return None
    rows = pd.DataFrame({"id": table.labels(roles["id"][0])})
    timelike = [
        header for header in table.columns if re.search("^(time|month|quarter|.*date)$", words(header))
    ]
    return next((h for h in timelike if rows.assign(at=table.labels(h)).duplicated().mean() < 0.01), None)


def _roles(table: Table, manifest: Manifest) -> dict[str, list[str]]:
    """Each role's likely columns, the likeliest first."""
    found = {}
    for role, name in manifest.columns.items():
        if not (header := table.find(name or "")):
            raise InputError(missing_column(table, name or "", f"role {role}"))
        found[role] = [header]
    free = [header for header in table.columns if [header] not in found.values()]
    found |= candidates(
        free, [role for role in ROLES if role not in {*found, *manifest.constants}], use_aliases=True
    )
    if "default" not in found and (
        flags := [h for h in free if re.search("default|bad", words(h)) and _is_flag(table, h)]
    ):
        found["default"] = flags
    if "pd" not in found and (scores := [h for h in free if re.search(r"(^|_)pd($|_)|probab", words(h))]):
        found["pd"] = scores
    if snapshots := _snapshot_column(table, found):
        found["period"] = [snapshots]
        found.pop("time", None)
    if "event" not in found:
        found.pop("time", None)
    return {role: found[role] for role in ROLES if role in found}


def _feature_lines(table: Table, roles: Mapping[str, list[str]]) -> Iterator[str]:
    default = None
    if "default" in roles and _is_flag(table, roles["default"][0]):
        default = table.flags(roles["default"][0]).values
        default = (
            default
            if 10 <= default[:ROWS_LOOKED_AT].sum() <= min(len(default), ROWS_LOOKED_AT) - 10
            else None
        )
    known_at_start = ("amount", "rate", "term", "turnover", "maturity", "collateral")
    taken = {header for role, headers in roles.items() if role not in known_at_start for header in headers}
    objections = {
        header: objection_to(table, header, default) for header in table.columns if header not in taken
    }
    kept = [header for header, objection in objections.items() if objection is None]
    yield "# Challengers see these columns only. CHECK that each was known when the PD was set."
    yield "features:" if kept else "features: []"
    yield from (f"  - {_quoted(header)}" for header in kept)
    yield from (
        f"  # left out, {objection}: {_quoted(header)}"
        for header, objection in objections.items()
        if objection
    )


def _unit_lines(table: Table, roles: Mapping[str, list[str]]) -> Iterator[str]:
    units = {}
    for role in ("pd", "lgd", "rate"):
        with suppress(InputError, KeyError):
            if np.mean(table.numbers(roles[role][0]).values > 1) > 0.2:
                units[role] = "percent"
    if units:
        yield f"units: {_flow(units)}  # CHECK: many values lie above 1"


def _event_lines(table: Table, header: str) -> Iterator[str]:
    values = sorted(table.labels(header).dropna().unique())[:MAX_LEVELS]
    meaning = {
        v: next((kind for kind, pattern in _EVENT_WORDS.items() if re.search(pattern, v.casefold())), "")
        for v in values
    }
    if "default" not in meaning.values():
        yield f"# events: {{default: [], prepaid: [], matured: [], censored: []}}  # CHECK: sort {json.dumps(values)}"
        return
    yield "events:  # CHECK"
    for kind in _EVENT_WORDS:
        yield f"  {kind}: [{', '.join(_quoted(value) for value in values if meaning[value] == kind)}]"
    yield from (f"  # not placed: {_quoted(value)}" for value in values if not meaning[value])


def _lines(table: Table, manifest: Manifest, data: str) -> Iterator[str]:
    roles = _roles(table, manifest)
    yield from (
        "format: 1",
        'institution: ""',
        f"model: {_quoted(table.name)}",
        "# reference_date: 2025-12-31",
        "# currency: EUR",
    )
    yield "horizon_months: 12  # CHECK: the horizon of pd and default"
    if (
        "period" in roles
        and not candidates(roles["period"], ["period"], use_aliases=True)
        and not manifest.columns.get("period")
    ):
        yield f"panel: {_quoted(data)}  # CHECK: ids repeat, so the rows look like snapshots"
        yield "period_months: 1  # CHECK: the months from one snapshot to the next"
    else:
        yield f"data: {_quoted(data)}"
    yield "# development: development.csv  # challengers train on it, and drift is measured from it"
    if read := manifest.read.model_dump(exclude_none=True):
        yield f"read: {_flow(read)}"
    yield "columns:  # role: your column"
    for role, (header, *others) in roles.items():
        doubt = f"CHECK: or {', '.join(map(_quoted, others))}; " if others else ""
        yield f"  {role}: {_quoted(header)}  # {doubt}{ROLES[role].meaning}"
    for role in ("pd", "default", "ead", "grade"):
        if role not in roles:
            yield f"  # {role}: YOUR_COLUMN  # {'CHECK: needed; ' * (role in ('pd', 'default'))}{ROLES[role].meaning}"
    absent = {
        role: value for role, value in (("asset_class", "other_retail"), ("lgd", 0.45)) if role not in roles
    }
    if manifest.constants:
        yield f"constants: {_flow(manifest.constants)}"
    elif absent:
        yield f"# constants: {_flow(absent)}  # one value for all rows; without it the policy assumes one"
    yield from _unit_lines(table, roles)
    if "grade" in roles:
        grades = sorted(table.labels(roles["grade"][0]).dropna().unique())[:MAX_LEVELS]
        yield f"# grades: [{', '.join(map(_quoted, grades))}]  # best to worst; without it, ordered by mean PD"
    if "event" in roles:
        yield from _event_lines(table, roles["event"][0])
    curve = {
        int(m[1]): h for h in table.columns if (m := re.fullmatch(r"pd(\d+)m", squeeze(h))) and int(m[1])
    }
    if len(curve) > 1:
        yield f"curve: {{kind: cumulative_pd, prepayment: competing, columns: {_flow(curve)}}}  # CHECK"
    yield from _feature_lines(table, roles)
    yield "# segments: [region]  # each is back-tested on its own"
    yield "# declared: {auc: 0.78, rwa: 1200000000, loans: 52000}  # what the bank reported"
    yield "invalid_rows: refuse  # or exclude: left out, listed, and judged by the policy"


def draft_manifest(path: Path, folder: Path, **given: Any) -> str:
    """`folder` is where the manifest will lie; `given` holds `columns`, `constants` and `read`."""
    manifest = parse_model(Manifest, given, "options")
    table = read_table(path, manifest.read, expected=known_names())
    if not path.resolve().is_relative_to(folder.resolve()):
        raise InputError(
            f"{path.name} must lie in the manifest's folder, or below it: a submission cannot reach outside."
        )
    return "\n".join(_lines(table, manifest, path.resolve().relative_to(folder.resolve()).as_posix())) + "\n"
