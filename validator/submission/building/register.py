"""The default register, and the column on which it joins the snapshots."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray
from validator.common.formatting import counted
from validator.common.vocabulary import RETAIL_CLASSES
from validator.errors import refusal
from validator.submission.building.ids import AMBIGUOUS, ID_CODES, Ids, as_arrow, normal_form
from validator.submission.rows.typed import TypedTable

_ENOUGH_TO_TELL = 10


@dataclass(frozen=True)
class Register:
    """`entries` has `label`, `default_date` and `cure_date`. Its labels are the snapshots' `role`."""

    typed: TypedTable
    entries: pd.DataFrame
    role: str
    header: str  # of the register's column of labels

    @classmethod
    def joined_to(cls, register: TypedTable, snapshots: TypedTable) -> "Register":
        """By obligor where both have one, except that retail exposures may default singly."""
        own, theirs = (
            [role for role in ("obligor", "id") if role in t.columns] for t in (register, snapshots)
        )
        shared = [role for role in own if role in theirs]
        classes = snapshots.columns.get("asset_class")
        is_retail = classes is not None and classes.dropna().isin(RETAIL_CLASSES).all()
        column, role = (shared[-1 if is_retail else 0],) * 2 if shared else (own[0], theirs[0])
        register.table.notes.append(
            f"Column {register.origin[column][1]} was joined to the {role} of {snapshots.table.name}."
            + " Every exposure of an obligor shares its defaults." * (role == "obligor" and len(theirs) > 1)
        )
        entries = pd.DataFrame(
            {"label": register.columns[column], "default_date": register.columns["default_date"]}
        )
        never = np.full(len(entries), np.datetime64("NaT", "s"))
        entries["cure_date"] = register.columns.get("cure_date", never)
        return cls(register, entries, role, register.origin[column][1])

    @property
    def key(self) -> str:
        return ID_CODES[self.role]

    def in_default(self, typed: TypedTable, rows: BoolArray) -> BoolArray:
        """Which of these few rows it shows in default, before the join proper, so that they need no rating."""
        asked = pd.DataFrame({"at": np.flatnonzero(rows), "start": typed.columns["start_date"][rows]})
        asked["normal"] = normal_form(as_arrow(typed.columns[self.role][rows])).to_pandas()
        spells = self.entries.assign(normal=normal_form(as_arrow(self.entries["label"])).to_pandas())
        pairs = asked.merge(spells, on="normal")
        during = (pairs["default_date"] <= pairs["start"]) & ~(pairs["cure_date"] <= pairs["start"])
        return np.bincount(pairs["at"][during], minlength=len(rows)) > 0

    def keyed(self, ids: Ids) -> pd.DataFrame:
        """The entries with `key`: the snapshots' code for their id, or UNMATCHED."""
        table, labels = self.typed.table, self.entries["label"]
        key, loosely = ids.find(as_arrow(labels))
        if len(doubtful := np.flatnonzero(key == AMBIGUOUS)):
            raise refusal(
                "ambiguous_id",
                f"{table.name}, {table.place(doubtful[0])}: '{labels[doubtful[0]]}' could be several {self.role}s of "
                "the snapshots, which differ only in leading zeros or letter case. Export the ids as text.",
                **table.places(self.header, doubtful),
            )
        if len(key) >= _ENOUGH_TO_TELL and (key < 0).all():
            raise refusal(
                "ids_do_not_match",
                f"{table.name}: none of its ids, such as '{labels[0]}', is in the snapshots, whose {self.role}s look "
                f"like '{ids.spellings[0]}'. Name the matching column, as in "
                f"`defaults: {{path: ..., columns: {{{self.role}: NAME}}}}`.",
                **table.places(self.header, key=f"columns.{self.role}"),
            )
        if len(loose := np.flatnonzero(loosely)):
            table.notes.append(
                f"Joined although leading zeros, letter case or type differ: {counted(len(loose), 'id')}, "
                f"such as '{labels[loose[0]]}' to '{ids.spellings[key[loose[0]]]}'."
            )
        return self.entries.assign(key=key)
