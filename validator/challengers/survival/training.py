"""Turns censored loan histories into weighted labels, which ordinary learners can fit without bias."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.vocabulary import Event, Prepayment
from validator.stats.folds import deal
from validator.stats.survival.cox import fit_cox
from validator.stats.survival.cox_results import CoxFit
from validator.stats.survival.risk_sets import Lifetimes, RiskSets, final_events
from validator.stats.survival.weights import outcomes_at

_LARGEST_PREPAYMENT_WEIGHT = 50.0  # stops one loan that was all but sure to prepay from ruling a fit


@dataclass(frozen=True)
class Periods:
    """A row a loan and a column a period: its weight in the risk set, and whether it defaulted then."""

    weight: FloatArray
    defaulted: BoolArray

    def mean_hazard(self) -> FloatArray:
        exposed = self.weight.sum(axis=0)
        return (self.weight * self.defaulted).sum(axis=0) / np.where(exposed > 0, exposed, 1.0)


@dataclass(frozen=True)
class Training:
    matrix: FloatArray
    loans: Lifetimes
    term: FloatArray
    horizons: FloatArray
    prepayment: Prepayment

    @cached_property
    def interval(self) -> IntArray:
        """The interval in which each loan defaulted; the number of intervals if in none."""
        when = np.searchsorted(self.horizons, self.loans.time)
        return np.where(self.loans.event == Event.DEFAULT, when, len(self.horizons))

    def weights(self, horizon: float) -> FloatArray:
        """Weights for a model of default by the horizon; zero where that is unknown, else about one.

        Under `censoring` the chance of not prepaying comes from a Cox model, because who prepays depends
        on the same features as who defaults.
        """
        weight = outcomes_at(self._competing_sets, horizon).weight
        if self.prepayment == "censoring" and (self.loans.event == Event.PREPAID).any():
            just_before = np.nextafter(np.minimum(self.loans.time, horizon), -np.inf)
            hazard = self._prepayment_model.pooled_baseline.cumulative(just_before)
            hazard *= self._prepayment_model.relative_risk(self.matrix)
            weight = weight * np.exp(np.minimum(hazard, np.log(_LARGEST_PREPAYMENT_WEIGHT)))
            weight[(self.loans.event == Event.PREPAID) & (self.loans.time < horizon)] = 0
        return _averaging_one(weight)

    def periods(self) -> Periods:
        """Risk sets for a model of each period's hazard.

        A loan that left for good stays in them until its term, with a weight that falls as the loans
        around it are censored. At full weight it would dilute the later hazards.
        """
        sets = RiskSets.build(self.loans, final_events(self.prepayment))
        weight = np.empty((len(self.loans), len(self.horizons)))
        is_open = open_periods(self.horizons, self.term)
        for index, horizon in enumerate(self.horizons):
            exposed = (self.interval >= index) & is_open[:, index]
            weight[:, index] = _averaging_one(outcomes_at(sets, horizon).weight * exposed)
        return Periods(weight, self.interval[:, None] == np.arange(len(self.horizons)))

    @cached_property
    def _competing_sets(self) -> RiskSets:
        return RiskSets.build(self.loans, final_events("competing"))

    @cached_property
    def _prepayment_model(self) -> CoxFit:
        # Default comes first in a tied month, so a defaulter was not at risk of prepaying in it.
        loans = self.loans
        time = np.where(loans.event == Event.DEFAULT, np.nextafter(loans.time, 0), loans.time)
        return fit_cox(
            self.matrix,
            time,
            loans.event,
            cause=Event.PREPAID,
            entry=loans.entry,
            penalty=1.0,
            diagnose=False,
        )


def open_periods(horizons: FloatArray, term: FloatArray) -> BoolArray:
    """For each loan, the periods that start before its term ends."""
    return np.r_[0.0, horizons[:-1]] < term[:, None]


def stratified_folds(labels: IntArray | BoolArray, folds: int, seed: int) -> IntArray:
    """A fold for each row, with every label spread evenly over the folds."""
    return deal(np.random.default_rng(seed).permutation(len(labels)), labels) % folds


def merge_thin(counts: IntArray, least: int, most_groups: int) -> IntArray:
    """A group for each of `counts`, such that each has `least` and there are at most `most_groups`.

    The thinnest group joins its thinner neighbour until both limits hold.

    Source: this project's own.
    """
    sizes, group = counts.tolist(), np.arange(len(counts))
    while len(sizes) > 1 and (min(sizes) < max(least, 1) or len(sizes) > most_groups):
        thinnest = sizes.index(min(sizes))
        neighbours = [index for index in (thinnest - 1, thinnest + 1) if 0 <= index < len(sizes)]
        left = min(thinnest, min(neighbours, key=sizes.__getitem__))
        sizes[left : left + 2] = [sizes[left] + sizes[left + 1]]
        group[group > left] -= 1
    return group


def _averaging_one(weight: FloatArray) -> FloatArray:
    return weight / weight[weight > 0].mean() if weight.any() else weight
