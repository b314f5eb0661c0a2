"""Estimates of LGD or CCF against what was realised: by class as the ECB tests them, and by the money held."""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import stdtr

from validator.common.arrays import FloatArray, IntArray, cells_of, ratio, sum_by
from validator.common.catalogue import Unit
from validator.record import Row
from validator.stats import losses, pools
from validator.stats.discrimination import upper_tail
from validator.stats.multiplicity import holm
from validator.stats.rating_system import lgd_t_test

_MOST_GRADES, _IN_A_CELL, _IN_A_CLASS = 20, 30, 150
_SEGMENTS = [f"{low:.0%} to {high:.0%}" for low, high in pairwise(losses.SEGMENT_EDGES)] + ["100% or more"]

Declared = dict[str, tuple[str, Unit]]


def t_test_measures(name: str, sample: str) -> Declared:
    return {
        "facilities": (sample, Unit.COUNT),
        "estimated": (f"Mean estimated {name}", Unit.SHARE),
        "realised": (f"Mean realised {name}", Unit.SHARE),
        "realised_to_estimated": (f"Realised / estimated {name}", Unit.RATIO),
        "t": ("t statistic", Unit.RATIO),
        "t_test_p": (f"{name} t-test p", Unit.P_VALUE),
    }


def class_columns(name: str, sample: str) -> Declared:
    return {
        "grade": ("Estimate", Unit.TEXT),
        **t_test_measures(name, sample),
        "gap": ("Realised less estimated", Unit.CHANGE),
        "standard_error": ("Standard error", Unit.SHARE),
        "t_test_p_adjusted": ("Adjusted p", Unit.P_VALUE),
    }


RANKING: Declared = {
    "gauc": ("Generalised AUC", Unit.SCORE),
    "gauc_se": ("Standard error of the generalised AUC", Unit.SCORE),
    "initial_gauc": ("Generalised AUC at the initial validation", Unit.SCORE),
    "gauc_drop": ("Fall in the generalised AUC", Unit.SCORE),
    "gauc_p": ("p-value of the fall", Unit.P_VALUE),
}
BY_MONEY: Declared = {
    "shortfall": ("Change in capital plus expected loss at realised values", Unit.CHANGE),
    "shortfall_se": ("Standard error of that change", Unit.SHARE),
    "weighted_p": ("Exposure-weighted p", Unit.P_VALUE),
}
SIZE_COLUMNS: Declared = {
    "estimate": ("Estimates", Unit.TEXT),
    "from_size": ("Size from", Unit.MONEY),
    "facilities": ("Defaults", Unit.COUNT),
    "estimated": ("Estimated, by money", Unit.SHARE),
    "realised": ("Realised, by money", Unit.SHARE),
    "held_share": ("Share of the money held", Unit.SHARE),
}


