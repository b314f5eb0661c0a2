"""The level of the PDs: the table of years, and what follows from it for today's PDs."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from validator.book.history import PdHistory
from validator.book.market import market_years
from validator.book.population import Population
from validator.common.arrays import FloatArray, IntArray, cells_of, steps_of, sum_by
from validator.errors import NotEvaluated
from validator.stats import calibration
from validator.stats.discrimination import ScoreTable
from validator.stats.level import LevelEstimate, Ratio, estimate_level, pds_under_factors
from validator.stats.probability import log_odds, shifted_pd, solve_shifts

_STEP = 0.1  # PDs this close in log-odds are shifted as one
SERIES = ("At the PDs as sent", "At each grade's latest PD", "At the latest mean PD")


class _Histogram:
    """The tested loans by window and PD, on which a shift is cheap to try."""

    def __init__(
        self, pd: FloatArray, odds: FloatArray, window: IntArray, loans: FloatArray, correlation: Any = None
    ) -> None:
        cell, cells = cells_of(window, steps_of(odds, _STEP))
        self.loans = sum_by(cell, loans, cells)
        self.odds = log_odds(sum_by(cell, loans * pd, cells) / self.loans)
        self.window = np.zeros(cells, np.int64)
        self.window[cell] = window
        self.correlation = (
            None if correlation is None else sum_by(cell, loans * correlation, cells) / self.loans
        )


class Level:
    """Arrays run over the tested `windows`, or over the entries of the back-test."""

    def __init__(self, book: Population, market_rates: pd.DataFrame | None = None) -> None:
        self._market_rates = market_rates
        self.book, self.tested, self.settings = book, book.tested, book.policy.cycle
        own = book.sample["window"][self.tested.at]
        self.windows = np.flatnonzero(np.bincount(own))
        window, size = cells_of(own)
        self.window = window.astype(own.dtype)
        self.loans, self.defaults = (
            sum_by(window, each, size) for each in (self.tested.loans, self.tested.defaults)
        )
        self.has_cycle = size >= self.settings.min_windows
        self.history = PdHistory(book, self.windows)

    @cached_property
    def _as_submitted(self) -> _Histogram:
        pd, odds = (each[self.tested.at] for each in (self.book.floored_pd, self.book.floored_odds))
        correlation = self.book.correlation_at(self.tested.at) if self.has_cycle else None
        return _Histogram(pd, odds, self.window, self.tested.loans, correlation)

    def expected_in(self, windows: Any = slice(None)) -> ScoreTable | None:
        """The defaults by PD that these windows' factors would bring about; None if the cycle is not allowed for.

        A bad year raises low PDs more than high ones, and so flattens the slope and lowers the AUC of true PDs.
        """
        if not self.has_cycle or (cells := self._as_submitted).correlation is None:
            return None
        pd, chosen = expit(cells.odds), np.isin(cells.window, np.arange(len(self.windows))[windows])
        bad = cells.loans * pds_under_factors(pd, cells.correlation, cells.loans, cells.window, self.defaults)
        return ScoreTable.build(pd[chosen], bad[chosen], (cells.loans - bad)[chosen])

    @cached_property
    def pd_in_year(self) -> FloatArray:
        """Over all rows: the PDs after each tested window's are shifted to its default rate."""
        cells, shifts = self._as_submitted, np.zeros(len(self.book.sample.windows) + 1)
        shifts[self.windows] = solve_shifts(cells.odds, cells.loans, cells.window, self.defaults / self.loans)
        return shifted_pd(self.book.floored_odds, shifts, self.book.sample["window"])

    @property
    def pd(self) -> FloatArray:
        """Each entry's PD after floors, at today's PD of its grade."""
        return self.history.restated_pd

    @cached_property
    def mean_pd(self) -> float:
        return min(float(np.average(self.pd, weights=self.tested.loans)), 1)

    @cached_property
    def excusing_pds(self) -> list[FloatArray]:
        """Over all rows. A group is not blamed for the level of its years, nor for PDs that have since been raised."""
        restated = [self.tested.by_row(self.pd, len(self.book.sample))] if self.history.is_restated else []
        return [self.pd_in_year, *restated]

    @cached_property
    def expected(self) -> FloatArray:
        """The defaults expected, with a row for each of `SERIES`. "Latest" is the last tested date."""
        as_sent, restated = (
            np.maximum(sum_by(self.window, self.tested.loans * pd), 1e-9)
            for pd in (self.book.floored_pd[self.tested.at], self.pd)
        )
        if not self.settings.restate_pds:
            return as_sent[None]
        on_last_scale = self.history.scale[: len(as_sent)] == self.history.scale[len(as_sent) - 1]
        at_grades = restated * np.where(on_last_scale, as_sent[-1] / restated[-1], 1)
        return np.array([as_sent, at_grades, self.loans * as_sent[-1] / self.loans[-1]])

    @cached_property
    def market(self) -> FloatArray | NotEvaluated:
        """How bad each year was in the market, with 1 for its average; or why that is not known."""
        sample, starts = self.book.sample, None
        if self._market_rates is not None and sample.has("month"):
            starts = pd.Series(sample["month"][self.tested.at]).groupby(self.window).max().to_numpy()
        labels = [sample.windows[window] for window in self.windows]
        try:
            return market_years(self._market_rates, starts, labels, self.book.horizon, self.settings)
        except NotEvaluated as reason:
            return reason

    @cached_property
    def usual_swing(self) -> float:
        """The mean over the asset classes, by their expected defaults."""
        book, swings = self.book, self.settings.swing_by_class
        if not book.sample.has("asset_class"):
            return swings.get(book.policy.assume.asset_class or "", self.settings.swing)
        classes = book.sample.loans["asset_class"].cat
        due = sum_by(classes.codes.to_numpy()[self.tested.at], self.tested.loans * (self.pd + 1e-9))
        own = [swings.get(name, self.settings.swing) for name in classes.categories[: len(due)]]
        return float(np.average(own, weights=due))

    def _estimate(self, years: slice, most: FloatArray | float = np.inf) -> tuple[LevelEstimate, FloatArray]:
        """With its series, where those that follow the market come last. No year counts over `most` defaults."""
        settings, series = self.settings, self.expected
        swings, priors = (
            np.full(len(series), self.usual_swing),
            np.array(settings.series_priors[: len(series)]),
        )
        if not isinstance(self.market, NotEvaluated):
            series = np.r_[series, series * self.market]
            swings = np.r_[swings, swings * settings.swing_left_by_market]
            priors = np.r_[priors, priors * settings.market_prior]
        estimate = estimate_level(
            np.minimum(self.defaults, most)[years],
            self.loans[years],
            series[:, years],
            swings,
            priors=priors,
            swing_years=settings.swing_years,
            persistence=settings.persistence,
            years=len(self.windows[years]) * self.book.horizon / 12,
        )
        return estimate, series

    @cached_property
    def estimate(self) -> LevelEstimate:
        """Of the PDs at the last tested date."""
        return self._estimate(slice(None))[0]

    @property
    def market_weight(self) -> float:
        return float(self.estimate.weights[len(self.expected) :].sum())

    @property
    def is_provisional(self) -> bool:
        """Tiny years count for little, here as in the level. A longer period shows no more swings than a year."""
        weights = self.estimate.year_weights
        years = round(min(self.book.horizon / 12, 1) / float(weights @ weights))
        return years < self.settings.min_windows and self.market_weight < self.settings.least_market_weight

    @property
    def change_since(self) -> float:
        """Today's PDs over those of the last tested date, for the same risk."""
        return self.history.recalibration * self.history.upgrade

    @property
    def over_cycle(self) -> Ratio:
        """The factor that makes today's PDs right in the long run."""
        return self.estimate.over_cycle.scaled(1 / self.change_since)

    @property
    def observed(self) -> Ratio:
        """The same in the years observed, with sampling error alone."""
        return self.estimate.by_sampling_alone(slice(len(self.expected))).scaled(1 / self.change_since)

    @cached_property
    def _with_worst_years_cut(self) -> list[Ratio]:
        estimate, series = self._estimate(slice(None))
        due = np.exp(estimate.weights @ np.log(series))
        return [
            self._estimate(slice(None), cap * due)[0].over_cycle
            for cap in np.unique(self.defaults / due)[:-1]
        ]

    def cycle_p(self, factor: float = 1) -> float:
        """A very bad year widens the swing, but must not excuse the others: it is also tried cut back to theirs."""
        readings = [self.estimate.over_cycle, *self._with_worst_years_cut]
        return min(each.scaled(factor / self.change_since).p_value for each in readings)

    def observed_p(self, factor: float = 1) -> float:
        """Jeffreys' test of today's PDs over `factor`, on as many defaults as give the ratio its standard error."""
        defaults, loans, observed = self.defaults.sum(), self.loans.sum(), self.observed
        counted = max(defaults, 0.5)
        worth = min(max(1 - defaults / loans, 0.01) / (observed.error**2 * counted), 1)
        pd = min(counted / loans / (observed.value * factor), 1)
        return float(calibration.jeffreys_p_value(worth * defaults, worth * loans, pd))

    def p_value(self, factor: float = 1) -> float:
        """Small if today's PDs over `factor` are too low: over the cycle, unless the history cannot show one."""
        return self.observed_p(factor) if self.is_provisional else self.cycle_p(factor)

    @cached_property
    def latest_p(self) -> float:
        """The chance of a year as bad as the latest, given the level and the swings of the earlier ones."""
        if len(self.windows) == 1:
            return self.estimate.over_cycle.p_value
        earlier, series = self._estimate(slice(-1))
        due = series[:, -1] * earlier.ratios
        spread = earlier.swings**2 * (1 + 1 / earlier.independent_years) + earlier.sampling**2 + 1 / due
        return float(earlier.weights @ ndtr(-np.log(max(self.defaults[-1], 0.5) / due) / np.sqrt(spread)))

    @cached_property
    def without_latest(self) -> tuple[Ratio, Ratio] | None:
        """Over the cycle and as observed, without a latest year that is below its PDs and every earlier year."""
        rates = self.defaults / self.loans
        if self.book.outcomes_are_dated or len(rates) == 1:
            return None
        if rates[-1] >= rates[:-1].min() or self.defaults[-1] >= self.expected[0, -1]:
            return None
        earlier, factor = self._estimate(slice(-1))[0], 1 / self.change_since
        return earlier.over_cycle.scaled(factor), earlier.by_sampling_alone(slice(len(self.expected))).scaled(
            factor
        )
