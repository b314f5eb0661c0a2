"""What follows when loans with a PD above a cut-off are declined (Xia et al., Eq. 4 to 10)."""

from dataclasses import dataclass

import numpy as np

from validator.common.arrays import FloatArray
from validator.stats.discrimination import ScoreTable


@dataclass(frozen=True)
class Decisions:
    accuracy: float
    missed_defaults: float  # share of defaulters accepted
    false_alarms: float  # share of non-defaulters declined
    misclassification_cost: float  # a loan, in units of one false alarm


def choose_cutoff(rule: float | str, default_rate: float, missed_default_cost: float) -> float:
    """A fixed number, `default_rate`, or `least_cost`.

    The least-cost cut-off is the PD at which accepting and declining cost the same. It uses no outcome,
    so it cannot flatter a model on the sample that judges it.
    """
    if rule == "default_rate":
        return default_rate
    return 1 / (1 + missed_default_cost) if rule == "least_cost" else float(rule)


def decisions(table: ScoreTable, cutoff: float, missed_default_cost: float = 5.0) -> Decisions:
    declined = table.score > cutoff
    missed, alarms = table.defaults[~declined].sum(), table.non_defaults[declined].sum()
    loans = table.loans.sum()
    return Decisions(
        accuracy=float(1 - (missed + alarms) / loans),
        missed_defaults=float(missed / table.defaults.sum()),
        false_alarms=float(alarms / table.non_defaults.sum()),
        misclassification_cost=float((missed_default_cost * missed + alarms) / loans),
    )


def annual_return(amount: FloatArray, received: FloatArray, term_months: FloatArray) -> FloatArray:
    """The gain on the amount lent, spread evenly over the years of the contract."""
    return (received / amount - 1) * 12 / term_months


def expected_return(pd: FloatArray, cutoff: float, returns: FloatArray, loans: FloatArray) -> float:
    """Mean return an applicant: a declined loan earns nothing."""
    return float(np.average(np.where(pd > cutoff, 0.0, returns), weights=loans))
