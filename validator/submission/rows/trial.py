"""Columns that only their names gave a role: kept if they are sound, and otherwise left unused."""

import numpy as np

from validator.submission.manifest import Manifest
from validator.submission.rows.schema import find_faults
from validator.submission.rows.screening import unit_doubts
from validator.submission.rows.typed import TypedTable

_EAD_PARTS = ("drawn", "undrawn", "ccf")


def release_faulty_columns(typed: TypedTable, manifest: Manifest) -> None:
    if on_trial := typed.mapping.on_trial & typed.columns.keys():
        faulty = {fault.role for fault in find_faults(typed, on_trial)} | unit_doubts(typed, manifest).keys()
        for role in sorted(on_trial & faulty):
            typed.release(role)


def derive_ead(typed: TypedTable) -> None:
    """Drawn plus the converted part of what is undrawn, where the bank gives no EAD of its own."""
    if "ead" in typed.origin or not set(_EAD_PARTS) <= typed.columns.keys():
        return
    drawn, undrawn, ccf = (typed.columns[role] for role in _EAD_PARTS)
    ead = drawn + np.where(undrawn == 0, 0, undrawn * ccf)
    if np.isnan(ead).any() and set(_EAD_PARTS) <= typed.mapping.on_trial:
        typed.table.notes.append(
            "No EAD was derived from the drawn and undrawn amounts and the CCF, as some are blank. "
            "Name them under `columns` to see which."
        )
        return
    typed.columns["ead"] = ead
    typed.table.notes.append("No EAD was given, so it was derived as drawn + CCF × undrawn.")
