"""The default part of the likelihood (Eq. 8 and 9): with a known link, or averaged over an unknown one.

Its parameters are ordered: baseline splines, features, association.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import Self

import numpy as np
from scipy.special import expit, log_expit, roots_hermitenorm

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.engine.cores import checkpoint

LARGEST_LOG_ODDS = 300.0  # keeps the odds finite
_BLOCK_ROWS = 2048  # rows times nodes then stay in the processor's cache


@dataclass(frozen=True, eq=False)
class HazardRows:
    """The periods at risk, sorted by loan."""

    loan: IntArray
    default: BoolArray
    age_index: IntArray  # into `basis`
    loadings: FloatArray  # of the random effects in the link
    observed: FloatArray  # the marker values in the link
    basis: FloatArray  # by distinct age
    features: FloatArray  # by loan, those without a row included

    @property
    def size(self) -> int:
        return self.basis.shape[1] + self.features.shape[1] + 1

    @cached_property
    def bounds(self) -> IntArray:
        """Where each loan's rows start, followed by the number of rows."""
        return np.r_[np.flatnonzero(np.diff(self.loan, prepend=-1)), len(self.loan)]

    def blocks(self) -> Iterator[IntArray]:
        """The bounds of successive runs of whole loans."""
        cuts = np.searchsorted(self.bounds, np.arange(0, len(self.loan), _BLOCK_ROWS))
        for first, last in pairwise(np.unique(np.r_[cuts, len(self.bounds) - 1])):
            checkpoint()
            yield self.bounds[first : last + 1]

    def by_loan(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.loan, values, len(self.features)).astype(np.float64, copy=False)

    def log_odds(self, parameters: FloatArray, link: FloatArray) -> FloatArray:
        splines = self.basis.shape[1]
        by_age, by_loan = self.basis @ parameters[:splines], self.features @ parameters[splines:-1]
        return by_age[self.age_index] + by_loan[self.loan] + parameters[-1] * link

    def gradient(self, by_log_odds: FloatArray, link: FloatArray) -> FloatArray:
        by_age = np.bincount(self.age_index, by_log_odds, len(self.basis))
        return np.r_[by_age @ self.basis, self.by_loan(by_log_odds) @ self.features, by_log_odds @ link]


@dataclass(frozen=True, eq=False)
class LogisticHazard:
    """The likelihood when the link is known: model M0, and the second stage of the others' start."""

    rows: HazardRows
    link: FloatArray

    def evaluate(self, vector: FloatArray) -> tuple[float, FloatArray]:
        log_odds, default = self.rows.log_odds(vector, self.link), self.rows.default
        value = log_expit(np.where(default, log_odds, -log_odds)).sum()
        return float(value), self.rows.gradient(default - expit(log_odds), self.link)

    def information(self, vector: FloatArray) -> FloatArray:
        rows = self.rows
        log_odds = rows.log_odds(vector, self.link)
        variance = expit(log_odds) * expit(-log_odds)
        information = np.zeros((rows.size, rows.size))
        for bounds in rows.blocks():
            part = slice(bounds[0], bounds[-1])
            columns = [rows.basis[rows.age_index[part]], rows.features[rows.loan[part]], self.link[part]]
            matrix = np.column_stack(columns)
            information += (matrix.T * variance[part]) @ matrix
        return information


@dataclass(frozen=True, eq=False)
class Quadrature:
    """A product Gauss-Hermite rule for the standard normal."""

    points: FloatArray
    weights: FloatArray

    @classmethod
    def build(cls, nodes: int, dimensions: int) -> Self:
        points, weights = roots_hermitenorm(nodes)
        index = np.array(list(product(range(nodes), repeat=dimensions)))
        return cls(points[index], (weights / weights.sum())[index].prod(axis=1))


@dataclass(frozen=True, eq=False)
class MarginalLikelihood:
    log_likelihood: float
    by_terms: FloatArray  # its derivatives, in the shape of the terms
    node_weights: FloatArray  # by node and loan, given what happened to the loan


def average_over_effects(rows: HazardRows, terms: FloatArray, grid: Quadrature) -> MarginalLikelihood:
    """The log-likelihood of the events in `rows`, with each loan's random effects integrated out.

    A row's log-odds are `terms[0] + x @ terms[1:]`, and all rows of a loan share one standard normal x. With
    p the hazard, y = 1 for a default, and the nodes x and weights w of the `grid`:

        sum over loans of ln(sum over nodes of w * product over the loan's rows of p^y (1 - p)^(1 - y))

    Source: Medina-Olivares et al. (2022), Eq. 5 and 8.
    """
    nodes = np.column_stack([np.ones(len(grid.points)), grid.points])
    log_weights = np.log(grid.weights)[:, None]
    sign = np.where(rows.default, -1.0, 1.0)
    against = terms * sign  # log-odds against what happened, so one formula serves both outcomes
    by_terms = np.empty_like(terms)
    node_weights = np.repeat(grid.weights[:, None], len(rows.features), axis=1)
    total = 0.0
    for bounds in rows.blocks():
        part = slice(bounds[0], bounds[-1])
        odds = nodes @ against[:, part]
        np.exp(np.minimum(odds, LARGEST_LOG_ODDS, out=odds), out=odds)
        joint = log_weights - np.add.reduceat(np.log1p(odds), bounds[:-1] - bounds[0], axis=1)
        peak = joint.max(axis=0)
        weights = np.exp(joint - peak)
        mass = weights.sum(axis=0)
        total += np.sum(peak + np.log(mass))
        weights /= mass
        node_weights[:, rows.loan[bounds[:-1]]] = weights
        odds /= 1 + odds
        odds *= np.repeat(weights, np.diff(bounds), axis=1)
        by_terms[:, part] = nodes.T @ odds
    return MarginalLikelihood(float(total), -sign * by_terms, node_weights)
