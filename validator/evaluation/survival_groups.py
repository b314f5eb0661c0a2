"""Observed default in twenty groups of predicted survival (Bai et al., Figures 3 and 5)."""

import numpy as np

from validator.common.arrays import FloatArray, slots_among
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import rows
from validator.evaluation.models import MODEL_COLUMNS
from validator.record import Row
from validator.stats.survival import HorizonOutcomes

GROUPS = 20
GROUP_RATES = columns(mean_pd=("Mean PD", Unit.RATE), default_rate=("Default rate", Unit.RATE))
GROUPS_TABLE = TableSpec(
    "Default rates in 20 groups of predicted survival, lowest first",
    MODEL_COLUMNS | columns(month=("Month", Unit.COUNT), group=("Group", Unit.COUNT)) | GROUP_RATES,
    "{model}, month {month}, group {group}",
)


def survival_groups(pd: FloatArray, outcomes: HorizonOutcomes) -> list[Row]:
    """Equally many loans in each group. Loans with one PD are shared pro rata among the groups they span."""
    edges = np.linspace(0, len(pd), GROUPS + 1)
    level = slots_among(np.unique(np.sort(-pd)[edges[:-1].astype(int)]), -pd)  # at an edge, or between two
    loans = np.r_[0, np.bincount(level).cumsum()]

    def by_group(values: FloatArray) -> FloatArray:
        return np.diff(np.interp(edges, loans, np.r_[0, np.bincount(level, values).cumsum()]))

    known, defaults = by_group(outcomes.weight), by_group(outcomes.weight * outcomes.defaulted)
    return rows(
        month=[outcomes.horizon] * GROUPS,
        group=range(1, GROUPS + 1),
        mean_pd=by_group(pd) / np.diff(edges),
        default_rate=defaults / np.where(known > 0, known, np.nan),
    )
