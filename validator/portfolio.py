"""A submission once it has been read and checked: what intake hands to the checks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.vocabulary import Prepayment
from validator.record import Fingerprint, Subject

OUTSIDE_WINDOWS = -1
NO_GRADE = -1


@dataclass(frozen=True)
class Curve:
    months: tuple[int, ...]
    cumulative: FloatArray  # a row a loan and a column a horizon, as submitted: faults are findings
    prepayment: Prepayment


@dataclass(frozen=True)
class Sample:
    """Aligned frames with one row a loan and window.

    `loans` has a column for each role that was given, under the role's name. Labels are categorical,
    rates are fractions, `time` is in months and `event` holds `Event` codes. Intake adds:

    - `row`: the row's number in its file; `count`: 1 unless rows are grouped
    - `default`: defaults within the horizon, NaN where the loan was lost from view before its end
    - `window`: position in `Sample.windows`, or OUTSIDE_WINDOWS for a row kept only for its lifetime
    - `lifetime`: marks each loan's first row, so that the time-to-event view counts it once
    - `loan`, `borrower`: whole-number codes of `id` and `obligor`, in no particular order
    - `month`, `origination`: months on one calendar; `entry`: the loan's age in months at this row
    - `pending`: the row's window ends after `observed_until`, so its `default` is NaN and it is in no back-test
    - `start_date`: the day on which the row's window starts, where other dates are set against it
    - `seen_to_default`: in a panel, an earlier row shows the loan's default
    - `model_pd`: the model file's own score; `end_pd`: a panel loan's PD a window later
    """

    file: str
    loans: pd.DataFrame
    features: pd.DataFrame
    segments: pd.DataFrame
    curve: Curve | None = None
    windows: tuple[str, ...] = ("all",)

    def __len__(self) -> int:
        return len(self.loans)

    def has(self, *roles: str) -> bool:
        return all(role in self.loans.columns for role in roles)

    def __getitem__(self, role: str) -> Any:
        return self.loans[role].to_numpy()

    def take(self, rows: Any) -> "Sample":
        frames = [
            frame.iloc[rows].reset_index(drop=True) for frame in (self.loans, self.features, self.segments)
        ]
        curve = self.curve and Curve(self.curve.months, self.curve.cumulative[rows], self.curve.prepayment)
        return Sample(self.file, frames[0], frames[1], frames[2], curve, self.windows)

    def flag(self, role: str) -> Any:
        return self[role] > 0 if self.has(role) else np.zeros(len(self), dtype=bool)


@dataclass(frozen=True)
class History:
    """Defaults within the horizon at every complete reference date, overlapping ones included.

    `cells` has a row for each date and grade: `month` on the sample's calendar, its `label`, `grade` as a
    position in the sample's scale, `loans` (performing obligors, each counted as one even if it left), `defaults`,
    and the means `pd` and `pd_before_margin`. The grade is NO_GRADE where there are no grades, and for one that
    is not on the sample's scale.

    `shared` counts the obligors (`loans`) that perform at both `month` and `later_month`, less than a horizon
    apart: in the same `grade` at both, or under NO_GRADE in the whole book. It is None without ids.
    """

    cells: pd.DataFrame
    shared: pd.DataFrame | None


@dataclass(frozen=True)
class Exclusion:
    """The rows of one file that were left out, with shares of everything in that file."""

    file: str
    rows: int
    loan_share: float
    exposure_share: float  # NaN without exposures
    default_share: float
    latest_share: float  # of the latest period's exposure, which alone carries capital
    unknown_outcome_share: float  # rows with no readable outcome, as a share of defaults if all defaulted
    faults: list[dict[str, Any]]


@dataclass(frozen=True)
class ScoredModel:
    file: str
    kind: str
    inputs: list[str]
    tolerance: float
    supplied_pd: bool  # the bank gave no PDs, so the model's scores stand in for them
    curve_difference: float  # largest gap to the bank's own curve; NaN unless both exist


@dataclass(frozen=True)
class Submission:
    subject: Subject
    sample: Sample
    development: Sample | None = None
    rejected: pd.DataFrame | None = None
    panel: Sample | None = None  # every period's row, sorted by loan and month, with `marker`
    history: History | None = None  # None without periods
    workouts: pd.DataFrame | None = None  # `row`, and a column for each role that was given
    observed_until: date | None = None
    euro_rate: float | None = None  # units of the currency to the euro
    period_months: float = 1
    declared: Mapping[str, float] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)  # role: the bank's column
    constants: Mapping[str, Any] = field(default_factory=dict)
    marker: str | None = None
    model: ScoredModel | None = None
    exclusions: list[Exclusion] = field(default_factory=list)
    treatments: list[dict[str, Any]] = field(default_factory=list)  # what cohort-building did, with counts
    uncovered_default_share: float = 0.0  # of a panel's defaults in complete windows, those in no cohort
    interpretations: list[str] = field(default_factory=list)
    inputs: list[Fingerprint] = field(default_factory=list)
