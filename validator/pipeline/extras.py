"""Stops before the work if a model that was asked for by name cannot be had."""

from collections.abc import Iterable

from validator.challengers.catalogue import LEARNERS
from validator.errors import MissingExtraError

_FROM_AN_EXTRA = ("lightgbm", "catboost")


def require_extras(models: Iterable[str]) -> None:
    faults: list[str] = []
    for name in dict.fromkeys(models):
        try:
            if name in _FROM_AN_EXTRA:
                LEARNERS[name].build(0)
        except MissingExtraError as missing:
            faults += missing.faults
    if faults:
        raise MissingExtraError(*faults)
