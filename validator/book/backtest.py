"""The back-test sample: who counts, how much, and with what outcome."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray, IntArray, compact, sum_by
from validator.common.formatting import counted
from validator.common.vocabulary import RETAIL_CLASSES
from validator.portfolio import OUTSIDE_WINDOWS, Sample
from validator.stats import pools
from validator.stats.discrimination import ScoreTable

_MIN_WATCHED_IN_POOL = 20
_PARTLY_DEFAULTED = 0.25  # a smaller share is taken for faults in flags that were set by obligor


@dataclass(frozen=True)
class Groups:
    """Totals by group. Rates are NaN for an empty group."""

    loans: FloatArray
    defaults: FloatArray
    pd: FloatArray

    @property
    def default_rate(self) -> FloatArray:
        return self.defaults / np.where(self.loans > 0, self.loans, np.nan)


@dataclass(frozen=True)
class Backtest:
    """One entry an obligor and window, or a grouped row. Arrays over all rows are indexed by `rows`."""

    rows: IntArray
    loans: FloatArray  # with censoring weights, where loans were lost from view
    defaults: FloatArray
    seen_defaults: FloatArray  # unweighted

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def at(self) -> Any:
        """`rows`, for reading only: what it picks may be a view."""
        return compact(self.rows)

    def take(self, entries: Any) -> Self:
        defaults = self.defaults[entries]
        seen = defaults if self.seen_defaults is self.defaults else self.seen_defaults[entries]
        return type(self)(self.rows[entries], self.loans[entries], defaults, seen)

    def where(self, marked_rows: BoolArray) -> Self:
        return self.take(np.flatnonzero(marked_rows[self.at]))

    @property
    def non_defaults(self) -> FloatArray:
        return self.loans - self.defaults

    @property
    def default_rate(self) -> float:
        return float(self.defaults.sum() / self.loans.sum())

    @property
    def has_both_classes(self) -> bool:
        return bool(self.defaults.any() and np.any(self.defaults != self.loans))

    def outcome_by_row(self, size: int) -> FloatArray:
        """Unweighted defaults over all the sample's rows; NaN for a row that is not tested."""
        return self.by_row(self.seen_defaults, size).copy()

    def weight_by_row(self, size: int) -> FloatArray:
        return self.by_row(self.loans, size)

    def by_row(self, values: FloatArray, size: int, untested: float = np.nan) -> FloatArray:
        if isinstance(self.at, slice) and len(self) == size:
            return values
        spread = np.full(size, untested, dtype=float)
        spread[self.at] = values
        return spread

    def mean(self, values: Any) -> float:
        return float(values[self.at] @ self.loans / self.loans.sum())

    def scores(self, score: Any) -> ScoreTable:
        return ScoreTable.build(score[self.at], self.defaults, self.non_defaults)

    def unsorted_scores(self, pd: FloatArray) -> ScoreTable:
        """Enough for sums such as the Brier score, and spares the sort that ranking needs."""
        return ScoreTable(pd[self.at], self.defaults, self.non_defaults)

    def by(self, group: Any, size: int, pd: FloatArray) -> Groups:
        code = group[self.at]
        loans, defaults, expected = (
            sum_by(code, weights, size) for weights in (self.loans, self.defaults, self.loans * pd[self.at])
        )
        return Groups(loans, defaults, np.minimum(expected / np.where(loans > 0, loans, np.nan), 1))

    def total(self, pd: FloatArray) -> Groups:
        return Groups(
            *(np.array([value]) for value in (self.loans.sum(), self.defaults.sum(), min(self.mean(pd), 1)))
        )


def obligor_keys(sample: Sample) -> IntArray:
    """One code for each obligor and window."""
    return pd.factorize(
        sample["borrower"].astype(np.int64) * (len(sample.windows) + 1) + sample["window"] + 1
    )[0]


def default_units(sample: Sample, assumed_class: str | None, notes: list[str]) -> IntArray | None:
    """One code for the rows of a window that default together; None if every row stands alone.

    That is the obligor, except that a bank may define retail default by facility, which its outcomes then show.
    """
    if not sample.has("borrower"):
        return None
    key, known = obligor_keys(sample), sample.has("asset_class")
    retail = (
        sample.loans["asset_class"].isin(RETAIL_CLASSES).to_numpy()
        if known
        else assumed_class in RETAIL_CLASSES
    )
    if not (np.any(retail) and sample.has("default")):
        return key
    rows = np.flatnonzero(retail & ~sample.flag("in_default") & ~np.isnan(sample["default"]))
    facilities, defaults = (sum_by(key[rows], each) for each in (np.ones(len(rows)), sample["default"][rows]))
    hit = (facilities > 1) & (defaults > 0)
    partly = np.sum(hit & (defaults < facilities))
    if partly <= _PARTLY_DEFAULTED * hit.sum():
        return key
    if not known and not (sample.has("pd") and varies_within(key[rows], sample["pd"][rows]).any()):
        return key  # one PD an obligor, in a book that is only assumed to be retail
    notes.append(
        f"Retail exposures are tested by facility: of {counted(hit.sum(), 'obligor')} with several facilities and a "
        f"default, {partly:,} defaulted on some and not on others."
    )
    return None if np.all(retail) else np.where(retail, key.max() + 1 + np.arange(len(key)), key)


