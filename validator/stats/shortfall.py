"""Capital at observed default rates, and how sure that figure is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from scipy.special import expit, logit, ndtr

from validator.common.arrays import FloatArray, IntArray, blocks, in_blocks, sum_by
from validator.engine.cores import checkpoint
from validator.stats.irb import Amounts, Exposures, total_requirement
from validator.stats.pools import merge_to_defaults
from validator.stats.probability import convert_horizon, solve_shifts

_DRAWS = 10_000
_NODES = np.array([-4.5, -2.0, 0.0, 2.0, 4.5])  # in posterior standard deviations


@dataclass(frozen=True)
class Evidence:
    """The back-test rows: submitted log-odds, grade (0 is best), loans and defaults."""

    odds: FloatArray
    grade: IntArray
    loans: FloatArray
    defaults: FloatArray


@dataclass(frozen=True)
class Holdings:
    """The exposures to reprice, with their submitted log-odds and grade."""

    odds: FloatArray
    grade: IntArray
    exposures: Exposures
    horizon_months: float
    submitted: float | None = None  # their capital plus expected loss, where each is one exposure

    def one_year_pd(self, shift: Any, rows: slice = slice(None)) -> FloatArray:
        return convert_horizon(expit(self.odds[rows] + shift), self.horizon_months, 12)

    def price(self, shift: Any, rows: slice = slice(None)) -> Amounts:
        return self.exposures.take(rows).amounts(self.one_year_pd(shift, rows))


@dataclass(frozen=True)
class Draws:
    """Sampling error of capital at observed rates, as deviations from the estimate."""

    capital: FloatArray
    total: FloatArray  # capital plus expected loss
    under_estimate: FloatArray  # the sum of the groups' upward errors in capital, which do not net


class ObservedRates:
    """Capital when each group of grades is moved to its observed default rate.

    Grades merge until each group has `min_defaults` in the `evidence`. One constant c a group is added to the
    log-odds of its PDs, so that their mean over the evidence equals the group's defaults over its loans.
    `capital` is the IRB capital of the `holdings` at those shifted PDs.

    Source: this project's own. ECB (2025), Guide to internal models, credit risk, paragraph 245, likewise
    recomputes RWA with each grade's observed long-run rate as its PD.
    """

    def __init__(self, evidence: Evidence, holdings: Holdings, min_defaults: float = 10) -> None:
        self.evidence, self.holdings = evidence, holdings
        grades = int(max(evidence.grade.max(), holdings.grade.max(initial=0))) + 1
        self.group_of_grade = merge_to_defaults(
            sum_by(evidence.grade, evidence.defaults, grades), min_defaults
        )
        small = self.group_of_grade.astype(np.min_scalar_type(grades))
        self._tested, self._held = small[evidence.grade], small[holdings.grade]
        self.loans, self.defaults = (
            sum_by(self._tested, each) for each in (evidence.loans, evidence.defaults)
        )
        self.shifts = solve_shifts(evidence.odds, evidence.loans, self._tested, self.defaults / self.loans)

    @cached_property
    def capital(self) -> Amounts:
        rwa, loss = np.empty(len(self._held)), np.empty(len(self._held))

        def price(rows: slice) -> None:
            priced = self.holdings.price(self.shifts[self._held[rows]], rows)
            rwa[rows], loss[rows] = priced.rwa, priced.expected_loss

        in_blocks(price, len(rwa))
        return Amounts(rwa, loss)

    def pd_of(self, rows: slice) -> FloatArray:
        """The one-year PDs behind these `rows` of `capital`."""
        exposures = self.holdings.exposures.take(rows)
        shifted = self.holdings.one_year_pd(self.shifts[self._held[rows]], rows)
        return np.where(exposures.in_default, 1.0, np.maximum(shifted, exposures.pd_floor))

    @cached_property
    def added(self) -> float:
        """What the shifts add to the holdings' capital plus expected loss."""
        before = self.holdings.submitted
        return total_requirement(self.capital) - (
            total_requirement(self.holdings.price(0)) if before is None else before
        )

    def draw(self, seed: int = 0) -> Draws:
        """The sampling error of that capital, from 10,000 draws.

        Each group's rate is drawn from Beta(D + 1/2, N - D + 1/2), for D defaults in N loans. Capital is read
        off a monotone cubic through five exactly priced points, and the sums over groups are centred on their
        median.
        """
        a, b = self.defaults + 0.5, self.loans - self.defaults + 0.5
        curves = [self._curve_point(node * np.sqrt(1 / a + 1 / b)) for node in _NODES]
        odds, capital, total = np.stack(curves, axis=-1)
        generator, centre = np.random.default_rng(seed), len(_NODES) // 2
        sums, under = np.zeros((2, _DRAWS)), np.zeros(_DRAWS)
        for group in range(len(a)):
            if np.any(np.diff(odds[group]) <= 0):
                continue  # every loan of the group defaulted, or none: its rate cannot be shifted
            drawn = np.clip(logit(generator.beta(a[group], b[group], _DRAWS)), *odds[group, [0, -1]])
            values = np.stack([capital[group], total[group]])
            moves = (
                scipy.interpolate.PchipInterpolator(odds[group], values, axis=1)(drawn) - values[:, [centre]]
            )
            sums += moves
            under += np.maximum(moves[0], 0)
        # Each prior adds half a default; over many groups that would push the interval off the estimate.
        sums -= np.median(sums, axis=1, keepdims=True)
        return Draws(sums[0], sums[1], under)

    def _curve_point(self, offset: FloatArray) -> FloatArray:
        checkpoint()
        shifts, groups = self.shifts + offset, len(self.shifts)
        expected, capital, loss = np.zeros((3, groups))
        for rows in blocks(len(self._tested)):
            pd = expit(self.evidence.odds[rows] + shifts[self._tested[rows]])
            expected += sum_by(self._tested[rows], self.evidence.loans[rows] * pd, groups)
        for rows in blocks(len(self._held)):
            priced = self.holdings.price(shifts[self._held[rows]], rows)
            capital += sum_by(self._held[rows], priced.capital, groups)
            loss += sum_by(self._held[rows], priced.expected_loss, groups)
        return np.stack([logit(np.clip(expected / self.loans, 1e-15, 1 - 1e-15)), capital, capital + loss])


def no_shortfall_p_value(amount: float, deviations: FloatArray) -> float:
    """Posterior chance that a shortfall is not positive.

    p is the share of the draws in which `amount` + `deviations` <= 0. Where there is none, it is
    Phi(-`amount` / sd of the deviations), and at most one over the number of draws.

    Source: this project's own.
    """
    spread = float(deviations.std())
    counted = float(np.mean(amount + deviations <= 0))
    if counted > 0 or spread == 0:
        return counted
    return min(float(ndtr(-amount / spread)), 1 / len(deviations))
