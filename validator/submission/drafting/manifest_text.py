"""Drafts a manifest from a table or a folder of tables, for a person to confirm."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from validator.errors import InputError, refusal
from validator.files.safe_yaml import parse_model
from validator.submission.drafting import columns
from validator.submission.drafting.columns import Guesses
from validator.submission.drafting.features import MAX_LEVELS, ROWS_LOOKED_AT, objection_to
from validator.submission.drafting.folder import Group, Survey, as_pattern, survey_folder
from validator.submission.drafting.yaml_text import quoted
from validator.submission.manifest import Manifest
from validator.submission.patterns import natural_order
from validator.submission.roles import ROLES, SIDE_TABLES, known_names, squeeze
from validator.submission.rows.days import written
from validator.submission.rows.spellings import code_key
from validator.submission.rows.units import rules_out, unit_in_file
from validator.tables import Table, read_table
from validator.tables.options import readable_name

_EVENT_WORDS = {
    "default": r"default|charge|writ",
    "prepaid": r"prepa|early|payoff",
    "matured": r"matur|paid",
    "censored": r"current|censor|active|open|perform",
}
_OUTCOME_WORDS = {"default": columns.BAD_WORDS, "good": f"{columns.GOOD_WORDS}|default"}
_KNOWN_AT_START = (
    *("amount", "rate", "term", "turnover", "maturity", "collateral"),
    *("total_assets", "drawn", "undrawn", "days_past_due"),
)
_TABLE_REMARKS = {
    "defaults": "one row a default",
    "master_scale": "each grade's PD",
    "workouts": "realised losses",
    "development": "challengers train on it, and drift is measured from it",
    "rejected": "declined applicants",
}


def _feature_lines(table: Table, roles: Guesses) -> Iterator[str]:
    default = None
    if "default" in roles and columns.is_flag(table, roles["default"][0]):
        default = table.flags(roles["default"][0]).values[:ROWS_LOOKED_AT]
        default = default if 10 <= default.sum() <= len(default) - 10 else None
    taken = {header for role, headers in roles.items() if role not in _KNOWN_AT_START for header in headers}
    objections = {
        header: objection_to(table, header, default) for header in table.columns if header not in taken
    }
    kept = [header for header, objection in objections.items() if objection is None]
    yield "# Challengers see these columns only. CHECK that each was known when the PD was set."
    yield "features:" if kept else "features: []"
    yield from (f"  - {quoted(header)}" for header in kept)
    yield from (
        f"  # left out, {objection}: {quoted(header)}"
        for header, objection in objections.items()
        if objection
    )


def _units(table: Table, roles: Guesses, manifest: Manifest) -> dict[str, str]:
    """Rates in the unit that the file states or their values show, and day counts that are SAS's."""
    units = {}
    for role, (header, *_) in roles.items():
        kind = manifest.every_role()[role].kind
        if kind in ("date", "period"):
            units[role] = columns.day_count_unit(table, header)
        elif kind == "rate" and columns.is_number(table, header):
            units[role] = _rate_unit(table, header, role)
    return {role: unit for role, unit in units.items() if unit}


def _rate_unit(table: Table, header: str, role: str) -> str | None:
    parsed, stated = table.numbers(header), unit_in_file(table, header, role)
    if parsed.percent or table.display(header).scale != 1:
        return None
    if stated:
        return "fraction" if rules_out(parsed.values, role, stated[0], Manifest()) else stated[0]
    limit = 1 if role in ("pd", "lgd", "rate", "default_rate", "pd_before_margin") else 3
    return "percent" if np.mean(parsed.values > limit) > 0.2 else None


def _sorted_values(key: str, meanings: dict[str, str], labels: pd.Series) -> Iterator[str]:
    values = sorted(labels.dropna().unique())[:MAX_LEVELS]
    meaning = {
        value: next((kind for kind, pattern in meanings.items() if re.search(pattern, value.casefold())), "")
        for value in values
    }
    if "default" not in meaning.values():
        yield f"# {key}: {quoted(dict.fromkeys(meanings, ()))}  # CHECK: sort {quoted(values)}"
        return
    yield f"{key}:  # CHECK"
    yield from (
        f"  {kind}: {quoted(value for value in values if meaning[value] == kind)}" for kind in meanings
    )
    yield from (f"  # not placed: {quoted(value)}" for value in values if not meaning[value])


