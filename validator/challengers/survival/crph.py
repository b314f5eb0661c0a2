"""Competing-risks proportional hazards (Li et al.): one Cox model for default, one for prepayment."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from validator.challengers.encoding import FeatureEncoder
from validator.challengers.survival.base import SurvivalModel
from validator.challengers.survival.cause_fit import CauseFit, fit_cause
from validator.challengers.survival.training import merge_thin
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.vocabulary import Event
from validator.errors import FitError
from validator.stats.survival.cox_results import BaselineHazard
from validator.stats.survival.risk_sets import Lifetimes, RiskSets

_CAUSES = (Event.DEFAULT, Event.PREPAID)
_MOST_STEPS = 720  # of a predicted curve; only times finer than months reach it


@dataclass(eq=False, repr=False, kw_only=True)
class CRPH(SurvivalModel):
    """Competing-risks proportional hazards: one Cox model for default and one for prepayment.

    For each cause j and term, `fit_cox` estimates h_j(t, x) = h0_j(t) exp(x . b_j), with Efron ties. With
    dH_j(t) the baseline's step and q_j(t) = 1 - exp(-dH_j(t) exp(x . b_j)):

        cause-specific, for "censoring":   F(t) = 1 - product over s <= t of (1 - q_default(s))
        incidence, for "competing":        F(t) = sum over s <= t of S(s-) q_default(s)
                                           S(t) = product over s <= t of (1 - q_default(s) - q_prepaid(s))

    Neighbouring terms share a stratum until it has `min_stratum_defaults`. Each stratum has its own baseline.
    It has its own coefficients too, unless it has fewer than `events_per_coefficient` or they have no finite
    estimate: then it takes the pooled ones, of all strata together.

    `lagged` maps each lag to the features that hold the macroeconomic series at that lag, and each model
    keeps the lag with the least AIC. `clip` is the share of each feature winsorised in each tail, and
    `penalty` a ridge. It predicts any month observed.

    `models_[cause]` is the pooled model, with its tests, AIC and proportional-hazards diagnostic; there is no
    prepayment model if no loan prepaid. `dropped_[cause]` names the columns left out of it, with the reason.
    `fit_for` gives the model that a term uses.

    Source: Li et al. (2022), Eq. 8 and 9, and Section 4. The incidence and the pooling are this project's own.
    """

    clip: float = 0.005
    penalty: float = 0.0
    min_stratum_defaults: int = 20
    events_per_coefficient: float = 10
    lagged: Mapping[int, Sequence[str]] | None = None

    def fit_for(self, cause: Event = Event.DEFAULT, term: float | None = None) -> CauseFit:
        """The model of this cause that loans of this term use; with no term, the pooled one."""
        check_is_fitted(self)
        if cause not in self.models_:
            raise FitError("there is no model of that cause: no training loan ended by it")
        pooled = self.pooled_[cause]
        return pooled if term is None else self.by_stratum_[cause].get(self._stratum(term), pooled)

    def coefficient_table(
        self, cause: Event = Event.DEFAULT, confidence: float = 0.95, term: float | None = None
    ) -> pd.DataFrame:
        """A row a column of the model that `fit_for` gives, for one unit of the feature as it was given."""
        return pd.DataFrame([vars(row) for row in self.fit_for(cause, term).cox.table(confidence)])

    def predict_cumulative_incidence(
        self,
        features: Any,
        horizons: ArrayLike | None = None,
        *,
        strata: ArrayLike | None = None,
        cause: Event = Event.DEFAULT,
    ) -> FloatArray:
        """The chance that the loan ends by this cause, with the other one competing."""
        return self._in_blocks(partial(self._curves, cause, True), features, horizons, strata)

    def predict_cause_specific(
        self,
        features: Any,
        horizons: ArrayLike | None = None,
        *,
        strata: ArrayLike | None = None,
        cause: Event = Event.DEFAULT,
    ) -> FloatArray:
        """One minus the cause's own survival: its chance if the other cause never struck."""
        return self._in_blocks(partial(self._curves, cause, False), features, horizons, strata)

    def _predict(self, frame: pd.DataFrame, term: FloatArray, months: FloatArray) -> FloatArray:
        return self._curves(Event.DEFAULT, self.prepayment == "competing", frame, term, months)

    def _fit(self, frame: pd.DataFrame, loans: Lifetimes, term: FloatArray) -> None:
        self.encoder_ = FeatureEncoder(clip=self.clip, standardise=False).fit(frame)
        matrix = self.encoder_.transform(frame)
        self.terms_, place = np.unique(term, return_inverse=True)
        defaults = np.bincount(place[loans.event == Event.DEFAULT], minlength=len(self.terms_))
        self.stratum_of_term_ = merge_thin(defaults, self.min_stratum_defaults, len(defaults))
        stratum = self.stratum_of_term_[place]
        self.last_seen_ = [loans.time[stratum == label].max() for label in range(stratum.max() + 1)]
        self.maturity_ = _maturity_hazard(loans, np.isinf(term))
        self.pooled_: dict[Event, CauseFit] = {}
        self.by_stratum_: dict[Event, dict[int, CauseFit]] = {}
        for cause in _CAUSES:
            if (loans.event == cause).any():
                self._fit_cause(cause, matrix, loans, stratum)
        self.models_ = {cause: fit.cox for cause, fit in self.pooled_.items()}
        self.dropped_ = {cause: fit.dropped for cause, fit in self.pooled_.items()}

    def _fit_cause(self, cause: Event, matrix: FloatArray, loans: Lifetimes, stratum: IntArray) -> None:
        fit = partial(fit_cause, cause, self.encoder_, lagged=self.lagged or {}, penalty=self.penalty)
        try:
            self.pooled_[cause], self.by_stratum_[cause] = fit(matrix, loans, stratum), {}
        except FitError as error:
            name = "default" if cause == Event.DEFAULT else "prepayment"
            raise FitError(f"{name} model: {error}") from None
        if stratum.max() == 0:
            return
        needed = max(self.events_per_coefficient * len(self.pooled_[cause].cox.names), 1)
        for label in np.flatnonzero(np.bincount(stratum[loans.event == cause]) >= needed):
            rows = stratum == label
            with suppress(FitError):  # no finite estimate from this term alone, so it stays pooled
                self.by_stratum_[cause][int(label)] = fit(matrix[rows], loans.take(rows), stratum[rows])

    def _stratum(self, term: float) -> int:
        """An unseen term borrows from the next longer one, whose baseline covers its whole life."""
        return int(self.stratum_of_term_[min(int(np.searchsorted(self.terms_, term)), len(self.terms_) - 1)])

    def _curves(
        self, cause: Event, competing: bool, frame: pd.DataFrame, term: FloatArray, months: FloatArray
    ) -> FloatArray:
        if cause not in _CAUSES:
            raise ValueError("cause must be default or prepayment")
        self._require_followed(min(months[-1], term.max()))
        curves = np.zeros((len(frame), len(months)))
        if cause not in self.models_:
            return curves
        matrix = self.encoder_.transform(frame)
        causes = [cause, *(other for other in self.models_ if competing and other != cause)]
        for end in np.unique(term):
            rows, wanted = term == end, np.minimum(months, end)
            grid, own = self._steps(wanted), matrix[rows]
            risks, hazards = zip(*(self._hazard_parts(each, end, own, grid) for each in causes), strict=True)
            maturing = np.diff(self.maturity_.cumulative(grid), prepend=0.0) * np.isinf(end)
            curves[rows] = _incidence(
                np.array(risks), np.array(hazards), maturing, np.searchsorted(grid, wanted)
            )
        return curves

    def _steps(self, months: FloatArray) -> FloatArray:
        baselines = [self.maturity_, *(model.pooled_baseline for model in self.models_.values())]
        times = np.unique(np.concatenate([baseline.times for baseline in baselines]))
        times = times[:: len(times) // _MOST_STEPS + 1]
        return np.union1d(times[times < months[-1]], months)

    def _hazard_parts(
        self, cause: Event, term: float, matrix: FloatArray, grid: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Relative risks and baseline steps: of the term's own model, then of the pooled one, which takes over
        after the last month in which the term's stratum was seen."""
        stratum, own, pooled = self._stratum(term), self.fit_for(cause, term).cox, self.models_[cause]
        last, baseline = self.last_seen_[stratum], pooled.pooled_baseline
        borrowed = baseline.cumulative(np.maximum(grid, last)) - baseline.cumulative(last)
        steps = np.diff([own.baselines[stratum].cumulative(grid), borrowed], prepend=0.0)
        return np.array([own.relative_risk(matrix), pooled.relative_risk(matrix)]), steps


def _incidence(risks: FloatArray, hazards: FloatArray, maturing: FloatArray, wanted: IntArray) -> FloatArray:
    """The Aalen-Johansen recursion for the first cause; `risks` and `hazards` run by cause and part."""
    loans = risks.shape[2]
    alive, incidence, curves = np.ones(loans), np.zeros(loans), np.empty((len(wanted), loans))
    for step in range(hazards.shape[2]):
        chances = -np.expm1(-np.einsum("cp,cpl->cl", hazards[:, :, step], risks))
        leaving = chances.sum(axis=0)
        incidence += alive * chances[0] / np.maximum(leaving, 1)
        alive *= np.maximum(1 - leaving, 0) * np.exp(-maturing[step])
        curves[wanted == step] = incidence
    return curves.T


def _maturity_hazard(loans: Lifetimes, term_unknown: BoolArray) -> BaselineHazard:
    """Where terms are unknown, maturity is a third way out, open to the loans that outlast the month."""
    if not term_unknown.any():
        return BaselineHazard(np.empty(0), np.empty(0))
    sets = RiskSets.build(loans.take(term_unknown), (Event.MATURED,))
    matured = sets.exits[:, Event.MATURED]
    exposed = sets.at_risk - sets.exits[:, list(_CAUSES)].sum(axis=1)
    staying = 1 - matured[matured > 0] / exposed[matured > 0]
    return BaselineHazard(sets.times[matured > 0], -np.log(np.maximum(staying, np.finfo(float).tiny)))
