"""The marker's mixed model (Eq. 4, 6 and 7), with its random effects integrated out exactly.

A loan's effects are b = mean + root @ z with z standard normal; its intercept includes the fixed one.
Given the marker's history z is Gaussian again, which is what the hazard is averaged over.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from validator.challengers.joint.optimiser import central_differences
from validator.common.arrays import FloatArray, IntArray
from validator.engine.cores import checkpoint


@dataclass(frozen=True, eq=False)
class MarkerRows:
    """The marker values that the model explains."""

    row: IntArray  # in the histories
    loan: IntArray
    steps: IntArray  # periods since the first lag: above 1 after a gap
    values: FloatArray  # columns: one, time, marker, lags


@dataclass(frozen=True, eq=False)
class MarkerParameters:
    intercept: float
    opening: FloatArray  # how the effects' mean moves with the loan's opening value; may be empty
    root: FloatArray  # lower triangular and unconstrained, so that a variance can reach zero
    log_noise: float
    phi: FloatArray


@dataclass(frozen=True, eq=False)
class Posterior:
    """By loan, the effects given the marker are `mean + root @ x` with x standard normal."""

    log_likelihood: float
    mean: FloatArray
    root: FloatArray
    # Takes another term's derivatives by `mean` and `root`; gives the gradient of both terms together.
    gradient: Callable[[FloatArray, FloatArray], FloatArray]


class MarkerLikelihood:
    """Works from each loan's sums of squares and products, so a call never visits the rows."""

    def __init__(self, rows: MarkerRows, predictors: FloatArray, effects: int, period: float) -> None:
        self.rows, self.predictors, self.effects, self.period = rows, predictors, effects, period
        width = rows.values.shape[1]
        self.order, self.triangle = width - 3, np.tril_indices(effects)
        self.steps, step_index, self.step_counts = np.unique(
            rows.steps, return_inverse=True, return_counts=True
        )
        kinds = max(len(self.steps), 1)
        groups, group = np.unique(rows.loan * kinds + step_index, return_inverse=True)
        self.group_loan, self.group_step = np.divmod(groups, kinds)
        self.moments = np.empty((len(groups), width, width))
        for i, j in zip(*np.tril_indices(width), strict=True):
            products = rows.values[:, i] * rows.values[:, j]
            self.moments[:, i, j] = self.moments[:, j, i] = np.bincount(group, products, len(groups))
        self.sum_by_loan = csr_array(
            (np.ones(len(groups)), (self.group_loan, np.arange(len(groups)))),
            shape=(len(predictors), len(groups)),
        )
        self.openings = effects * (predictors.shape[1] - 1)
        self.names = [
            "marker intercept",
            *["intercept on opening value", "slope on opening value"][: self.openings],
            *["intercept SD", "intercept-slope correlation", "slope SD"][: effects * (effects + 1) // 2],
            "noise SD",
            *[f"autoregression {lag + 1}" for lag in range(self.order)],
        ]

    def unpack(self, vector: FloatArray) -> MarkerParameters:
        noise = len(vector) - self.order - 1
        root = np.zeros((self.effects, self.effects))
        root[self.triangle] = vector[1 + self.openings : noise]
        return MarkerParameters(
            vector[0], vector[1 : 1 + self.openings], root, vector[noise], vector[noise + 1 :]
        )

    def pack(self, parameters: MarkerParameters) -> FloatArray:
        triangle = parameters.root[self.triangle]
        return np.r_[parameters.intercept, parameters.opening, triangle, parameters.log_noise, parameters.phi]

    def posterior(self, vector: FloatArray) -> Posterior:
        checkpoint()
        parameters, q = self.unpack(vector), self.effects
        root, precision = parameters.root, np.exp(-2 * parameters.log_noise)
        prior = np.zeros((len(self.predictors), q, 1))
        prior[:, 0] = parameters.intercept
        if self.openings:
            prior[:, :, 0] += self.predictors[:, 1:] * parameters.opening

        maps, map_slopes, log_scale, log_scale_slope = self.transitions(parameters.phi)
        group_maps = maps[self.group_step]
        half = group_maps @ self.moments
        sums = self.sum_by_loan @ (half @ group_maps.mT).reshape(-1, (q + 1) ** 2)
        sums = sums.reshape(-1, q + 1, q + 1)
        gram, cross = sums[:, :q, :q], sums[:, :q, q:]
        unexplained = cross - gram @ prior
        squares = sums[:, q, q].sum() - np.sum(prior * (cross + unexplained))

        gram_root = precision * gram @ root
        evidence = root.T @ gram_root
        score = precision * root.T @ unexplained
        spread = inverse_root(np.eye(q) + evidence)
        covariance = spread @ spread.mT
        mode = covariance @ score
        count = len(self.rows.loan)
        log_likelihood = (
            np.log(np.diagonal(spread, axis1=1, axis2=2)).sum()
            + (np.sum(score * mode) - precision * squares) / 2
            - count * (parameters.log_noise + np.log(2 * np.pi) / 2)
            - log_scale
        )

        def gradient(by_mean: FloatArray, by_root: FloatArray) -> FloatArray:
            # The chain rule through the lines above, last to first; `d_x` is the derivative by x.
            d_mean = by_mean[:, :, None]
            shift = covariance @ (root.T @ d_mean)
            d_score = mode + shift
            cholesky_part = (by_root.mT @ root @ spread) * (np.tri(q) - np.eye(q) / 2)
            d_evidence = -_symmetric(
                covariance / 2 + (mode / 2 + shift) * mode.mT + spread @ cholesky_part @ spread.mT
            )
            d_root = d_mean * mode.mT + by_root @ spread.mT + 2 * gram_root @ d_evidence
            d_root += precision * unexplained * d_score.mT
            d_log_precision = (
                np.sum(d_evidence * evidence) + np.sum(d_score * score) - precision * squares / 2
            )
            d_unexplained = precision * root @ d_score
            d_prior = (d_mean - gram @ d_unexplained + precision * unexplained)[:, :, 0]

            d_sums = np.zeros_like(sums)
            d_sums[:, :q, :q] = precision * root @ d_evidence @ root.T
            d_sums[:, :q, :q] -= (d_unexplained + precision * prior / 2) * prior.mT
            d_sums[:, :q, q:] = d_unexplained + precision * prior
            d_sums[:, q, q] = -precision / 2
            d_maps = 2 * _symmetric(d_sums)[self.group_loan] @ half
            d_phi = np.einsum("gij,gpij->p", d_maps, map_slopes[self.group_step]) - log_scale_slope
            d_opening = (self.predictors[:, 1:].T @ d_prior).ravel()
            d_noise = -count - 2 * d_log_precision
            return self.pack(
                MarkerParameters(d_prior[:, 0].sum(), d_opening, d_root.sum(axis=0), d_noise, d_phi)
            )

        return Posterior(float(log_likelihood), (prior + root @ mode)[:, :, 0], root @ spread, gradient)

    def evaluate(self, vector: FloatArray) -> tuple[float, FloatArray]:
        posterior = self.posterior(vector)
        nothing = np.zeros_like(posterior.mean), np.zeros_like(posterior.root)
        return posterior.log_likelihood, posterior.gradient(*nothing)

    def information(self, vector: FloatArray) -> FloatArray:
        steps = self.difference_steps(vector)
        return -_symmetric(central_differences(lambda at: self.evaluate(at)[1], vector, steps))

    def difference_steps(self, vector: FloatArray) -> FloatArray:
        """Small against the scale on which each parameter acts: its effect's spread, or else the noise."""
        parameters = self.unpack(vector)
        noise = np.exp(parameters.log_noise)
        spread = np.maximum(np.linalg.norm(parameters.root, axis=1), noise)
        root = np.outer(spread, np.ones(self.effects))
        scales = MarkerParameters(spread[0], spread[: self.openings], root, 1.0, np.full(self.order, noise))
        return 1e-4 * self.pack(scales)

    def residuals(self, vector: FloatArray, effects: FloatArray) -> FloatArray:
        """By row: the noise that is left, given each loan's effects."""
        maps = self.transitions(self.unpack(vector).phi)[0]
        mapped = np.einsum("rij,rj->ri", maps[np.searchsorted(self.steps, self.rows.steps)], self.rows.values)
        return mapped[:, -1] - np.sum(mapped[:, :-1] * effects[self.rows.loan], axis=1)

    def transitions(self, phi: FloatArray) -> tuple[FloatArray, FloatArray, float, FloatArray]:
        """For each step length, the map from a row's values to (loadings, response) with unit noise.

        Over k periods a first-order process keeps phi^k of its last value, and phi^j of the trend and
        noise of j periods ago. Also returns the maps' derivatives by phi, the log of the Jacobian of
        the rescaling summed over rows, and its derivative.
        """
        q, order = self.effects, self.order
        maps = np.zeros((len(self.steps), q + 1, 3 + order))
        slopes = np.zeros((len(self.steps), order, q + 1, 3 + order))
        log_scale, log_scale_slope = 0.0, np.zeros(order)

        def trend(weights: FloatArray) -> FloatArray:
            total, delay = weights.sum(), weights @ np.arange(len(weights)) * self.period
            return np.array([[total, 0], [-delay, total]])[:q]

        for index, (step, count) in enumerate(zip(self.steps, self.step_counts, strict=True)):
            ago = np.arange(step)
            kept = phi[0] ** ago if step > 1 else np.ones(1)
            maps[index, :q, :2] = trend(kept)
            maps[index, q, 2:] = np.r_[1, -phi * kept[-1]]
            slopes[index, :, q, 3:] = -step * kept[-1] * np.eye(order)
            if step > 1:
                kept_slope = ago * np.r_[0, kept[:-1]]
                scale, relative_slope = np.linalg.norm(kept), kept @ kept_slope / (kept @ kept)
                slopes[index, 0, :q, :2] = trend(kept_slope)
                maps[index] /= scale
                slopes[index, 0] = slopes[index, 0] / scale - maps[index] * relative_slope
                log_scale += count * np.log(scale)
                log_scale_slope += count * relative_slope
        return maps, slopes, log_scale, log_scale_slope


def _symmetric(matrices: FloatArray) -> FloatArray:
    return (matrices + matrices.mT) / 2


def inverse_root(matrices: FloatArray) -> FloatArray:
    """The transposed inverse of each Cholesky factor. For sizes 1 and 2 this beats a LAPACK call a loan."""
    result = np.zeros_like(matrices)
    result[:, 0, 0] = matrices[:, 0, 0] ** -0.5
    if matrices.shape[1] == 2:
        ratio = matrices[:, 1, 0] / matrices[:, 0, 0]
        result[:, 1, 1] = (matrices[:, 1, 1] - ratio * matrices[:, 1, 0]) ** -0.5
        result[:, 0, 1] = -ratio * result[:, 1, 1]
    return result
