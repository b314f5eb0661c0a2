"""The estimator."""

from numbers import Integral
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from validator.challengers.joint.design import Design
from validator.challengers.joint.fitting import maximise_likelihood
from validator.challengers.joint.forecast import Forecast, forecast
from validator.challengers.joint.histories import Histories
from validator.challengers.joint.posterior import ParameterPosterior, sample_posterior
from validator.challengers.joint.specification import specification_named
from validator.challengers.joint.summaries import coefficient_table, residual_autocorrelation
from validator.errors import refusal


def require_whole(name: str, value: object, least: int) -> None:
    """Raises InputError unless a setting is a whole number of at least `least`."""
    if not isinstance(value, Integral) or int(value) < least:
        message = f"{name} must be a whole number of at least {least}, not {value!r}."
        raise refusal("argument_out_of_range", message)


class JointModel(BaseEstimator):
    """A joint model of a behavioural marker Y and default, fitted by maximum likelihood.

    For a loan of age a with features z and Gaussian random effects U0 and U1:

        Y(a) = m(a) + noise,   m(a) = alpha + U0 + U1 a + sum over r of phi_r Y(a - r)
        logit P(default at age a | none before) = spline(a) + z . gamma + lambda f(a)

    `specification` chooses the terms and the link f:

        m0       no model of the marker   f = Y(a)
        m1, m2   U0; m2 adds phi          f = U0
        m3, m4   U0, U1; m4 adds phi      f = alpha + U0 + U1 a
        m5       U0, U1 and phi           f = m(a)

    `ar_order` is the number of lags r. `nodes` is the number of quadrature nodes a random effect; it is
    raised until more would not move the estimates. `knots` counts the spline's interior knots.

    Fitting raises `FitError` unless it reaches a proper maximum, and then sets:

    - `coefficients_`: `part` (baseline, feature, association or marker), `term`, `estimate`,
      `standard_error`, and the 95% `lower` and `upper`, on the data's own scales;
    - `association_` and `association_se_`: lambda, in log-odds per unit of the marker;
    - `log_likelihood_` and `aic_`, which compare only among models of the same observations:
      m1 with m3, and m2 with m4;
    - `convergence_`, `residual_autocorrelation_`, and `left_out_` (feature column: reason).

    Source: Medina-Olivares et al. (2022), Eq. 2, 4 and 5, and Table 2.
    """

    def __init__(self, specification: str = "m5", ar_order: int = 1, nodes: int = 5, knots: int = 3) -> None:
        self.specification = specification
        self.ar_order = ar_order
        self.nodes = nodes
        self.knots = knots

    def fit(self, histories: Histories) -> Self:
        require_whole("ar_order", self.ar_order, 1)
        require_whole("nodes", self.nodes, 2)
        require_whole("knots", self.knots, 0)
        design = Design.learn(histories, specification_named(self.specification), self.ar_order, self.knots)
        fit = maximise_likelihood(design, histories, self.nodes)
        self.design_, self.fit_, self.convergence_ = design, fit, fit.convergence
        self.left_out_ = design.features.left_out
        self.coefficients_ = coefficient_table(design, fit)
        association = self.coefficients_.query("part == 'association'").iloc[0]
        self.association_ = float(association["estimate"])
        self.association_se_ = float(association["standard_error"])
        rescaling = fit.convergence.marker_values_used * float(np.log(design.marker_scale))
        self.log_likelihood_ = fit.log_likelihood - rescaling
        self.aic_ = 2 * len(fit.vector) - 2 * self.log_likelihood_
        self.residual_autocorrelation_ = residual_autocorrelation(design, fit, histories)
        return self

    def sample_posterior(self, histories: Histories, draws: int = 512, seed: int = 0) -> ParameterPosterior:
        """The posterior under the paper's priors, for the `histories` that the model was fitted to.

        Trust it only if it `is_reliable`, that is, if its `pareto_k` is within `pareto_k_limit`.
        """
        check_is_fitted(self)
        require_whole("draws", draws, 100)
        return sample_posterior(self.design_, self.fit_, histories, draws, seed)

    def predict_default(
        self, histories: Histories, landmark: int, window: int, level: float = 0.95
    ) -> Forecast:
        """Default at ages `landmark` to `landmark + window - 1`, for the loans with a row at the landmark.

        It uses markers up to that row's and events before it. The interval, at `level`, allows for
        what the history leaves unknown about the loan's effects and for the hazard's estimation error.
        """
        check_is_fitted(self)
        require_whole("landmark", landmark, 0)
        require_whole("window", window, 1)
        if not 0 < level < 1:
            raise refusal("argument_out_of_range", f"level must lie between 0 and 1, not {level!r}.")
        return forecast(self.design_, self.fit_, histories, landmark, window, level)
