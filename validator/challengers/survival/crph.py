"""Competing-risks proportional hazards (Li et al.): one Cox model for default, one for prepayment."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from validator.challengers.encoding import FeatureEncoder, thin_levels
from validator.challengers.survival.base import SurvivalModel
from validator.challengers.survival.training import merge_thin
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.vocabulary import Event
from validator.errors import FitError
from validator.stats.survival.cox import fit_cox
from validator.stats.survival.cox_results import BaselineHazard, CoxFit
from validator.stats.survival.risk_sets import Lifetimes, RiskSets

_CAUSES = (Event.DEFAULT, Event.PREPAID)
_MOST_STEPS = 720  # of a predicted curve; only times finer than months reach it


@dataclass(eq=False, repr=False, kw_only=True)
class CRPH(SurvivalModel):
    """Competing-risks proportional hazards: one Cox model for default and one for prepayment.

    For each cause j, `fit_cox` estimates h_j(t, x) = h0_j(t) exp(x . b_j), with Efron ties and a baseline for
    each term. With dH_j(t) the baseline's step and q_j(t) = 1 - exp(-dH_j(t) exp(x . b_j)):

        cause-specific, for "censoring":   F(t) = 1 - product over s <= t of (1 - q_default(s))
        incidence, for "competing":        F(t) = sum over s <= t of S(s-) q_default(s)
                                           S(t) = product over s <= t of (1 - q_default(s) - q_prepaid(s))

    `clip` is the share of each feature winsorised in each tail, and `penalty` a ridge. Neighbouring terms
    share a stratum until it has `min_stratum_defaults`. It predicts any month observed.

    `models_[cause]` holds the tests, AIC and proportional-hazards diagnostic; there is no prepayment model if
    no loan prepaid. `dropped_[cause]` names the columns left out, with the reason.

    Source: Li et al. (2022), Eq. 8 and 9. The incidence, and coefficients shared by all terms, are this
    project's own.
    """

    clip: float = 0.005
    penalty: float = 0.0
    min_stratum_defaults: int = 20

    def coefficient_table(self, cause: Event = Event.DEFAULT, confidence: float = 0.95) -> pd.DataFrame:
        """A row a column of the model, for one unit of the feature as it was given."""
        check_is_fitted(self)
        if cause not in self.models_:
            raise FitError("there is no model of that cause: no training loan ended by it")
        return pd.DataFrame([vars(row) for row in self.models_[cause].table(confidence)])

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
        self.models_: dict[Event, CoxFit] = {}
        self.dropped_: dict[Event, dict[str, str]] = {}
        for cause in _CAUSES:
            if (loans.event == cause).any():
                self._fit_cause(cause, matrix, loans, stratum)

    def _fit_cause(self, cause: Event, matrix: FloatArray, loans: Lifetimes, stratum: IntArray) -> None:
        names = np.array(self.encoder_.names_, dtype=object)
        has_event = loans.event == cause
        thin = thin_levels(matrix, has_event, np.full(len(matrix), has_event.mean()), few=10)
        try:
            model = fit_cox(
                matrix[:, ~thin] if thin.any() else matrix,
                loans.time,
                loans.event,
                cause=cause,
                entry=loans.entry,
                strata=stratum,
                names=list(names[~thin]),
                penalty=self.penalty,
            )
        except FitError as error:
            name = "default" if cause == Event.DEFAULT else "prepayment"
            raise FitError(f"{name} model: {error}") from None
        self.models_[cause] = replace(model, columns=np.flatnonzero(~thin)[model.columns])
        self.dropped_[cause] = (
            dict.fromkeys(self.encoder_.constant_, "does not vary")
            | dict.fromkeys(names[thin], "a small level with no events")
            | dict.fromkeys(model.dropped, "collinear with earlier columns or the strata")
        )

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
        risks = np.array([self.models_[each].relative_risk(matrix) for each in causes])
        for end in np.unique(term):
            # An unseen term borrows from the next longer one, whose baseline covers its whole life.
            stratum = self.stratum_of_term_[min(np.searchsorted(self.terms_, end), len(self.terms_) - 1)]
            wanted = np.minimum(months, end)
            grid = self._steps(wanted)
            hazards = np.array([self._baseline_steps(each, stratum, grid) for each in causes])
            maturing = np.diff(self.maturity_.cumulative(grid), prepend=0.0) * np.isinf(end)
            rows = term == end
            curves[rows] = _incidence(risks[:, rows], hazards, maturing, np.searchsorted(grid, wanted))
        return curves

    def _steps(self, months: FloatArray) -> FloatArray:
        baselines = [self.maturity_, *(model.pooled_baseline for model in self.models_.values())]
        times = np.unique(np.concatenate([baseline.times for baseline in baselines]))
        times = times[:: len(times) // _MOST_STEPS + 1]
        return np.union1d(times[times < months[-1]], months)

    def _baseline_steps(self, cause: Event, stratum: int, grid: FloatArray) -> FloatArray:
        """Past the last month in which a stratum was seen, the hazard of all strata together takes over."""
        model, last = self.models_[cause], self.last_seen_[stratum]
        pooled = model.pooled_baseline
        borrowed = pooled.cumulative(np.maximum(grid, last)) - pooled.cumulative(last)
        return np.diff(model.baselines[stratum].cumulative(grid) + borrowed, prepend=0.0)


def _incidence(risks: FloatArray, hazards: FloatArray, maturing: FloatArray, wanted: IntArray) -> FloatArray:
    """The Aalen-Johansen recursion for the first cause; `risks` and `hazards` have a row a cause."""
    loans = risks.shape[1]
    alive, incidence, curves = np.ones(loans), np.zeros(loans), np.empty((len(wanted), loans))
    for step in range(hazards.shape[1]):
        chances = -np.expm1(-hazards[:, step, None] * risks)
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
