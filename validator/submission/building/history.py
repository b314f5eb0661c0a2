"""One-year default counts at every reference date, gathered a date at a time so that no size is too large."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, IntArray, ratio, sum_by
from validator.portfolio import NO_GRADE, History

_ABSENT = -2
_READ = ("loan", "borrower", "grade", "pd", "pd_before_margin", "ead", "count", "default", "in_default")


def obligor_codes(loans: pd.DataFrame) -> IntArray | None:
    key = next((name for name in ("borrower", "loan") if name in loans), None)
    return loans[key].to_numpy() if key else None


def _grade_codes(loans: pd.DataFrame) -> IntArray:
    if "grade" not in loans:
        return np.full(len(loans), NO_GRADE, dtype=np.int16)
    return loans["grade"].cat.codes.to_numpy().astype(np.int16)


def performing_rows(loans: pd.DataFrame) -> BoolArray:
    """Of rows that share a date: those whose obligor has no exposure in default."""
    if "in_default" not in loans:
        return np.ones(len(loans), dtype=bool)
    in_default, obligor = loans["in_default"].to_numpy() > 0, obligor_codes(loans)
    return ~(in_default if obligor is None else np.isin(obligor, obligor[in_default]))


def _one_row_an_obligor(loans: pd.DataFrame) -> pd.DataFrame:
    """As in the back-test, the largest exposure speaks for the obligor, who defaults if any exposure does."""
    if not (performing := performing_rows(loans)).all():
        loans = loans[performing]
    loans = loans.fillna({"default": 0.0})
    if "borrower" not in loans or loans.empty:
        return loans
    obligor = loans["borrower"].to_numpy()
    several = np.flatnonzero(np.bincount(obligor)[obligor] > 1)
    ties = [loans[role].to_numpy()[several] for role in ("pd", "ead") if role in loans]
    ranked = several[np.lexsort((_grade_codes(loans)[several], *ties, obligor[several]))]
    speaks = np.ones(len(loans), dtype=bool)
    speaks[ranked[:-1]] = obligor[ranked[:-1]] != obligor[ranked[1:]]
    return loans.assign(default=np.minimum(sum_by(obligor, loans["default"]), 1)[obligor])[speaks]


class HistoryBuilder:
    """Takes the complete reference dates in order of time."""

    def __init__(self, horizon: float, label: Callable[[float], str]) -> None:
        self.horizon, self.label = horizon, label
        self.grades: Sequence[str] = ()
        self.has_ids = False
        self.cells: list[tuple] = []
        self.shared: list[tuple] = []
        self.recent: deque[tuple[float, IntArray, IntArray]] = deque()  # month, obligors and their grades

    def add_all(self, loans: pd.DataFrame, complete: BoolArray) -> None:
        loans = loans[[name for name in ("month", *_READ) if name in loans]]
        loans = loans if complete.all() else loans[complete]
        self.has_ids = obligor_codes(loans) is not None
        for month, rows in loans.groupby("month", sort=True):
            self.add(month, rows)

    def add(self, month: float, loans: pd.DataFrame) -> None:
        loans = _one_row_an_obligor(loans[[name for name in _READ if name in loans]])
        grade, count = _grade_codes(loans), loans["count"].to_numpy()
        self.grades = list(loans["grade"].cat.categories) if "grade" in loans else ()
        amounts = [
            count,
            loans["default"],
            *(count * loans.get(pd_, np.nan) for pd_ in ("pd", "pd_before_margin")),
        ]
        sums = np.column_stack([sum_by(grade + 1, amount) for amount in amounts])
        self.cells += [(month, code - 1, *row) for code, row in enumerate(sums) if row[0]]
        if (obligor := obligor_codes(loans)) is not None and len(loans):
            self.has_ids = True
            self._count_shared(month, obligor, grade)

    def _count_shared(self, month: float, obligor: IntArray, grade: IntArray) -> None:
        while self.recent and month - self.recent[0][0] >= self.horizon - 1e-9:
            self.recent.popleft()
        if self.recent:
            grade_now = np.full(obligor.max() + 2, _ABSENT, dtype=np.int16)
            grade_now[obligor] = grade
        for earlier, obligor_then, grade_then in self.recent:
            now = grade_now.take(obligor_then, mode="clip")
            self.shared.append((earlier, month, NO_GRADE, np.count_nonzero(now != _ABSENT)))
            stayed = np.bincount(now[(now == grade_then) & (now >= 0)])
            self.shared += [(earlier, month, code, loans) for code, loans in enumerate(stayed) if loans]
        self.recent.append((month, obligor, grade))

    def history(self, scale: Sequence[str]) -> History:
        position = np.array([*pd.Index(scale).get_indexer(self.grades), NO_GRADE])
        sums = ["loans", "defaults", "pd", "pd_before_margin"]
        cells = pd.DataFrame(self.cells, columns=["month", "grade", *sums], dtype=float)
        cells["grade"] = position[cells["grade"].to_numpy(dtype=int)]
        cells = cells.groupby(["month", "grade"], as_index=False).sum(min_count=1)
        cells.insert(1, "label", cells["month"].map(self.label))
        cells = cells.assign(**{name: ratio(cells[name], cells["loans"]) for name in sums[2:]})
        shared = pd.DataFrame(self.shared, columns=["month", "later_month", "grade", "loans"], dtype=float)
        codes = shared["grade"].to_numpy(dtype=int)
        shared = shared.assign(grade=position[codes])[(codes == NO_GRADE) | (position[codes] != NO_GRADE)]
        shared = shared.sort_values(["month", "later_month", "grade"], ignore_index=True)
        return History(cells, shared if self.has_ids else None)
