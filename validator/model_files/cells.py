"""The cells of a model's table, with faults that name their row."""

import numpy as np

from validator.common.arrays import FloatArray
from validator.errors import MOST_ROWS, Fault, InputError, fault
from validator.tables import Table

_MOST_SENTENCES = 20  # of one kind in one column; the last also lists the rows of any more


class Cells:
    """Gathers the faults of all rows, so that one pass shows them."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.faulty: set[int] = set()  # positions
        self._faults: list[Fault] = []

    def error(self, code: str, position: int, cause: str, column: str | None = None) -> None:
        self.faulty.add(position)
        row, column = self.table.row_numbers[position], column and self.table.find(column)
        alike = [each for each in self._faults if (each.code, each.column) == (code, column)]
        if len(alike) < _MOST_SENTENCES:
            self._faults.append(
                fault(code, f"{self.table.name}, row {row}: {cause}", column=column, rows=[row])
            )
        elif len(alike[-1].rows) < MOST_ROWS:
            alike[-1].rows += (int(row),)

    def numbers(self, column: str, remedy: str = "Correct it.", *, required: bool = False) -> FloatArray:
        parsed = self.table.numbers(column)
        for position in np.flatnonzero(np.isnan(parsed.values) if required else parsed.unreadable).tolist():
            cause = f"{column} is '{self.table.cell(column, position)[:60]}', not a number. {remedy}"
            self.error("model_cell_not_numeric", position, cause, column)
        return parsed.values

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(*sorted(self._faults, key=lambda each: each.rows))
