"""What makes a row invalid, checked with pandera so that all faults surface in one pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pandera

from validator.common.arrays import BoolArray
from validator.common.formatting import counted, listed
from validator.submission.draft import Draft
from validator.submission.roles import ROLES

_PERCENT_HINT = "If these are percentages, say so with `units: {{{role}: percent}}`."
_RATES = ("pd", "lgd", "elbe")
_NOT_NEGATIVE = (*_RATES, "ead", "rwa", "maturity", "turnover", "time", "rate")
_NOT_NEEDED_IN_DEFAULT = ("pd", "default", "grade", "time", "event", "overridden", "end_grade")
_EXAMPLES = 3


@dataclass(frozen=True)
class Requirement:
    column: str
    cause: str
    broken: Callable[[pd.DataFrame], Any]
    remedy: str = ""


@dataclass(frozen=True)
class Fault:
    file: str
    column: str
    cause: str
    remedy: str
    rows: BoolArray
    examples: str

    def __str__(self) -> str:
        if self.file == "constants":
            remedy = "Write it as a fraction." if "`units" in self.remedy else self.remedy
            return f"constants, {self.column}: {self.cause} ({self.examples}). {remedy}".strip()
        place = f"{self.file}, column {self.column}" if self.column else self.file
        return f"{place}: {counted(self.rows.sum(), 'row')} with {self.cause} ({self.examples}). {self.remedy}".strip()


def _readable(draft: Draft, name: str) -> Iterator[Requirement]:
    role = ROLES.get(name)
    exempt = name in _NOT_NEEDED_IN_DEFAULT or role is None
    needed = draft.columns["in_default"] != 1 if exempt and "in_default" in draft.columns else True
    unreadable = draft.unreadable[name] & needed
    if name in draft.vocabulary:
        key = {"grade": "List it under `grades`", "event": "List it under `events`"}.get(
            name, "Use a known name"
        )
        remedy = f"{key}; known are {listed(draft.vocabulary[name])}."
        yield Requirement(name, f"an unknown {name.replace('_', ' ')}", lambda _: unreadable, remedy)
    elif role and role.kind == "flag":
        yield Requirement(
            name, "an unknown flag", lambda _: unreadable, "Use 0 and 1, Y and N, or TRUE and FALSE."
        )
    else:
        expected = "a period or date" if role and role.kind == "period" else "a number"
        yield Requirement(name, f"text that is not {expected}", lambda _: unreadable)
    if not (role and role.may_be_blank):
        remedy = "An unknown outcome is never counted as good or as bad." if name == "default" else ""
        yield Requirement(
            name, "a blank", lambda f: f[name].isna() & ~draft.unreadable[name] & needed, remedy
        )


def _in_range(name: str, grouped: bool) -> Iterator[Requirement]:
    if name in _NOT_NEGATIVE:
        yield Requirement(name, "a negative value", lambda f: f[name] < 0)
    if name in (*_RATES, "rate"):
        # Interest can pass 100% a year, but that far above it the column is in percent.
        limit = 3 if name == "rate" else 1
        yield Requirement(
            name, f"a value above {limit}", lambda f: f[name] > limit, _PERCENT_HINT.format(role=name)
        )
    elif name not in ROLES or ROLES[name].kind in ("number", "rate"):
        yield Requirement(name, "an infinite value", lambda f: f[name].abs() > 1e18)
    if name in ("amount", "term"):
        yield Requirement(name, "a value that is not positive", lambda f: f[name] <= 0)
    if name == "count":
        yield Requirement(
            name, "a count that is not 0, 1, 2 and so on", lambda f: (f[name] < 0) | (f[name] % 1 > 0)
        )
    if grouped and name in ("default", "overridden"):
        yield Requirement(
            name,
            "a number that is not a whole one from 0 to the row's count",
            lambda f: (f[name] < 0) | (f[name] > f["count"]) | (f[name] % 1 > 0),
        )
    elif name in ROLES and ROLES[name].kind == "flag":
        remedy = "If rows are groups of obligors, name the `count` column." if name == "default" else ""
        yield Requirement(
            name, "a flag other than 0 or 1", lambda f: f[name].notna() & ~f[name].isin([0, 1]), remedy
        )


def _repeats(draft: Draft, frame: pd.DataFrame) -> Iterator[Requirement]:
    """Of identical copies one stays. Copies that disagree all go, since row order must not choose."""
    keys = [key for key in ("loan", "period") if key in frame.columns]
    if frame["loan"].max() + 1 == len(frame):
        return
    shared = frame.duplicated(keys, keep=False).to_numpy() & (frame["loan"].to_numpy() >= 0)
    rows = np.flatnonzero(shared)
    content = pd.concat([frame.iloc[rows], draft.sample().features.iloc[rows].add_prefix("feature ")], axis=1)
    copy, conflict = np.zeros(len(frame), dtype=bool), np.zeros(len(frame), dtype=bool)
    copy[rows] = content.duplicated().to_numpy()
    conflict[rows[~copy[rows]]] = content[~copy[rows]].duplicated(keys, keep=False).to_numpy()
    within = " in the same period" if "period" in keys else ""
    remedy = (
        ""
        if within
        else "If loans recur across years, name the `period` column; send snapshots as a `panel`."
    )
    yield Requirement("id", f"a repeated id{within}, copying another row", lambda _: copy)
    yield Requirement("id", f"a repeated id{within} and differing values", lambda _: conflict, remedy)


def _requirements(draft: Draft, frame: pd.DataFrame) -> Iterator[Requirement]:
    for name in draft.origin:
        if name in frame.columns:
            yield from _readable(draft, name)
            yield from _in_range(name, grouped="count" in frame.columns)
    if "pd" in frame.columns and "pd" not in draft.origin:
        yield from _in_range("pd", grouped=False)
    if "loan" in frame.columns:
        yield from _repeats(draft, frame)
    if draft.is_panel and {"period", "origination"} <= set(frame.columns):
        yield Requirement(
            "origination", "a date after the row's period", lambda f: f["origination"] > f["period"]
        )
    for reason, rows in draft.unscored.items():
        yield Requirement("", f"no score from the model: {reason}", lambda _, rows=rows: rows)  # type: ignore[misc]


def _describe(draft: Draft, requirement: Requirement, rows: BoolArray) -> Fault:
    table, header = draft.origin.get(requirement.column, (draft.table, ""))
    if table is not draft.table:
        examples = table.cell(header, 0)
    else:
        examples = "; ".join(
            f"row {table.row_numbers[position]}" + (f": {cell[:40]}" if cell else "")
            for position in np.flatnonzero(rows)[:_EXAMPLES]
            for cell in [table.cell(header, int(position)).strip() if header else ""]
        )
    return Fault(table.name, header, requirement.cause, requirement.remedy, rows, examples)


def find_faults(draft: Draft) -> list[Fault]:
    frame = pd.DataFrame(draft.columns, index=pd.RangeIndex(len(draft.table)), copy=False)
    requirements = list(_requirements(draft, frame))
    broken: dict[int, BoolArray] = {}

    def check(number: int) -> pandera.Check:
        def holds(rows: pd.DataFrame) -> bool:
            # One verdict a check: pandera would otherwise copy every failing row into its report.
            failing = np.asarray(requirements[number].broken(rows), dtype=bool)
            if failing.any():
                broken[number] = failing
            return number not in broken

        return pandera.Check(holds, name=requirements[number].cause, ignore_na=False)

    schema = pandera.DataFrameSchema(checks=[check(number) for number in range(len(requirements))])
    try:
        schema.validate(frame, lazy=True, inplace=True)
    except pandera.errors.SchemaErrors as errors:
        if len(errors.schema_errors) != len(broken):
            raise
    return [_describe(draft, requirements[number], rows) for number, rows in broken.items()]
