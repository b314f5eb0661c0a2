"""What makes a row invalid. pandera's lazy report gives all the faults of a table in one pass."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray
from validator.common.formatting import counted, listed
from validator.engine.cores import checkpoint
from validator.errors import Fault, fault
from validator.submission.roles import SIDE_TABLES
from validator.submission.rows.typed import TypedTable

_NOT_NEGATIVE = (
    "ead",
    "rwa",
    "maturity",
    "turnover",
    "time",
    "total_assets",
    "drawn",
    "undrawn",
    "age",
    "days_late",
)
NOT_NEEDED_IN_DEFAULT = (
    "score",
    "default_rate",
    "pd",
    "pd_before_margin",
    "default",
    "grade",
    "time",
    "event",
    "overridden",
    "end_grade",
)
_NOT_BEFORE_DEFAULT = ("closed_date", "cure_date")
_DAY_COUNTS = "If it counts days, say so with `units: {{{role}: sas_date}}` or `excel_date`."
_OTHER_OUTCOMES = " For other values, say what each means: `outcomes: {default: [...], good: [...]}`."


@dataclass(frozen=True)
class FaultyRows:
    role: str
    file: str
    column: str
    cause: str
    rows: BoolArray
    examples: str
    message: Fault


@dataclass(frozen=True)
class Refusal:
    code: str
    cause: str
    broken: Callable[[Any], Any]  # marks a column's faulty cells
    remedy: str = ""
    key: str | None = None  # where one settles it better than `invalid_rows`


def _needed(typed: TypedTable, name: str) -> Any:
    """The rows in which a column must be readable."""
    columns = typed.columns
    is_published_rwa = name == "rwa" and "count" in columns  # that of a defaulted band is not reconciled
    if name in typed.roles and name not in NOT_NEEDED_IN_DEFAULT and not is_published_rwa:
        return True
    excused = np.equal(columns.get("in_default", 0), 1) | typed.excused
    return ~(excused | columns.get("pending", False) if name in ("default", "default_rate") else excused)


def _unreadable(typed: TypedTable, name: str, broken: Callable[[Any], Any]) -> Refusal:
    role, is_outcome = typed.roles.get(name), name in ("default", "in_default")
    if name in typed.vocabulary:
        cause = f"an unknown {'outcome' if is_outcome else name.replace('_', ' ')}"
        known = f"; known are {listed(typed.vocabulary[name])}."
        if is_outcome:
            return Refusal("unknown_outcome", cause, broken, f"List it under `outcomes`{known}", "outcomes")
        if name == "event":
            return Refusal("unknown_event", cause, broken, f"List it under `events`{known}", "events")
        remedy = "List it under `grades`, or in the `master_scale`" if name == "grade" else "Use a known name"
        if name in ("grade", "end_grade"):
            return Refusal("unknown_grade", cause, broken, remedy + known, "grades")
        return Refusal("unknown_label", cause, broken, remedy + known)
    if role and role.kind == "flag":
        remedy = "Use 0 and 1, Y and N, or TRUE and FALSE." + _OTHER_OUTCOMES * is_outcome
        return Refusal("unknown_flag", "an unknown flag", broken, remedy, "outcomes" if is_outcome else None)
    if role and role.kind in ("period", "date"):
        cause = f"text that is not a {'period or ' * (role.kind == 'period')}date"
        return Refusal("not_a_date", cause, broken, _DAY_COUNTS.format(role=name), f"units.{name}")
    return Refusal("not_a_number", "text that is not a number", broken)


def _readable(typed: TypedTable, name: str) -> Iterator[Refusal]:
    role, needed = typed.roles.get(name), _needed(typed, name)
    yield _unreadable(typed, name, lambda _: typed.unreadable[name] & needed)
    if not (role and role.may_be_blank):
        remedy = "An unknown outcome is never counted as good or as bad." if name == "default" else ""
        yield Refusal(
            "blank_cell", "a blank", lambda cells: cells.isna() & (~typed.unreadable[name] & needed), remedy
        )


def _in_range(typed: TypedTable, name: str) -> Iterator[Refusal]:
    role = typed.roles.get(name)
    limit = role and role.ceiling
    if name in _NOT_NEGATIVE or limit:
        yield Refusal("negative_value", "a negative value", lambda cells: cells < 0)
    if limit:
        in_percent = f"If these are percentages, say so with `units: {{{name}: percent}}`."
        remedy = "Write it as a fraction." if typed.is_constant(name) else in_percent
        cause = f"a value above {limit}"
        yield Refusal("value_too_large", cause, lambda cells: cells > limit, remedy, f"units.{name}")
    elif role is None or role.kind in ("number", "rate"):
        yield Refusal("infinite_value", "an infinite value", lambda cells: cells.abs() > 1e18)
    if name in ("amount", "term", "due_month"):
        yield Refusal("not_positive", "a value that is not positive", lambda cells: cells <= 0)
    if name in _NOT_BEFORE_DEFAULT and "default_date" in typed.columns:
        cause = "a date before the default date"
        yield Refusal("date_before_default", cause, lambda cells: cells < typed.columns["default_date"])
    if name == "count":
        cause = "a count that is not 0, 1, 2 and so on"
        yield Refusal("not_a_count", cause, lambda cells: (cells < 0) | (cells % 1 > 0))
    if "count" in typed.columns and name in ("default", "overridden"):
        cause = "a number that is not a whole one from 0 to the row's count"
        count = typed.columns["count"]
        yield Refusal("not_within_count", cause, lambda n: (n < 0) | (n > count) | (n % 1 > 0))
    elif role and role.kind == "flag":
        remedy = f"If rows are groups of obligors, name the `count` column.{_OTHER_OUTCOMES}" * (
            name == "default"
        )
        yield Refusal(
            "flag_not_0_or_1",
            "a flag other than 0 or 1",
            lambda cells: cells.notna() & (cells != 0) & (cells != 1),
            remedy,
            "outcomes" if name == "default" else None,
        )


def _repeats(typed: TypedTable, frame: pd.DataFrame) -> Iterator[Refusal]:
    """Of identical copies one stays. Copies that disagree all go, since row order must not choose."""
    is_sample = "period" in typed.roles
    keys = [key for key in ("loan", *(["period"] if is_sample else ["default_date", "age"])) if key in frame]
    frame = frame.drop(columns=[*typed.mapping.on_trial, "start_date"], errors="ignore")
    if frame["loan"].max() + 1 == len(frame):
        return
    rows = np.flatnonzero(frame.duplicated(keys, keep=False).to_numpy() & (frame["loan"].to_numpy() >= 0))
    content = pd.concat([frame.iloc[rows], typed.sample().features.iloc[rows].add_prefix("feature ")], axis=1)
    copy, conflict = np.zeros((2, len(frame)), dtype=bool)
    copy[rows] = content.duplicated().to_numpy()
    conflict[rows[~copy[rows]]] = content[~copy[rows]].duplicated(keys, keep=False).to_numpy()
    within, remedy, key = " in the same period", "", None
    if not is_sample:
        within, remedy = "", "Each `default_date` of an id takes one row, or one for each `age`."
    elif "period" not in keys:
        within, key = "", "columns.period"
        remedy = "If loans recur, name the `period` column, which holds each snapshot's date."
    yield Refusal("row_repeated", f"a repeated id{within}, copying another row", lambda _: copy)
    cause = f"a repeated id{within} and differing values"
    yield Refusal("id_repeated", cause, lambda _: conflict, remedy, key)


def _checks(typed: TypedTable, frame: pd.DataFrame, unique_ids: bool) -> Iterator[tuple[str, Refusal]]:
    """Each check with its column, in the order in which faults are listed."""
    for name in filter(frame.columns.__contains__, typed.origin):
        checkpoint()
        yield from ((name, check) for check in (*_readable(typed, name), *_in_range(typed, name)))
    if "pd" in frame.columns and "pd" not in typed.origin:
        yield from (("pd", check) for check in _in_range(typed, "pd"))
    if "ead" in frame.columns and "ead" not in typed.origin:
        cause = "no drawn amount, undrawn amount or CCF to derive the EAD from"
        yield "ead", Refusal("ead_not_derivable", cause, pd.isna)
    if typed.outside_bands is not None:
        outside = typed.outside_bands & _needed(typed, "score")
        cause, remedy = "a score in no band of the master scale", "Widen its bands."
        yield "score", Refusal("score_in_no_band", cause, lambda _: outside, remedy, "master_scale")
    if "loan" in frame.columns and unique_ids:
        yield from (("id", check) for check in _repeats(typed, frame))
    if typed.is_panel and {"period", "origination"} <= set(frame.columns):
        # No check may hold the frame itself: pandera keeps a schema for as long as its frame lives.
        late = typed.columns["origination"] > typed.columns["period"]
        yield "origination", Refusal("originated_later", "a date after the row's period", lambda _: late)
    for reason, rows in typed.unscored.items():
        cause = f"no score from the model: {reason}"
        yield "model_pd", Refusal("row_not_scored", cause, lambda _, rows=rows: rows)  # type: ignore[misc]


def _describe(typed: TypedTable, refusal: Refusal, error: Any) -> FaultyRows:
    """A fault from one entry of pandera's report, with its cells quoted as the bank wrote them."""
    table, header = typed.origin.get(error.schema.name, (typed.table, ""))
    cause, rows = refusal.cause, ~error.check_output.to_numpy()
    places: dict[str, Any] = {"key": f"constants.{header}"}
    if typed.is_constant(error.schema.name):
        examples = table.cell(header, 0)
        start = f"constants, {header}:"
    else:
        cells = {at: table.cell(header, at)[:40] if header else "" for at in error.failure_cases["index"]}
        examples = "; ".join(f"{table.place(at)}: {cell}".removesuffix(": ") for at, cell in cells.items())
        start = f"{table.name}{f', column {header}' if header else ''}: {counted(rows.sum(), 'row')} with"
        builds_sample = any(typed.roles is each.roles for each in SIDE_TABLES.values())
        may_exclude = not (builds_sample or rows.all())
        places = table.places(header or None, rows, refusal.key or ("invalid_rows" if may_exclude else None))
    message = fault(refusal.code, f"{start} {cause} ({examples}). {refusal.remedy}".strip(), **places)
    return FaultyRows(error.schema.name, table.name, header, cause, rows, examples, message)


