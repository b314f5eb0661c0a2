"""Guesses which column plays which role, more boldly than a run may, since a person confirms the draft."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from validator.errors import InputError
from validator.submission.drafting.features import words
from validator.submission.manifest import Manifest
from validator.submission.roles import ON_TRIAL, ROLES, Roles, candidates
from validator.submission.rows.mapping import likely_columns, missing_column
from validator.tables import Table

Guesses = dict[str, list[str]]  # each role's likely columns, the likeliest first
BAD_WORDS = r"(?<!non)(?<!non-)(?<!no )default|charge|writ|^bad|non.?perf"
GOOD_WORDS = r"paid|current|good|perform|closed"
_KEY = r"_?(id|no|nr|num|number|key)$"


def safely(test: Callable[[Table, str], bool]) -> Callable[[Table, str], bool]:
    def guarded(table: Table, header: str) -> bool:
        with suppress(InputError):
            return bool(test(table, header))
        return False

    return guarded


@safely
def is_flag(table: Table, header: str) -> bool:
    return set(np.unique(table.flags(header).values)) == {0, 1}


@safely
def is_number(table: Table, header: str) -> bool:
    parsed = table.numbers(header)
    return bool(parsed.unreadable.sum() < np.count_nonzero(~np.isnan(parsed.values)))


@safely
def _is_mostly_numbers(table: Table, header: str) -> bool:
    return bool(np.isnan(table.numbers(header).values).mean() < 0.5)


def day_count_unit(table: Table, header: str) -> str | None:
    """Numbers that are SAS dates between 1987 and 2029. Later ones are read as Excel's without being told."""
    if not is_number(table, header):
        return None
    values = table.numbers(header).values
    return "sas_date" if np.nanmin(values) >= 10_000 and np.nanmax(values) < 25_569 else None


def dates_of(table: Table, header: str) -> np.ndarray | None:
    """None unless the column holds dates, in whatever order of day and month."""
    with suppress(InputError):
        parsed = table.dates(header, day_count_unit(table, header))
        return None if parsed.unreadable.any() else parsed.values
    return np.array([], dtype="datetime64[s]")


def _is_date(table: Table, header: str) -> bool:
    return dates_of(table, header) is not None


@safely
def _is_status(table: Table, header: str) -> bool:
    labels = table.labels(header).dropna().drop_duplicates()
    # Not through `.str`, which in pandas 2 hands the pattern to an engine without look-behind.
    return len(labels) <= 20 and 0 < sum(
        bool(re.search(BAD_WORDS, each, re.IGNORECASE)) for each in labels
    ) < len(labels)


def _is_any(table: Table, header: str) -> bool:
    return True


# Tried in this order, each on the columns that are still free.
_BY_WORDS = [
    ("cure_date", r"cure|end_of_default|default_end|genes", _is_date),
    ("default_date", r"(default|^def|ausfall).*(date|dt|datum)|(date|dt|datum).*(default|ausfall)", _is_date),
    ("closed_date", r"clos|end", _is_date),
    (
        "period",
        r"snapshot|as_?of|(report|ref|rating|month_end).*(date|dt|month)|stichtag|^(date|start)$",
        _is_date,
    ),
    ("origination", r"orig|issue|approv|disburs|start_date|open.*date", _is_date),
    (
        "obligor",
        rf"(cust|client|borrower|counterparty|obligor|partner|kunde)\w*?{_KEY}|^(customer|client)$",
        _is_any,
    ),
    ("id", rf"(loan|account|acct|contract|facility|deal)\w*?{_KEY}", _is_any),
    ("days_past_due", r"(^|_)dpd($|_)|days_(past|over)", is_number),
    ("default", r"default|bad", is_flag),
    ("default", r"status|outcome|state", _is_status),
    ("default", r"^(is_)?good(_flag)?$", is_flag),
    ("count", r"^((no|number)_of_)?(obligors|borrowers|counterparties)", is_number),
    ("default_rate", r"^(observed_)?default_rate", is_number),
    ("pd", r"(average|arithmetic|mean)_pd", is_number),
    ("pd", r"(^|_)pd($|_)|probab", is_number),
    ("score_from", r"score.*(from|min|low)|(from|min|low).*score", is_number),
    ("score_to", r"score.*(to|max|high|up)|(max|high|up).*score", is_number),
    ("grade", r"(^|_)(rating|grade)($|_(class|code|final))|^pd_(range|band|scale)$", _is_any),
    ("realised_lgd", r"lgd.*(real|obs|actual)|(real|obs|actual).*lgd", is_number),
    ("realised_ccf", r"ccf.*(real|obs|actual)|(real|obs|actual).*ccf", is_number),
    *((role, rf"^{role}_(?!density)", _is_mostly_numbers) for role in ("ead", "lgd", "rwa")),
]


