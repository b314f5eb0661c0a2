"""The level of the PDs, window by window and over the cycle."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from validator.book.population import Population
from validator.common.arrays import FloatArray, IntArray, cells_of, ratio, steps_of, sum_by
from validator.stats import calibration, cycle
from validator.stats.discrimination import ScoreTable
from validator.stats.probability import log_odds, shifted_pd, solve_shifts

_STEP = 0.1  # PDs this close in log-odds are shifted as one
_DRIFT_PRIOR, _EVEN_ODDS = 0.02, 0.5
_MOVED = 0.15  # of the mean PD
_INCOMPLETE_P = 0.01

_CUT = 0.1  # in log-odds, on average over the history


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

    def mean_pds(self, windows: Any = slice(None)) -> cycle.MeanPds:
        share = np.eye(self.window.max() + 1)[self.window][:, windows] * self.loans[:, None]
        return lambda shift: expit(shift[..., None] + self.odds) @ (share / share.sum(axis=0))


class Level:
    """Arrays run over the tested `windows`, or over the entries of the back-test."""

    def __init__(self, book: Population) -> None:
        self.book, self.tested, self.settings = book, book.tested, book.policy.cycle
        own = book.sample["window"][self.tested.at]
        self.windows = np.flatnonzero(np.bincount(own))
        window, size = cells_of(own)
        self.window = window.astype(own.dtype)
        self.loans, self.defaults = (
            sum_by(window, each, size) for each in (self.tested.loans, self.tested.defaults)
        )
        self.has_cycle = size >= self.settings.min_windows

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
        bad = cells.loans * cycle.pds_under_factors(
            pd, cells.correlation, cells.loans, cells.window, self.defaults
        )
        return ScoreTable.build(pd[chosen], bad[chosen], (cells.loans - bad)[chosen])

    @cached_property
    def pd_in_year(self) -> FloatArray:
        """Over all rows: the PDs after each tested window's are shifted to its default rate."""
        cells, shifts = self._as_submitted, np.zeros(len(self.book.sample.windows) + 1)
        shifts[self.windows] = solve_shifts(cells.odds, cells.loans, cells.window, self.defaults / self.loans)
        return shifted_pd(self.book.floored_odds, shifts, self.book.sample["window"])

    @cached_property
    def allowed_pd(self) -> FloatArray | None:
        """Over all rows: PDs that excuse a group's defaults, through bad years or a rise since; or None."""
        if self.has_cycle:
            return self.pd_in_year
        if self.is_steady:
            return np.minimum(self.book.floored_pd * self.todays_mean_pd / self.mean_pd, 1)
        return None if self.restatement is None else self.tested.by_row(self.pd, len(self.book.sample))

    @cached_property
    def restatement(self) -> FloatArray | None:
        """The shift that gives each entry's grade the mean PD that it carries in the latest window.

        None where no grade links the earlier windows to it.
        """
        book, sample, rows = self.book, self.book.sample, self.book.starting_rows
        if not (self.settings.restate_pds and sample.has("grade") and len(sample.windows) > 1):
            return None
        grade, grades = cells_of(book.asset_class, book.grade)
        cell, shape = sample["window"].astype(np.int64) * grades + grade, (len(sample.windows), grades)
        loans, due = (
            sum_by(cell[rows], sample["count"][rows] * each, shape[0] * grades).reshape(shape)
            for each in (1, book.floored_pd[rows])
        )
        odds = log_odds(ratio(due, loans))
        shift = odds[-1] - odds
        if np.isnan(shift[:-1]).all():
            return None
        # A grade that is empty now moves with the rest of its window.
        usual = np.nan_to_num(ratio(np.nansum(shift * due, axis=1), np.sum(due * ~np.isnan(shift), axis=1)))
        return np.where(np.isnan(shift), usual[:, None], shift).ravel()[cell[self.tested.at]]

    @cached_property
    def odds(self) -> FloatArray:
        """Each entry's log-odds after floors, at today's PD of its grade."""
        own = self.book.floored_odds[self.tested.at]
        return own if self.restatement is None else own + self.restatement

    @cached_property
    def pd(self) -> FloatArray:
        return self.book.floored_pd[self.tested.at] if self.restatement is None else expit(self.odds)

    @cached_property
    def _restated(self) -> _Histogram:
        if self.restatement is None:
            return self._as_submitted
        return _Histogram(self.pd, self.odds, self.window, self.tested.loans)

    def _fit(self, windows: Any, mean_pds: cycle.MeanPds) -> cycle.LevelPosterior:
        years = self.windows[windows] * self.book.horizon / 12 if self.has_cycle else None
        return cycle.level_posterior(
            self.defaults[windows],
            self.loans[windows],
            mean_pds,
            years=years,
            persistence=self.settings.persistence,
        )

    def _next_year_p(self, cells: _Histogram) -> float:
        earlier = self._fit(slice(-1), cells.mean_pds(slice(-1)))
        mean_pd = cells.mean_pds(slice(-1, None))(earlier.shift)[:, 0]
        return cycle.next_year_p_value(earlier, self.defaults[-1], self.loans[-1], mean_pd)

    @cached_property
    def latest_p(self) -> float:
        """The chance of a year as bad as the latest, given the earlier ones; NaN if they are too few."""
        return self._next_year_p(self._restated) if self.has_cycle else np.nan

    @property
    def break_p(self) -> float:
        """The same, or less where it is a cut in the PDs that sets the latest year apart."""
        was_cut = self.restatement is not None and self.restatement.mean() < -_CUT
        return min(self.latest_p, self._next_year_p(self._as_submitted)) if was_cut else self.latest_p

    @cached_property
    def counted(self) -> slice:
        """The windows behind the long-run level: not a latest one too good to believe that it has ended."""
        doubtful = not self.book.outcomes_are_dated and 1 - self.latest_p < _INCOMPLETE_P
        if doubtful and self._grades_cannot_tell:  # its PDs may simply have been raised
            rates = self.defaults / self.loans
            doubtful = rates[-1] < rates[:-1].min()
        return slice(-1 if doubtful else None)

    @cached_property
    def latest_rows(self) -> IntArray:
        """Those that stand for the latest window's performing obligors, tested or not."""
        rows = self.book.starting_rows
        return rows[self.book.sample["window"][rows] == len(self.book.sample.windows) - 1]

    @cached_property
    def todays_mean_pd(self) -> float:
        """Of the latest window's obligors, or of all those tested if there is none."""
        book = self.book
        if len(book.sample.windows) == 1 or len(rows := self.latest_rows) == 0:
            return self.mean_pd
        return float(np.average(book.floored_pd[rows], weights=book.sample["count"][rows]))

    @cached_property
    def looks_relabelled(self) -> bool:
        """Whether restating takes the earlier windows' mean PD further from today's than it was."""
        if self.restatement is None:
            return False
        submitted, restated, today = log_odds(
            np.array([self.tested.mean(self.book.floored_pd), self.mean_pd, self.todays_mean_pd])
        )
        return bool(abs(restated - today) > abs(submitted - today) + _CUT)

    @property
    def _grades_cannot_tell(self) -> bool:
        return self.settings.restate_pds and (self.restatement is None or self.looks_relabelled)

    @property
    def moved_without_grades(self) -> bool:
        """Whether today's mean PD is far from that of all windows, and no grade says why."""
        unlinked = self.settings.restate_pds and self.restatement is None
        return unlinked and abs(self.todays_mean_pd - self.mean_pd) > _MOVED * self.mean_pd

    @property
    def _drift_prior(self) -> float:
        """Without grades to go by, a change in the PDs is as likely as one in the book's risk.

        But a rise that no outcome has yet borne out does not excuse the earlier PDs.
        """
        is_tested = self.windows[-1] == len(self.book.sample.windows) - 1
        is_open = self._grades_cannot_tell and (is_tested or self.todays_mean_pd < self.mean_pd)
        return _EVEN_ODDS if is_open else _DRIFT_PRIOR

    @cached_property
    def _averaged(self) -> tuple[cycle.LevelPosterior, float]:
        counted, book = self.counted, self.book
        posterior = self._fit(counted, self._restated.mean_pds(counted))
        is_weighed = self.settings.restate_pds and (self.has_cycle or self.moved_without_grades)
        if not is_weighed or len(rows := self.latest_rows) == 0:
            return posterior, 0.0
        # PDs can also be cut by regrading. The default rate then stays as it was, whatever the mean PD does.
        prior = self._drift_prior
        today = _Histogram(
            book.floored_pd[rows],
            book.floored_odds[rows],
            np.zeros(len(rows), np.int64),
            book.sample["count"][rows],
        ).mean_pds()
        steady = self._fit(counted, lambda shift: today(shift) * np.ones(len(self.windows[counted])))
        averaged, chances = cycle.mixture([posterior, steady], [1 - prior, prior])
        return averaged, chances[1]

    @property
    def posterior(self) -> cycle.LevelPosterior:
        """Of the shift in log-odds that makes today's PDs right."""
        return self._averaged[0]

    @property
    def drift_chance(self) -> float:
        """That the mean PD has moved over the years while the risk has not."""
        return self._averaged[1]

    @property
    def is_steady(self) -> bool:
        """Whether the history is judged at today's mean PD, and not grade by grade."""
        return self.drift_chance > (0.75 if self._drift_prior == _EVEN_ODDS else 0.5)

    @cached_property
    def mean_pd(self) -> float:
        return min(float(np.average(self.pd, weights=self.tested.loans)), 1)

    def ratio_at(self, shift: FloatArray) -> FloatArray:
        """What these shifts in log-odds multiply the mean PD by."""
        cells = self._restated
        return expit(shift[:, None] + cells.odds) @ cells.loans / (expit(cells.odds) @ cells.loans)

    def shift_for(self, factor: float) -> float:
        """The shift in log-odds that multiplies the mean PD by `factor`."""
        cells, target = self._restated, np.array([min(factor * self.mean_pd, 1)])
        return float(solve_shifts(cells.odds, cells.loans, np.zeros_like(cells.window), target)[0])

    @cached_property
    def p_value(self) -> float:
        """Small when today's PDs are too low: over the cycle, or by Jeffreys' test if the windows are too few."""
        if self.has_cycle or self.moved_without_grades:
            return float(self.posterior.chance_at_most(0.0))
        return float(calibration.jeffreys_p_value(self.defaults.sum(), self.loans.sum(), self.mean_pd))
