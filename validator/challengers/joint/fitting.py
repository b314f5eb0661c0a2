"""Fits in two stages, then maximises the whole likelihood, and refuses what is not a proper maximum."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logit

from validator.challengers.joint.design import Design
from validator.challengers.joint.hazard import HazardRows, LogisticHazard, Quadrature
from validator.challengers.joint.histories import Histories
from validator.challengers.joint.likelihood import JointLikelihood, expected_link
from validator.challengers.joint.marker import MarkerLikelihood, MarkerParameters
from validator.challengers.joint.optimiser import TOLERANCE, Optimum, maximise, step_length
from validator.common.arrays import FloatArray, floats
from validator.errors import FitError

_FLAT = 1e-4  # information under which a standardised parameter has a standard error above 100
_QUADRATURE_TOLERANCE = 0.01  # in standard errors
_MOST_NODES = 31
_LEAST_NOISE = 1e-5  # as a share of the marker's spread; sums of squares cannot resolve less


@dataclass(frozen=True)
class Convergence:
    """The evidence that a fit reached a maximum. One that did not raises `FitError` instead."""

    iterations: int
    remaining_step: float  # length of one more Newton step, in standard errors
    smallest_curvature: float  # least eigenvalue of the information, on standard scales
    nodes: int  # a random effect; 0 for M0
    quadrature_shift: float  # what two more nodes would move the estimates by, in standard errors
    on_boundary: bool  # the random effects' covariance is singular, so its standard errors are rough
    periods_used: int
    defaults_used: int
    marker_values_used: int


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates on the standard scales: the hazard's parameters, then the marker's."""

    vector: FloatArray
    covariance: FloatArray
    log_likelihood: float
    convergence: Convergence
    marker: MarkerLikelihood | None


def maximise_likelihood(design: Design, histories: Histories, nodes: int) -> Fit:
    """The maximum-likelihood fit of a `design` to `histories`.

        L = product over loans of the integral of P(events | markers, U) P(markers | U) P(U) dU

    It starts from a two-stage fit: the marker alone, then the hazard on the marker's expected link. The
    Gauss-Hermite `nodes` for each random effect U are raised, up to 31, until two more would move no estimate
    by 0.01 standard errors. The covariance is the inverse of minus the Hessian.

    Source: Medina-Olivares et al. (2022), Eq. 5 to 9. The paper samples the posterior instead.
    """
    rows = design.hazard_rows(histories)
    if not design.specification.effects:
        return _summarise(_fit_hazard(design, rows, rows.observed[:, 0]), rows)

    marker = design.marker_likelihood(histories)
    first = _fit_marker(marker)
    link = expected_link(rows, marker.posterior(first.vector), marker.unpack(first.vector).phi)
    second = _fit_hazard(design, rows, link)
    vector, information = (
        np.r_[second.vector, first.vector],
        block_diag(second.information, first.information),
    )
    while True:
        optimum = maximise(
            JointLikelihood(rows, marker, Quadrature.build(nodes, marker.effects)), vector, information
        )
        _require_maximum(optimum, design, marker)
        vector, information = optimum.vector, optimum.information
        finer = JointLikelihood(rows, marker, Quadrature.build(nodes + 2, marker.effects))
        shift = step_length(finer.evaluate(vector)[1], information)
        if shift < _QUADRATURE_TOLERANCE:
            return _summarise(optimum, rows, marker, nodes, shift)
        if nodes >= _MOST_NODES:
            raise FitError(
                f"the estimates still move by {shift:.2g} standard errors with {nodes} quadrature nodes: "
                "default seems to depend on differences between loans that the marker hardly shows"
            )
        nodes = min(2 * nodes - 1, _MOST_NODES)


