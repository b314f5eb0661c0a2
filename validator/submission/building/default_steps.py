"""Accounts for every dated default: the step at which it drops out, or the window in which it counts."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from validator.common.arrays import ratio
from validator.portfolio import Step, Unmatched
from validator.submission.building.ids import as_arrow, normal_form

_EXAMPLES = 5


class Standing(IntEnum):
    """Of a row whose window holds a default. Where several rows hold one, the highest decides."""

    ABSENT = 0
    PENDING = 1
    INVALID = 2
    IN_DEFAULT = 3
    PERFORMING = 4


_DROPS_OUT = {
    Standing.ABSENT: "Of an obligor that was not on the books at the start of that window, or in no window",
    Standing.PENDING: "In a window that has not ended",
    Standing.INVALID: "Of a row that was left out as invalid",
    Standing.IN_DEFAULT: "Of an obligor that was in default, or marked so, at the start of the window",
}


@dataclass(frozen=True)
class DefaultAccount:
    steps: list[Step]
    unmatched: Unmatched | None
    uncovered_share: float  # of the defaults within the tested span, those of no row at their window's start


def _distinct(entries: pd.DataFrame) -> pd.DataFrame:
    name = (
        normal_form(as_arrow(entries["label"])).to_pandas().where(entries["key"] < 0, "")
        if "label" in entries
        else ""
    )
    return entries[~entries.assign(name=name).duplicated(["key", "name", "default_date"])].reset_index(
        drop=True
    )


def _unmatched(entries: pd.DataFrame, first_snapshot: np.datetime64, until: np.datetime64) -> Unmatched:
    """A register may reach further than the snapshots, and such entries have nothing to match."""
    due = entries[(entries["default_date"] > first_snapshot) & (entries["default_date"] <= until)]
    lost = due[due["key"] < 0].sort_values(["default_date", "label"])
    examples = [
        {"id": label, "default_date": str(date.date())}
        for label, date in zip(lost["label"][:_EXAMPLES], lost["default_date"][:_EXAMPLES], strict=True)
    ]
    return Unmatched(len(lost), len(lost) / max(len(due), 1), examples)


def account_for_defaults(
    received: pd.DataFrame,
    members: pd.DataFrame,
    span: tuple[np.datetime64, ...],
    observed: tuple[np.datetime64, ...],
) -> DefaultAccount:
    """`members` has the `key`, `obligor`, `window`, `start`, `end` and `standing` of the windows' rows that ever
    default. `span` is the first and last day of the tested windows, and `observed` that of the snapshots."""
    entries, is_register = _distinct(received), "label" in received
    steps = [
        Step(
            "Entries in the default register" if is_register else "Defaults in the snapshots", len(received)
        ),
        Step("Copies of another entry", len(entries) - len(received)),
    ]
    early, late = entries["default_date"] <= span[0], ~(entries["default_date"] <= span[1])
    steps += [
        Step("Dated before the first window tested", -early.sum()),
        Step("Dated after the last window tested", -(late & ~early).sum()),
        Step("Of an id that is in no snapshot", -(~early & ~late & (entries["key"] < 0)).sum()),
    ]
    due = entries.loc[~early & ~late & (entries["key"] >= 0), ["key", "default_date"]]
    pairs = due.reset_index(names="entry").merge(members, on="key")
    pairs = pairs[(pairs["default_date"] > pairs["start"]) & (pairs["default_date"] <= pairs["end"])]
    standing = pairs.groupby("entry")["standing"].max().reindex(due.index, fill_value=Standing.ABSENT)
    steps += [Step(reason, -(standing == case).sum()) for case, reason in _DROPS_OUT.items()]
    counted = len(pairs[pairs["standing"] == Standing.PERFORMING].drop_duplicates(["obligor", "window"]))
    repeats = counted - (standing == Standing.PERFORMING).sum()
    steps.append(Step("Further defaults of an obligor in one window", min(repeats, 0)))
    uncovered = float(np.nan_to_num(ratio((standing == Standing.ABSENT).sum(), len(due))))
    return DefaultAccount(steps, _unmatched(entries, *observed) if is_register else None, uncovered)