@dataclass(frozen=True)
class Realised:
    """One entry a facility. `size` is NaN where it is not known, and `grade` is the bank's pool or None."""

    estimated: FloatArray
    realised: FloatArray
    size: FloatArray
    grade: Any

    @classmethod
    def of(cls, frame: pd.DataFrame, estimated: str, realised: str, size: str) -> Self:
        known = frame.dropna(subset=[estimated, realised]).reindex(
            columns=[estimated, realised, size, "grade"]
        )
        values = (known[name].to_numpy(dtype=float) for name in (estimated, realised, size))
        return cls(next(values), next(values), next(values), known["grade"].to_numpy(dtype=object))

    def __len__(self) -> int:
        return len(self.realised)

    def take(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def error(self) -> FloatArray:
        return self.realised - self.estimated

    def t_test(self, two_sided: bool = False) -> Row:
        result, means = (
            lgd_t_test(self.realised, self.estimated),
            (self.estimated.mean(), self.realised.mean()),
        )
        p_value = 2 * stdtr(max(len(self) - 1, 1), -abs(result.statistic)) if two_sided else result.p_value
        values = (len(self), *means, ratio(means[1], max(means[0], 1e-6)), result.statistic, p_value)
        return dict(zip(t_test_measures("", ""), values, strict=True))

    def row(self, name: str, two_sided: bool = False) -> Row:
        spread = self.error.std(ddof=1) / np.sqrt(len(self)) if len(self) > 1 else None
        return {"grade": name, "gap": self.error.mean(), "standard_error": spread} | self.t_test(two_sided)

    def classes(self) -> tuple[IntArray, list[str], FloatArray | None]:
        """Each facility's class and the classes' names; with at most 20 grades, their estimates too."""
        pooled = not pd.isna(self.grade).any()
        code, labels = pd.factorize(self.grade if pooled else self.estimated.round(12), sort=True)
        if len(labels) > _MOST_GRADES:
            return losses.segment_of(self.estimated), _SEGMENTS, None
        means = sum_by(code, self.estimated) / np.bincount(code)
        order = np.argsort(means, kind="stable")
        names = [str(labels[each]) if pooled else f"{100 * labels[each]:.4g}%" for each in order]
        return np.argsort(order)[code], names, means[order].round(12)

    def by_class(self, two_sided: bool = False) -> list[Row]:
        code, names, _ = self.classes()
        return [self.take(code == each).row(names[each], two_sided) for each in np.unique(code)]

    def ranking(self, initial: float | None) -> Row:
        code, names, estimates = self.classes()
        if estimates is None:
            outcome, columns = losses.segment_of(self.realised), len(names)
        else:
            outcome, columns = np.searchsorted(estimates, self.realised.round(12)), len(names) + 1
        table = np.bincount(code * columns + outcome, minlength=len(names) * columns).reshape(-1, columns)
        result = losses.generalised_auc(table)
        row: Row = {"gauc": result.value, "gauc_se": result.standard_error}
        if initial is not None:
            drop = initial - result.value
            row |= {
                "initial_gauc": initial,
                "gauc_drop": drop,
                "gauc_p": upper_tail(drop, result.standard_error),
            }
        return row


def with_holm(table: list[Row]) -> list[Row]:
    adjusted = holm([row["t_test_p"] for row in table])
    return [row | {"t_test_p_adjusted": p} for row, p in zip(table, adjusted, strict=True)]


def one_row_a_default(workouts: pd.DataFrame) -> pd.DataFrame:
    """The rows of later ages describe the same default again.

    Beside estimates in default, such a row's loss is that on what remained at its age, so only age 0 will do.
    """
    if "age" not in workouts:
        return workouts
    age = workouts["age"].fillna(0)
    if "id" not in workouts or {"elbe", "lgd_in_default"} & set(workouts):
        return workouts[age == 0]
    keys = [workouts[name] for name in ("id", "default_date") if name in workouts]
    return workouts[age == age.groupby(keys, dropna=False, observed=True).transform("min")]


@dataclass(frozen=True)
class MoneyGap:
    gap: FloatArray  # realised less estimated, for each held exposure
    standard_error: float  # of the money that this moves
    p_value: float
    table: list[Row]


def _edges(values: FloatArray, candidates: FloatArray, least: int) -> FloatArray:
    """Those of the candidates that leave at least `least` values in every band."""
    counts = np.bincount(pools.assign(values, candidates), minlength=len(candidates) + 1)
    return candidates[np.diff(pools.merge_to_defaults(counts, least)) > 0]


def gap_by_money(seen: Realised, estimate: FloatArray, size: FloatArray, money: FloatArray) -> MoneyGap:
    """Carries the errors over to the held exposures of like `estimate` and `size`.

    `money` is what each of those would need for one more unit of the parameter. The defaults are mostly small
    loans, so they are banded by size where the money lies and each band counts by the money that it holds.
    """
    weight = np.where(np.isnan(seen.size), np.nanmedian(seen.size) if np.any(seen.size > 0) else 1, seen.size)
    weight = np.maximum(weight, 1e-6 * max(weight.mean(), 1e-6))
    sized = np.any(seen.size > 0)
    by_estimate = _edges(seen.estimated, pools.quantile_edges(estimate, money, [1 / 3, 2 / 3]), _IN_A_CLASS)
    own_class, held_class = pools.assign(seen.estimated, by_estimate), pools.assign(estimate, by_estimate)
    own_band, held_band = np.zeros(len(seen), np.int64), np.zeros(len(money), np.int64)
    for each in range(len(by_estimate) + 1) if sized else ():
        own, held = own_class == each, held_class == each
        edges = _edges(
            weight[own], pools.quantile_edges(size[held], money[held], [0.25, 0.5, 0.75]), _IN_A_CELL
        )
        own_band[own], held_band[held] = pools.assign(weight[own], edges), pools.assign(size[held], edges)
    both, cells = cells_of(np.r_[own_class, held_class], np.r_[own_band, held_band])
    cell, held_cell = both[: len(seen)], both[len(seen) :]
    at_stake = sum_by(held_cell, money, cells)
    result = losses.weighted_gap(seen.error, weight, cell, at_stake)
    moved, spread = at_stake @ result.by_cell, result.standard_error
    p_value = stdtr(result.degrees, -moved / spread) if spread > 0 else np.nan
    table = [
        {
            "estimate": " to ".join(
                dict.fromkeys(f"{100 * end(seen.estimated[own]):.3g}%" for end in (min, max))
            ),
            "from_size": weight[own].min() if sized else None,
            "facilities": own.sum(),
            "estimated": np.average(seen.estimated[own], weights=weight[own]),
            "realised": np.average(seen.realised[own], weights=weight[own]),
            "held_share": ratio(stake, at_stake.sum()),
        }
        for own, stake in zip((cell == each for each in range(cells)), at_stake, strict=True)
    ]
    return MoneyGap(result.by_cell[held_cell], spread, float(p_value), table)
