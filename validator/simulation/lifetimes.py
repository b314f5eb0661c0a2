"""Simulated loans whose true default and prepayment curves are known."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from validator.common.arrays import FloatArray, IntArray
from validator.common.vocabulary import Event, Prepayment
from validator.stats.survival.risk_sets import checked_horizons, final_events

Effects = Literal["proportional", "nonlinear", "cure", "logistic"]

# Effects of the first four features. Any further features are noise.
DEFAULT_EFFECTS = np.array([0.6, -0.4, 0.3, 0.0])
PREPAYMENT_EFFECTS = np.array([-0.3, 0.0, 0.0, 0.3])


@dataclass(frozen=True)
class TrueHazards:
    """Monthly chances of default and prepayment for a loan that is still on the book.

    - proportional: Cox's model, with `DEFAULT_EFFECTS`.
    - nonlinear: a square, an interaction, and an effect that changes sign at month 12.
    - cure: a logistic share of loans defaults by the term, at times that follow Cox's model.
    - logistic: default by each month follows a logistic regression.
    """

    effects: Effects
    default_hazard: float
    prepayment_hazard: float

    def at(self, month: int, drivers: FloatArray, term: FloatArray) -> tuple[FloatArray, FloatArray]:
        default = self._default(month, drivers, term) * (month <= term)
        prepayment = -np.expm1(-self.prepayment_hazard * np.exp(drivers @ PREPAYMENT_EFFECTS))
        return default, np.minimum(prepayment, 1 - default) * (month < term)

    def _default(self, month: int, x: FloatArray, term: FloatArray) -> FloatArray:
        if self.effects in ("cure", "logistic"):
            before, after = (self._cumulative(months, x, term) for months in (month - 1, month))
            return (after - before) / (1 - before)
        if self.effects == "proportional":
            log_risk = x @ DEFAULT_EFFECTS
        else:
            early = 1.0 if month <= 12 else -1.0
            log_risk = 0.7 * (np.minimum(x[:, 0] ** 2, 3) - 1) + 0.6 * np.sign(x[:, 1] * x[:, 2])
            log_risk += 0.7 * early * x[:, 3] - 0.4
        seasoning = 0.5 + month / 12 * np.exp(1 - month / 12)
        return -np.expm1(-self.default_hazard * seasoning * np.exp(log_risk))

    def _cumulative(self, month: int, x: FloatArray, term: FloatArray) -> FloatArray:
        months = term if self.effects == "cure" else month
        share = expit(logit(-np.expm1(-self.default_hazard * months)) + x @ DEFAULT_EFFECTS)
        if self.effects == "logistic":
            return share
        return share * (1 - np.maximum(1 - month / term, 0) ** np.exp(0.7 * x[:, 3]))


@dataclass(frozen=True)
class SimulatedLoans:
    features: pd.DataFrame
    time: FloatArray
    event: IntArray
    entry: FloatArray
    term: FloatArray
    hazards: TrueHazards

    def true_cumulative_pd(self, horizons: ArrayLike, prepayment: Prepayment = "competing") -> FloatArray:
        """Each loan's chance, at origination, of default by each horizon."""
        months = np.floor(checked_horizons(horizons))
        competes = Event.PREPAID in final_events(prepayment)
        drivers = self.features.iloc[:, : len(DEFAULT_EFFECTS)].to_numpy()
        curves = np.zeros((len(drivers), len(months)))
        alive, defaulted = np.ones(len(drivers)), np.zeros(len(drivers))
        for month in range(1, int(months[-1]) + 1):
            default, prepay = self.hazards.at(month, drivers, self.term)
            defaulted += alive * default
            alive *= 1 - default - competes * prepay
            curves[:, months == month] = defaulted[:, None]
        return curves


def simulate_lifetimes(
    loans: int,
    *,
    seed: int = 0,
    features: int = 5,
    effects: Effects = "proportional",
    terms: tuple[int, ...] = (36,),
    default_hazard: float = 0.005,
    prepayment_hazard: float = 0.015,
    censoring: float = 0.0,
    late_entry: float = 0.0,
) -> SimulatedLoans:
    """Draw loans with standard normal features x0, x1, ... and follow them month by month.

    A share `censoring` is watched only up to a uniform month of the longest term. A share `late_entry`
    is first seen at a uniform month of its first half; loans that ended unseen are missing from the
    result, as they would be from a bank's file.
    """
    if features < len(DEFAULT_EFFECTS) or effects not in get_args(Effects):
        raise ValueError(f"give {len(DEFAULT_EFFECTS)} or more features, and effects of {get_args(Effects)}")
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((loans, features))
    term = random.choice(terms, loans).astype(float)
    hazards = TrueHazards(effects, default_hazard, prepayment_hazard)
    drivers, longest = matrix[:, : len(DEFAULT_EFFECTS)].copy(), max(terms)

    time, event = term.copy(), np.full(loans, Event.MATURED, dtype=np.int64)
    alive = np.arange(loans)
    for month in range(1, longest + 1):
        default, prepay = hazards.at(month, drivers[alive], term[alive])
        draw = random.random(len(alive))
        ends = draw < default + prepay
        time[alive[ends]] = month
        event[alive[ends]] = np.where(draw < default, Event.DEFAULT, Event.PREPAID)[ends]
        alive = alive[~ends]

    watched = np.where(random.random(loans) < censoring, random.integers(1, longest + 1, loans), np.inf)
    event[watched < time] = Event.CENSORED
    time = np.minimum(time, watched)
    entry = np.where(random.random(loans) < late_entry, random.integers(1, longest // 2 + 2, loans), 0.0)
    seen = entry < time
    frame = pd.DataFrame(matrix[seen], columns=[f"x{index}" for index in range(features)])
    return SimulatedLoans(frame, time[seen], event[seen], entry[seen], term[seen], hazards)
