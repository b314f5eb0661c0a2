"""Forecasts by models that learnt from fewer good loans (Medina-Olivares et al., Appendix F)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from validator.common.catalogue import TableSpec, Unit, columns
from validator.evaluation.models import MODEL_COLUMNS
from validator.record import Row
from validator.suites.lifetime.dynamic.fits import labelled
from validator.suites.lifetime.dynamic.landmarks import landmark_measures, reference_curve

if TYPE_CHECKING:
    from validator.challengers.joint import LandmarkForecasts

Forecasts = dict[str, list["LandmarkForecasts"]]
_MEASURES = columns(
    mean_pd=("Mean PD", Unit.RATE),
    auc=("Mean AUC", Unit.SCORE),
    prediction_error=("Error over the window", Unit.NUMBER),
)
TABLES = {
    "dynamic.imbalance": TableSpec(
        "Forecasts after dropping good loans from the training folds",
        columns(training=("Good loans in training", Unit.TEXT), share=("At most", Unit.SHARE))
        | MODEL_COLUMNS
        | _MEASURES
        | columns(error_gap=("Error less M0's", Unit.NUMBER)),
        "{model}, {training}",
    )
}


def imbalance_rows(whole: Forecasts, by_share: dict[float, Forecasts], judged: list[int]) -> list[Row]:
    """Averaged over the `judged` landmarks. All are scored on the same held-out loans and imputed outcomes."""
    references = {index: reference_curve([each[index] for each in whole.values()]) for index in judged}
    table = []
    for share, forecasts in [(None, whole), *by_share.items()]:
        means = {}
        for name, landmarks in forecasts.items():
            found = [
                landmark_measures(landmarks[i].curves[name], landmarks[i], references[i]) for i in judged
            ]
            means[name] = {key: np.mean([row[key] for row in found]) for key in _MEASURES}
        benchmark = means.get("m0", {}).get("prediction_error", np.nan)
        training = {"training": "All" if share is None else f"At most {100 * share:g}%", "share": share}
        table += [
            training | labelled(name) | row | {"error_gap": row["prediction_error"] - benchmark}
            for name, row in means.items()
        ]
    return table
