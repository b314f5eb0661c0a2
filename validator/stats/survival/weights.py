"""Inverse-probability weights, by which loans of known outcome stand in for the censored ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import BoolArray, FloatArray
from validator.common.vocabulary import Prepayment
from validator.engine.cores import checkpoint
from validator.stats.survival.risk_sets import RiskSets, checked_horizons, risk_sets_for


@dataclass(frozen=True)
class HorizonOutcomes:
    """Each loan's outcome at a horizon. The weights sum to the number of loans, and the weighted
    default rate is the Aalen-Johansen or Kaplan-Meier estimate."""

    horizon: float
    defaulted: BoolArray
    weight: FloatArray  # zero where the outcome is unknown

    @property
    def known(self) -> BoolArray:
        return self.weight > 0

    @property
    def default_rate(self) -> float:
        return float(self.weight[self.defaulted].sum() / self.weight.sum())

    @property
    def effective_loans(self) -> float:
        """Kish's effective sample size."""
        return float(self.weight.sum() ** 2 / np.square(self.weight).sum())


def censoring_weights(
    time: ArrayLike,
    event: ArrayLike,
    horizon: float,
    *,
    entry: ArrayLike | None = None,
    prepayment: Prepayment = "competing",
) -> HorizonOutcomes:
    """Each loan's outcome at `horizon` h, and the inverse of its chance of being observed.

    From `time`, `event` and `entry`, let G be the Kaplan-Meier chance of being uncensored. A loan that ended
    for good at t < h weighs 1 / G(t-), one still at risk at h weighs 1 / G(h-), and one censored earlier
    weighs 0. G(t-) is computed as the loans at risk over n S(t-), for n loans and the S of `aalen_johansen`,
    which also allows for late entry.

    Matured loans are known non-defaults, and so are prepaid ones if `prepayment` is "competing". A loan
    censored at the horizon itself has survived it. NotEstimableError is raised if G reaches zero before h.

    Source: the inverse probability of censoring weights of Wang et al. (2023), Appendix A.
    """
    return outcomes_at(risk_sets_for(time, event, entry, prepayment), checked_horizons(horizon).item())


def outcomes_at(sets: RiskSets, horizon: float) -> HorizonOutcomes:
    """`censoring_weights`, from risk sets that are already counted."""
    # Survival over the number at risk is 1 / (n G(t-)), and it allows for late entry as well.
    sets.require_estimable(horizon)
    checkpoint()
    loans = sets.loans
    settled_earlier = (loans.time < horizon) & loans.ended_by(sets.final)
    weight = np.where(settled_earlier, sets.mass[sets.slot], 0.0)
    at_risk = (loans.entry < horizon) & (loans.time >= horizon)
    weight[at_risk] = sets.survival[np.searchsorted(sets.times, horizon)] / max(at_risk.sum(), 1)
    return HorizonOutcomes(float(horizon), loans.defaulted_by(horizon), weight * len(loans))
