"""What makes a row invalid. pandera's lazy report gives all the faults of a table in one pass."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray
from validator.common.formatting import counted, listed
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
_NOT_NEEDED_IN_DEFAULT = (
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
_LISTED_UNDER = {
    "grade": "List it under `grades`, or in the `master_scale`",
    "event": "List it under `events`",
    "default": "List it under `outcomes`",
    "in_default": "List it under `outcomes`",
}
_OTHER_OUTCOMES = " For other values, say what each means: `outcomes: {default: [...], good: [...]}`."


@dataclass(frozen=True)
class Fault:
    role: str
    file: str
    column: str
    cause: str
    rows: BoolArray
    examples: str
    message: str


@dataclass(frozen=True)
class Refusal:
    cause: str
    broken: Callable[[Any], Any]  # marks a column's faulty cells
    remedy: str = ""


def _needed(typed: TypedTable, name: str) -> Any:
    """The rows in which a column must be readable."""
    columns = typed.columns
    is_published_rwa = name == "rwa" and "count" in columns  # that of a defaulted band is not reconciled
    if name in typed.roles and name not in _NOT_NEEDED_IN_DEFAULT and not is_published_rwa:
        return True
    excused = np.equal(columns.get("in_default", 0), 1) | typed.excused
    return ~(excused | columns.get("pending", False) if name in ("default", "default_rate") else excused)


def _readable(typed: TypedTable, name: str) -> Iterator[Refusal]:
    role, needed = typed.roles.get(name), _needed(typed, name)
    if name in typed.vocabulary:
        cause = f"an unknown {'outcome' if name in ('default', 'in_default') else name.replace('_', ' ')}"
        remedy = f"{_LISTED_UNDER.get(name, 'Use a known name')}; known are {listed(typed.vocabulary[name])}."
    elif role and role.kind == "flag":
        cause, remedy = (
            "an unknown flag",
            "Use 0 and 1, Y and N, or TRUE and FALSE."
            + _OTHER_OUTCOMES * (name in ("default", "in_default")),
        )
    elif role and role.kind in ("period", "date"):
        cause = f"text that is not a {'period or ' * (role.kind == 'period')}date"
        remedy = _DAY_COUNTS.format(role=name)
    else:
        cause, remedy = "text that is not a number", ""
    yield Refusal(cause, lambda _: typed.unreadable[name] & needed, remedy)
    if not (role and role.may_be_blank):
        remedy = "An unknown outcome is never counted as good or as bad." if name == "default" else ""
        yield Refusal("a blank", lambda cells: cells.isna() & (~typed.unreadable[name] & needed), remedy)


def _in_range(typed: TypedTable, name: str) -> Iterator[Refusal]:
    role = typed.roles.get(name)
    limit = role and role.ceiling
    if name in _NOT_NEGATIVE or limit:
        yield Refusal("a negative value", lambda cells: cells < 0)
    if limit:
        in_percent = f"If these are percentages, say so with `units: {{{name}: percent}}`."
        remedy = "Write it as a fraction." if typed.is_constant(name) else in_percent
        yield Refusal(f"a value above {limit}", lambda cells: cells > limit, remedy)
    elif role is None or role.kind in ("number", "rate"):
        yield Refusal("an infinite value", lambda cells: cells.abs() > 1e18)
    if name in ("amount", "term", "due_month"):
        yield Refusal("a value that is not positive", lambda cells: cells <= 0)
    if name in _NOT_BEFORE_DEFAULT and "default_date" in typed.columns:
        yield Refusal("a date before the default date", lambda cells: cells < typed.columns["default_date"])
    if name == "count":
        yield Refusal("a count that is not 0, 1, 2 and so on", lambda cells: (cells < 0) | (cells % 1 > 0))
    if "count" in typed.columns and name in ("default", "overridden"):
        cause = "a number that is not a whole one from 0 to the row's count"
        yield Refusal(cause, lambda cells: (cells < 0) | (cells > typed.columns["count"]) | (cells % 1 > 0))
    elif role and role.kind == "flag":
        remedy = f"If rows are groups of obligors, name the `count` column.{_OTHER_OUTCOMES}" * (
            name == "default"
        )
        yield Refusal(
            "a flag other than 0 or 1", lambda cells: cells.notna() & (cells != 0) & (cells != 1), remedy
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
    within, remedy = " in the same period", ""
    if not is_sample:
        within, remedy = "", "Each `default_date` of an id takes one row, or one for each `age`."
    elif "period" not in keys:
        within, remedy = (
            "",
            "If loans recur, name the `period` column, which holds each snapshot's date.",
        )
    yield Refusal(f"a repeated id{within}, copying another row", lambda _: copy)
    yield Refusal(f"a repeated id{within} and differing values", lambda _: conflict, remedy)


def _checks(typed: TypedTable, frame: pd.DataFrame, unique_ids: bool) -> Iterator[tuple[str, Refusal]]:
    """Each check with its column, in the order in which faults are listed."""
    for name in filter(frame.columns.__contains__, typed.origin):
        yield from ((name, check) for check in (*_readable(typed, name), *_in_range(typed, name)))
    if "pd" in frame.columns and "pd" not in typed.origin:
        yield from (("pd", check) for check in _in_range(typed, "pd"))
    if "ead" in frame.columns and "ead" not in typed.origin:
        yield "ead", Refusal("no drawn amount, undrawn amount or CCF to derive the EAD from", pd.isna)
    if typed.outside_bands is not None:
        outside = typed.outside_bands & _needed(typed, "score")
        yield (
            "score",
            Refusal("a score in no band of the master scale", lambda _: outside, "Widen its bands."),
        )
    if "loan" in frame.columns and unique_ids:
        yield from (("id", check) for check in _repeats(typed, frame))
    if typed.is_panel and {"period", "origination"} <= set(frame.columns):
        # No check may hold the frame itself: pandera keeps a schema for as long as its frame lives.
        late = typed.columns["origination"] > typed.columns["period"]
        yield "origination", Refusal("a date after the row's period", lambda _: late)
    for reason, rows in typed.unscored.items():
        yield "model_pd", Refusal(f"no score from the model: {reason}", lambda _, rows=rows: rows)  # type: ignore[misc]


def _describe(typed: TypedTable, error: Any) -> Fault:
    """A fault from one entry of pandera's report, with its cells quoted as the bank wrote them."""
    table, header = typed.origin.get(error.schema.name, (typed.table, ""))
    cause, rows = error.check.name, ~error.check_output.to_numpy()
    if typed.is_constant(error.schema.name):
        examples = table.cell(header, 0)
        start = f"constants, {header}:"
    else:
        cells = {at: table.cell(header, at)[:40] if header else "" for at in error.failure_cases["index"]}
        examples = "; ".join(f"{table.place(at)}: {cell}".removesuffix(": ") for at, cell in cells.items())
        start = f"{table.name}{f', column {header}' if header else ''}: {counted(rows.sum(), 'row')} with"
    message = f"{start} {cause} ({examples}). {error.check.description}".strip()
    return Fault(error.schema.name, table.name, header, cause, rows, examples, message)


def find_faults(
    typed: TypedTable, only: Collection[str] | None = None, unique_ids: bool = True
) -> list[Fault]:
    wanted = {name: values for name, values in typed.columns.items() if only is None or name in only}
    frame = pd.DataFrame(wanted, index=pd.RangeIndex(len(typed.table)), copy=False)
    # pandera takes half a second to load, so it is given only the requirements that some cell breaks.
    broken = [
        (name, each) for name, each in _checks(typed, frame, unique_ids) if np.any(each.broken(frame[name]))
    ]
    return _report(typed, frame, broken) if broken else []


def _report(typed: TypedTable, frame: pd.DataFrame, refusals: list[tuple[str, Refusal]]) -> list[Fault]:
    from pandera.errors import SchemaErrorReason, SchemaErrors
    from pandera.pandas import Check, Column, DataFrameSchema

    def check_of(refusal: Refusal) -> Check:
        return Check(
            lambda cells: ~pd.Series(refusal.broken(cells), copy=False),
            name=refusal.cause,
            description=refusal.remedy,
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
            _describe(typed, failed[name, check.name])
            for name, check in checks
            if (name, check.name) in failed
        ]
    return []
