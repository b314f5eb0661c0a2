"""Spells of default, from any dated source, as the table `spells` beside the store's `rows`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from validator.submission.building.ids import Ids
from validator.submission.building.register import Register
from validator.submission.building.store import Columns, RowStore
from validator.submission.rows.days import DateArray
from validator.submission.rows.outcome_source import OutcomeSource

_FROM_DEFAULT_DATES = """
    SELECT DISTINCT {key} AS key, default_date, NULL::TIMESTAMP_S AS cure_date
    FROM rows WHERE default_date IS NOT NULL
"""
# A spell runs from the first snapshot that shows a loan in default to the first that does not.
_FROM_STATUS = """
    WITH turns AS (
        SELECT {key} AS key, clock, max(in_default) > 0 AS marked FROM rows
        WHERE {key} IN (SELECT {key} FROM rows WHERE in_default > 0) AND in_default IS NOT NULL
        GROUP BY key, clock
        QUALIFY marked <> lag(marked, 1, false) OVER (PARTITION BY key ORDER BY clock)
    )
    SELECT key, clock AS default_date, lead(clock) OVER (PARTITION BY key ORDER BY clock) AS cure_date
    FROM turns QUALIFY marked
"""
_AROUND_A_DATE = """
    SELECT position,
        max(s.default_date) FILTER (s.default_date <= clock AND (s.cure_date IS NULL OR s.cure_date > clock)) AS since,
        min(s.default_date) FILTER (s.default_date > clock) AS next
    FROM rows JOIN spells s ON rows.{key} = s.key
    WHERE month = ? GROUP BY position
"""


@dataclass(frozen=True)
class Spells:
    store: RowStore
    key: str  # the store's column that spells belong to
    entries: (
        pd.DataFrame
    )  # `key` and `default_date`; from a register also `label`, and those that match nothing

    @classmethod
    def gather(
        cls, store: RowStore, source: OutcomeSource, register: Register | None, ids: dict[str, Ids]
    ) -> "Spells":
        if register:
            key, entries = register.key, register.keyed(ids[register.key])
        else:
            key = next(
                name for name in ("loan", "borrower", "position") if name in (*store.columns, "position")
            )
            statement = _FROM_STATUS if source is OutcomeSource.STATUS else _FROM_DEFAULT_DATES
            entries = pd.DataFrame(store.query(statement.format(key=key)))
        with store.beside("entries", {name: entries[name] for name in ("key", "default_date", "cure_date")}):
            store.run("CREATE TABLE spells AS FROM entries WHERE key >= 0")
        return cls(store, key, entries)

    def around(self, month: float, rows: Columns) -> tuple[DateArray, DateArray]:
        """For each row of a reference date: when its current default began, and when its next will."""
        found = self.store.query(_AROUND_A_DATE.format(key=self.key), month)
        since, following = np.full((2, len(rows["position"])), np.datetime64("NaT", "s"))
        places = np.searchsorted(rows["position"], found["position"])
        since[places], following[places] = found["since"], found["next"]
        return since, following
