"""A table whose columns have been given their roles and types, with what the checks of its rows need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from validator.common.arrays import BoolArray
from validator.errors import Fault, InputError
from validator.portfolio import Curve, Sample
from validator.submission.roles import Roles
from validator.submission.rows.calendar import Calendar
from validator.submission.rows.mapping import Mapping
from validator.tables import Table


@dataclass
class TypedTable:
    table: Table
    mapping: Mapping
    is_panel: bool
    roles: Roles
    columns: dict[str, Any] = field(default_factory=dict)
    origin: dict[str, tuple[Table, str]] = field(default_factory=dict)  # where to quote a column's cells from
    unreadable: dict[str, BoolArray] = field(default_factory=dict)
    vocabulary: dict[str, Sequence[str]] = field(default_factory=dict)
    unscored: dict[str, BoolArray] = field(default_factory=dict)
    outside_bands: BoolArray | None = None  # scores that the master scale gives no grade
    excused: Any = False  # rows that need no rating, though they are not marked as in default
    features: dict[str, pd.Series] = field(default_factory=dict)
    segments: dict[str, pd.Categorical] = field(default_factory=dict)
    curve: Curve | None = None
    prepayment_curve: Curve | None = None
    calendar: Calendar | None = None  # of `period`
    start: Calendar | None = None  # of the windows' starts: `period`, or else `origination`
    faults: list[Fault] = field(default_factory=list)
    divisors: dict[str, float] = field(default_factory=dict)  # of the columns whose unit was stated

    def attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        """Runs a step and keeps its faults, so that one column's trouble does not hide the next one's."""
        try:
            step(*arguments)
        except InputError as error:
            self.faults.extend(error.faults)

    def warn(self, sentence: str) -> None:
        self.table.warn(sentence)

    def release(self, role: str) -> None:
        """Takes a role back from a column that was on trial for it."""
        header = self.mapping.roles.pop(role)
        self.columns.pop(role, None)
        del self.origin[role]
        self.table.notes.append(
            f"Column {header} is not used as the {role}: some cells do not fit. Name it under `columns` to see which."
        )

    def is_constant(self, name: str) -> bool:
        return name in self.origin and self.origin[name][0] is not self.table

    def sample(self) -> Sample:
        index = pd.RangeIndex(len(self.table))
        curves = ("curve ", "prepayment_curve ")
        roles = {name: values for name, values in self.columns.items() if not name.startswith(curves)}
        files = {} if self.table.files is None else {"file": self.table.files}
        loans, features, segments = (
            pd.DataFrame(content, index=index, copy=False)
            for content in ({"row": self.table.row_numbers, **files, **roles}, self.features, self.segments)
        )
        return Sample(
            self.table.name, loans, features, segments, self.curve, prepayment_curve=self.prepayment_curve
        )


def places_in(sample: Sample, rows: Any) -> dict[str, Any]:
    """Like `Table.places`, for rows that have left their table and may have changed their order."""
    loans = sample.loans.iloc[rows]
    files = loans["file"].astype(str) if sample.has("file") else pd.Series(sample.file, loans.index)
    by_file = {str(file): sorted(own) for file, own in loans["row"].groupby(files, sort=False)}
    first = next(iter(by_file))
    return {"file": first, "rows": by_file.pop(first), "other_files": by_file}
