"""The value of `JointLikelihood` alone, arranged for the thousand calls that a posterior takes."""

import numpy as np
from scipy.sparse import csr_array

from validator.challengers.joint.hazard import HazardRows, Quadrature
from validator.challengers.joint.marker import MarkerLikelihood, MarkerParameters, inverse_root
from validator.common.arrays import FloatArray
from validator.engine.cores import checkpoint

_LARGEST_LOG_ODDS = 80.0  # keeps the odds finite in single precision


class DrawLikelihood:
    """The log-likelihood of the `marker` and of the events in `rows`, on the quadrature `grid`.

    It is that of `maximise_likelihood`, without derivatives. Arrays have the loans on their last axis, and
    the rows' terms are in single precision, which moves the total by far less than 0.01.

    Source: Medina-Olivares et al. (2022), Eq. 5 to 9.
    """

    def __init__(self, rows: HazardRows, marker: MarkerLikelihood, grid: Quadrature) -> None:
        self.rows, self.marker, self.log_weights = rows, marker, np.log(grid.weights)[:, None]
        self.nodes = np.column_stack([np.ones(len(grid.points)), grid.points]).astype(np.float32)
        self.at_risk, self.periods = rows.loan[rows.bounds[:-1]], np.diff(rows.bounds)
        self.loadings, self.observed = (
            np.ascontiguousarray(each.T, dtype=np.float32) for each in (rows.loadings, rows.observed)
        )
        self.defaults = np.flatnonzero(rows.default)
        cells = marker.moments[0].size
        place = (
            marker.group_loan.repeat(cells),
            (cells * marker.group_step[:, None] + np.arange(cells)).ravel(),
        )
        self.moments = csr_array(
            (marker.moments.ravel(), place), shape=(len(marker.predictors), cells * len(marker.steps))
        )

    def value(self, vector: FloatArray) -> float:
        checkpoint()
        parameters = self.marker.unpack(vector[self.rows.size :])
        of_marker, effects = self._marker(parameters)
        return of_marker + self._events(vector[: self.rows.size], parameters.phi, effects)

    def _marker(self, parameters: MarkerParameters) -> tuple[float, FloatArray]:
        """Also each loan's effects given its marker, by effect: the mean, then the row of the root."""
        marker, q = self.marker, self.marker.effects
        root, precision = parameters.root, np.exp(-2 * parameters.log_noise)
        prior = np.zeros((q, len(marker.predictors)))
        prior[0] = parameters.intercept
        if marker.openings:
            prior += np.outer(parameters.opening, marker.predictors[:, 1])
        maps, _, log_scale, _ = marker.transitions(parameters.phi)
        products = np.einsum("sai,sbj->sijab", maps, maps).reshape(-1, (q + 1) ** 2)
        sums = np.ascontiguousarray((self.moments @ products).T).reshape(q + 1, q + 1, -1)
        gram, cross = sums[:q, :q], sums[:q, q]
        unexplained = cross - np.einsum("ijl,jl->il", gram, prior)
        squares = sums[q, q].sum() - np.sum(prior * (cross + unexplained))
        evidence = precision * root.T @ (root.T @ gram).swapaxes(0, 1)
        spread = np.moveaxis(inverse_root(np.moveaxis(evidence + np.eye(q)[:, :, None], 2, 0)), 0, 2)
        score = np.einsum("ijl,il->jl", spread, precision * root.T @ unexplained)
        own_root = np.tensordot(root, spread, axes=1)
        value = (
            np.log(np.diagonal(spread)).sum()
            + (np.sum(score**2) - precision * squares) / 2
            - len(marker.rows.loan) * (parameters.log_noise + np.log(2 * np.pi) / 2)
            - log_scale
        )
        mean = prior + np.einsum("ijl,jl->il", own_root, score)
        return float(value), np.concatenate([mean[:, None], own_root], axis=1)

    def _events(self, hazard: FloatArray, phi: FloatArray, effects: FloatArray) -> float:
        rows, splines, association = self.rows, self.rows.basis.shape[1], hazard[-1]
        by_loan = association * effects
        by_loan[0, 0] += rows.features @ hazard[splines:-1]  # the first loading is one
        by_row = by_loan.take(self.at_risk, axis=2).astype(np.float32).repeat(self.periods, axis=2)
        terms = by_row[0]
        for effect in range(1, len(effects)):
            terms += by_row[effect] * self.loadings[effect]
        terms[0] += (rows.basis @ hazard[:splines]).astype(np.float32).take(rows.age_index)
        for observed, weight in zip(self.observed, phi, strict=False):
            terms[0] += np.float32(association * weight) * observed
        terms[:, self.defaults] *= -1
        odds = self.nodes @ terms
        np.exp(np.minimum(odds, _LARGEST_LOG_ODDS, out=odds), out=odds)
        joint = self.log_weights - np.add.reduceat(np.log1p(odds, out=odds), rows.bounds[:-1], axis=1)
        peak = joint.max(axis=0)
        return float(np.sum(peak + np.log(np.exp(joint - peak).sum(axis=0))))
