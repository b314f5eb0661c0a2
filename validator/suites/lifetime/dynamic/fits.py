"""What the models say when fitted to all the loans: coefficients, residuals and the evidence of convergence."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

from validator.common.catalogue import Measure, TableSpec, Unit, columns
from validator.common.formatting import listed
from validator.common.output import Output
from validator.evaluation.models import LABELS, MODEL_COLUMNS, SUBMITTED
from validator.record import Row

if TYPE_CHECKING:
    from validator.challengers.joint import JointModel

_LABELS = {
    SUBMITTED: LABELS[SUBMITTED],
    "m0": "M0 (marker as given)",
    **{f"m{number}": f"M{number} (joint)" for number in range(1, 6)},
}
_ASSOCIATION = columns(
    association=("Association", Unit.NUMBER), association_se=("Standard error", Unit.NUMBER)
)
_SOURCE = "Medina-Olivares et al., lambda: log-odds of default in a period for one unit of the marker"
METRICS = {
    "dynamic.<name>.association": Measure("Association under <name>", Unit.NUMBER, _SOURCE),
    "dynamic.<name>.association_se": Measure(
        "Standard error of the association under <name>", Unit.NUMBER, _SOURCE
    ),
}
TABLES = {
    "dynamic.fits": TableSpec(
        "The fits and their convergence",
        MODEL_COLUMNS
        | _ASSOCIATION
        | columns(
            periods_used=("Periods used", Unit.COUNT),
            defaults_used=("Defaults used", Unit.COUNT),
            marker_values_used=("Marker values used", Unit.COUNT),
            log_likelihood=("Log-likelihood", Unit.NUMBER),
            aic=("AIC", Unit.NUMBER),
            iterations=("Iterations", Unit.COUNT),
            remaining_step=("Next step, in standard errors", Unit.SCORE),
            smallest_curvature=("Least curvature", Unit.NUMBER),
            nodes=("Quadrature nodes", Unit.COUNT),
            quadrature_shift=("Shift with more nodes", Unit.SCORE),
            on_boundary=("Singular effects", Unit.TEXT),
        ),
        "{model}",
    ),
    "dynamic.coefficients": TableSpec(
        "Coefficients",
        MODEL_COLUMNS
        | columns(
            part=("Part", Unit.TEXT),
            term=("Term", Unit.TEXT),
            estimate=("Estimate", Unit.NUMBER),
            standard_error=("Standard error", Unit.NUMBER),
            lower=("95% lower", Unit.NUMBER),
            upper=("95% upper", Unit.NUMBER),
        ),
        "{model}, {term}",
    ),
    "dynamic.autocorrelation": TableSpec(
        "Autocorrelation of the marker's residuals",
        MODEL_COLUMNS
        | columns(
            lag=("Lag in periods", Unit.COUNT),
            autocorrelation=("Autocorrelation", Unit.SCORE),
            pairs=("Pairs", Unit.COUNT),
        ),
        "{model}, lag {lag}",
    ),
}


def labelled(name: str) -> Row:
    return {"name": name, "model": _LABELS[name]}


def report_fits(models: dict[str, JointModel], output: Output) -> None:
    left_out: dict[str, str] = {}
    for name, model in models.items():
        association = {"association": model.association_, "association_se": model.association_se_}
        output.add(f"dynamic.{name}", **association)
        quality = asdict(model.convergence_) | {"log_likelihood": model.log_likelihood_, "aic": model.aic_}
        for table, records in (
            ("dynamic.fits", [association | quality]),
            ("dynamic.coefficients", model.coefficients_.to_dict("records")),
            ("dynamic.autocorrelation", model.residual_autocorrelation_.to_dict("records")),
        ):
            output.tables.setdefault(table, []).extend(labelled(name) | record for record in records)
        left_out |= model.left_out_
        if model.convergence_.on_boundary:
            output.notes.append(
                f"{name.upper()} finds almost no spread in one of the loans' own effects, so the standard errors "
                "of those spreads are rough."
            )
    if left_out:
        output.notes.append(
            f"Not in the models: {listed((f'{k} ({why})' for k, why in left_out.items()), 4)}."
        )
