"""Judges the submitted PD and the out-of-fold forecasts on the loans alive at each landmark age."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from validator.book.context import Context
from validator.common.arrays import FloatArray
from validator.common.catalogue import Measure, TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import NotEvaluated
from validator.evaluation import ranking
from validator.evaluation.models import MODEL_COLUMNS, SUBMITTED
from validator.record import Row
from validator.stats import landmark
from validator.stats.influence import auc_influence, standard_error
from validator.suites.lifetime.dynamic.fits import labelled
from validator.suites.lifetime.dynamic.panel import Panel
from validator.suites.lifetime.settings import DynamicSettings

if TYPE_CHECKING:
    from validator.challengers.joint import LandmarkForecasts

_MOST_IMPUTED = 0.5  # beyond this share of defaults, the reference curve would judge the models, not the data
_ERRORS = columns(
    expected_prediction_error=("Error at the horizon", Unit.NUMBER),
    prediction_error=("Error over the window", Unit.NUMBER),
    cost=("Misclassification cost", Unit.SCORE),
)
_SOURCE = "Medina-Olivares et al., Eq. 13 to 15 and Appendix K, out of fold and averaged over the landmarks"
METRICS = {
    **{
        f"dynamic.<name>.{key}": Measure(f"{each.label} of <name>", each.unit, _SOURCE)
        for key, each in (ranking.RANKING_COLUMNS | _ERRORS).items()
    },
    **metrics_from(
        "Paired test by loan over the landmarks, Holm-adjusted for the number of models",
        "dynamic",
        landmarks=("Landmarks", Unit.COUNT),
        **ranking.BEST_GAP_METRICS,
    ),
}
TABLES = {
    "dynamic.comparison": TableSpec(
        "Forecasts out of sample, averaged over the landmarks",
        MODEL_COLUMNS | ranking.RANKING_COLUMNS | _ERRORS,
        "{model}",
    ),
    "dynamic.landmarks": TableSpec(
        "Forecasts by landmark",
        MODEL_COLUMNS
        | columns(
            age=("Age in months", Unit.NUMBER),
            loans=("Loans", Unit.COUNT),
            defaults=("Defaults", Unit.COUNT),
            imputed_defaults=("Defaults imputed to loans that left", Unit.NUMBER),
            mean_pd=("Mean PD", Unit.RATE),
            auc=("AUC", Unit.SCORE),
            auc_se=("Standard error", Unit.SCORE),
        )
        | _ERRORS
        | columns(
            defaulter_pd_5=("Defaulters' PD, 5%", Unit.RATE),
            defaulter_pd_95=("Defaulters' PD, 95%", Unit.RATE),
            survivor_pd_5=("Survivors' PD, 5%", Unit.RATE),
            survivor_pd_95=("Survivors' PD, 95%", Unit.RATE),
        ),
        "{model}, age {age}",
    ),
}


def reference_curve(same_age: Sequence[LandmarkForecasts]) -> FloatArray:
    """The bank's PD has no say in the outcomes imputed to loans that left, so it cannot confirm itself."""
    return np.mean([curve for each in same_age for curve in each.curves.values()], axis=0)


def _ranges(pd: FloatArray, at: LandmarkForecasts, window: int) -> Row:
    """Appendix E: the 5% and 95% quantiles of the forecast, for loans seen to default and seen to survive."""
    bad = (at.event == Event.DEFAULT) & (at.remaining <= window)
    good = ~bad & ((at.remaining >= window) | (at.event == Event.MATURED))
    return {
        f"{outcome}_pd_{percentile}": np.percentile(pd[loans], percentile)
        for outcome, loans in (("defaulter", bad), ("survivor", good))
        for percentile in (5, 95)
        if loans.any()
    }


def landmark_measures(curve: FloatArray, at: LandmarkForecasts, reference: FloatArray) -> Row:
    data = (curve, at.remaining, at.event, reference)
    return {
        "mean_pd": curve[:, -1].mean(),
        "auc": landmark.landmark_auc(*data),
        "expected_prediction_error": landmark.expected_prediction_error(*data),
        "prediction_error": landmark.prediction_error(*data),
    }


def _summarise(
    panel: Panel, by_model: dict[str, list[Row]], influence: dict[str, FloatArray], output: Output
) -> None:
    means = {
        name: ranking.MeanAuc(float(np.mean([row["auc"] for row in table])), influence[name] / len(table))
        for name, table in by_model.items()
    }
    compared = ranking.compare_rankings(means, panel.obligor)
    for name, table in by_model.items():
        overall = compared[name] | {key: np.mean([row[key] for row in table]) for key in _ERRORS}
        output.add(f"dynamic.{name}", **overall)
        output.tables.setdefault("dynamic.comparison", []).append(labelled(name) | overall)
        output.tables.setdefault("dynamic.landmarks", []).extend(labelled(name) | row for row in table)
    output.add("dynamic", landmarks=len(table), **ranking.best_gap(compared))


def judge_forecasts(
    context: Context, panel: Panel, forecasts: dict[str, list[LandmarkForecasts]], output: Output
) -> list[int]:
    """Returns the positions of the landmarks that could be judged."""
    judged = []
    by_model: dict[str, list[Row]] = defaultdict(list)
    # Summed by loan before it is squared, because the same loans recur from one landmark to the next.
    influence: dict[str, FloatArray] = defaultdict(lambda: np.zeros(panel.histories.loans))
    missed_cost, mostly_imputed = context.policy.block(DynamicSettings).missed_default_cost, []
    for index, same_age in enumerate(zip(*forecasts.values(), strict=True)):
        at, curves = same_age[0], {name: curve for each in same_age for name, curve in each.curves.items()}
        reference = reference_curve(same_age)
        default = landmark.default_weight(reference, at.remaining, at.event)
        seen = np.sum((at.event == Event.DEFAULT) & (at.remaining <= panel.window))
        age = at.landmark * context.submission.period_months
        if seen < (1 - _MOST_IMPUTED) * default.sum():
            mostly_imputed.append(f"{age:g}")
            continue
        judged.append(index)
        if panel.pd is not None:
            curves = {
                SUBMITTED: landmark.constant_hazard_curve(panel.pd[at.source_row], panel.window)
            } | curves
        loans = np.searchsorted(panel.histories.ids, at.ids)
        facts = {"age": age, "loans": len(loans), "defaults": seen, "imputed_defaults": default.sum() - seen}
        for name, curve in curves.items():
            own = auc_influence(curve[:, -1], default, 1 - default)
            influence[name][loans] += own
            error = standard_error(own, None if panel.obligor is None else panel.obligor[loans])
            cost = landmark.cross_validated_cost(curve[:, -1], default, at.fold, missed_cost)
            row = facts | landmark_measures(curve, at, reference) | _ranges(curve[:, -1], at, panel.window)
            by_model[name].append(row | {"auc_se": error, "cost": cost})
    if mostly_imputed:
        output.notes.append(
            f"Not judged at an age of {listed(mostly_imputed)} months: so many loans left within the horizon "
            "that most defaults would be imputed."
        )
    if not by_model:
        raise NotEvaluated("at every landmark most defaults would be imputed")
    _summarise(panel, by_model, influence, output)
    return judged
