"""The paper's priors, as a density on the parameters that the fit works with."""

import numpy as np

from validator.challengers.joint.design import Design
from validator.challengers.joint.marker import MarkerLikelihood
from validator.common.arrays import FloatArray

_CAUCHY_SCALE = 25.0
_LOG_SPREADS = np.arange(-10, 12, 0.1)  # the grid on which the splines' spread is integrated out


def log_prior(design: Design, marker: MarkerLikelihood | None, vector: FloatArray) -> float:
    """The log prior density of a parameter `vector`, up to a constant, for a `design` and its `marker`.

        features, association, marker intercept, autoregression   flat
        noise SD, and the variance of each random effect          flat on the positive numbers
        the effects' correlation r                                LKJ(2), so 1 - r^2
        spline coefficients                                       normal(0, v^2), with v half-Cauchy(25)

    v is integrated out. The vector holds the log of the noise SD and a root L of the effects' covariance, so
    the Jacobians are the noise SD, and |L| for one effect or L11^2 |L22| / (SD1 SD2) for two.

    Source: Medina-Olivares et al. (2022), Section 4.2. That the splines give the log-odds at the mean of the
    features and of the marker is this project's own choice.
    """
    splines, variance = vector[: design.baseline.size], np.exp(2 * _LOG_SPREADS)
    by_spread = (1 - len(splines)) * _LOG_SPREADS - splines @ splines / (2 * variance)
    by_spread -= np.log1p(variance / _CAUCHY_SCALE**2)
    value = by_spread.max() + np.log(np.exp(by_spread - by_spread.max()).sum())
    if marker is None:
        return float(value)
    parameters = marker.unpack(vector[len(design.hazard_names) :])
    diagonal = np.log(np.abs(np.diag(parameters.root)))
    value += parameters.log_noise + diagonal[0]
    if marker.effects == 2:
        # The paper's intercept is that at age 0, and the fit's that at the mean age.
        at_birth = np.array([[1, -design.age_centre / design.age_scale], [0, 1]]) @ parameters.root
        log_sds = np.log(np.linalg.norm(at_birth, axis=1)).sum()
        value += 2 * (diagonal.sum() - log_sds) + diagonal.sum() - log_sds
    return float(value)
