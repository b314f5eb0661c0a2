"""One named column, with what a conversion needs to know of its file."""

from dataclasses import dataclass

import numpy as np

from validator.common.arrays import BoolArray
from validator.errors import InputError
from validator.tables.columns import Column, RawTable
from validator.tables.options import Source, quoted


@dataclass(frozen=True)
class Field:
    name: str
    column: Column
    raw: RawTable
    source: Source

    def cite(self, cells: BoolArray) -> str:
        first = np.flatnonzero(cells)[:3]
        return "; ".join(f"{self.raw.place(i)}: {quoted(self.column.cell(i))}" for i in first)

    def note(self, action: str) -> None:
        self.source.note(f"Column {self.name}: {action}.")

    def error(
        self, code: str, message: str, cells: BoolArray | None = None, key: str | None = None
    ) -> InputError:
        return self.source.error(code, message, column=self.name, key=key, **self.raw.locate(cells))
