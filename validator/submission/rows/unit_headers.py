"""Columns that carry a role's name with more to it: a unit, as in `EAD (EUR m)`, or a word, as in `LGD_downturn`."""

import re
from collections.abc import Collection, Iterable

from validator.submission.roles import ROLES, Roles, candidates
from validator.submission.units import dimension_of, has_unit
from validator.tables.unit_words import without_unit

# Without one of these, a figure rests on an assumption or a test on other rows.
_MISSED = (
    *("id", "obligor", "period", "grade", "count", "ead", "lgd"),
    *("asset_class", "maturity", "turnover", "collateral", "rwa"),
)
_NAMED_IN_ONE_WORD = ("ead", "lgd", "maturity")
_ANOTHER_THING = re.compile(r"reali[sz]|real\b|obs|actual|date|\bdt\b|flag|pool|grade|model|band|bucket")


def with_units(headers: Collection[str], wanted: Iterable[str], roles: Roles = ROLES) -> dict[str, list[str]]:
    """By role, the headers that are its name or an alias once their unit is taken off."""
    stems: dict[str, dict[str, list[str]]] = {}
    found = {}
    for role in (role for role in wanted if has_unit(role, roles)):
        if (dimension := dimension_of(role)) not in stems:
            stems[dimension] = {}
            for header in headers:
                stems[dimension].setdefault(without_unit(header, dimension), []).append(header)
        if matches := candidates(stems[dimension], [role], True, roles).get(role):
            found[role] = [header for stem in matches for header in stems[dimension][stem]]
    return found


def lookalikes(headers: Collection[str], open_roles: Collection[str]) -> dict[str, list[str]]:
    """By role, the unused columns that a person would take for it."""
    wanted = [role for role in _MISSED if role in open_roles]
    found = with_units(headers, wanted) | dict(candidates(headers, wanted, True))
    spaced = {header: re.sub(r"[\W_]+", " ", header).casefold() for header in headers}
    for role in (role for role in _NAMED_IN_ONE_WORD if role in wanted and role not in found):
        named = [
            h for h, words in spaced.items() if role in words.split() and not _ANOTHER_THING.search(words)
        ]
        found |= {role: named} if named else {}
    return {role: found[role] for role in wanted if role in found}
