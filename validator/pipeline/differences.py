"""How recorded results and loan-level files differ from recomputed ones."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from validator.common.formatting import counted, listed
from validator.record import Record, Row

DATA_SUFFIXES = (".parquet", ".csv")
_TOLERANCE = 1e-9  # another processor may round the last digits otherwise
_NOT_FROM_THE_SUBMISSION = ("previous.", "audit.")
_WRITTEN_BY_EVERY_VERSION = ("exposures.parquet", "recalibration.csv")
_TEXTS = ("subject", "deficiency", "assumptions", "caveats", "omissions", "interpretations")
_RULE_TEXTS = {"title", "headline", "findings", "remarks", "reason", "required", "basis", "action"}
_RULE_TEXTS |= {"prescribed", "conditions", "values", "deciding_row", "measures", "cause"}
_RULE_TEXTS |= {"table", "rows", "sound", "area", "section", "part_of"}


def same(old: Any, new: Any) -> bool:
    if isinstance(old, float | int) and isinstance(new, float | int):
        return math.isclose(old, new, rel_tol=_TOLERANCE)
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(same(old[key], new[key]) for key in old)
    return bool(old == new)


def _are_phrases(old: Any, new: Any) -> bool:
    """Unlike a grade, a status or an id."""
    return isinstance(old, str) and isinstance(new, str) and " " in old + new


def _wording(record: Record, figures: Record) -> dict[str, Any]:
    """Every sentence and label that comes from the submission and the policy."""
    parts = record.model_dump(include=set(_TEXTS))
    parts |= {f"rule {rule.id}": rule.model_dump(include=_RULE_TEXTS) for rule in record.rules}
    parts |= {f"check {check.id}": check.model_dump(exclude={"status"}) for check in record.checks}
    # A finding's number and trend come from the previous run, and its response from the bank.
    parts["findings"] = sorted((each.rules, each.status, each.headline) for each in record.findings)
    parts["headlines"] = [(each.label, each.detail) for each in record.headlines]
    parts["labels of measures"] = [record.metric_definitions.get(name) for name in figures.metrics]
    parts["labels of tables"] = [record.table_definitions.get(name) for name in figures.tables]
    return parts


def _read(name: str, content: bytes) -> pa.Table:
    read = pyarrow.csv.read_csv if name.endswith(".csv") else pyarrow.parquet.read_table
    table = read(io.BytesIO(content))
    if len(set(table.column_names)) < table.num_columns:
        raise ValueError("two columns have one name")
    return table


def _unequal_rows(old: pa.ChunkedArray, new: pa.ChunkedArray) -> np.ndarray:
    if pa.types.is_floating(new.type) and not pa.types.is_string(old.type):
        then, now = (each.to_numpy().astype(float) for each in (old, new))
        return np.flatnonzero(~np.isclose(then, now, rtol=_TOLERANCE, atol=0, equal_nan=True))
    if pa.types.is_timestamp(old.type) and pa.types.is_timestamp(new.type):
        old = old.cast(new.type)  # versions of pandas keep dates to different units
    then, now = (each.cast(pa.large_string()).to_numpy() for each in (old, new))
    return np.flatnonzero(then != now)


@dataclass
class Comparison:
    """`then` and `now` name the two sides. A later version's additions are no differences."""

    then: str = "then"
    now: str = "now"
    is_other_version: bool = False
    differences: list[str] = field(default_factory=list)
    additions: dict[str, list[str]] = field(default_factory=dict)  # by kind
    reworded: list[str] = field(default_factory=list)

    def _is_addition(self, kind: str, name: str) -> bool:
        if self.is_other_version:
            self.additions.setdefault(kind, []).append(name)
        return self.is_other_version

    def _values(
        self, kind: str, old: Mapping[str, Any], new: Mapping[str, Any], may_grow: bool = False
    ) -> None:
        for name in {**old, **new}:
            if same(old.get(name), new.get(name)):
                continue
            if not (may_grow and name not in old and self._is_addition(kind.lower(), name)):
                then, now = old.get(name, "absent"), new.get(name, "absent")
                self.differences.append(f"{kind} {name}: {then} {self.then}, {now} {self.now}.")

    def _cells(self, what: str, rows: Mapping[str, Any]) -> None:
        """`rows` has the positions at which each column differs."""
        if changed := {column: positions for column, positions in rows.items() if len(positions)}:
            cells = counted(sum(map(len, changed.values())), "cell")
            first = min(positions[0] for positions in changed.values()) + 1
            sides = f", between the figures {self.then} and {self.now}" if self.is_other_version else ""
            self.differences.append(
                f"{what}: differs in {cells} from row {first:,} on, under {listed(changed, 6)}{sides}."
            )

    def _lengths_agree(self, what: str, old: int, new: int) -> bool:
        if old != new:
            self.differences.append(f"{what}: {counted(old, 'row')} {self.then}, {new:,} {self.now}.")
        return old == new

    def _table(self, name: str, old: list[Row], new: list[Row]) -> None:
        if not self._lengths_agree(f"Table {name}", len(old), len(new)):
            return
        recorded, rows = {column for row in old for column in row}, {}
        for column in dict.fromkeys(column for row in (*old, *new) for column in row):
            if column in recorded or not self._is_addition("column", f"{column} of {name}"):
                cells = [(then.get(column), now.get(column)) for then, now in zip(old, new, strict=True)]
                rows[column] = [at for at, pair in enumerate(cells) if not same(*pair)]
                if (
                    self.is_other_version
                    and rows[column]
                    and all(_are_phrases(*cells[at]) for at in rows[column])
                ):
                    self.reworded.append(f"{column} of {name}")
                    del rows[column]
        self._cells(f"Table {name}", rows)

    def figures(self, old: Record, new: Record) -> None:
        def judgement(record: Record) -> dict[str, Any]:
            return {
                "verdict": record.verdict,
                "deficiency grade": record.deficiency and record.deficiency.grade,
            }

        self._values("The", judgement(old), judgement(new))
        for kind, may_grow in (("Rule", False), ("Check", True)):
            lists = [record.rules if kind == "Rule" else record.checks for record in (old, new)]
            then, now = ({each.id: each.status for each in entries} for entries in lists)
            self._values(kind, then, now, may_grow)
            if len(then) < len(lists[0]):
                self.differences.append(f"results.json: a {kind.lower()} is listed twice.")
        old_headlines, new_headlines = (
            {each.kind: each.model_dump(include={"amount", "currency", "share"}) for each in record.headlines}
            for record in (old, new)
        )
        if not self.is_other_version or old.shortfall_ids == new.shortfall_ids:
            self._values("Headline", old_headlines, new_headlines, may_grow=True)
        self._values("Measure", old.metrics, new.metrics, may_grow=True)
        for name in old.tables | new.tables:
            if name.startswith(_NOT_FROM_THE_SUBMISSION):
                continue
            if name in old.tables or not self._is_addition("table", name):
                self._table(name, old.tables.get(name, []), new.tables.get(name, []))

    def wording(self, old: Record, new: Record) -> None:
        then, now = _wording(old, new), _wording(new, new)
        self.reworded += [part for part in then | now if not same(then.get(part), now.get(part))]

    def data_file(self, name: str, old: bytes | None, new: bytes | None) -> None:
        if old == new:
            return
        if new is None:
            self.differences.append(f"{name}: recomputing gives no such file.")
        elif old is not None:
            try:
                self._data(name, _read(name, old), _read(name, new))
            except (pa.ArrowException, ValueError, OSError) as error:
                self.differences.append(f"{name}: cannot be compared ({str(error)[:200]}).")
        elif name in _WRITTEN_BY_EVERY_VERSION or not self._is_addition("file", name):
            self.differences.append(f"{name}: recomputing gives this file, and the run lacks it.")

    def _data(self, name: str, old: pa.Table, new: pa.Table) -> None:
        if not self._lengths_agree(name, len(old), len(new)):
            return
        rows: dict[str, Any] = {}
        for column in dict.fromkeys([*old.column_names, *new.column_names]):
            if column in old.column_names and column in new.column_names:
                rows[column] = _unequal_rows(old[column], new[column])
            elif column in old.column_names or not self._is_addition("column", f"{column} of {name}"):
                rows[column] = range(len(old))
        self._cells(name, rows)
