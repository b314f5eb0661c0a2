"""Where the defaults fall: a logistic regression on the PD, averaged over which further terms it holds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, softmax

from validator.common.arrays import FloatArray, IntArray, sum_by


@dataclass(frozen=True)
class Average:
    """Each term's posterior chance of `inclusion`, its `effect` if it is in, and `draws` of all (a column a draw).

    Source: this project's own; see `average_models`.
    """

    inclusion: FloatArray
    effect: FloatArray
    draws: FloatArray


def _quadratic_likelihood(
    terms: FloatArray, odds: FloatArray, window: IntArray, defaults: FloatArray, loans: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """b and H of the log-likelihood b'x - x'Hx/2 near the full model's mode, the intercepts profiled out."""
    dummies = np.eye(window.max() + 1)[window]
    design, own = np.c_[terms, dummies], slice(terms.shape[1])
    # An intercept is all but free; the faint penalty keeps that of a window with no default finite.
    penalty = np.r_[np.ones(terms.shape[1]), np.full(dummies.shape[1], 1e-3)]
    start = np.log((sum_by(window, defaults) + 0.5) / (sum_by(window, loans * expit(odds)) + 0.5))
    beta = np.r_[np.zeros(terms.shape[1]), start]
    for _ in range(100):
        pd = expit(odds + design @ beta)
        information = (design.T * (loans * pd * (1 - pd))) @ design + np.diag(penalty)
        step = np.linalg.solve(information, design.T @ (defaults - loans * pd) - penalty * beta)
        beta += step / max(1, np.abs(design @ step).max())
        if np.abs(step).max() < 1e-8:
            break
    precision = np.linalg.inv(np.linalg.inv(information)[own, own])
    return precision @ beta[own], precision - np.eye(len(precision))


def average_models(
    terms: FloatArray,
    odds: FloatArray,
    window: IntArray,
    defaults: FloatArray,
    loans: FloatArray,
    prior: FloatArray,
    draws: int,
) -> Average:
    """Bayesian averaging of a logistic regression over every subset of its `terms`.

    The model is logit(`defaults` / `loans`) = `odds` + a[`window`] + terms b.

    Term j is in with the chance `prior`[j], and its coefficient is then standard normal, so the caller scales the
    terms. With the likelihood taken as quadratic, c'b - b'Hb/2, a subset S has the posterior N(A^-1 c, A^-1), where
    A = H + I on S, and the evidence exp(c'A^-1 c / 2) / sqrt(det A). The `draws` use a fixed seed.

    Source: this project's own.
    """
    size = terms.shape[1]
    if size == 0:
        return Average(np.empty(0), np.empty(0), np.empty((0, draws)))
    slope, bend = _quadratic_likelihood(terms, odds, window, defaults, loans)
    inside = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    precision = bend * inside[:, :, None] * inside[:, None, :] + np.eye(size)
    covariance = np.linalg.inv(precision)
    mean = (covariance @ (slope * inside)[..., None])[..., 0]
    chance = softmax(mean @ slope / 2 - np.linalg.slogdet(precision)[1] / 2 + inside @ logit(prior))
    generator = np.random.default_rng(0)
    model = np.searchsorted(np.cumsum(chance), (generator.permutation(draws) + 0.5) / draws)
    noise = np.linalg.cholesky(covariance)[model] @ generator.normal(size=(draws, size, 1))
    inclusion = chance @ inside
    return Average(inclusion, chance @ mean / inclusion, (mean[model] + noise[..., 0] * inside[model]).T)


def keep_level(moves: FloatArray, level: FloatArray, odds: FloatArray, loans: FloatArray) -> FloatArray:
    """For each draw, the intercept a at which `odds` + `moves` + a give as many defaults as `odds` + `level`.

    The terms then move defaults between cells and leave their number alone. `moves` has a row for each cell of `loans`.

    Source: this project's own; it is solved by Newton's method.
    """
    nodes, share = np.linspace(level.min() - 0.01, level.max() + 0.01, 50), loans / loans.sum()
    goal = np.interp(level, nodes, logit(share @ expit(odds[:, None] + nodes)))
    spread = share * expit(odds + np.median(level)) * expit(-odds - np.median(level))
    intercept = level - spread @ moves / spread.sum()
    for _ in range(2):
        pd = expit(odds[:, None] + moves + intercept)
        mean = share @ pd
        intercept += (goal - logit(mean)) * mean * (1 - mean) / (mean - share @ pd**2)
    return intercept
