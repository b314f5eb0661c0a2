"""Measures fold by fold, and their means, intervals and paired differences."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from validator.common.arrays import FloatArray
from validator.common.catalogue import Measure, TableSpec, Unit, columns
from validator.evaluation.models import SUBMITTED
from validator.policy.study_settings import StudySettings
from validator.record import Row
from validator.stats.comparison import Estimate, finner, nadeau_bengio

FOLD_COLUMNS = columns(name=("Name", Unit.TEXT), repeat=("Repeat", Unit.COUNT), fold=("Fold", Unit.COUNT))
BASELINE = "logistic"  # what a richer model must beat to be worth explaining
CONTROLS = (SUBMITTED, BASELINE)
_SOURCE = "Mean over the test folds"


def with_margins(measures: Mapping[str, Measure]) -> dict[str, Measure]:
    """Each measure, then the half-width of its interval."""
    declared: dict[str, Measure] = {}
    for key, measure in measures.items():
        unit = Unit.SHARE if measure.unit is Unit.CHANGE else measure.unit
        declared |= {key: measure, f"{key}_margin": Measure(f"{measure.label}, margin", unit)}
    return declared


def metrics_of(prefix: str, subject: str, measures: Mapping[str, Measure]) -> dict[str, Measure]:
    return {
        f"{prefix}.{key}": Measure(f"{measure.label}: {subject}", measure.unit, _SOURCE)
        for key, measure in with_margins(measures).items()
    }


def pairs_table(title: str) -> TableSpec:
    return TableSpec(
        title,
        columns(
            measure=("Measure", Unit.TEXT),
            better=("Better", Unit.TEXT),
            worse=("Worse", Unit.TEXT),
            gap=("Gap", Unit.NUMBER),
            gap_margin=("Gap, margin", Unit.NUMBER),
            p=("p", Unit.P_VALUE),
            p_adjusted=("Adjusted p", Unit.P_VALUE),
        ),
    )


class FoldScores:
    """Every key must be given one row for each fold, in the same order, so that differences are paired."""

    def __init__(self, settings: StudySettings) -> None:
        self.settings = settings
        self.rows: dict[Any, list[Row]] = defaultdict(list)

    def add(self, key: Hashable, row: Row) -> None:
        self.rows[key].append(row)

    def values(self, key: Hashable, measure: str) -> FloatArray:
        return np.array([row.get(measure) for row in self.rows[key]], dtype=float)

    def estimate(self, values: FloatArray) -> Estimate:
        if len(values) < self.settings.folds * self.settings.repeats:
            return Estimate(np.nan, np.nan, np.nan)
        return nadeau_bengio(values, self.settings.folds, self.settings.confidence)

    def summary(self, key: Hashable, measures: Iterable[str]) -> Row:
        """A measure that some fold lacks has no value at all."""
        row: Row = {}
        for measure in measures:
            estimate = self.estimate(self.values(key, measure))
            row |= {measure: estimate.mean, f"{measure}_margin": estimate.margin}
        return row

    def change(self, key: Hashable, base: Hashable, measure: str) -> Estimate:
        return self.estimate(self.values(key, measure) - self.values(base, measure))

    def best_first(self, names: Iterable[str], measure: str, higher_is_better: bool) -> list[str]:
        """Without those that lack the measure."""
        means = {name: self.estimate(self.values(name, measure)).mean for name in names}
        known = [name for name in means if not np.isnan(means[name])]
        return sorted(known, key=means.__getitem__, reverse=higher_is_better)

    def pairs(self, names: Iterable[str], measure: str, higher_is_better: bool) -> list[Row]:
        """Gaps to a control are adjusted among themselves, since the control is fixed beforehand. The others
        are adjusted over all their pairs, since which model is best is known only afterwards."""
        families: dict[str, list[Row]] = defaultdict(list)
        table = []
        for better, worse in combinations(self.best_first(names, measure, higher_is_better), 2):
            gap = self.change(better, worse, measure)
            row: Row = {"measure": measure, "better": better, "worse": worse}
            table.append(row | {"gap": abs(gap.mean), "gap_margin": gap.margin, "p": gap.p_value})
            families[next((name for name in CONTROLS if name in (better, worse)), "")].append(table[-1])
        for family in families.values():
            for row, adjusted in zip(family, finner([row["p"] for row in family]), strict=True):
                row["p_adjusted"] = adjusted
        return table

    def by_fold(self, names: Iterable[str]) -> list[Row]:
        return [
            {
                "name": name,
                "repeat": number // self.settings.folds + 1,
                "fold": number % self.settings.folds + 1,
            }
            | row
            for name in names
            for number, row in enumerate(self.rows[name])
        ]


def against_best(pairs: list[Row], name: str, measure: str) -> Row:
    """The adjusted p of this model's gap to the best, as a cell of its row."""
    own = [pair for pair in pairs if pair["measure"] == measure]
    found = [pair for pair in own if pair["better"] == own[0]["better"] and pair["worse"] == name]
    return {f"{measure}_p": found[0]["p_adjusted"]} if found else {}
