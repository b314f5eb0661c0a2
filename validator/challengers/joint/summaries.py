"""What a fit says, on the marker's and the features' own scales."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.stats import norm

from validator.challengers.joint.design import Design
from validator.challengers.joint.fitting import Fit
from validator.challengers.joint.histories import Histories
from validator.challengers.joint.marker import MarkerParameters
from validator.challengers.joint.optimiser import central_differences
from validator.challengers.joint.specification import Link
from validator.common.arrays import FloatArray

AUTOCORRELATION_LAGS = 12


class _Term(NamedTuple):
    part: str
    term: str
    estimate: float
    lower: float = -np.inf  # the values that the term can take, which also bound its interval
    upper: float = np.inf


def coefficient_table(design: Design, fit: Fit) -> pd.DataFrame:
    """The estimates of a `fit`, taken from the standard scales of its `design` to the data's own.

    One row a term: `part`, `term`, `estimate`, `standard_error`, `lower` and `upper`. With V the fit's
    covariance and J the Jacobian of the change of scale, the standard errors are sqrt(diag(J V J')). The
    interval is the estimate plus or minus 1.96 of them, cut at 0 for a standard deviation and at -1 and 1 for
    a correlation.

    Source: this project's own use of the delta method, for the parameters of Medina-Olivares et al. (2022),
    Table 1.
    """
    moments, moment_covariance = _opening_moments(design, fit)

    def own_scale(extended: FloatArray) -> FloatArray:
        return np.array([term.estimate for term in _own_scale(design, fit, extended)])

    extended, covariance = np.r_[fit.vector, moments], block_diag(fit.covariance, moment_covariance)
    errors = np.sqrt(np.diag(covariance))
    jacobian = central_differences(own_scale, extended, 1e-4 * np.where(errors > 0, errors, 1.0))
    table = pd.DataFrame(_own_scale(design, fit, extended))
    table.insert(3, "standard_error", np.sqrt(np.sum(jacobian @ covariance * jacobian, axis=1)))
    margin = norm.ppf(0.975) * table["standard_error"]
    table["lower"] = np.maximum(table["estimate"] - margin, table["lower"])
    table["upper"] = np.minimum(table["estimate"] + margin, table["upper"])
    return table


def own_scale_draws(design: Design, fit: Fit, vectors: FloatArray, seed: int) -> pd.DataFrame:
    """Parameter `vectors` like that of the `fit`, taken from the scales of its `design` to the data's own.

    One row a vector, and one column for each part and term of `coefficient_table`. The marker's terms also
    depend on the mean and variance of the opening values, which are drawn from their sampling distribution
    by `seed`.

    Source: this project's own, for the parameters of Medina-Olivares et al. (2022), Table 3.
    """
    moments = np.random.default_rng(seed).multivariate_normal(*_opening_moments(design, fit), len(vectors))
    moments[:, 1] = np.maximum(moments[:, 1], 0)
    terms = [_own_scale(design, fit, extended) for extended in np.hstack([vectors, moments])]
    columns = pd.MultiIndex.from_tuples([term[:2] for term in terms[0]], names=["part", "term"])
    return pd.DataFrame([[term.estimate for term in each] for each in terms], columns=columns)


def _opening_moments(design: Design, fit: Fit) -> tuple[FloatArray, FloatArray]:
    """The effects' mean and covariance over all loans depend on these two, given with their covariance."""
    if fit.marker is None or not fit.marker.openings:
        return np.zeros(2), np.zeros((2, 2))
    opening = design.opening_values / design.marker_scale
    centred = opening - opening.mean()
    return np.array([0, centred.var()]), np.cov(centred, centred**2) / len(centred)


def _own_scale(design: Design, fit: Fit, extended: FloatArray) -> list[_Term]:
    splines, size = design.baseline.size, len(design.hazard_names)
    weights = extended[splines : size - 1] / design.features.scale
    association = extended[size - 1] / design.marker_scale
    link_origin, marker_terms = design.marker_centre, []
    if fit.marker is not None:
        parameters = fit.marker.unpack(extended[size:-2])
        marker_terms = _marker_terms(design, parameters, *extended[-2:])
        if design.specification.link is Link.TREND:
            link_origin *= 1 - parameters.phi.sum()
        elif design.specification.link is Link.INTERCEPT:
            link_origin = link_origin * (1 - parameters.phi.sum()) - marker_terms[0].estimate
    baseline = extended[:splines] - weights @ design.features.centre - association * link_origin
    parts = ["baseline"] * splines + ["feature"] * len(weights) + ["association"]
    return [*map(_Term, parts, design.hazard_names, [*baseline, *weights, association]), *marker_terms]


def _marker_terms(
    design: Design, parameters: MarkerParameters, opening_mean: float, opening_variance: float
) -> list[_Term]:
    """The intercept first."""
    effects, scale = design.specification.effects, design.marker_scale
    to_own = np.array([[1, -design.age_centre / design.age_scale], [0, 1 / design.age_scale]])
    to_own = scale * to_own[:effects, :effects]
    root = to_own @ parameters.root
    opening = to_own @ parameters.opening if parameters.opening.size else np.zeros(effects)
    covariance = root @ root.T + opening_variance * np.outer(opening, opening)
    spread = np.sqrt(np.diag(covariance))
    intercept = design.marker_centre * (1 - parameters.phi.sum()) + scale * parameters.intercept
    term = partial(_Term, "marker")
    terms = [term("marker intercept", intercept + opening[0] * opening_mean)]
    terms += [term(f"autoregression {lag}", phi) for lag, phi in enumerate(parameters.phi, start=1)]
    terms += [term("noise SD", scale * np.exp(parameters.log_noise), 0), term("intercept SD", spread[0], 0)]
    if effects == 2:
        correlation = covariance[0, 1] / spread.prod()
        terms += [term("slope SD", spread[1], 0), term("intercept-slope correlation", correlation, -1, 1)]
    on_opening = zip(["intercept", "slope"][: parameters.opening.size], opening / scale, strict=False)
    return terms + [term(f"{effect} on opening value", slope) for effect, slope in on_opening]


def residual_autocorrelation(design: Design, fit: Fit, histories: Histories) -> pd.DataFrame:
    """The marker residuals' `autocorrelation` within loans at each `lag` up to 12, and the `pairs` behind it.

    With e the residuals of `histories` about each loan's effects under the `design` and its `fit`, it is the
    mean of e(a) e(a - lag) over the mean of e^2. Empty for m0, which has no model of the marker.

    Source: Medina-Olivares et al. (2022), Appendix A.
    """
    records = []
    if fit.marker is not None:
        vector = fit.vector[len(design.hazard_names) :]
        residuals = np.full(len(histories.loan), np.nan)
        residuals[fit.marker.rows.row] = fit.marker.residuals(vector, fit.marker.posterior(vector).mean)
        variance = np.nanmean(residuals**2)
        for lag in range(1, AUTOCORRELATION_LAGS + 1):
            products = residuals * histories.lagged(residuals, lag)
            if pairs := np.count_nonzero(~np.isnan(products)):
                records.append((lag, np.nansum(products) / pairs / variance, pairs))
    return pd.DataFrame(records, columns=["lag", "autocorrelation", "pairs"])
