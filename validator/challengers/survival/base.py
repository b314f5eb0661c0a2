"""The interface of every survival model, and the part shared by those that work on a grid of horizons."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted
from threadpoolctl import threadpool_limits

from validator.challengers.encoding import FeatureEncoder, as_frame
from validator.challengers.survival.training import Training
from validator.common.arrays import FloatArray, IntArray, blocks, floats
from validator.common.vocabulary import Event, Prepayment
from validator.engine.cores import checkpoint, own_cores
from validator.errors import FitError
from validator.stats.survival.curves import interpolate
from validator.stats.survival.risk_sets import (
    Lifetimes,
    NotEstimableError,
    RiskSets,
    checked_horizons,
    final_events,
    follow_up,
)

TERM_FEATURE = "(term)"
_Predictor = Callable[[pd.DataFrame, FloatArray, FloatArray], FloatArray]


@dataclass(eq=False, repr=False)
class SurvivalModel(BaseEstimator):
    """The interface of every model of the cumulative PD F(t | x) = P(default by month t | features x).

    `horizons` are the months t. `prepayment` is the kind of curve: "competing" allows for loans leaving
    early, and "censoring" is conditional on their staying. Results depend on `seed` but not on `jobs`, the
    most threads that a fit or a prediction uses; -1 is all cores.

    Source: the task of multi-period default prediction in Wang et al. (2023), Eq. 1 and 4.
    """

    horizons: Sequence[float] = (6, 12, 18, 24, 30, 36)
    _: KW_ONLY
    prepayment: Prepayment = "competing"
    seed: int = 0
    jobs: int = 1

    def fit(
        self,
        features: Any,
        time: ArrayLike,
        event: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """Learns from each loan's `features`, and the `time` in months and `event` with which it ended.

        `entry` is the month from which a loan was observed. `strata` is its term in months, NaN where
        unknown. FitError gives the cause of a failure.
        """
        frame, loans = as_frame(features), Lifetimes.build(time, event, entry)
        if len(frame) != len(loans):
            raise ValueError(f"features has {len(frame):,} rows for {len(loans):,} loans")
        horizons, term = checked_horizons(self.horizons), _terms(strata, len(frame))
        loans = _ended_at_term(loans, term)
        if not loans.defaulted_by(horizons[-1]).any():
            raise FitError(f"there are no defaults by month {horizons[-1]:g} in the training rows")
        RiskSets.build(loans, final_events(self.prepayment)).require_estimable(horizons[0])
        self.follow_up_ = follow_up(
            loans.time, loans.event, entry=loans.entry, prepayment=self.prepayment, term=term
        )
        self._require_followed(horizons[-1])
        self.horizons_, self.knows_terms_ = horizons, strata is not None
        with self._within_jobs():
            self._fit(frame, loans, term)
        self.fitted_ = True
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fitted_")

    def predict_cumulative_pd(
        self, features: Any, horizons: ArrayLike | None = None, *, strata: ArrayLike | None = None
    ) -> FloatArray:
        """A row a loan and a column a horizon. The curve is flat after the loan's term."""
        return self._in_blocks(self._predict, features, horizons, strata)

    @contextmanager
    def _within_jobs(self) -> Iterator[None]:
        """The matrices are narrow, so more BLAS threads would only contend with `jobs`."""
        with own_cores(self.jobs), threadpool_limits(1, user_api="blas"):
            yield

    def _require_followed(self, month: float) -> None:
        if month > self.follow_up_:
            raise NotEstimableError(
                f"month {month:g} is not estimable: "
                f"no training loan stays under observation after month {self.follow_up_:g}"
            )

    def _in_blocks(
        self, predict: _Predictor, features: Any, horizons: ArrayLike | None, strata: ArrayLike | None
    ) -> FloatArray:
        check_is_fitted(self)
        if self.knows_terms_ and strata is None:
            raise FitError("the model was fitted with loan terms: give `strata` to predict too")
        frame = as_frame(features)
        months = self.horizons_ if horizons is None else checked_horizons(horizons)
        term = _terms(strata, len(frame))
        curves = np.empty((len(frame), len(months)), order="F")
        with self._within_jobs():
            for rows in blocks(len(frame)):
                checkpoint()
                curves[rows] = predict(frame.iloc[rows], term[rows], months)
        return np.clip(curves, 0, 1, out=curves)

    def _fit(self, frame: pd.DataFrame, loans: Lifetimes, term: FloatArray) -> None:
        raise NotImplementedError

    def _predict(self, frame: pd.DataFrame, term: FloatArray, months: FloatArray) -> FloatArray:
        raise NotImplementedError


class GridModel(SurvivalModel):
    """A model of the curve at its own horizons, with the term as one more feature.

    Between horizons the hazard is constant, as in `interpolate`; beyond the last it predicts nothing.

    Source: the discrete observation times of Bai et al. (2021), Section 2.1.
    """

    def _fit(self, frame: pd.DataFrame, loans: Lifetimes, term: FloatArray) -> None:
        frame = self._with_term(frame, term)
        order = _canonical_order(frame, loans)
        frame, loans, term = frame.iloc[order], loans.take(order), term[order]
        self.encoder_ = self._encoder().fit(frame)
        matrix = np.ascontiguousarray(self.encoder_.transform(frame))
        self._fit_grid(Training(matrix, loans, term, self.horizons_, self.prepayment))

    def _predict(self, frame: pd.DataFrame, term: FloatArray, months: FloatArray) -> FloatArray:
        last = self.horizons_[-1]
        if min(months[-1], term.max()) > last:
            raise FitError(f"the model was fitted up to month {last:g} and cannot predict {months[-1]:g}")
        on_grid = np.clip(
            self._predict_grid(self.encoder_.transform(self._with_term(frame, term)), term), 0, 1
        )
        curves = np.empty((len(frame), len(months)))
        ends = np.minimum(term, last)
        for end in np.unique(ends):
            rows, knots = ends == end, self.horizons_
            if self.knows_terms_:  # the interval in which the term falls was learnt as ending with it
                knots = np.r_[knots[knots < end], end]
            curves[rows] = interpolate(on_grid[rows, : len(knots)], knots, np.minimum(months, end))
        return curves

    def _with_term(self, frame: pd.DataFrame, term: FloatArray) -> pd.DataFrame:
        if not self.knows_terms_:
            return frame
        return frame.assign(**{TERM_FEATURE: np.where(np.isfinite(term), term, np.nan)})

    def _encoder(self) -> FeatureEncoder:
        return FeatureEncoder()

    def _fit_grid(self, training: Training) -> None:
        raise NotImplementedError

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        raise NotImplementedError


def _terms(strata: ArrayLike | None, loans: int) -> FloatArray:
    term = np.full(loans, np.nan) if strata is None else floats(strata)
    if term.shape != (loans,) or (term <= 0).any():
        raise ValueError("strata must hold each loan's term as a positive number of months, or NaN")
    return np.where(np.isnan(term), np.inf, term)


def _ended_at_term(loans: Lifetimes, term: FloatArray) -> Lifetimes:
    """A default booked after the term counts at the term, and a loan that reached it otherwise matured."""
    reached = (loans.time >= term) & (loans.entry < term)
    matured = reached & (loans.event != Event.DEFAULT)
    return Lifetimes(
        np.where(reached, term, loans.time), np.where(matured, Event.MATURED, loans.event), loans.entry
    )


def _canonical_order(frame: pd.DataFrame, loans: Lifetimes) -> IntArray:
    """An order set by the rows' content, so that folds and subsamples do not depend on the file's."""
    content = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    return np.lexsort((loans.entry, loans.event, loans.time, content))
