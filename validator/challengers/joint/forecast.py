"""Default within a window, given a loan's history up to a landmark (Eq. 11 and 12).

Each future link is linear in standard normals: the loan's unknown effects, and the noise of marker
values not yet seen. A link is held as its row of coefficients, the first for the constant.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from scipy.stats import norm, qmc

from validator.challengers.joint.design import Design
from validator.challengers.joint.fitting import Fit
from validator.challengers.joint.hazard import LARGEST_LOG_ODDS, Quadrature
from validator.challengers.joint.histories import Histories
from validator.challengers.joint.likelihood import JointLikelihood
from validator.challengers.joint.marker import MarkerParameters
from validator.challengers.joint.specification import Link
from validator.common.arrays import FloatArray, IntArray
from validator.engine.cores import checkpoint

_LOOK_BACK = 12  # periods of missing marker values that are forecast; older ones are carried forward
_LOANS_AT_ONCE = 4096
_CELLS_AT_ONCE = 65_536


@dataclass(frozen=True, eq=False)
class Forecast:
    """One entry for each loan that has a row at the landmark. Probabilities assume no prepayment."""

    ids: NDArray[Any]
    source_row: IntArray  # of the landmark's row, in the arrays given to `Histories.build`
    curve: FloatArray  # column k: default within k + 1 periods
    lower: FloatArray
    upper: FloatArray

    @property
    def probability(self) -> FloatArray:
        return self.curve[:, -1]


def forecast(
    design: Design, fit: Fit, histories: Histories, landmark: int, window: int, level: float
) -> Forecast:
    """The chance of default within `window` periods for the loans of `histories` alive at the `landmark`.

    With p(s) the hazard at age s under the `design` and its `fit`, and c the landmark:

        F(k) = 1 - E[product over s = c..c+k-1 of (1 - p(s))]

    The mean is over the loan's random effects given its history, taken as Gaussian, and over future marker
    noise. The interval at `level` is by the delta method on ln(-ln(1 - F)).

    Source: Medina-Olivares et al. (2022), Eq. 11 and 12. The paper plugs in the effects' mode; the mean and
    the interval are this project's own.
    """
    known = histories.at_landmark(landmark)
    curve, bounds = np.empty((known.loans, window)), np.empty((2, known.loans))
    ages = landmark + np.arange(window)
    basis, hazard = design.baseline.basis(ages), fit.vector[: len(design.hazard_names)]
    for first in range(0, known.loans, _LOANS_AT_ONCE):
        part = slice(first, first + _LOANS_AT_ONCE)
        loans = known.subset(np.arange(known.loans)[part])
        features, links = design.features.matrix(loans.covariates), _links(design, fit, loans, ages)
        log_odds = hazard[-1] * links
        log_odds[:, :, 0] += (basis @ hazard[: basis.shape[1]])[:, None] + features @ hazard[
            basis.shape[1] : -1
        ]
        curve[part] = _default_curve(log_odds)

        # The log of the cumulative hazard is nearly linear: each period counts by its hazard.
        hazards = expit(log_odds[:, :, 0])
        share = hazards / np.maximum(-np.log1p(-np.minimum(hazards, 1 - 1e-15)).sum(axis=0), 1e-300)
        slopes = np.column_stack(
            [share.T @ basis, features * share.sum(axis=0)[:, None], np.sum(share * links[:, :, 0], axis=0)]
        )
        from_estimates = np.sum(slopes @ fit.covariance[: len(hazard), : len(hazard)] * slopes, axis=1)
        by_effects = np.einsum("tl,tlk->lk", share, log_odds[:, :, 1 : 1 + design.specification.effects])
        bounds[:, part] = _interval(curve[part, -1], from_estimates, np.sum(by_effects**2, axis=1), level)
    return Forecast(known.ids, known.source_row[known.last_row], curve, bounds[0], bounds[1])


def _links(design: Design, fit: Fit, known: Histories, ages: IntArray) -> FloatArray:
    """By period, loan and coefficient."""
    if fit.marker is None:  # M0 has no model of the marker, so it holds the last value
        latest = known.latest_marker_row[known.last_row]
        held = np.where(latest >= 0, design.standard_marker(known)[latest], 0.0)
        return np.tile(held[None, :, None], (len(ages), 1, 1))
    rows, marker = design.hazard_rows(known, before=ages[0]), design.marker_likelihood(known)
    mean, root = JointLikelihood(
        rows, marker, Quadrature.build(fit.convergence.nodes, marker.effects)
    ).effects(fit.vector)
    effects = np.concatenate([mean[:, :, None], root], axis=2)
    if design.specification.link is Link.SIGNAL:
        return _signals(design, marker.unpack(fit.vector[rows.size :]), known, effects, ages)
    return np.einsum("ti,lik->tlk", design.loadings(ages), effects)


def _signals(
    design: Design, parameters: MarkerParameters, known: Histories, effects: FloatArray, ages: IntArray
) -> FloatArray:
    """Runs Eq. 4 forward, taking each marker value where it was seen and its forecast where not."""
    order, certain = design.order, effects.shape[2]
    timeline = np.arange(ages[0] - _LOOK_BACK - order, ages[-1] + 1)
    values = _recent_markers(design, known, timeline)
    width = certain + len(timeline) - order
    constant = np.eye(width)[0]
    lags = [values[:, step, None] * constant for step in range(order)]
    signals = []
    for step, loading in enumerate(design.loadings(timeline)[order:], start=order):
        signal = np.tensordot(parameters.phi[::-1], lags, axes=1)
        signal[:, :certain] += loading @ effects
        if timeline[step] >= ages[0]:
            signals.append(signal)
        unseen = signal.copy()
        # Future noise takes the first coordinates, where the integration points are most even.
        unseen[:, certain + (step - order - _LOOK_BACK - 1) % (width - certain)] = np.exp(
            parameters.log_noise
        )
        lags = [
            *lags[1:],
            np.where(np.isnan(values[:, step, None]), unseen, values[:, step, None] * constant),
        ]
    return np.array(signals)


def _recent_markers(design: Design, known: Histories, timeline: IntArray) -> FloatArray:
    """By loan and age of the timeline; NaN where a value is to be forecast.

    The recursion needs a start. Before a loan's first value it takes that value, and a loan with
    none at all takes the training mean until the landmark.
    """
    marker = design.standard_marker(known)
    seen = np.flatnonzero(~np.isnan(marker))
    first_value, first_age = np.zeros(known.loans), known.age[known.last_row]
    first = seen[known.earlier_markers[seen] == 0]
    first_value[known.loan[first]], first_age[known.loan[first]] = marker[first], known.age[first]
    values = np.where(timeline <= first_age[:, None], first_value[:, None], np.nan)
    recent = seen[known.age[seen] >= timeline[0]]
    values[known.loan[recent], known.age[recent] - timeline[0]] = marker[recent]
    for step in range(design.order):
        so_far = seen[known.age[seen] <= timeline[step]]
        latest = so_far[np.diff(known.loan[so_far], append=-1) != 0]
        values[known.loan[latest], step] = marker[latest]
    return values


@lru_cache(maxsize=8)
def _normal_points(dimensions: int) -> FloatArray:
    """A row of ones above fixed Sobol points with exactly the standard normal's first three moments."""
    if dimensions == 0:
        return np.ones((1, 1))
    count = max(512, 1 << (4 * dimensions).bit_length())
    half = norm.ppf(qmc.Sobol(dimensions, rng=0).random(count)).T
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / count), half)
    return np.vstack([np.ones(2 * count), np.hstack([half, -half])])


