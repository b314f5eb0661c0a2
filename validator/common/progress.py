"""A line of progress that also says how far a long task has come."""

from typing import Self


class Step(str):
    """Text, like any other line, so that a caller's function need not know of it."""

    done: float
    total: float

    def __new__(cls, text: str, done: float, total: float) -> Self:
        step = super().__new__(cls, text)
        step.done, step.total = done, total
        return step
