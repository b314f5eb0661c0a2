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
    """The PD above which a loan is declined.

    `rule` is a number, which is used as it is; "default_rate", for the `default_rate` given; or "least_cost",
    for 1 / (1 + `missed_default_cost`). At that PD accepting and declining cost the same. It uses no outcome,
    so it cannot flatter a model on the sample that judges it.

    Source: Xia et al. (2022), Eq. 1, for the cut-off. The two named rules are this project's own.
    """
    if rule == "default_rate":
        return default_rate
    return 1 / (1 + missed_default_cost) if rule == "least_cost" else float(rule)


def decisions(table: ScoreTable, cutoff: float, missed_default_cost: float = 5.0) -> Decisions:
    """Accuracy, error rates and cost when loans with a PD above `cutoff` are declined.

    Of the n loans in `table`, let M be the defaulters accepted and A the non-defaulters declined:

        accuracy = 1 - (M + A) / n;           misclassification_cost = (missed_default_cost * M + A) / n
        missed_defaults = M / defaulters;     false_alarms = A / non-defaulters

    Source: Xia et al. (2022), Eq. 4 to 6 and 9. The paper's cost is a sum, not a mean, and it also declines a
    PD equal to the cut-off.
    """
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
    """The gain on the amount lent, spread evenly over the years of the contract.

    return = (`received` / `amount` - 1) * 12 / `term_months`, with no discounting.

    Source: this project's own measure of the return r in Xia et al. (2022), Eq. 10.
    """
    return (received / amount - 1) * 12 / term_months


def expected_return(pd: FloatArray, cutoff: float, returns: FloatArray, loans: FloatArray) -> float:
    """Mean return an applicant, when a declined loan earns nothing.

    It is the mean, weighted by `loans`, of `returns` where `pd` <= `cutoff` and of 0 elsewhere.

    Source: Xia et al. (2022), Eq. 10, divided by the number of applicants.
    """
    return float(np.average(np.where(pd > cutoff, 0.0, returns), weights=loans))
