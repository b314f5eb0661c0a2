"""Columns that only their names gave a role: kept if they are sound, and otherwise left unused."""

from validator.submission.manifest import Manifest
from validator.submission.rows.schema import find_faults
from validator.submission.rows.screening import unit_doubts
from validator.submission.rows.typed import TypedTable


def release_faulty_columns(typed: TypedTable, manifest: Manifest) -> None:
    if on_trial := typed.mapping.on_trial & typed.columns.keys():
        faulty = {fault.role for fault in find_faults(typed, on_trial)} | unit_doubts(typed, manifest).keys()
        for role in sorted(on_trial & faulty):
            typed.release(role)
