"""Declarations of what a submission can hold: the roles of columns, and the tables beside the sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["number", "rate", "flag", "label", "period", "date"]


@dataclass(frozen=True)
class Role:
    kind: Kind
    meaning: str
    aliases: str = ""  # other headers that it is known by, with spaces between them
    may_be_blank: bool = False
    ceiling: float | None = None  # of a rate that cannot be negative; above it, the column is in percent


Roles = Mapping[str, Role]


@dataclass(frozen=True)
class SideTable:
    """A table beside the sample. Of each group of roles in `required`, it must have one."""

    roles: Roles
    required: Sequence[Sequence[str]] = ()