def varies_within(key: IntArray, values: FloatArray) -> BoolArray:
    """For each row, whether the rows of its key hold more than one value."""
    low, high = np.full(key.max(initial=0) + 1, np.inf), np.full(key.max(initial=0) + 1, -np.inf)
    np.minimum.at(low, key, values)
    np.maximum.at(high, key, values)
    return (high > low)[key]


def _one_row_an_obligor(
    sample: Sample, unit: IntArray, rows: IntArray, outcome: FloatArray, notes: list[str]
) -> tuple[IntArray, FloatArray]:
    """The largest exposure speaks for the obligor, who has defaulted if any exposure has."""
    key = unit[rows]
    grade = [sample.loans["grade"].cat.codes.to_numpy()[rows]] if sample.has("grade") else []
    ties = [sample[role][rows] for role in ("pd", "ead") if sample.has(role)]
    order = np.lexsort((*grade, *ties, key))
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    chosen = rows[order[np.r_[starts[1:] - 1, len(order) - 1]]]
    if len(chosen) < len(rows):
        notes.append(
            f"The tests count each obligor once a window: {counted(len(rows), 'exposure')} make "
            f"{counted(len(chosen), 'observation')}, each with the PD and grade of its largest exposure."
        )
    return chosen, np.fmax.reduceat(outcome[order], starts)


def _inverse_chance_of_staying(
    time: FloatArray, lost: BoolArray, count: FloatArray, horizon: float
) -> FloatArray:
    month = np.unique(np.minimum(time, horizon), return_inverse=True)[1]
    leaving, censored = sum_by(month, count), sum_by(month, count * lost)
    later = count.sum() - np.cumsum(leaving)
    if censored[-1] > 0:
        return np.zeros(len(time))  # the longest-watched loans were lost too, so the horizon is out of reach
    staying = np.cumprod(later[:-1] / (later + censored)[:-1])
    return np.where(lost, 0, 1 / np.r_[1.0, staying][month])


def _censoring_weights(
    time: FloatArray, lost: BoolArray, count: FloatArray, pd: FloatArray, horizon: float
) -> FloatArray:
    """Estimated within pools of PD, since risky and safe loans need not leave view alike, and scaled so that
    the loans with a known outcome keep their number. The pools hold equal expected defaults."""
    watched, weight = count * (time >= horizon), np.empty(len(time))
    for size in (32, 16, 8, 4, 2, 1):
        pool = pools.assign(pd, pools.quantile_edges(pd, count * (pd + 1e-6), pools.equal_shares(size)))
        if sum_by(pool, watched).min() >= _MIN_WATCHED_IN_POOL:
            break
    for inside in (pool == index for index in range(pool.max() + 1)):
        weight[inside] = _inverse_chance_of_staying(time[inside], lost[inside], count[inside], horizon)
    return weight * count[~lost].sum() / (weight @ count) if weight.any() else weight


def starting_population(
    sample: Sample, unit: IntArray | None, notes: list[str]
) -> tuple[IntArray, FloatArray]:
    """The rows that stand for obligors performing at the start of a window, and their defaults or NaN."""
    rows = np.flatnonzero((sample["window"] != OUTSIDE_WINDOWS) & ~sample.flag("in_default"))
    if unit is not None and sample.has("in_default"):
        tainted = np.isin(unit[rows], unit[sample.flag("in_default")])
        if tainted.any():
            notes.append(
                f"Not tested, as their obligor was already in default: {counted(tainted.sum(), 'exposure')}."
            )
            rows = rows[~tainted]
    outcome = sample["default"][compact(rows)] if sample.has("default") else np.full(len(rows), np.nan)
    return (
        _one_row_an_obligor(sample, unit, rows, outcome, notes)
        if unit is not None and len(rows)
        else (rows, outcome)
    )


def build_backtest(
    sample: Sample, rows: IntArray, outcome: FloatArray, horizon: float, notes: list[str], censoring: str
) -> Backtest:
    if not sample.has("default"):
        return Backtest(rows[:0], *np.empty((3, 0)))
    if sample.has("pending"):  # windows that have not ended
        ended = ~sample.flag("pending")[rows]
        rows, outcome = rows[ended], outcome[ended]
    count, lost = sample["count"][compact(rows)], np.isnan(outcome)
    if not lost.any():
        return Backtest(rows, count, outcome, outcome)
    weight, window, time = np.ones(len(rows)), sample["window"][rows], sample["time"][rows]
    pd = sample["pd"][rows] if sample.has("pd") else np.ones(len(rows))
    for index in np.unique(window[lost]):
        inside = window == index
        weight[inside] = _censoring_weights(time[inside], lost[inside], count[inside], pd[inside], horizon)
        if not weight[inside].any():
            notes.append(f"Window '{sample.windows[index]}' is not tested: no loan was watched to its end.")
    if censoring == "count":
        notes.append(
            f"{counted(count[lost].sum(), 'loan')} left view before the horizon with no event. Each counts as one "
            "loan that did not default."
        )
        ended, seen = np.isin(window, window[weight > 0]), np.nan_to_num(outcome)
        return Backtest(rows, count, seen, seen).take(ended)
    notes.append(
        f"{counted(count[lost].sum(), 'loan')} left view before the horizon with no event. They are not counted "
        "as good: the other loans are reweighted for them, so default counts in tables are weighted ones."
    )
    return Backtest(rows, count * weight, outcome * weight, outcome).take(weight > 0)
