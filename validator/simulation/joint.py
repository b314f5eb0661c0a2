"""The simulation in Section 5 of Medina-Olivares et al. (2022): model M5 with the values of its Table 1."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from validator.challengers.joint import Histories
from validator.common.arrays import FloatArray, floats
from validator.common.vocabulary import Event


@dataclass(frozen=True)
class JointTruth:
    z1: float = 2.0
    z2: float = 1.0
    association: float = 1.0
    marker_intercept: float = -0.3
    autoregression: float = 0.4
    noise_sd: float = 1.0
    intercept_sd: float = 1.2
    slope_sd: float = 0.05
    correlation: float = -0.2
    # The paper gives neither of these. They are set to its 4.5% of loans defaulting and 25 rows a loan.
    baseline_level: float = -10.2
    prepayment: float = 0.02

    def baseline(self, age: ArrayLike) -> FloatArray:
        """A cubic in age that rises for about two years, then levels off."""
        years = np.minimum(floats(age), 36) / 12
        return self.baseline_level + 1.5 * years - 0.6 * years**2 + 0.07 * years**3

    def by_term(self) -> dict[str, float]:
        """Under the names of `JointModel.coefficients_`."""
        return {
            "z1": self.z1,
            "z2": self.z2,
            "association": self.association,
            "marker intercept": self.marker_intercept,
            "autoregression 1": self.autoregression,
            "noise SD": self.noise_sd,
            "intercept SD": self.intercept_sd,
            "slope SD": self.slope_sd,
            "intercept-slope correlation": self.correlation,
        }


PAPER = JointTruth()


@dataclass(frozen=True, eq=False)
class JointSample:
    panel: pd.DataFrame  # loan, age, marker, event, z1, z2, and the true hazard of the row
    effects: FloatArray  # by loan: its true random intercept and slope

    def histories(self) -> Histories:
        panel = self.panel
        return Histories.build(
            panel["loan"], panel["age"], panel["marker"], panel["event"], panel[["z1", "z2"]]
        )


def simulate_joint(
    loans: int = 10_000, periods: int = 36, seed: int = 0, truth: JointTruth = PAPER
) -> JointSample:
    """Covariates are standard normal. The first marker has no lag, and no loan defaults in that period."""
    generator = np.random.default_rng(seed)
    z1, z2, first, second = generator.standard_normal((4, loans))
    intercept = truth.intercept_sd * first
    slope = truth.slope_sd * (truth.correlation * first + np.sqrt(1 - truth.correlation**2) * second)
    ages = np.arange(periods)
    signal = truth.marker_intercept + intercept[:, None] + slope[:, None] * ages
    marker = truth.noise_sd * generator.standard_normal((loans, periods))
    for age in ages:
        if age:
            signal[:, age] += truth.autoregression * marker[:, age - 1]
        marker[:, age] += signal[:, age]

    offset = truth.z1 * z1 + truth.z2 * z2
    hazard = expit(truth.baseline(ages) + offset[:, None] + truth.association * signal) * (ages > 0)
    defaults, prepays = generator.random((2, loans, periods))
    event = np.select([defaults < hazard, prepays < truth.prepayment], [Event.DEFAULT, Event.PREPAID])
    ended = event != Event.CENSORED
    alive = np.cumsum(ended, axis=1) == ended
    loan, row_age = np.nonzero(alive)
    columns = {"loan": loan, "age": row_age, "marker": marker[alive], "event": event[alive]}
    panel = pd.DataFrame(columns | {"z1": z1[loan], "z2": z2[loan], "hazard": hazard[alive]})
    return JointSample(panel, np.column_stack([intercept, slope]))
