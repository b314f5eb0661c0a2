"""The tables beside the sample, each with roles of its own."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import listed
from validator.errors import Fault, InputError, refusal
from validator.portfolio import Exclusion, MasterScale
from validator.submission.locate import Located
from validator.submission.manifest import Manifest
from validator.submission.rows.conversion import type_table
from validator.submission.rows.exclusion import LeftOut
from validator.submission.rows.label_roles import positions_in
from validator.submission.rows.mapping import map_side_table
from validator.submission.rows.schema import find_faults
from validator.submission.rows.screening import unit_doubts
from validator.submission.rows.spellings import Spellings, code_key
from validator.submission.rows.typed import TypedTable
from validator.submission.rows.units import unit_in_file
from validator.submission.units import divisors, has_unit, spelt


def _unit_conflict(
    typed: TypedTable, manifest: Manifest, key: str, role: str, cause: str, unit: str
) -> Fault:
    cause += (
        f", yet `units` says {manifest.units[role]}. State this table's unit, as in "
        f"`{key}: {{path: ..., units: {{{role}: {unit}}}}}`."
    )
    return typed.table.fault("unit_conflict", cause, typed.mapping.roles[role], key=f"units.{role}")


def _inherited_units(typed: TypedTable, manifest: Manifest, key: str) -> Iterator[Fault]:
    """The manifest's `units` serve every table, but another system's export need not share them."""
    for role, header in typed.mapping.roles.items():
        inherited = role in manifest.units and role not in getattr(manifest, key).units
        stated = (
            unit_in_file(typed.table, header, role) if inherited and has_unit(role, typed.roles) else None
        )
        if stated and stated[0] in divisors(role).keys() - {manifest.units[role]}:
            cause = f"{stated[1]} says {spelt(stated[0])}"
            yield _unit_conflict(typed, manifest, key, role, cause, stated[0])
        elif inherited and typed.roles[role].kind == "rate" and manifest.divisor(role) > 1:
            written = typed.table.numbers(header)
            if not (written.percent or stated) and role in typed.divisors and not (written.values > 1).any():
                yield _unit_conflict(typed, manifest, key, role, "no value lies above 1", "fraction")


@np.errstate(over="ignore", invalid="ignore")  # a value that overflows is refused as infinite
def read_side_table(located: Located, key: str) -> TypedTable | None:
    """Typed, but with its rows not yet checked."""
    if (table := located.table(key)) is None:
        return None
    manifest, declared = located.manifest.for_table(key), located.manifest.side_tables[key]
    mapping = map_side_table(table, located.manifest, key)
    typed = type_table(table, mapping, manifest, is_panel=False, roles=declared.roles)
    doubts = unit_doubts(typed, manifest)
    faults = [*typed.faults, *doubts.values(), *_inherited_units(typed, located.manifest, key)]
    faults += [
        table.fault(
            "column_missing",
            f"the column for {' or '.join(map(repr, roles))} is missing. Name it, as in "
            f"`{key}: {{path: ..., columns: {{{roles[0]}: NAME}}}}`. The columns are {listed(table.columns)}.",
            key=f"columns.{roles[0]}",
        )
        for roles in declared.required
        if not {*mapping.roles, *mapping.unmatched}.intersection(roles)
    ]
    if faults:
        in_rows = find_faults(typed, unique_ids=False)
        raise InputError(*faults, *(each.message for each in in_rows if each.role not in doubts))
    return typed


def read_suite_table(located: Located, key: str, exclusions: list[Exclusion]) -> pd.DataFrame | None:
    typed = read_side_table(located, key)
    if typed is None:
        return None
    Spellings().unify(typed, has_declared_grades=False, risk="lgd")
    frame = typed.sample().loans.drop(columns="loan", errors="ignore")
    if not (faults := find_faults(typed)):
        return frame
    excluded = np.logical_or.reduce([each.rows for each in faults])
    if located.manifest.invalid_rows == "refuse" or excluded.all():
        raise InputError(*(each.message for each in faults))
    left_out = LeftOut(typed.table.name)
    left_out.add(typed, np.ones(len(frame)), faults, excluded)
    exclusions.append(left_out.exclusion())
    return frame[~excluded].reset_index(drop=True)


def refuse_faulty_rows(typed: TypedTable) -> None:
    """Whatever `invalid_rows` says: a default or a grade that was left out would change every other row."""
    if faults := find_faults(typed, unique_ids=False):
        raise InputError(*(each.message for each in faults))


def read_register(located: Located) -> TypedTable | None:
    if typed := read_side_table(located, "defaults"):
        refuse_faulty_rows(typed)
        if "cure_date" not in typed.columns:
            typed.table.notes.append(
                "There is no `cure_date`, so an obligor that has defaulted stays in default."
            )
    return typed


def _score_bands(typed: TypedTable, order: np.ndarray) -> tuple[FloatArray, FloatArray] | tuple[None, None]:
    """Each grade's lowest and highest score: infinite where left open, and NaN for a grade with no band."""
    if not typed.columns.keys() & {"score_from", "score_to"}:
        return None, None
    blank = np.full(len(order), np.nan)
    first, last = (typed.columns.get(role, blank)[order] for role in ("score_from", "score_to"))
    if np.sum(first > last) > np.sum(first < last):
        first, last = last, first
    banded = np.flatnonzero(~np.isnan(first) | ~np.isnan(last))
    low, high = first.copy(), last.copy()
    low[banded], high[banded] = (
        np.nan_to_num(low[banded], nan=-np.inf),
        np.nan_to_num(high[banded], nan=np.inf),
    )
    banded = banded[np.lexsort((high[banded], low[banded]))]
    below, above = banded[:-1], banded[1:]
    if np.isnan(last).all():
        high[below] = low[above]
    elif np.isnan(first).all():
        low[above] = np.nextafter(high[below], np.inf)
    if len(clash := [*banded[low[banded] > high[banded]], *below[high[below] > low[above]]]):
        raise refusal(
            "score_bands_overlap",
            f"{typed.table.name}, {typed.table.place(order[clash[0]])}: the score band is reversed or overlaps "
            "another. Correct `score_from` and `score_to`.",
            **typed.table.places(rows=np.unique(order[clash])),
        )
    return low, high


def read_master_scale(located: Located) -> MasterScale | None:
    """In the order of the manifest's `grades`, or else of the PDs."""
    if (typed := read_side_table(located, "master_scale")) is None:
        return None
    refuse_faulty_rows(typed)
    table, grades = typed.table, pd.Index(typed.columns["grade"].astype(str))
    if grades.has_duplicates:
        again = int(grades.duplicated().argmax())
        raise refusal(
            "grade_listed_twice",
            f"{table.name}, {table.place(again)}: grade '{grades[again]}' is listed twice. Keep one row.",
            **table.places(typed.mapping.roles["grade"], grades.duplicated()),
        )
    order = np.argsort(typed.columns["pd"], kind="stable")
    if declared := located.manifest.grades:
        places = positions_in(list(grades), declared, code_key)
        times = Counter(places)  # two listed grades cannot share one of the scale's
        pairs = zip(declared, places, strict=True)
        if absent := [grade for grade, at in pairs if at < 0 or (times[at] > 1 and grade not in grades)]:
            cause = f"it lacks {listed(absent)}, which `grades` lists. Add them, or drop `grades`."
            raise table.error("grade_not_on_scale", cause, key="grades")
        order = np.array(list(dict.fromkeys([*places, *order])))
    return MasterScale(tuple(grades[order]), typed.columns["pd"][order], *_score_bands(typed, order))
