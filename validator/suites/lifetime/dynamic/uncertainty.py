"""How sure the joint models are: the posterior of their parameters, and the intervals of their forecasts."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from validator.common.catalogue import Measure, TableSpec, Unit, columns
from validator.common.output import Output
from validator.evaluation.models import MODEL_COLUMNS
from validator.suites.lifetime.dynamic.fits import labelled

if TYPE_CHECKING:
    from validator.challengers.joint import LandmarkForecasts
    from validator.challengers.joint.posterior import ParameterPosterior

_BANDS = (0, 20, 40, 60, 80, 95, 100)  # percentiles of the forecast
_DIAGNOSTICS = columns(
    pareto_k=("Pareto k", Unit.RATIO),
    pareto_k_limit=("Limit of Pareto k", Unit.RATIO),
    effective_draws=("Effective draws", Unit.COUNT),
)
METRICS = {
    f"dynamic.<name>.{key}": Measure(
        f"{each.label} in the posterior of <name>", each.unit, "Pareto-smoothed importance sampling"
    )
    for key, each in _DIAGNOSTICS.items()
}
TABLES = {
    "dynamic.posterior": TableSpec(
        "The posterior under the priors of Medina-Olivares et al.",
        MODEL_COLUMNS
        | columns(
            part=("Part", Unit.TEXT),
            term=("Term", Unit.TEXT),
            mean=("Posterior mean", Unit.NUMBER),
            sd=("Standard deviation", Unit.NUMBER),
            lower=("5%", Unit.NUMBER),
            upper=("95%", Unit.NUMBER),
        )
        | _DIAGNOSTICS,
        "{model}, {term}",
    ),
    "dynamic.intervals": TableSpec(
        "Forecasts and their 95% intervals, averaged within bands of the forecast",
        MODEL_COLUMNS
        | columns(
            age=("Age in months", Unit.NUMBER),
            band=("Percentiles of the PD", Unit.TEXT),
            loans=("Loans", Unit.COUNT),
            mean_pd=("Mean PD", Unit.RATE),
            lower=("Lower", Unit.RATE),
            upper=("Upper", Unit.RATE),
        ),
        "{model}, age {age}, {band}",
    ),
}


def report_posteriors(posteriors: dict[str, ParameterPosterior], output: Output) -> None:
    for name, posterior in posteriors.items():
        diagnostics = {key: getattr(posterior, key) for key in _DIAGNOSTICS}
        diagnostics["effective_draws"] = round(posterior.effective_draws)
        output.add(f"dynamic.{name}", **diagnostics)
        output.tables.setdefault("dynamic.posterior", []).extend(
            labelled(name) | record | diagnostics for record in posterior.summary.to_dict("records")
        )
        if not posterior.is_reliable:
            output.notes.append(
                f"The posterior of {name.upper()} is not reliable: its Pareto k is {posterior.pareto_k:.2f}, above "
                f"{posterior.pareto_k_limit:.2f}. More `posterior_draws` may help. The forecasts do not use it."
            )


def report_intervals(forecasts: dict[str, list[LandmarkForecasts]], period: float, output: Output) -> None:
    table = output.tables.setdefault("dynamic.intervals", [])
    for name, landmarks in forecasts.items():
        for at in landmarks:
            pd = at.curves[name][:, -1]
            ranked = np.argsort(pd, kind="stable")
            for low, high in pairwise(_BANDS):
                if len(band := ranked[len(pd) * low // 100 : len(pd) * high // 100]):
                    lower, upper = at.intervals[name][band].mean(axis=0)
                    table.append(
                        labelled(name)
                        | {"age": at.landmark * period, "band": f"{low} to {high}", "loans": len(band)}
                        | {"mean_pd": pd[band].mean(), "lower": lower, "upper": upper}
                    )
