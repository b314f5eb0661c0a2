"""Pareto-smoothed importance sampling."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, softmax

from validator.common.arrays import FloatArray, floats

_LEAST_TAIL = 5


@dataclass(frozen=True)
class SmoothedWeights:
    weights: FloatArray  # they add up to one
    pareto_k: float
    pareto_k_limit: float  # above it, averages with these weights are not reliable

    @property
    def effective_draws(self) -> float:
        return float(1 / np.sum(self.weights**2))


def pareto_smoothed(log_ratios: ArrayLike) -> SmoothedWeights:
    """Importance weights whose largest are replaced by the quantiles of a fitted Pareto tail.

    `log_ratios` holds ln(target / proposal), up to a constant, for each of S draws. A generalised Pareto
    distribution, P(excess > x) = (1 + k x / s)^(-1 / k), is fitted to the M = min(S / 5, 3 sqrt(S)) largest
    ratios. They become its quantiles at (i - 1/2) / M, capped at the largest ratio. The shape k is the
    diagnostic, and its limit is min(1 - 1 / log10(S), 0.7). k is infinite if no tail can be fitted.

    Source: Vehtari et al. (2024), as documented in the R package loo, `pareto_k_table`.
    """
    logs = floats(log_ratios)
    if logs.ndim != 1 or len(logs) < 5 * _LEAST_TAIL or not np.isfinite(logs.max()):
        raise ValueError(
            f"log_ratios must hold {5 * _LEAST_TAIL} or more numbers, the largest of them finite"
        )
    ratios, order = np.exp(logs - logs.max()), np.argsort(logs, kind="stable")
    size = int(np.ceil(min(len(logs) / 5, 3 * np.sqrt(len(logs)))))
    tail, edge, shape = order[-size:], ratios[order[-size - 1]], np.inf
    excess = ratios[tail] - edge
    if excess[size // 4] > 1e-100:
        shape, scale = _fit_pareto(excess)
        depth = -np.log1p(-(np.arange(size) + 0.5) / size)
        ratios[tail] = np.minimum(edge + scale * depth * exprel(shape * depth), 1.0)
    return SmoothedWeights(ratios / ratios.sum(), shape, float(min(1 - 1 / np.log10(len(logs)), 0.7)))


def _fit_pareto(excess: FloatArray) -> tuple[float, float]:
    """Shape and scale for sorted excesses: shape / scale is averaged over a grid by its profile likelihood."""
    size, points = len(excess), 30 + int(np.sqrt(len(excess)))
    spread = np.sqrt(points / (np.arange(points) + 0.5)) - 1
    grid = spread / (3 * excess[size // 4]) - 1 / excess[-1]
    shapes = np.log1p(np.outer(grid, excess)).mean(axis=1)
    ratio = softmax(size * (np.log(grid / shapes) - shapes - 1)) @ grid
    shape = np.log1p(ratio * excess).mean()
    # Ten imagined draws at one half steady the estimate from a short tail.
    return float((size * shape + 5) / (size + 10)), float(shape / ratio)
