"""A submission once it has been read and checked: what intake hands to the checks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray, IntArray
from validator.common.vocabulary import Prepayment
from validator.errors import NotGiven
from validator.record import Fingerprint, Subject

OUTSIDE_WINDOWS = -1
NO_GRADE = -1


@dataclass(frozen=True)
class Curve:
    months: tuple[int, ...]
    cumulative: FloatArray  # a row a loan and a column a horizon, as submitted: faults are findings
    prepayment: Prepayment  # how the other way of leaving is treated: in a prepayment curve, that is default

    def take(self, rows: Any) -> "Curve":
        return Curve(self.months, self.cumulative[rows], self.prepayment)


@dataclass(frozen=True)
class Sample:
    """Aligned frames with one row a loan and window.

    `loans` has a column for each role that was given, under the role's name. Labels are categorical,
    rates are fractions, `time` is in months and `event` holds `Event` codes. Intake adds:

    - `row`: the row's number in its file, and `file` where there are several; `count`: 1 unless rows are grouped
    - `default`: defaults within the horizon, NaN where the loan was lost from view before its end
    - `window`: position in `Sample.windows`, or OUTSIDE_WINDOWS for a row kept only for its lifetime
    - `lifetime`: marks each loan's first row, so that the time-to-event view counts it once
    - `loan`, `borrower`: whole-number codes of `id` and `obligor`, in no particular order
    - `month`, `origination`: months on one calendar; `entry`: the loan's age in months at this row
    - `pending`: the row's window ends after `observed_until`, so its `default` is NaN and it is in no back-test
    - `start_date`: the day on which the row's window starts, where other dates are set against it
    - `default_date`: in a sample built from dates, that of the current default, or else of the next
    - `seen_to_default`: an earlier row of a panel, or a default date, shows that the loan is in default
    - `marker`: in a panel; or `unpaid_principal`, where the marker is the implicit rate gap
    - `model_pd`: the model file's own score; `end_pd`: a panel loan's PD a window later
    """

    file: str
    loans: pd.DataFrame
    features: pd.DataFrame
    segments: pd.DataFrame
    curve: Curve | None = None
    windows: tuple[str, ...] = ("all",)
    prepayment_curve: Curve | None = None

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
        curve, prepayment = (each and each.take(rows) for each in (self.curve, self.prepayment_curve))
        return Sample(self.file, frames[0], frames[1], frames[2], curve, self.windows, prepayment)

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
class MasterScale:
    """The bank's grades, best first, with the PD of each and the scores that lead to it."""

    grades: tuple[str, ...]
    pd: FloatArray
    score_from: FloatArray | None = None  # NaN for a grade that has no band
    score_to: FloatArray | None = None

    @property
    def has_bands(self) -> bool:
        return self.score_from is not None

    @property
    def default_grades(self) -> list[str]:
        return [grade for grade, pd in zip(self.grades, self.pd, strict=True) if pd == 1]

    def pd_of(self, grades: Any) -> FloatArray:
        """For categorical grades; NaN for a blank."""
        return np.r_[self.pd, np.nan][
            np.r_[pd.Index(self.grades).get_indexer(grades.categories), -1][grades.codes]
        ]

    def band_of(self, score: FloatArray) -> IntArray:
        """Positions in `grades`, or NO_GRADE. A shared edge belongs to the band above it, and a gap of one point,
        as from 599 to 600, to the band below."""
        assert self.score_from is not None and self.score_to is not None
        banded = np.argsort(self.score_from)[: np.count_nonzero(~np.isnan(self.score_from))]
        low, high = self.score_from[banded], self.score_to[banded]
        reach = np.where(np.r_[low[1:], np.inf] <= high + 1, np.inf, high)
        band = np.searchsorted(low, score, side="right") - 1
        return np.where((band >= 0) & (score <= reach[band]), banded[band], NO_GRADE)

    def neighbours(self, pd: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For PDs of the scale, the next lower and the next higher; 0 and 1 at its ends."""
        ladder = np.r_[0, np.unique(self.pd), 1]
        place = np.searchsorted(ladder[1:-1], np.nan_to_num(pd)) + 1
        return ladder[place - 1], ladder[place + 1]

    def nearest(self, pd: FloatArray) -> IntArray:
        """The position of the performing grade whose PD is nearest in proportion, or NO_GRADE for a blank."""
        order = np.argsort(self.pd, kind="stable")[: max(np.count_nonzero(self.pd < 1), 1)]
        edges = np.sqrt(self.pd[order][1:] * self.pd[order][:-1])
        return np.where(np.isnan(pd), NO_GRADE, order[np.searchsorted(edges, pd)])


class Step(NamedTuple):
    """A line of a count: what came in, or, with a negative `change`, what dropped out and why."""

    name: str
    change: float


@dataclass(frozen=True)
class Unmatched:
    """Entries of the default register, dated within the time that the snapshots cover, whose id is in none."""

    entries: int
    share: float
    examples: list[dict[str, Any]]


class Silence(NamedTuple):
    """A stretch of the tested windows in which no default is dated."""

    start: str
    end: str
    months: float  # beyond what the dating of defaults explains
    defaults_due: float  # at the rate of the other months
    middle: float  # as a share of the time tested


@dataclass(frozen=True)
class Construction:
    """How the sample came from the tables that were received. The report carries the steps on to the back-test."""

    rows: list[Step] = field(default_factory=list)
    defaults: list[Step] = field(default_factory=list)
    is_built: bool = False  # its rows are not simply the bank's, so the run's folder gets a copy
    from_dates: bool = False  # outcomes come from dates, and `defaults` already ends at obligors tested
    follows_loans: bool = False  # the snapshots show each loan from date to date
    has_outcomes: bool = True
    assumed_until: str = ""  # the day up to which defaults were taken to be known, if the bank did not say
    unmatched: Unmatched | None = None  # None without a register
    silence: Silence | None = None  # the longest, where snapshots meet default dates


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
    given_sample: Sample | None = None
    development: Sample | None = None
    rejected: pd.DataFrame | None = None
    panel: Sample | None = None  # every period's row, sorted by loan and month, with `marker`
    history: History | None = None  # None without periods
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # the suites' own: `row`, and the roles
    keys: Mapping[str, Any] = field(default_factory=dict)  # the suites' other keys that the manifest gives
    macro: pd.DataFrame | None = None  # a column a series, indexed by month on the sample's calendar
    repayments: pd.DataFrame | None = None  # `id`, `due_month` and `days_late`
    master_scale: MasterScale | None = None
    construction: Construction = field(default_factory=Construction)
    observed_until: date | None = None
    euro_rate: float | None = None  # units of the currency to the euro
    currency_code: str = ""  # `currency` without its scale
    amount_unit: float = 1  # that scale
    header_currencies: Mapping[str, str] = field(default_factory=dict)  # role: the code in its header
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
    warnings: list[str] = field(default_factory=list)  # the interpretations that belong on page one
    inputs: list[Fingerprint] = field(default_factory=list)

    @property
    def sample(self) -> Sample:
        if self.given_sample is None:
            raise NotGiven("no `data` or `panel`")
        return self.given_sample

    @property
    def column_sources(self) -> dict[str, str]:
        constants = {role: f"{value} for all rows" for role, value in self.constants.items()}
        return {role: f"column {header}" for role, header in self.columns.items()} | constants