def _fit_marker(marker: MarkerLikelihood) -> Optimum:
    rows = marker.rows
    if np.bincount(rows.loan).max(initial=0) <= marker.effects:
        raise FitError(
            f"no loan has the {marker.effects + marker.order + 1} marker values that are needed "
            "to tell its own effects from noise"
        )
    response, regressors = rows.values[:, 2], np.delete(rows.values, [1, 2], axis=1)
    pooled = floats(np.linalg.lstsq(regressors, response)[0])
    noise = float(np.std(response - regressors @ pooled))
    start = MarkerParameters(
        intercept=pooled[0],
        opening=np.zeros(marker.openings),
        root=noise * np.diag([0.5, 0.2][: marker.effects]),
        log_noise=np.log(max(noise, _LEAST_NOISE)),
        phi=pooled[1:],
    )

    def require_noise(vector: FloatArray) -> None:
        if marker.unpack(vector).log_noise <= np.log(_LEAST_NOISE):
            raise FitError(
                "the marker has no noise: within each loan it is constant or follows a fixed schedule"
            )

    require_noise(marker.pack(start))
    optimum = maximise(marker, marker.pack(start), watch=require_noise)
    _require_maximum(optimum, None, marker)
    return optimum


def _fit_hazard(design: Design, rows: HazardRows, link: FloatArray) -> Optimum:
    if rows.default.all():
        raise FitError("every period at risk ends in default")
    hazard, start = LogisticHazard(rows, link), np.zeros(rows.size)
    start[: design.baseline.size] = logit(rows.default.mean())
    # With equal hazards, only a term that repeats the others can leave a direction without information.
    information = hazard.information(start)
    if flat := _flat_terms(information, design):
        raise FitError(
            f"the likelihood is flat in {flat}: {design.specification.link.value} "
            "hardly varies, or a term repeats the others"
        )
    optimum = maximise(hazard, start, information)
    if separating := _flat_terms(optimum.information, design):
        raise FitError(
            f"defaults are perfectly separated by {separating}, so no finite estimate exists; "
            "look for a column that records the outcome"
        )
    _require_maximum(optimum, design)
    return optimum


def _flat_terms(
    information: FloatArray, design: Design | None, marker: MarkerLikelihood | None = None
) -> str:
    """The terms, of the hazard and then the marker, in the directions without information; empty if none."""
    names = [*(f"'{name}'" for name in design.hazard_names[:-1]), "the marker"] if design else []
    names += [f"'{name}'" for name in marker.names] if marker else []
    values, vectors = np.linalg.eigh(information)
    share = np.sum(vectors[:, values < _FLAT] ** 2, axis=1)
    # The splines follow any other term that runs away, so they are named only when they are alone.
    if design and share[design.baseline.size :].max() > 1e-3:
        share[: design.baseline.size] = 0
    return " and ".join(names[index] for index in np.argsort(-share)[:3] if share[index] > share.max() / 4)


def _require_maximum(optimum: Optimum, design: Design | None, marker: MarkerLikelihood | None = None) -> None:
    if flat := _flat_terms(optimum.information, design, marker):
        raise FitError(f"the likelihood is flat in {flat}: these data cannot determine it")
    if not optimum.remaining_step < TOLERANCE:
        raise FitError(
            f"no maximum was reached in {optimum.iterations} iterations: "
            f"the next step is still {optimum.remaining_step:.2g} standard errors long"
        )


def _summarise(
    optimum: Optimum,
    rows: HazardRows,
    marker: MarkerLikelihood | None = None,
    nodes: int = 0,
    shift: float = 0,
) -> Fit:
    on_boundary = False
    if marker is not None:
        parameters = marker.unpack(optimum.vector[rows.size :])
        on_boundary = np.abs(np.diag(parameters.root)).min() < 1e-4 * np.exp(parameters.log_noise)
    convergence = Convergence(
        iterations=optimum.iterations,
        remaining_step=optimum.remaining_step,
        smallest_curvature=float(np.linalg.eigvalsh(optimum.information)[0]),
        nodes=nodes,
        quadrature_shift=float(shift),
        on_boundary=bool(on_boundary),
        periods_used=len(rows.loan),
        defaults_used=int(rows.default.sum()),
        marker_values_used=0 if marker is None else len(marker.rows.loan),
    )
    covariance = floats(np.linalg.inv(optimum.information))
    return Fit(optimum.vector, covariance, optimum.value, convergence, marker)
