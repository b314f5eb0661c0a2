"""Where the members of a window stand in the snapshot of a horizon later."""

import numpy as np

from validator.common.vocabulary import EXITED
from validator.submission.building.store import Columns


def _lookup(key: np.ndarray, later_key: np.ndarray, order: np.ndarray) -> np.ndarray:
    """For each key, the last row in `order` that has it, or -1."""
    row = np.full(max(key.max(initial=0), later_key.max(initial=0)) + 1, -1)
    np.maximum.at(row, later_key[order], np.arange(len(order)))
    return np.r_[order, -1][row[key]]


def open_migration(members: Columns) -> None:
    """Unknown, until a later snapshot tells."""
    size = len(members["position"])
    members[EXITED] = np.zeros(size, dtype=bool)
    if "grade" in members:
        members["end_grade"] = np.full(size, -1, dtype=np.int32)
    elif "pd" in members:
        members["end_pd"] = np.full(size, np.nan)


def close_migration(members: Columns, later: Columns, absent_have_left: bool) -> None:
    """An exposure that has gone takes the rating of its obligor's largest one, if any remains."""
    row = np.full(len(members["position"]), -1)
    by_size = np.lexsort([later[role] for role in ("position", "pd", "ead") if role in later])
    for key in filter(later.__contains__, ("borrower", "loan")):
        found = _lookup(members[key], later[key], by_size)
        row = np.where(found >= 0, found, row)
    members[EXITED] = (row < 0) & (absent_have_left | (members["event"] > 1) if "event" in members else False)
    if "grade" in members:
        members["end_grade"] = np.r_[later["grade"], np.int32(-1)][row]
    elif "pd" in members:
        members["end_pd"] = np.r_[later["pd"], np.nan][row]
