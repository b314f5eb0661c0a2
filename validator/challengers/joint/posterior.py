"""The posterior under the paper's priors: draws from a Laplace approximation, corrected by their weights."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.stats import chi2, norm, qmc

from validator.challengers.joint.design import Design
from validator.challengers.joint.draw_likelihood import DrawLikelihood
from validator.challengers.joint.fitting import Fit
from validator.challengers.joint.hazard import HazardRows, LogisticHazard, Quadrature
from validator.challengers.joint.histories import Histories
from validator.challengers.joint.likelihood import JointLikelihood
from validator.challengers.joint.optimiser import central_differences
from validator.challengers.joint.priors import log_prior
from validator.challengers.joint.summaries import own_scale_draws
from validator.common.arrays import FloatArray
from validator.errors import refusal
from validator.stats.importance_sampling import SmoothedWeights, pareto_smoothed

_FREEDOM = 10
_QUADRATURE_TOLERANCE = 0.02  # in standard errors, below the draws' own noise
_Density = Callable[[FloatArray], float]


@dataclass(frozen=True, eq=False)
class ParameterPosterior:
    """`summary` has a row a term: `part`, `term`, `mean`, `sd`, and the 5% `lower` and 95% `upper` quantiles."""

    summary: pd.DataFrame
    draws: pd.DataFrame  # a column a term, on the data's own scales; each row counts by its weight
    weights: FloatArray
    pareto_k: float
    pareto_k_limit: float
    effective_draws: float

    @property
    def is_reliable(self) -> bool:
        return self.pareto_k <= self.pareto_k_limit


def sample_posterior(
    design: Design, fit: Fit, histories: Histories, draws: int, seed: int
) -> ParameterPosterior:
    """The posterior of the parameters of a `design`, given the `histories` behind its `fit`.

    The Laplace approximation adds `log_prior` to the fit's quadratic log-likelihood, and takes the mode and
    curvature of the sum. The `draws` come from it, with Student's tails on 10 degrees of freedom, as
    scrambled Sobol points set by `seed`. Each has the weight

        likelihood * prior / density of the draw

    after `pareto_smoothed`, whose k says whether the weights can be trusted.

    Source: the posterior of Medina-Olivares et al. (2022), Section 4.2. The paper samples it by Hamiltonian
    Monte Carlo; this way to it is this project's own.
    """
    rows = design.hazard_rows(histories)
    if (len(rows.loan), rows.default.sum()) != (fit.convergence.periods_used, fit.convergence.defaults_used):
        message = "The posterior needs the histories that the model was fitted to."
        raise refusal("joint_histories_differ", message)
    prior, likelihood = partial(log_prior, design, fit.marker), _likelihood(rows, fit)
    diagonal = _root_diagonal(rows, fit)
    mode, root = _laplace(fit, prior, diagonal)
    standard, log_density = _student_draws(draws, len(mode), seed)
    vectors = mode + standard @ root.T
    # Each column of the effects' root can change sign without changing the model, so one sign stands for both.
    inside = np.all(vectors[:, diagonal] * mode[diagonal] > 0, axis=1)
    log_ratios = np.full(draws, -np.inf)
    log_ratios[inside] = [likelihood(vector) + prior(vector) for vector in vectors[inside]]
    return _summarise(own_scale_draws(design, fit, vectors, seed), pareto_smoothed(log_ratios - log_density))


def _likelihood(rows: HazardRows, fit: Fit) -> _Density:
    """With the fewest quadrature nodes that would leave the estimates where they are."""
    if fit.marker is None:
        return lambda vector: LogisticHazard(rows, rows.observed[:, 0]).evaluate(vector)[0]
    for nodes in range(2, fit.convergence.nodes + 1):
        grid = Quadrature.build(nodes, fit.marker.effects)
        gradient = JointLikelihood(rows, fit.marker, grid).evaluate(fit.vector)[1]
        if gradient @ fit.covariance @ gradient < _QUADRATURE_TOLERANCE**2:
            break
    return DrawLikelihood(rows, fit.marker, grid).value


def _root_diagonal(rows: HazardRows, fit: Fit) -> list[int]:
    """Where the diagonal of the effects' root stands in the parameter vector."""
    if fit.marker is None:
        return []
    places = fit.marker.unpack(np.arange(float(rows.size), len(fit.vector))).root
    return np.diag(places).astype(int).tolist()


def _laplace(fit: Fit, prior: _Density, diagonal: list[int]) -> tuple[FloatArray, FloatArray]:
    """The mode, and a root of the covariance. The search runs in units of the fit's standard errors."""
    root, start = np.linalg.cholesky(fit.covariance), fit.vector.copy()
    # The prior vanishes where a variance does, and the fit may have ended just there.
    least = np.sqrt(np.diag(fit.covariance))[diagonal]
    start[diagonal] = np.copysign(np.maximum(np.abs(start[diagonal]), least), start[diagonal])
    steps = np.full(len(start), 1e-3)

    def loss(at: FloatArray) -> FloatArray:
        return np.array([at @ at / 2 - prior(fit.vector + root @ at)])

    def slope(at: FloatArray) -> FloatArray:
        return central_differences(loss, at, steps)[0]

    best = minimize(lambda at: loss(at)[0], np.linalg.solve(root, start - fit.vector), jac=slope, tol=1e-2).x
    values, vectors = np.linalg.eigh(central_differences(slope, best, steps))
    return fit.vector + root @ best, root @ vectors / np.sqrt(np.maximum(values, 0.25)) @ vectors.T


def _student_draws(draws: int, size: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """Standard multivariate t, and the log of its density up to a constant."""
    uniform = qmc.Sobol(size + 1, rng=seed).random_base2((draws - 1).bit_length())[:draws].clip(1e-12, None)
    points = norm.ppf(uniform[:, 1:]) / np.sqrt(chi2.ppf(uniform[:, :1], _FREEDOM) / _FREEDOM)
    return points, -(_FREEDOM + size) / 2 * np.log1p(np.sum(points**2, axis=1) / _FREEDOM)


def _summarise(draws: pd.DataFrame, smoothed: SmoothedWeights) -> ParameterPosterior:
    values, weights = draws.to_numpy(), smoothed.weights
    mean = weights @ values
    lower, upper = np.quantile(values, [0.05, 0.95], axis=0, weights=weights, method="inverted_cdf")
    summary = draws.columns.to_frame(index=False).assign(
        mean=mean, sd=np.sqrt(weights @ (values - mean) ** 2), lower=lower, upper=upper
    )
    diagnostics = smoothed.pareto_k, smoothed.pareto_k_limit, smoothed.effective_draws
    return ParameterPosterior(summary, draws.droplevel("part", axis=1), weights, *diagnostics)
