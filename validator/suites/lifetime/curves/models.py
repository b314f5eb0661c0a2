"""The submitted curve beside those of the survival challengers, at each horizon and over all of them."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from validator.book.context import Context
from validator.challengers.catalogue import SURVIVAL_LABELS
from validator.common.arrays import FloatArray
from validator.common.catalogue import Measure, TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed
from validator.common.output import Output
from validator.engine.job import tell
from validator.errors import NotEvaluated, NotGiven
from validator.evaluation import ranking
from validator.evaluation.horizons import fitting_horizons
from validator.evaluation.models import MODEL_COLUMNS, SUBMITTED, SurvivalSpec, model_specs, named
from validator.evaluation.plan import feature_plan
from validator.evaluation.scoring import challenger_scores, out_of_sample, outcome_prepayment
from validator.evaluation.survival_groups import GROUPS_TABLE, survival_groups
from validator.events import StepBegun
from validator.record import Row
from validator.stats import survival
from validator.stats.influence import auc_influence, standard_error
from validator.stats.survival.measures import discrimination_since, mean_over_time, measures_at
from validator.suites.lifetime.curves.cohort import Cohort, months_named
from validator.suites.lifetime.curves.losses import predicted_loss

_MIN_OF_EACH_CLASS = 10  # for a horizon to count in the mean AUC
_AT_HORIZON = columns(
    mean_pd=("Mean PD", Unit.RATE),
    auc=("AUC", Unit.SCORE),
    ks=("KS", Unit.SCORE),
    h_measure=("H-measure", Unit.SCORE),
    brier=("Brier", Unit.NUMBER),
    brier_skill=("Brier skill", Unit.SCORE),
)
_OVERALL = columns(
    harrell_c=("Harrell's C", Unit.SCORE),
    uno_c=("Uno's C", Unit.SCORE),
    integrated_brier=("Integrated Brier", Unit.NUMBER),
    predicted=("Predicted default", Unit.RATE),
    loss_predicted=("Predicted loss", Unit.MONEY),
)
_SOURCE = "Weighted for censoring; challengers out of sample"
METRICS = {
    **{
        f"lifetime.<name>.m<months>.{key}": Measure(
            f"{each.label} of <name> at month <months>", each.unit, _SOURCE
        )
        for key, each in _AT_HORIZON.items()
    },
    **{
        f"lifetime.<name>.{key}": Measure(f"{each.label} of <name>", each.unit, _SOURCE)
        for key, each in (_OVERALL | ranking.RANKING_COLUMNS).items()
    },
    **metrics_from(
        "Paired test of the AUC averaged over the horizons, Holm-adjusted for the number of challengers",
        "lifetime",
        **ranking.BEST_GAP_METRICS,
    ),
}
TABLES = {
    "lifetime.models": TableSpec(
        "The models over all horizons", MODEL_COLUMNS | ranking.RANKING_COLUMNS | _OVERALL, "{model}"
    ),
    "lifetime.accuracy": TableSpec(
        "The models at each horizon",
        MODEL_COLUMNS
        | columns(month=("Month", Unit.COUNT), predicted=("Predicted", Unit.RATE))
        | _AT_HORIZON
        | columns(
            auc_se=("Standard error of the AUC", Unit.SCORE),
            interval_auc=("AUC within the interval", Unit.SCORE),
            interval_ks=("KS within the interval", Unit.SCORE),
            interval_h_measure=("H within the interval", Unit.SCORE),
        ),
        "{model}, month {month}",
    ),
    "lifetime.survival_groups": GROUPS_TABLE,
}


@dataclass(frozen=True)
class _Measured:
    by_horizon: list[Row]
    overall: Row
    mean_auc: ranking.MeanAuc | None
    groups: list[Row]


def _challenger_curves(context: Context, cohort: Cohort, notes: list[str]) -> dict[str, FloatArray]:
    names = [name for name in context.policy.challengers if name in SURVIVAL_LABELS]
    if not names:
        raise NotGiven("no survival challenger was asked for")
    plan = feature_plan(context)
    scores = context.once(challenger_scores)  # which also settles whether the development sample trains
    if cohort.prepayment != outcome_prepayment(context.submission):
        tell(StepBegun("Refitting the survival challengers for curves that assume no prepayment"))
        models = model_specs(context, plan.book, names, cohort.prepayment)
        scores = out_of_sample(
            context, plan, [m for m in models if isinstance(m, SurvivalSpec)], plan.features
        )
        notes.append("The challengers were fitted again here, so that their curves too assume no prepayment.")
    failures = {name: cause for name, cause in scores.failures.items() if name in names}
    if len(failures) == len(names):
        raise NotEvaluated(f"none of the survival challengers could be fitted: {failures[names[0]]}")
    for cause in dict.fromkeys(failures.values()):
        failed = listed(named(name)["model"] for name in failures if failures[name] == cause)
        notes.append(f"{failed} could not be fitted: {cause}.")
    horizons = fitting_horizons(plan.book)
    return {
        name: cohort.at_months(each.curve, horizons)
        for name, each in scores.predictions.items()
        if each.curve is not None
    }


def _has_enough(outcomes: survival.HorizonOutcomes) -> bool:
    defaults = np.count_nonzero(outcomes.defaulted)
    return bool(min(defaults, np.count_nonzero(outcomes.known) - defaults) >= _MIN_OF_EACH_CLASS)


def _overall(cohort: Cohort, curves: FloatArray, briers: list[float]) -> Row:
    loans, kind = (cohort.time, cohort.event), cohort.prepayment
    row: Row = {"integrated_brier": mean_over_time(briers, cohort.months)}
    with suppress(survival.NotEstimableError):  # no default, or nothing to compare one with
        for name, index in (("harrell_c", survival.harrell_c), ("uno_c", survival.uno_c)):
            row[name] = index(curves[:, -1], *loans, horizon=cohort.months[-1], prepayment=kind).c_index
    with suppress(NotEvaluated):  # the losses' own part of the check gives the reason
        row["loss_predicted"] = predicted_loss(cohort, curves)[-1]
    return row


def _measure(cohort: Cohort, curves: FloatArray) -> _Measured:
    hazards, starts = survival.to_hazard(curves), [0.0, *cohort.months[:-1].tolist()]
    table, aucs, influence, predicted = [], [], np.zeros(len(curves)), cohort.expected(curves)
    for column, outcomes in enumerate(cohort.outcomes):
        measures = asdict(measures_at(curves[:, column], outcomes))
        interval = asdict(discrimination_since(starts[column], hazards[:, column], outcomes, cohort.time))
        row = {"month": outcomes.horizon, "predicted": predicted[column]}
        row |= {key: measures[key] for key in _AT_HORIZON}
        row |= {f"interval_{key}": interval[key] for key in ("auc", "ks", "h_measure")}
        if _has_enough(outcomes):
            defaults = outcomes.weight * outcomes.defaulted
            own = auc_influence(curves[:, column], defaults, outcomes.weight - defaults)
            row["auc_se"] = standard_error(own, cohort.obligor)
            influence += own
            aucs.append(row["auc"])
        table.append(row)
    mean_auc = ranking.MeanAuc(float(np.mean(aucs)), influence / len(aucs)) if aucs else None
    groups = [row for pair in zip(curves.T, cohort.outcomes, strict=True) for row in survival_groups(*pair)]
    overall = _overall(cohort, curves, [row["brier"] for row in table])
    return _Measured(table, overall | {"predicted": predicted[-1]}, mean_auc, groups)


def compare_models(context: Context, cohort: Cohort, output: Output) -> None:
    curves = {} if cohort.submitted is None else {SUBMITTED: cohort.submitted}
    try:
        curves |= _challenger_curves(context, cohort, output.notes)
    except NotEvaluated as reason:
        output.missing |= dict.fromkeys(("lifetime.models", "lifetime.auc_gap"), reason)
        output.notes.append(f"No challenger curve is shown: {reason}.")
    thin = cohort.months[[not _has_enough(each) for each in cohort.outcomes]]
    results = context.spread(partial(_measure, cohort), curves.values())
    measured: dict[str, _Measured] = dict(zip(curves, results, strict=True))
    means = {name: each.mean_auc for name, each in measured.items() if each.mean_auc}
    compared = ranking.compare_rankings(means, cohort.obligor)
    for name, each in measured.items():
        overall = each.overall | compared.get(name, {})
        output.add(f"lifetime.{name}", **overall)
        output.tables.setdefault("lifetime.models", []).append(named(name) | overall)
        for row in each.by_horizon:
            output.add(f"lifetime.{name}.m{row['month']:g}", **{key: row[key] for key in _AT_HORIZON})
            output.tables.setdefault("lifetime.accuracy", []).append(named(name) | row)
    output.tables["lifetime.survival_groups"] = [
        named(name) | row for name, each in measured.items() for row in each.groups
    ]
    output.add("lifetime", **ranking.best_gap(compared))
    if len(thin) and curves:
        too_few = f"fewer than {_MIN_OF_EACH_CLASS} defaults or non-defaults"
        output.notes.append(f"The mean AUC leaves out {months_named(thin)}, with {too_few}.")
        for start in () if means else ("lifetime.models", "lifetime.auc_gap"):
            output.missing.setdefault(start, NotEvaluated(f"every horizon has {too_few}"))
