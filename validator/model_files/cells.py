"""The cells of a model's table, with faults that name their row."""

import numpy as np

from validator.common.arrays import FloatArray
from validator.errors import InputError
from validator.tables import Table


def row_fault(table: Table, position: int, cause: str) -> InputError:
    return InputError(f"{table.name}, row {table.row_numbers[position]}: {cause}")


def numbers_in(
    table: Table, column: str, remedy: str = "Correct it.", *, required: bool = False
) -> FloatArray:
    parsed = table.numbers(column)
    if (wrong := np.isnan(parsed.values) if required else parsed.unreadable).any():
        position = int(wrong.argmax())
        raise row_fault(
            table, position, f"{column} is '{table.cell(column, position)[:60]}', not a number. {remedy}"
        )
    return parsed.values
