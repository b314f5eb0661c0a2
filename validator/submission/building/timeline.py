"""The reference dates in a store: which have ended, which start a window, and when each loan was last seen."""

from dataclasses import dataclass

import numpy as np

from validator.common.arrays import FloatArray
from validator.submission.building.ids import ID_CODES, Ids
from validator.submission.building.store import RowStore
from validator.submission.building.windows import RARE, anchors_of
from validator.submission.rows.days import DateArray

_DISTINCT_IN_WINDOWS = """
    SELECT count(*) AS loans FROM (SELECT DISTINCT loan, anchor FROM rows JOIN anchors USING (month))
"""


def unify_ids(store: RowStore, months: FloatArray, notes: list[str]) -> dict[str, Ids]:
    """Gives all spellings of an id one code in the store. The result is by the codes' column."""
    found = {}
    for role, key in ID_CODES.items():
        if key not in store.columns:
            continue
        of_a_date = f"SELECT {key} FROM rows WHERE month = ?"
        found[key] = ids = Ids.unify(
            store.labels[key].seen,
            lambda key=key, query=of_a_date: (store.query(query, month)[key] for month in months),  # type: ignore[misc]
        )
        notes += ids.notes(role)
        if len(merged := ids.merged):
            with store.beside("merged", {"spelt": merged, "meant": ids.same_as[merged]}):
                store.run(f"UPDATE rows SET {key} = meant FROM merged WHERE {key} = spelt")
    return found


@dataclass(frozen=True)
class Timeline:
    months: FloatArray
    first_day: DateArray  # of each month's rows, on the store's `clock`
    last_day: DateArray
    key: str | None  # the store's column that follows a loan through time

    @classmethod
    def of(cls, store: RowStore) -> "Timeline":
        dates = store.query(
            "SELECT month, min(clock) AS first, max(clock) AS last FROM rows GROUP BY 1 ORDER BY 1"
        )
        key = next((name for name in ID_CODES.values() if name in store.columns), None)
        return cls(dates["month"], dates["first"], dates["last"], key)

    def are_snapshots(self, store: RowStore, horizon: float) -> bool:
        """False where periods overlap but loans rarely recur within a horizon, as in `assign_windows`."""
        anchors = anchors_of(self.months, horizon)
        if len(anchors) == len(self.months):
            return True
        if "loan" not in store.columns:  # a snapshot has one date, whereas loans start on any day
            return bool(self.key or np.mean(self.last_day > self.first_day) <= 0.5)
        with store.beside("anchors", {"month": self.months, "anchor": np.searchsorted(anchors, self.months)}):
            distinct = store.query(_DISTINCT_IN_WINDOWS)["loans"][0]
        return bool(1 - distinct / store.rows >= RARE)

    def last_seen(self, store: RowStore) -> tuple[FloatArray, DateArray] | None:
        """By code: each loan's last month, and its `end_date` on any row. None where loans do not recur."""
        if self.key is None:
            return None
        ended = "max(end_date)" if "end_date" in store.columns else "NULL::TIMESTAMP_S"
        loans = store.query(
            f"SELECT {self.key} AS key, max(month) AS last, max(month) > min(month) AS recurs, {ended} AS ended "
            "FROM rows GROUP BY 1"
        )
        if loans["recurs"].mean() < RARE:
            return None
        size = len(store.labels[self.key].seen)
        last, end = np.full(size, np.nan), np.full(size, np.datetime64("NaT", "s"))
        last[loans["key"]], end[loans["key"]] = loans["last"], loans["ended"]
        return last, end
