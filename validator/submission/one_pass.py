"""Goes on after a fault, so that the user learns of all of them in one run."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from validator.errors import Fault, InputError

Item = TypeVar("Item")
Value = TypeVar("Value")


def try_all(
    work: Callable[[Item], Value], items: Iterable[Item], faults: Iterable[Fault] = ()
) -> dict[Item, Value]:
    """`work` on each item. Raises their faults together, after any `faults` that were found before."""
    values, found = {}, list(faults)
    for item in items:
        try:
            values[item] = work(item)
        except InputError as error:
            found += error.faults
    if found:
        raise InputError(*dict.fromkeys(found))
    return values
