"""Measures what leaving out invalid rows costs, over all the parts in which a table is read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from validator.common.arrays import BoolArray, FloatArray
from validator.common.vocabulary import Event
from validator.portfolio import Exclusion
from validator.submission.manifest import Manifest
from validator.submission.rows.schema import FaultyRows
from validator.submission.rows.screening import counts
from validator.submission.rows.typed import TypedTable

_DATE_A_DEFAULT = ("id", "obligor", "start_date", "default_date", "days_past_due", "in_default")


def defaults_by_row(typed: TypedTable, manifest: Manifest) -> FloatArray:
    """NaN where the outcome cannot be read."""
    loans, columns = counts(typed), typed.columns
    if "default" in columns:
        flag = columns["default"]
        found = np.where((flag >= 0) & (flag <= loans) & (flag == np.floor(flag)), flag, np.nan)
    else:
        event = columns.get("event", np.zeros(len(loans)))
        in_time = ~(
            columns.get("time", np.zeros(len(loans))) * manifest.months_a_time_unit > manifest.horizon_months
        )
        found = np.where(np.isnan(event), np.nan, (event == Event.DEFAULT) * in_time * loans)
    return np.where(columns.get("pending", False) & np.isnan(found), 0, found)


def undatable_rows(typed: TypedTable) -> BoolArray:
    """Where outcomes come from dates: the rows for which no default could be found, had there been one."""
    lost = np.zeros(len(typed.table), dtype=bool)
    for role in filter(typed.unreadable.__contains__, _DATE_A_DEFAULT):
        lost |= typed.unreadable[role]
    for role in filter(typed.columns.__contains__, ("id", "obligor")):
        lost |= typed.columns[role].isna().to_numpy()
    return lost | np.isnan(typed.start.months) if typed.start else lost


def _sums() -> FloatArray:
    return np.zeros(3)


@dataclass
class LeftOut:
    """Sums are of loans, exposure and defaults, in that order."""

    file: str
    rows: int = 0
    unknown_outcomes: float = 0.0
    all_rows: FloatArray = field(default_factory=_sums)
    excluded: FloatArray = field(default_factory=_sums)
    by_period: dict[float, FloatArray] = field(default_factory=dict)  # each part's latest: all, and excluded
    faults: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    defaults_by_fault: bool = True

    def add(
        self, typed: TypedTable, defaults: FloatArray, faults: list[FaultyRows], excluded: BoolArray
    ) -> None:
        loans = counts(typed)
        exposure = np.abs(np.nan_to_num(typed.columns.get("ead", np.zeros(len(loans))), posinf=0, neginf=0))
        amounts = (loans, exposure, np.nan_to_num(defaults))

        def sums(rows: Any) -> FloatArray:
            return np.array([amount[rows].sum() for amount in amounts])

        self.rows += int(excluded.sum())
        self.unknown_outcomes += loans[excluded & np.isnan(defaults)].sum()
        self.all_rows += sums(slice(None))
        self.excluded += sums(excluded)
        period = typed.columns.get("period", np.zeros(len(loans)))
        latest = np.fmax.reduce(period)
        held = (exposure if exposure.any() else loans) * (period == latest)
        self.by_period[latest] = self.by_period.get(latest, np.zeros(2)) + np.array(
            [held.sum(), held[excluded].sum()]
        )
        for fault in faults:
            first = {"file": fault.file, "rows": 0, "sums": _sums(), "examples": fault.examples}
            entry = self.faults.setdefault((fault.column, fault.cause), first)
            entry["rows"] += int(fault.rows.sum())
            entry["sums"] += sums(fault.rows)

    def set_defaults(self, in_all_rows: float, in_excluded: float) -> None:
        """For outcomes that were known only after the rows were checked."""
        self.all_rows[2], self.excluded[2], self.defaults_by_fault = in_all_rows, in_excluded, False

    def _shares(self, sums: FloatArray) -> dict[str, float]:
        shares = np.divide(sums, self.all_rows, out=np.array([0, np.nan, 0]), where=self.all_rows > 0)
        return dict(zip(("loan_share", "exposure_share", "default_share"), shares.tolist(), strict=True))

    def exclusion(self) -> Exclusion:
        held, held_excluded = (
            self.by_period[np.fmax.reduce(list(self.by_period))] if self.by_period else (0, 0)
        )
        listing = [
            {"file": fault["file"], "column": column, "cause": cause, "rows": fault["rows"]}
            | self._shares(fault["sums"])
            | ({} if self.defaults_by_fault else {"default_share": np.nan})
            | {"examples": fault["examples"]}
            for (column, cause), fault in self.faults.items()
        ]
        return Exclusion(
            file=self.file,
            rows=self.rows,
            unknown_outcome_share=float(
                self.unknown_outcomes / max(self.unknown_outcomes + self.all_rows[2], 1)
            ),
            latest_share=float(held_excluded / held) if held else 0.0,
            faults=listing,
            **self._shares(self.excluded),
        )