def find_faults(
    typed: TypedTable, only: Collection[str] | None = None, unique_ids: bool = True
) -> list[FaultyRows]:
    wanted = {name: values for name, values in typed.columns.items() if only is None or name in only}
    frame = pd.DataFrame(wanted, index=pd.RangeIndex(len(typed.table)), copy=False)
    # pandera takes half a second to load, so it is given only the requirements that some cell breaks.
    broken = [
        (name, each) for name, each in _checks(typed, frame, unique_ids) if np.any(each.broken(frame[name]))
    ]
    return _report(typed, frame, broken) if broken else []


def _report(typed: TypedTable, frame: pd.DataFrame, refusals: list[tuple[str, Refusal]]) -> list[FaultyRows]:
    from pandera.errors import SchemaErrorReason, SchemaErrors
    from pandera.pandas import Check, Column, DataFrameSchema

    def check_of(refusal: Refusal) -> Check:
        return Check(
            lambda cells: ~pd.Series(refusal.broken(cells), copy=False),
            name=refusal.cause,
            ignore_na=False,
            n_failure_cases=3,  # or it would spell out each of a million failing cells
        )

    checks = [(name, check_of(refusal)) for name, refusal in refusals]
    columns = {name: Column(checks=[c for n, c in checks if n == name], nullable=True) for name, _ in checks}
    try:
        DataFrameSchema(columns).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as report:
        if any(error.reason_code is not SchemaErrorReason.DATAFRAME_CHECK for error in report.schema_errors):
            raise
        failed = {(error.schema.name, error.check.name): error for error in report.schema_errors}
        return [
            _describe(typed, each, failed[name, each.cause])
            for name, each in refusals
            if (name, each.cause) in failed
        ]
    return []
