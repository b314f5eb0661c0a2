"""The whole likelihood of Eq. 5: the marker's, times the events' averaged over the effects given the marker.

The parameter vector is the hazard's followed by the marker's.
"""

from dataclasses import dataclass

import numpy as np

from validator.challengers.joint.hazard import HazardRows, Quadrature, average_over_effects
from validator.challengers.joint.marker import MarkerLikelihood, Posterior
from validator.challengers.joint.optimiser import central_differences
from validator.common.arrays import FloatArray


def expected_link(rows: HazardRows, posterior: Posterior, phi: FloatArray) -> FloatArray:
    """Each row's link f, at the mean of its loan's random effects given the marker."""
    link = np.einsum("ri,ri->r", rows.loadings, posterior.mean.take(rows.loan, axis=0))
    return link + rows.observed @ phi if rows.observed.shape[1] else link


@dataclass(frozen=True, eq=False)
class JointLikelihood:
    rows: HazardRows
    marker: MarkerLikelihood
    grid: Quadrature

    def evaluate(self, vector: FloatArray) -> tuple[float, FloatArray]:
        return self._evaluate(vector)[:2]

    def information(self, vector: FloatArray) -> FloatArray:
        """Minus the Hessian, from central differences of the analytic gradient.

        Features need no differences of their own. They act through one offset a loan, and since the
        splines sum to one, moving all spline coefficients together moves every loan's offset.
        """
        features, splines, size = self.rows.features, self.rows.basis.shape[1], len(vector)
        is_feature = np.zeros(size, dtype=bool)
        is_feature[splines : self.rows.size - 1] = True

        def scores(others: FloatArray) -> FloatArray:
            moved = vector.copy()
            moved[~is_feature] = others
            return np.concatenate(self._evaluate(moved)[1:])

        steps = np.r_[np.full(self.rows.size, 1e-4), self.marker.difference_steps(vector[self.rows.size :])]
        slopes = central_differences(scores, vector[~is_feature], steps[~is_feature])
        hessian = np.empty((size, size))
        hessian[:, ~is_feature] = slopes[:size]
        hessian[np.ix_(~is_feature, is_feature)] = slopes[:size][is_feature].T
        offset_curvature = slopes[size:, :splines].sum(axis=1)
        hessian[np.ix_(is_feature, is_feature)] = (features.T * offset_curvature) @ features
        return -(hessian + hessian.T) / 2

    def effects(self, vector: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By loan: the mean and a root of the covariance of its effects, given marker and survival."""
        posterior, _, _, terms = self._terms(vector)
        weights, points = average_over_effects(self.rows, terms, self.grid).node_weights, self.grid.points
        shift = weights.T @ points
        second = np.tensordot(weights.T, points[:, :, None] * points[:, None, :], axes=1)
        covariance = second - shift[:, :, None] * shift[:, None, :]
        # All of an extreme loan's weight can fall on one node, which leaves no variance to factor.
        spread = np.linalg.cholesky(covariance + 1e-12 * np.eye(self.marker.effects))
        return posterior.mean + np.einsum("lij,lj->li", posterior.root, shift), posterior.root @ spread

    def _terms(self, vector: FloatArray) -> tuple[Posterior, FloatArray, FloatArray, FloatArray]:
        hazard, marker = np.split(vector, [self.rows.size])
        posterior = self.marker.posterior(marker)
        link = expected_link(self.rows, posterior, self.marker.unpack(marker).phi)
        link_spread = np.einsum("ri,rij->jr", self.rows.loadings, posterior.root.take(self.rows.loan, axis=0))
        terms = np.vstack([self.rows.log_odds(hazard, link), hazard[-1] * link_spread])
        return posterior, link, link_spread, terms

    def _evaluate(self, vector: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The value, its gradient, and its derivative by each loan's offset."""
        rows, association = self.rows, vector[self.rows.size - 1]
        posterior, link, link_spread, terms = self._terms(vector)
        average = average_over_effects(rows, terms, self.grid)
        by_log_odds = average.by_terms[0]
        by_hazard = rows.gradient(by_log_odds, link)
        by_hazard[-1] += np.sum(average.by_terms[1:] * link_spread)

        sums = [[rows.by_loan(loading * term) for term in average.by_terms] for loading in rows.loadings.T]
        by_effects = association * np.moveaxis(np.array(sums), -1, 0)
        by_marker = posterior.gradient(by_effects[:, :, 0], by_effects[:, :, 1:])
        by_marker[len(by_marker) - rows.observed.shape[1] :] += association * (by_log_odds @ rows.observed)
        value = posterior.log_likelihood + average.log_likelihood
        return value, np.r_[by_hazard, by_marker], sums[0][0]
