"""The files of one table, read as many at a time as the caller can hold."""

import sys
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from validator.errors import InputError, refusal
from validator.record import Fingerprint
from validator.submission.one_pass import try_all
from validator.tables import ReadOptions, Table, read_table

# Each table's name, notes and warnings, which grow as its columns are read.
Notes = list[tuple[str, list[str], list[str]]]


@dataclass
class TableFiles:
    key: str
    name: str | None  # what messages call a table of several files; None for a single one
    sources: dict[str, Path | pd.DataFrame]  # by the name that the audit file records
    options: ReadOptions
    expected: Collection[str]
    inputs: list[Fingerprint]
    notes: Notes
    done: int = 0
    headers: list[str] = field(default_factory=list)  # of the first file, which all others must have
    by_hash: dict[str, str] = field(default_factory=dict)

    @property
    def remain(self) -> bool:
        return self.done < len(self.sources)

    def read(self, rows: int = sys.maxsize) -> Table:
        """The next files as one table: as many as it takes to reach this number of rows.

        After a faulty file the others are read too, for their own faults.
        """
        tables: list[Table] = []
        while self.remain and sum(map(len, tables)) < rows:
            try:
                tables.append(self._next())
            except InputError as error:
                try_all(lambda _: len(self._next()), range(self.done, len(self.sources)), error.faults)
        if self.name is None:
            return tables[0]
        table = Table.joined(tables, self.name, self.headers)
        self.notes.append((table.name, table.notes, table.warnings))
        return table

    def read_all_again(self) -> Table:
        self.done = 0
        return self.read()

    def _next(self) -> Table:
        name, source = list(self.sources.items())[self.done]
        self.done += 1
        if isinstance(source, pd.DataFrame):
            table = Table.from_frame(source)
        else:
            shown = name if self.name else None
            may_be_grouped = self.name is None and self.key in ("data", "development")
            own_key = "" if self.key in ("data", "panel") else self.key
            table = read_table(
                source,
                self.options,
                expected=self.expected,
                name=shown,
                keep_total=may_be_grouped,
                own_key=own_key,
            )
        if (twin := self.by_hash.setdefault(table.sha256, name)) != name:
            message = f"{name} is a copy of {twin}, so its rows would count twice. Remove one of them."
            raise refusal("file_is_a_copy", message, file=name)
        if self.name:
            self.headers = self.headers or table.columns
            table.require_columns(self.headers)
        self.inputs.append(Fingerprint(role=self.key, name=name, sha256=table.sha256, size=table.size))
        self.notes.append((table.name, table.notes, table.warnings))
        return table
