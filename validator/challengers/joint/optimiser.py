"""Maximises a log-likelihood with SciPy's BFGS, and accepts the result only on the true curvature."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from validator.common.arrays import FloatArray

TOLERANCE = 1e-4  # length of the Newton step that remains, in standard errors
_ROUNDS = 12
_STEPS_A_ROUND = 40
_LONGEST_STEP = 5.0  # on standard scales; much further off, cancellation makes the likelihood meaningless


class Objective(Protocol):
    def evaluate(self, vector: FloatArray) -> tuple[float, FloatArray]:
        """The log-likelihood and its gradient."""

    def information(self, vector: FloatArray) -> FloatArray:
        """Minus its Hessian."""


@dataclass(frozen=True, eq=False)
class Optimum:
    vector: FloatArray
    value: float
    information: FloatArray
    iterations: int
    remaining_step: float


def central_differences(
    function: Callable[[FloatArray], FloatArray], at: FloatArray, steps: FloatArray
) -> FloatArray:
    """The Jacobian (f(x + h) - f(x - h)) / 2h, one column a coordinate."""
    return np.column_stack([function(at + move) - function(at - move) for move in np.diag(steps)]) / (
        2 * steps
    )


def step_length(gradient: FloatArray, information: FloatArray) -> float:
    """The length of a Newton step in standard errors, sqrt(g' I^-1 g), for gradient g and information I."""
    return float(np.linalg.norm(gradient @ _whitening(information)))


def maximise(
    objective: Objective,
    start: FloatArray,
    information: FloatArray | None = None,
    watch: Callable[[FloatArray], None] = lambda vector: None,
) -> Optimum:
    """Climbs the `objective` from `start`, where `information` may approximate the curvature.

    Each round runs BFGS, takes the true curvature and, near the top, one Newton step. It ends when the
    `step_length` is under 0.0001 and no direction curves upward, or after twelve rounds; the caller judges
    the result. `watch` sees each point that is the highest so far, and may raise to end a climb that has no
    top.

    Source: BFGS as implemented in SciPy, `minimize`. The stopping rule is this project's own.
    """
    vector, iterations = start, 0
    information = objective.information(vector) if information is None else information
    for _ in range(_ROUNDS):
        vector, value, gradient, steps = _bfgs(objective, vector, _whitening(information), watch)
        iterations, information = iterations + steps, objective.information(vector)
        if step_length(gradient, information) < 0.1:
            # So near the top a line search sees only rounding, while Newton's step needs no values.
            root = _whitening(information)
            vector = vector + root @ (gradient @ root)
            value, gradient = objective.evaluate(vector)
        remaining = step_length(gradient, information)
        if remaining >= TOLERANCE and steps:
            continue
        beyond = _leave_saddle(objective, vector, value, information)
        if beyond is None:
            break
        vector, remaining = beyond, np.inf
    return Optimum(vector, value, information, iterations, remaining)


def _bfgs(
    objective: Objective, start: FloatArray, root: FloatArray, watch: Callable[[FloatArray], None]
) -> tuple[FloatArray, float, FloatArray, int]:
    """Works in units of standard errors, where the curvature is the identity that BFGS starts from."""
    best = start, -np.inf, start  # kept here, since SciPy forgets the gains of a line search that fails

    def loss(move: FloatArray) -> tuple[float, FloatArray]:
        nonlocal best
        value, gradient = objective.evaluate(vector := start + root @ move)
        if np.abs(vector - best[0]).max() > _LONGEST_STEP or not np.isfinite(value + gradient.sum()):
            return np.inf, np.zeros_like(move)
        if value > best[1]:
            best = vector, value, gradient
            watch(vector)
        return -value, -gradient @ root

    options = {"gtol": TOLERANCE / 10, "norm": 2, "maxiter": _STEPS_A_ROUND}
    with np.errstate(all="ignore"):  # a step too far may overflow, and is then shortened
        steps = minimize(loss, np.zeros_like(start), method="BFGS", jac=True, options=options).nit
    return *best, max(steps, int((best[0] != start).any()))


def _whitening(information: FloatArray) -> FloatArray:
    """R with R R' the inverse information at a maximum; elsewhere R R' still leads uphill."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-12))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return vectors / np.sqrt(np.maximum(np.abs(values), 1e-12)) / scale[:, None]


def _leave_saddle(
    objective: Objective, vector: FloatArray, value: float, information: FloatArray
) -> FloatArray | None:
    """A higher point along a direction that curves upward, if there is one.

    A variance of zero has no gradient, so a start there would otherwise never be left.
    """
    values, vectors = np.linalg.eigh(information)
    if values[0] < 0:
        longest = min((-values[0]) ** -0.5, 1.0)
        for length in longest / 4.0 ** np.arange(7):
            with np.errstate(all="ignore"):
                if objective.evaluate(vector + length * vectors[:, 0])[0] > value + TOLERANCE**2:
                    return vector + length * vectors[:, 0]
    return None
