"""Puts histories on the standard scales that fitting and forecasting share."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from validator.challengers.joint.hazard import HazardRows
from validator.challengers.joint.histories import Histories
from validator.challengers.joint.marker import MarkerLikelihood, MarkerRows
from validator.challengers.joint.specification import Link, Specification
from validator.challengers.joint.terms import Baseline, Features
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.vocabulary import Event
from validator.errors import FitError

MIN_DEFAULTS = 10


@dataclass(frozen=True, eq=False)
class Design:
    """All that is learnt from the training loans apart from the parameters."""

    specification: Specification
    order: int  # of the autoregression; 0 without one
    marker_centre: float
    marker_scale: float
    age_centre: float
    age_scale: float
    opening_values: FloatArray  # of the training loans, on the marker's own scale
    baseline: Baseline
    features: Features

    @classmethod
    def learn(cls, histories: Histories, specification: Specification, ar_order: int, knots: int) -> Self:
        order = ar_order if specification.autoregressive else 0
        seen = histories.marker[~np.isnan(histories.marker)]
        if seen.size == 0 or seen.min() == seen.max():
            raise FitError("the marker does not vary" if seen.size else "the marker has no values")
        at_risk = _rows_at_risk(histories, specification.link, order)
        defaulted = histories.event == Event.DEFAULT
        usable = at_risk & defaulted
        if usable.sum() < MIN_DEFAULTS:
            lost = defaulted.sum() - usable.sum()
            raise FitError(
                f"only {usable.sum()} defaults can be used, and the model needs {MIN_DEFAULTS}"
                + (f"; {lost:,} more lack the marker values that their hazard needs" if lost else "")
            )
        opening = _opening_values(histories, order)
        return cls(
            specification=specification,
            order=order,
            marker_centre=float(seen.mean()),
            marker_scale=float(seen.std()),
            age_centre=float(histories.age.mean()),
            age_scale=max(float(histories.age.std()), 1.0),
            opening_values=opening[~np.isnan(opening)],
            baseline=Baseline.for_defaults(histories.age[usable], knots),
            features=Features.learn(
                histories.covariates,
                periods=np.bincount(histories.loan[at_risk], minlength=histories.loans),
                defaults=np.bincount(histories.loan[usable], minlength=histories.loans),
            ),
        )

    @property
    def hazard_names(self) -> list[str]:
        splines = [f"baseline {index + 1}" for index in range(self.baseline.size)]
        return [*splines, *self.features.names, "association"]

    def standard_marker(self, histories: Histories) -> FloatArray:
        return (histories.marker - self.marker_centre) / self.marker_scale

    def time(self, ages: IntArray) -> FloatArray:
        return (ages - self.age_centre) / self.age_scale

    def loadings(self, ages: IntArray) -> FloatArray:
        """What multiplies the random effects at each age."""
        return np.column_stack([np.ones(len(ages)), self.time(ages)])[:, : self.specification.effects]

    def hazard_rows(self, histories: Histories, before: float = np.inf) -> HazardRows:
        link = self.specification.link
        rows = _rows_at_risk(histories, link, self.order) & (histories.age < before)
        marker = self.standard_marker(histories)
        if link is Link.OBSERVED:
            observed = marker[histories.latest_marker_row, None]
        else:
            observed = _lags(histories, marker, self.order if link is Link.SIGNAL else 0)
        ages, age_index = np.unique(histories.age[rows], return_inverse=True)
        return HazardRows(
            loan=histories.loan[rows],
            default=histories.event[rows] == Event.DEFAULT,
            age_index=age_index,
            loadings=self.loadings(histories.age[rows]),
            observed=observed[rows],
            basis=self.baseline.basis(ages),
            features=self.features.matrix(histories.covariates),
        )

    def marker_rows(self, histories: Histories) -> MarkerRows:
        marker = self.standard_marker(histories)
        lags = _lags(histories, marker, self.order)
        steps = np.ones_like(histories.age)
        if self.order == 1:  # a first-order process can be followed exactly across a gap
            previous = np.roll(histories.latest_marker_row, 1)
            lags = np.where(histories.earlier_markers > 0, marker[previous], np.nan)[:, None]
            steps = histories.age - histories.age[previous]
        values = np.column_stack([np.ones(len(marker)), self.time(histories.age), marker, lags])
        rows = np.flatnonzero(~np.isnan(values).any(axis=1))
        return MarkerRows(rows, histories.loan[rows], steps[rows], values[rows])

    def marker_likelihood(self, histories: Histories) -> MarkerLikelihood:
        predictors = np.ones((histories.loans, 1))
        if self.order:
            opening = (
                _opening_values(histories, self.order) - self.opening_values.mean()
            ) / self.marker_scale
            # Where all loans open at one value, such as a full balance, it tells nothing about them.
            if np.ptp(self.opening_values) > 1e-9 * self.marker_scale:
                predictors = np.column_stack([predictors, np.nan_to_num(opening)])
        rows = self.marker_rows(histories)
        return MarkerLikelihood(rows, predictors, self.specification.effects, 1 / self.age_scale)


def _rows_at_risk(histories: Histories, link: Link, order: int) -> BoolArray:
    """The rows whose hazard can be written down. The choice never looks at a later row."""
    if link is Link.OBSERVED:
        return histories.latest_marker_row >= 0
    if link is Link.SIGNAL:
        return np.isnan(_lags(histories, histories.marker, order)).sum(axis=1) == 0
    return histories.earlier_markers >= order


def _lags(histories: Histories, marker: FloatArray, order: int) -> FloatArray:
    lags = np.empty((len(marker), order))
    for index in range(order):
        lags[:, index] = histories.lagged(marker, index + 1)
    return lags


def _opening_values(histories: Histories, order: int) -> FloatArray:
    """By loan: the mean of the first values, on which the autoregression conditions; NaN if none."""
    rows = ~np.isnan(histories.marker) & (histories.earlier_markers < order)
    count = np.bincount(histories.loan[rows], minlength=histories.loans)
    total = np.bincount(histories.loan[rows], histories.marker[rows], histories.loans)
    return total / np.where(count > 0, count, np.nan)
