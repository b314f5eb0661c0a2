"""What a fit says, on the marker's and the features' own scales."""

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


def coefficient_table(design: Design, fit: Fit) -> pd.DataFrame:
    """One row a term: `part`, `term`, `estimate`, `standard_error` and the 95% `lower` and `upper`."""
    # The effects' mean and covariance over all loans also depend on those of the opening values.
    opening = design.opening_values / design.marker_scale
    moments, moment_covariance = np.zeros(2), np.zeros((2, 2))
    if fit.marker is not None and fit.marker.openings:
        centred = opening - opening.mean()
        moments[1], moment_covariance = centred.var(), np.cov(centred, centred**2) / len(centred)

    def own_scale(extended: FloatArray) -> FloatArray:
        return np.array([estimate for _, _, estimate in _own_scale(design, fit, extended)])

    extended, covariance = np.r_[fit.vector, moments], block_diag(fit.covariance, moment_covariance)
    errors = np.sqrt(np.diag(covariance))
    jacobian = central_differences(own_scale, extended, 1e-4 * np.where(errors > 0, errors, 1.0))
    table = pd.DataFrame(_own_scale(design, fit, extended), columns=["part", "term", "estimate"])
    table["standard_error"] = np.sqrt(np.sum(jacobian @ covariance * jacobian, axis=1))
    margin = norm.ppf(0.975) * table["standard_error"]
    is_spread = (table["part"] == "marker") & table["term"].str.endswith("SD")
    is_correlation = (table["part"] == "marker") & table["term"].str.endswith("correlation")
    table["lower"] = np.maximum(
        table["estimate"] - margin, np.select([is_spread, is_correlation], [0, -1], -np.inf)
    )
    table["upper"] = np.minimum(table["estimate"] + margin, np.where(is_correlation, 1, np.inf))
    return table


def _own_scale(design: Design, fit: Fit, extended: FloatArray) -> list[tuple[str, str, float]]:
    splines, size = design.baseline.size, len(design.hazard_names)
    weights = extended[splines : size - 1] / design.features.scale
    association = extended[size - 1] / design.marker_scale
    link_origin, marker_terms = design.marker_centre, {}
    if fit.marker is not None:
        parameters = fit.marker.unpack(extended[size:-2])
        marker_terms = _marker_terms(design, parameters, *extended[-2:])
        if design.specification.link is Link.TREND:
            link_origin *= 1 - parameters.phi.sum()
        elif design.specification.link is Link.INTERCEPT:
            link_origin = link_origin * (1 - parameters.phi.sum()) - marker_terms["marker intercept"]
    baseline = extended[:splines] - weights @ design.features.centre - association * link_origin
    parts = ["baseline"] * splines + ["feature"] * len(weights) + ["association"]
    hazard = zip(parts, design.hazard_names, [*baseline, *weights, association], strict=True)
    return [*hazard, *(("marker", term, estimate) for term, estimate in marker_terms.items())]


def _marker_terms(
    design: Design, parameters: MarkerParameters, opening_mean: float, opening_variance: float
) -> dict[str, float]:
    effects, scale = design.specification.effects, design.marker_scale
    to_own = np.array([[1, -design.age_centre / design.age_scale], [0, 1 / design.age_scale]])
    to_own = scale * to_own[:effects, :effects]
    root = to_own @ parameters.root
    opening = to_own @ parameters.opening if parameters.opening.size else np.zeros(effects)
    covariance = root @ root.T + opening_variance * np.outer(opening, opening)
    spread = np.sqrt(np.diag(covariance))
    intercept = design.marker_centre * (1 - parameters.phi.sum()) + scale * parameters.intercept
    terms = {"marker intercept": intercept + opening[0] * opening_mean}
    terms |= {f"autoregression {lag}": phi for lag, phi in enumerate(parameters.phi, start=1)}
    terms |= {"noise SD": scale * np.exp(parameters.log_noise), "intercept SD": spread[0]}
    if effects == 2:
        terms |= {"slope SD": spread[1], "intercept-slope correlation": covariance[0, 1] / spread.prod()}
    for effect, slope in zip(["intercept", "slope"][: parameters.opening.size], opening, strict=False):
        terms[f"{effect} on opening value"] = slope / scale
    return terms


def residual_autocorrelation(design: Design, fit: Fit, histories: Histories) -> pd.DataFrame:
    """The marker residuals' `autocorrelation` within loans by `lag`, and the `pairs` behind it (Appendix A).

    Empty for M0, which has no model of the marker.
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