def _outcome_lines(table: Table, roles: Guesses) -> Iterator[str]:
    if "event" in roles:
        yield from _sorted_values("events", _EVENT_WORDS, table.labels(roles["event"][0]))
    if "days_past_due" in roles:
        yield "default_after_days: 90  # CHECK: in default when past due for longer"
    if (
        "in_default" in roles
        and "default" not in roles
        and table.flags(roles["in_default"][0]).unreadable.any()
    ):
        yield "# CHECK: `in_default` is the status on each row's date. If it is the later outcome, name it `default`."
        yield from _sorted_values("outcomes", _OUTCOME_WORDS, table.labels(roles["in_default"][0]))
    if "default" in roles and "count" not in roles:
        header = roles["default"][0]
        if columns.is_flag(table, header) and re.fullmatch("(is)?good(flag)?", squeeze(header)):
            by_flag = table.labels(header).groupby(table.flags(header).values).unique()
            yield f"outcomes: {quoted({'default': by_flag[0], 'good': by_flag[1]})}  # CHECK: 1 seems to mean good"
        elif table.flags(header).unreadable.mean() > 0.5:
            yield from _sorted_values("outcomes", _OUTCOME_WORDS, table.labels(header))


def _grade_line(table: Table, roles: Guesses) -> str:
    grades = table.labels(roles["grade"][0])
    order = sorted(grades.dropna().unique(), key=natural_order)
    if "pd" in roles and columns.is_number(table, roles["pd"][0]):
        mean = pd.Series(table.numbers(roles["pd"][0]).values).groupby(grades.array).mean()
        order = list(mean.reindex(order).sort_values(kind="stable").index)
    doubt = "CHECK: some differ only in spelling, so keep one of each; " * (
        len(set(map(code_key, order))) < len(order)
    )
    return f"# grades: {quoted(order[:MAX_LEVELS])}  # {doubt}best to worst; without it, ordered by mean PD"


def _rating_lines(table: Table, roles: Guesses, survey: Survey) -> Iterator[str]:
    has_scale = "master_scale" in survey.tables
    if "grade" in roles and not has_scale:
        yield _grade_line(table, roles)
    if "score" in roles and "pd" not in roles and not has_scale:
        yield "# score: {points: 600, odds: 50, points_to_double: 20}  # CHECK: needed; the score's own scaling"
    curve = {
        int(m[1]): h for h in table.columns if (m := re.fullmatch(r"pd(\d+)m", squeeze(h))) and int(m[1])
    }
    if len(curve) > 1:
        yield f"curve: {{kind: cumulative_pd, prepayment: competing, columns: {quoted(curve)}}}  # CHECK"
    yield from (f"# model_file: {quoted(name)}  # CHECK: is this the model?" for name in survey.models)


def _column_lines(roles: Guesses, survey: Survey, manifest: Manifest) -> Iterator[str]:
    yield "columns:  # role: your column" if roles else "columns: {}"
    for role, (header, *others) in roles.items():
        doubt = f"CHECK: or {', '.join(map(quoted, others))}; " if others else ""
        yield f"  {role}: {quoted(header)}  # {doubt}{ROLES[role].meaning}"
    given = {*roles, *survey.tables, *manifest.constants}
    needs = {
        "pd": not given & {"master_scale", "score"},
        "default": not given & {"defaults", "default_date", "days_past_due", "default_rate", "event"}
        and not {"in_default", "period"} <= given,
        "period": bool(given & {"defaults", "default_date"}) and not given & {"origination", "default"},
    }
    for role in (*filter(needs.get, needs), "ead", "grade"):
        if role not in given:
            yield f"  # {role}: YOUR_COLUMN  # {'CHECK: needed; ' * (role in needs)}{ROLES[role].meaning}"
    absent = {
        role: value for role, value in (("asset_class", "other_retail"), ("lgd", 0.45)) if role not in roles
    }
    if manifest.constants:
        yield f"constants: {quoted(manifest.constants)}"
    elif absent:
        yield f"# constants: {quoted(absent)}  # one value for all rows; without it the policy assumes one"


def _table_entry(group: Group, folder: Path, prefix: str, own: dict[str, Any]) -> str:
    found = as_pattern(folder, group.names)
    path = prefix + found if isinstance(found, str) else [prefix + name for name in found]
    own = {
        key: value for key, value in (own | {"read": group.sheet and {"sheet": group.sheet}}).items() if value
    }
    return quoted({"path": path} | own if own else path)


def _side_settings(
    key: str, table: Table, shared_units: dict[str, str], manifest: Manifest
) -> dict[str, Any]:
    """Its columns by name, and its units where they are not the sample's."""
    if key not in manifest.side_tables:
        return {}
    roles = columns.guess_roles(table, Manifest(), manifest.side_tables[key].roles)
    units = {
        role: "fraction"
        for role in roles
        if shared_units.get(role) in ("percent", "basis_points", "per_mille")
    } | _units(table, roles, manifest)
    return {"columns": {role: headers[0] for role, headers in roles.items()}, "units": units}


