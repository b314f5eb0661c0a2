"""The tables beside the sample, each with roles of its own."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from validator.common.formatting import listed
from validator.errors import InputError
from validator.portfolio import Exclusion
from validator.submission.locate import Located
from validator.submission.manifest import Manifest
from validator.submission.roles import SIDE_TABLES
from validator.submission.rows.mapping import map_side_table
from validator.submission.rows.schema import find_faults
from validator.submission.rows.screening import measure_exclusion, unit_doubts
from validator.submission.rows.typed import TypedTable, type_table


def _inherited_units(typed: TypedTable, manifest: Manifest, key: str) -> Iterator[str]:
    """The manifest's `units` serve every table, but another system's export need not share them."""
    for role, header in typed.mapping.roles.items():
        inherited = role in manifest.units and role not in getattr(manifest, key).units
        if inherited and typed.roles[role].kind == "rate" and manifest.divisor(role) > 1:
            written = typed.table.numbers(header)
            if not written.percent and not (written.values > 1).any():
                yield (
                    f"{typed.table.name}, column {header}: no value lies above 1, yet `units` says "
                    f"{manifest.units[role]}. State this table's unit, as in "
                    f"`{key}: {{path: ..., units: {{{role}: fraction}}}}`."
                )


def read_side_table(located: Located, key: str, needs: Sequence[Sequence[str]]) -> TypedTable | None:
    """Typed, but with its rows not yet checked. Of each group of roles in `needs`, one must be there."""
    if (table := located.table(key)) is None:
        return None
    manifest = located.manifest.for_table(key)
    mapping = map_side_table(table, located.manifest, key)
    typed = type_table(table, mapping, manifest, is_panel=False, roles=SIDE_TABLES[key])
    faults = [*typed.faults, *unit_doubts(typed, manifest).values()]
    faults += _inherited_units(typed, located.manifest, key)
    faults += [
        f"{table.name}: the column for {' or '.join(map(repr, roles))} is missing. Name it, as in "
        f"`{key}: {{path: ..., columns: {{{roles[0]}: NAME}}}}`. The columns are {listed(table.columns)}."
        for roles in needs
        if not {*mapping.roles, *mapping.unmatched}.intersection(roles)
    ]
    if faults:
        raise InputError(*faults)
    return typed


def read_workouts(located: Located, exclusions: list[Exclusion]) -> pd.DataFrame | None:
    typed = read_side_table(located, "workouts", [("realised_lgd", "realised_ccf", "realised_ead")])
    if typed is None:
        return None
    frame = typed.sample().loans.drop(columns="loan", errors="ignore")
    if not (faults := find_faults(typed)):
        return frame
    excluded = np.logical_or.reduce([fault.rows for fault in faults])
    if located.manifest.invalid_rows == "refuse" or excluded.all():
        raise InputError(*(fault.message for fault in faults))
    exclusions.append(measure_exclusion(typed, located.manifest, faults, excluded))
    return frame[~excluded].reset_index(drop=True)
