"""Mappings from a submitted PD to a recalibrated one."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from validator.common.arrays import FloatArray, floats
from validator.errors import FitError
from validator.stats.discrimination import ScoreTable, isotonic_blocks
from validator.stats.logistic import fit_logistic
from validator.stats.pools import merge_to_defaults
from validator.stats.probability import log_odds, solve_shifts


@dataclass(frozen=True)
class LogOddsMapping:
    intercept: float
    slope: float = 1.0

    def __call__(self, pd: ArrayLike) -> FloatArray:
        return expit(self.intercept + self.slope * log_odds(pd))


@dataclass(frozen=True)
class PiecewiseMapping:
    """Linear between its knots, and flat beyond the first and the last."""

    submitted: FloatArray
    recalibrated: FloatArray

    def __call__(self, pd: ArrayLike) -> FloatArray:
        return floats(np.interp(floats(pd), self.submitted, self.recalibrated))


def rescaling(table: ScoreTable, rate: float) -> LogOddsMapping:
    """The prior shift: one constant added to all log-odds.

    logit PD' = logit PD + c, with c solved so that the mean PD' over `table` equals `rate`.

    Source: Saerens et al. (2002), Eq. 2.4, as used by Xia et al. (2022), Section 4.3.3. The source sets
    c = logit(new rate) - logit(old rate), which need not give that mean.
    """
    if not 0 < rate < 1:
        raise FitError("the sample needs both defaults and non-defaults")
    everyone = np.zeros(len(table.score), dtype=np.int64)
    (shift,) = solve_shifts(log_odds(table.score), table.loans, everyone, floats([rate]))
    return LogOddsMapping(float(shift))


def em_default_rate(table: ScoreTable, training_rate: float) -> float:
    """The default rate that the PDs alone imply, with no outcome seen.

    It is the fixed point r of the EM algorithm over the PDs of `table`:

        r = mean of PD',   logit PD' = logit PD + logit r - logit training_rate

    FitError is raised if there is none between 0 and 1.

    Source: Saerens et al. (2002), the shift of Eq. 2.4 repeated until it settles.
    """
    evidence = log_odds(table.score) - logit(training_rate)

    def drift(odds: float) -> float:
        return float(logit(np.average(expit(evidence + odds), weights=table.loans)) - odds)

    if not drift(-12) > 1e-9 > -1e-9 > drift(12):
        raise FitError("EM finds no default rate between 0 and 1 from these PDs")
    return float(expit(scipy.optimize.brentq(drift, -12, 12, xtol=1e-12)))


def platt(table: ScoreTable) -> LogOddsMapping:
    """Platt scaling: logit PD' = a + b logit PD.

    a and b come from the logistic regression of the outcomes in `table` on the log-odds of their PDs.

    Source: Platt (1999), as used by Xia et al. (2022), Section 4.3.3.
    """
    intercept, slope = fit_logistic(log_odds(table.score), table.defaults, table.loans).coefficients
    return LogOddsMapping(float(intercept), float(slope))


def isotonic(table: ScoreTable, min_defaults: float = 10) -> PiecewiseMapping:
    """Isotonic regression whose steps are merged until each holds `min_defaults`.

    The steps are the `isotonic_blocks` of `table`, joined by `merge_to_defaults`. A PD maps to its step's
    defaults over its loans, and linearly between steps. Unmerged, the first step often has no default, and
    its PD of 0 would erase those loans' capital.

    Source: Xia et al. (2022), Section 4.3.3. The merging is this project's own.
    """
    if not table.has_both_classes:
        raise FitError("the sample needs both defaults and non-defaults")
    blocks = isotonic_blocks(table)
    step = merge_to_defaults(blocks.defaults, min_defaults)
    loans = np.bincount(step, blocks.loans)
    rate = np.bincount(step, blocks.defaults) / loans
    midpoints = np.cumsum(table.loans) - table.loans / 2
    step_of_score = np.searchsorted(np.cumsum(loans)[:-1], midpoints)
    moves = np.diff(step_of_score) > 0
    knot = np.r_[True, moves] | np.r_[moves, True]
    return PiecewiseMapping(table.score[knot], rate[step_of_score[knot]])