def _default_curve(log_odds: FloatArray) -> FloatArray:
    """One less the product of Eq. 12 after each period, averaged over the normals. By loan and period."""
    periods, loans, width = log_odds.shape
    points = _normal_points(width - 1)
    curve, block = np.empty((loans, periods)), max(_CELLS_AT_ONCE // points.shape[1], 1)
    for first in range(0, loans, block):
        checkpoint()
        part = slice(first, first + block)
        defaulted = np.zeros((len(curve[part]), points.shape[1]))
        for period in range(periods):
            odds = np.exp(np.minimum(log_odds[period, part] @ points, LARGEST_LOG_ODDS))
            defaulted += odds  # d + (1 - d) h with h = odds / (1 + odds): exact for tiny hazards too
            odds += 1
            defaulted /= odds
            curve[part, period] = defaulted.mean(axis=1)
    return np.maximum.accumulate(curve, axis=1)  # rounding must not make it fall


def _interval(
    probability: FloatArray, from_estimates: FloatArray, from_effects: FloatArray, level: float
) -> FloatArray:
    """Normal on the log of the cumulative hazard, given the two parts of its variance."""
    cumulative = -np.log1p(-np.minimum(probability, 1 - 1e-15))
    margin = norm.ppf((1 + level) / 2) * np.sqrt(from_estimates + from_effects)
    median = -from_effects / 2  # the forecast is a mean over the effects, and lies above their median
    factors = np.exp(np.minimum([median - margin, median + margin], LARGEST_LOG_ODDS))
    lower, upper = -np.expm1(-cumulative * factors)
    return np.array([np.minimum(lower, probability), np.maximum(upper, probability)])
