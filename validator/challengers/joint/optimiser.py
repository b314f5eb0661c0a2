"""Maximises a log-likelihood by quasi-Newton steps, and accepts the result only on the true curvature."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from validator.common.arrays import FloatArray

TOLERANCE = 1e-4  # length of the Newton step that remains, in standard errors
_ROUNDS = 12
_STEPS_A_ROUND = 40
_LONGEST_STEP = 5.0  # parameters are on standard scales
_ROUNDING = 1e-3  # a fall in the log-likelihood that cancellation in its sums can explain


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
    return float(np.sqrt(gradient @ _uphill_inverse(information) @ gradient))


# SciPy's BFGS finds the same estimates in the same time, but often with other signs in the effects' root,
# which moves forecasts by 3e-5. Its line search also stalls on a marker with little or no noise.
def maximise(
    objective: Objective,
    start: FloatArray,
    information: FloatArray | None = None,
    watch: Callable[[FloatArray], None] = lambda vector: None,
) -> Optimum:
    """Climbs the `objective` from `start`, where `information` may approximate the curvature.

    Each round takes BFGS steps and then the true curvature. It ends when the `step_length` is under 0.0001
    and no direction curves upward, or after twelve rounds; the caller judges the result. `watch` sees each
    point reached, and may raise to end a climb that has no top.

    Source: BFGS, as documented in SciPy, `minimize`. The line search and the stopping rule are this project's
    own.
    """
    vector, iterations = start, 0
    value, gradient = objective.evaluate(vector)
    information = objective.information(vector) if information is None else information
    for _ in range(_ROUNDS):
        inverse, before = _uphill_inverse(information), iterations
        for _ in range(_STEPS_A_ROUND):
            direction = inverse @ gradient
            # Going well past the tolerance is cheaper than a second Hessian.
            if gradient @ direction < (TOLERANCE / 100) ** 2:
                break
            found = _search(objective, vector, value, gradient, direction)
            if found is None:
                break
            step, value, new_gradient = found
            inverse = _bfgs_update(inverse, step, gradient - new_gradient)
            vector, gradient, iterations = vector + step, new_gradient, iterations + 1
            watch(vector)
        information = objective.information(vector)
        remaining = step_length(gradient, information)
        if remaining >= TOLERANCE and iterations > before:
            continue
        beyond = _leave_saddle(objective, vector, value, information)
        if beyond is None:
            break
        vector, (value, gradient), remaining = beyond, objective.evaluate(beyond), np.inf
    return Optimum(vector, value, information, iterations, remaining)


def _uphill_inverse(information: FloatArray) -> FloatArray:
    """The inverse where the curvature is that of a maximum; elsewhere still a matrix that leads uphill."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-12))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return (vectors / np.maximum(np.abs(values), 1e-12)) @ vectors.T / np.outer(scale, scale)


def _search(
    objective: Objective, vector: FloatArray, value: float, gradient: FloatArray, direction: FloatArray
) -> tuple[FloatArray, float, FloatArray] | None:
    step = direction * min(1.0, _LONGEST_STEP / np.abs(direction).max())
    for _ in range(20):
        with np.errstate(all="ignore"):  # a step too far may overflow, and is then shortened
            new_value, new_gradient = objective.evaluate(vector + step)
        if np.isfinite(new_value) and np.isfinite(new_gradient).all():
            promised, gained = gradient @ step, new_value - value
            # Near the top the gain is lost in rounding, but the slope still shows progress.
            flatter = abs(new_gradient @ step) < 0.9 * promised and gained > -_ROUNDING
            if gained > 1e-4 * promised or flatter:
                return step, new_value, new_gradient
        step = step / 3
    return None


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


def _bfgs_update(inverse: FloatArray, step: FloatArray, fall: FloatArray) -> FloatArray:
    curvature = step @ fall
    if curvature <= 0:
        return inverse
    projection = np.eye(len(step)) - np.outer(step, fall) / curvature
    return projection @ inverse @ projection.T + np.outer(step, step) / curvature
