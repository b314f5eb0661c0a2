"""Finds what other packages add. None is imported until a policy names it."""

from importlib.metadata import EntryPoint, entry_points
from typing import Literal, TypeVar

from validator.errors import refusal

Kind = Literal["suite", "challenger"]
Value = TypeVar("Value")


def installed(kind: Kind) -> list[EntryPoint]:
    return list(entry_points(group=f"validator.{kind}s"))


def find(kind: Kind, name: str) -> EntryPoint | None:
    found = [entry for entry in installed(kind) if entry.name == name]
    if len(found) > 1:
        packages = " and ".join(sorted(entry.dist.name for entry in found if entry.dist))
        raise refusal(
            "plugin_conflict", f"The packages {packages} each offer a {kind} '{name}'. Uninstall one."
        )
    return found[0] if found else None


def load(entry: EntryPoint, expected: type[Value]) -> Value:
    try:
        loaded = entry.load()
    except Exception as error:
        if entry.dist is None:  # one of ours
            raise
        cause = f"{type(error).__name__}: {error}"
        raise refusal("plugin_broken", f"The plug-in '{entry.name}' cannot be loaded ({cause}).") from error
    if not isinstance(loaded, expected):
        raise refusal(
            "plugin_broken", f"The plug-in '{entry.name}' ({entry.value}) is not a {expected.__name__}."
        )
    return loaded