def _latest_date(survey: Survey, roles: Guesses) -> str:
    """The end of the last month that any table speaks of."""
    sources = [(survey.tables["data"].table, roles)]
    if register := survey.tables.get("defaults"):
        sources.append(
            (register.table, columns.guess_roles(register.table, Manifest(), SIDE_TABLES["defaults"].roles))
        )
    dated = [
        (table, found[role][0])
        for table, found in sources
        for role in found.keys() & {"period", "default_date"}
    ]
    known = [days for table, header in dated if (days := columns.dates_of(table, header)) is not None]
    days = pd.Series(np.concatenate([np.array([], dtype="datetime64[s]"), *known]))
    latest = days[days.dt.year < 9999].max()
    return "" if pd.isna(latest) else written(latest + pd.offsets.MonthEnd(0))


def _lines(survey: Survey, folder: Path, prefix: str, name: str, manifest: Manifest) -> Iterator[str]:
    main = survey.tables["data"]
    roles, is_panel = columns.guess_sample_roles(
        main.table, manifest, "defaults" in survey.tables, len(main.names)
    )
    units = _units(main.table, roles, manifest)
    yield from ("format: 1", 'institution: ""', f"model: {quoted(name)}")
    yield from ("# reference_date: 2025-12-31", "# currency: EUR")
    yield "horizon_months: 12  # CHECK: the horizon of pd and default"
    entry = _table_entry(main, folder, prefix, {})
    if is_panel:
        yield f"panel: {entry}  # CHECK: ids repeat, so the rows look like snapshots"
        yield "period_months: 1  # CHECK: the months from one snapshot to the next"
    else:
        yield f"data: {entry}" + f"  # {len(main.names)} files with the same columns" * (len(main.names) > 1)
    for key, remark in _TABLE_REMARKS.items():
        if group := survey.tables.get(key):
            settings = _side_settings(key, group.table, units, manifest)
            yield f"{key}: {_table_entry(group, folder, prefix, settings)}  # CHECK: {remark}"
        elif key == "development":
            yield f"# development: development.csv  # {remark}"
    yield from (f"# not used: {quoted(f'{file}: {why}')}" for file, why in survey.unused.items())
    if "defaults" in survey.tables or ("default_date" in roles and "default" not in roles):
        latest, remark = _latest_date(survey, roles), "CHECK: defaults are known up to this day"
        is_settled = bool(latest) and "defaults" in survey.tables
        yield f"{'# ' * (not is_settled)}observed_until: {latest or '2025-12-31'}  # {remark}"
    if read := manifest.read.model_dump(exclude_none=True):
        yield f"read: {quoted(read)}"
    yield from _column_lines(roles, survey, manifest)
    if units:
        yield f"units: {quoted(units)}  # CHECK: from the headers and the values"
    yield from _rating_lines(main.table, roles, survey)
    with suppress(InputError):
        yield from _outcome_lines(main.table, roles)
    if "count" not in roles:
        yield from _feature_lines(main.table, roles)
    yield "# segments: [region]  # each is back-tested on its own"
    yield "# declared: {auc: 0.78, rwa: 1200000000, loans: 52000}  # what the bank reported"
    yield "invalid_rows: refuse  # or exclude: left out, listed, and judged by the policy"


def draft_manifest(path: Path, folder: Path, form: type[Manifest], **given: Any) -> str:
    """`path` is a table or a folder of them, and `folder` is where the manifest will lie.

    `given` holds `columns`, `constants` and `read`.
    """
    manifest = parse_model(form, given, "options")
    if path.is_dir():
        place, survey = path.resolve(), survey_folder(path, manifest)
    else:
        table = read_table(path, manifest.read, expected=known_names(), keep_total=True)
        place, survey = path.resolve().parent, Survey({"data": Group([path.resolve().name], table)})
    if not place.is_relative_to(folder.resolve()):
        raise refusal(
            "path_outside_folder",
            f"{path.name} must lie in the manifest's folder, or below it: a submission cannot reach outside.",
            file=path.name,
        )
    prefix = "".join(f"{step}/" for step in place.relative_to(folder.resolve()).parts)
    for name in (prefix + name for group in survey.tables.values() for name in group.names):
        if readable_name(name) != name:
            raise refusal(
                "name_not_utf8",
                f"{readable_name(name)}: a manifest cannot hold this name, which is not UTF-8. Rename it.",
                file=readable_name(name),
            )
    return readable_name("\n".join(_lines(survey, place, prefix, path.resolve().name, manifest))) + "\n"
