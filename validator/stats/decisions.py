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


def share_cutoff(table: ScoreTable, share: float) -> tuple[float, float]:
    """The cut-off that declines the riskiest `share` of the loans in `table`, and the part of those at it.

    It is the highest PD c such that loans with a PD of c or more make up `share`. Those at c are declined
    pro rata, so that a model with few grades declines as many as any other. It uses no outcome of `table`.

    Source: Xia et al. (2022), Section 4.3.2, where `share` is the default rate of the training loans; in
    their Table 7 false alarms equal missed defaults. The rule for ties is this project's own.
    """
    held = table.loans > 0
    negated, place = np.unique(-table.score[held], return_inverse=True)
    loans = np.bincount(place, table.loans[held])
    so_far, wanted = loans.cumsum(), share * loans.sum()
    edge = min(int(np.searchsorted(so_far, wanted)), len(loans) - 1)
    return float(-negated[edge]), float(np.clip(1 - (so_far[edge] - wanted) / loans[edge], 0, 1))


def _declined(pd: FloatArray, cutoff: float, tied: float) -> FloatArray:
    return np.where(pd == cutoff, tied, pd > cutoff)


def decisions(
    table: ScoreTable, cutoff: float, missed_default_cost: float = 5.0, tied: float = 0.0
) -> Decisions:
    """Accuracy, error rates and cost when loans above `cutoff`, and a share `tied` of those at it, are declined.

    Of the n loans in `table`, let M be the defaulters accepted and A the non-defaulters declined:

        accuracy = 1 - (M + A) / n;           misclassification_cost = (missed_default_cost * M + A) / n
        missed_defaults = M / defaulters;     false_alarms = A / non-defaulters

    Source: Xia et al. (2022), Eq. 4 to 6 and 9. The paper's cost is a sum, not a mean, and it also declines a
    PD equal to the cut-off.
    """
    declined = _declined(table.score, cutoff, tied)
    missed, alarms = np.sum(table.defaults * (1 - declined)), np.sum(table.non_defaults * declined)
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


def expected_return(
    pd: FloatArray, cutoff: float, returns: FloatArray, loans: FloatArray, tied: float = 0.0
) -> float:
    """Mean return an applicant, when a declined loan earns nothing.

    It is the mean, weighted by `loans`, of `returns` where `pd` <= `cutoff` and of 0 elsewhere. A share
    `tied` of the loans at the cut-off is declined too.

    Source: Xia et al. (2022), Eq. 10, divided by the number of applicants.
    """
    return float(np.average((1 - _declined(pd, cutoff, tied)) * returns, weights=loans))
