"""The roles whose cells are labels, and what each label means."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.vocabulary import APPROACHES, ASSET_CLASSES, COLLATERAL_TYPES, Event
from validator.submission.manifest import MAX_GRADES, Events, Manifest
from validator.submission.roles import APPROACH_SPELLINGS, squeeze
from validator.submission.rows.spellings import code_key, respelt_note
from validator.submission.rows.typed import TypedTable
from validator.tables import Table

_USUAL_EVENTS = Events(
    default=["default", "defaulted", "1"],
    prepaid=["prepaid", "2"],
    matured=["matured", "3"],
    censored=["censored", "0"],
)


def positions_in(names: Sequence[str], labels: Sequence[str], loosely: Callable[[str], str]) -> list[int]:
    """Each label's place among `names`, matched exactly or else loosely; -1 if it has none."""
    keys = Counter(map(loosely, names))
    loose = {loosely(name): index for index, name in enumerate(names) if keys[loosely(name)] == 1}
    exact = {name: index for index, name in enumerate(names)}
    return [exact.get(label, loose.get(loosely(label), -1)) for label in labels]


def _standardise(
    labels: pd.Categorical, names: Sequence[str], loosely: Callable[[str], str]
) -> pd.Categorical:
    """Unknown labels become gaps."""
    known = np.array([*positions_in(names, list(labels.categories), loosely), -1], dtype=np.int16)
    return pd.Categorical.from_codes(known[labels.codes], categories=list(names))


def _meanings(labels: pd.Categorical, meaning: dict[str, Any]) -> FloatArray:
    """NaN for a label that has none. A blank has a meaning only if "" is listed."""
    places = positions_in(list(meaning), [*labels.categories, ""], code_key)
    return np.array([*meaning.values(), np.nan])[places][labels.codes]


def _blank_events(
    typed: TypedTable, events: FloatArray, labels: pd.Categorical, is_listed: bool
) -> FloatArray:
    """In a panel that has no code for a period without an event, a blank can only be that."""
    if is_listed or not typed.is_panel or not labels.isna().any() or (events == Event.CENSORED).any():
        return events
    typed.table.notes.append(
        f"A blank in column {typed.origin['event'][1]} was read as no event in that period."
    )
    return np.where(labels.isna(), Event.CENSORED, events)


def takes_outcomes(typed: TypedTable, manifest: Manifest, role: str) -> bool:
    """Whether `outcomes` lists this role's values. Text in `in_default` is a snapshot's status on its own date."""
    if not manifest.outcomes:
        return False
    if role != "in_default" or "default" in typed.origin:
        return role == "default"
    table, header = typed.origin[role]
    return bool(table.flags(header).unreadable.any())


def label_column(typed: TypedTable, manifest: Manifest, role: str, labels: pd.Categorical) -> Any:
    if role == "approach":
        typed.vocabulary[role] = ["foundation", "advanced", "F-IRB", "A-IRB"]
        spelt = _standardise(labels, list(APPROACH_SPELLINGS), squeeze).codes
        codes = np.array([*map(APPROACHES.index, APPROACH_SPELLINGS.values()), -1])[spelt]
        return pd.Categorical.from_codes(codes, categories=APPROACHES)
    if role == "event":
        events = manifest.events or _USUAL_EVENTS
        meaning = {label: event for event in Event for label in getattr(events, event.name.lower())}
        typed.vocabulary[role] = list(meaning)
        if manifest.events is None:
            typed.table.notes.append(
                "Events were read by name, or as 0 censored, 1 default, 2 prepaid, 3 matured."
            )
        return _blank_events(typed, _meanings(labels, meaning), labels, "" in meaning)
    if manifest.outcomes and takes_outcomes(typed, manifest, role):
        outcomes = dict.fromkeys(manifest.outcomes.default, 1) | dict.fromkeys(manifest.outcomes.good, 0)
        typed.vocabulary[role] = list(outcomes)
        return _meanings(labels, outcomes)
    names = {"asset_class": ASSET_CLASSES, "collateral": COLLATERAL_TYPES, "grade": manifest.grades}.get(role)
    if names is not None:
        typed.vocabulary[role] = names
        if role == "grade":
            places = zip(
                labels.categories, positions_in(names, list(labels.categories), code_key), strict=True
            )
            if pairs := [(label, names[at]) for label, at in places if at >= 0 and names[at] != label]:
                typed.table.notes.append(respelt_note(typed.origin[role][1], pairs))
        return _standardise(labels, names, code_key if role == "grade" else squeeze)
    return few_enough(typed.table, typed.origin[role][1], labels)


def few_enough(table: Table, header: str, values: pd.Categorical) -> pd.Categorical:
    if len(values.categories) > MAX_GRADES:
        cause = f"{len(values.categories):,} different values, above the limit of {MAX_GRADES:,}"
        raise table.error("too_many_labels", f"{cause} for grades and segments.", header)
    return values