def _snapshot_column(table: Table, roles: Mapping[str, list[str]]) -> str | None:
    """Where ids repeat and nothing is named as the period: the column that best tells a loan's rows apart."""
    if "id" not in roles or "period" in roles or table.labels(roles["id"][0]).duplicated().mean() < 0.5:
        return None
    rows = pd.DataFrame({"id": table.labels(roles["id"][0])})
    timelike = [
        header for header in table.columns if re.search("^(time|month|quarter|.*date)$", words(header))
    ]
    return next((h for h in timelike if rows.assign(at=table.labels(h)).duplicated().mean() < 0.01), None)


def _fits(table: Table, header: str, role: str) -> bool:
    kind = ON_TRIAL[role].kind
    if role == "approach":
        return bool(table.labels(header).dropna().str.contains("irb|found|advanc", case=False).all())
    return _is_date(table, header) if kind == "date" else is_number(table, header)


def guess_roles(table: Table, manifest: Manifest, roles: Roles = ROLES) -> Guesses:
    """`manifest` holds what the user has already said of the sample."""
    found = {}
    for role, name in manifest.columns.items():
        if not (header := table.find(name or "")):
            raise InputError(missing_column(table, name or "", f"role {role}", f"columns.{role}"))
        found[role] = [header]
    free = [header for header in table.columns if [header] not in found.values()]
    spaced = {header: words(header) for header in free}
    wanted = [role for role in roles if role not in {*found, *manifest.constants}]
    for role, headers in likely_columns(free, wanted, True, roles).items():
        if role not in ON_TRIAL or _fits(table, headers[0], role):
            found[role] = headers
    for role, pattern, fits in _BY_WORDS:
        taken = {header for headers in found.values() for header in headers}
        if role in wanted and role not in found:
            likely = [h for h in free if h not in taken and re.search(pattern, spaced[h]) and fits(table, h)]
            found |= {role: likely} if likely else {}
    return {role: found[role] for role in roles if role in found}


def _is_a_state(table: Table, found: Guesses, files: int) -> bool:
    """In snapshots, a status in words is that of the day, and no outcome of the year after."""
    key = found.get("id") or found.get("obligor")
    if not (key and {"default", "period"} <= found.keys()) or "in_default" in found:
        return False
    header, recur = found["default"][0], files > 1 or table.labels(key[0]).duplicated().mean() >= 0.5
    return bool(recur and re.search("status|state", words(header)) and _is_status(table, header))


def guess_sample_roles(
    table: Table, manifest: Manifest, has_register: bool, files: int
) -> tuple[Guesses, bool]:
    """Only the roles that the run would use, and whether the rows look like a panel's."""
    found = guess_roles(table, manifest)
    if "default" not in manifest.columns and _is_a_state(table, found, files):
        found["in_default"] = found.pop("default")
    if snapshots := _snapshot_column(table, found):
        found["period"] = [snapshots]
    is_dated = has_register or ("default_date" in found and found.keys() & {"period", "origination"})
    has_own = found.keys() & {"default", "event"}
    unused = {
        "time": snapshots or has_register or "event" not in found,
        "default": has_register,
        "event": has_register,
        "default_date": has_register,
        "cure_date": has_register or has_own,
        "end_date": not is_dated and not found.keys() & {"days_past_due", "in_default"},
        "days_past_due": (has_own and not has_register) or "period" not in found,
        "default_rate": "default" in found or "count" not in found,
        "count": found.keys() & {"id", "obligor"} and not candidates(found.get("count", ()), ["count"], True),
    }
    kept = {
        role: found[role]
        for role in ROLES
        if role in found and (role in manifest.columns or not unused.get(role))
    }
    return kept, bool(snapshots and has_own and not has_register)
