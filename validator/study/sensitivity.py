"""Whether resampling, the cut-off or recalibration changes the picture (Xia et al., section 4.3)."""

from validator.book.context import Context
from validator.book.section import Section
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import Output
from validator.errors import NotGiven
from validator.evaluation.measures import decision_measures
from validator.evaluation.models import MODEL_COLUMNS, named
from validator.record import Row
from validator.stats.comparison import finner
from validator.study.fitting import PLAIN
from validator.study.fold_scores import FoldScores, metrics_of, with_margins
from validator.study.one_year import MEASURES, model_tally, rule_in, study_repeats
from validator.study.resampling import SAMPLERS
from validator.study.runner import study_predictions

VARIANTS = {
    PLAIN: "None",
    **{name: sampler[0] for name, sampler in SAMPLERS.items()},
    **{"rescaling": "Rescaling", "platt": "Platt", "isotonic": "Isotonic"},
}
_TESTED = ("auc", "brier", "capital_mae")
_AT_CUTOFF = {
    key: MEASURES[key]
    for key in (
        "cutoff",
        "accuracy",
        "missed_defaults",
        "false_alarms",
        "misclassification_cost",
        "expected_return",
    )
}
_RULES = {"default_rate": "Default rate", "default_share": "Default share", "least_cost": "Least cost"}
_USUAL_CUTOFF = 0.5  # against which Xia et al. judge their modified one
_VARIANT_COLUMNS = (
    MODEL_COLUMNS
    | columns(variant=("Variant", Unit.TEXT), method=("Method", Unit.TEXT))
    | with_margins(MEASURES)
    | columns(**{f"{key}_p": (f"p, {MEASURES[key].label} changes", Unit.P_VALUE) for key in _TESTED})
)
METRICS = {
    name: measure
    for kind in ("resampling", "recalibration")
    for name, measure in metrics_of(
        f"study.{kind}.<name>.<method>", "<name> after <method>", {key: MEASURES[key] for key in _TESTED}
    ).items()
}
TABLES = {
    "study.resampling": TableSpec("Resampling inside the training folds", _VARIANT_COLUMNS),
    "study.recalibration": TableSpec("Recalibration inside the training folds", _VARIANT_COLUMNS),
    "study.cutoffs": TableSpec(
        "Decisions at each cut-off",
        MODEL_COLUMNS
        | columns(kind=("Kind", Unit.TEXT), rule=("Rule", Unit.TEXT))
        | with_margins(_AT_CUTOFF | columns(cost_change=("Cost less that at 50%", Unit.SCORE)))
        | columns(cost_change_p=("p, cost changes", Unit.P_VALUE)),
    ),
}


def _variants(context: Context, kind: str, output: Output) -> None:
    predictions, found = context.once(study_predictions), FoldScores(context.policy.study)
    table: list[Row] = []
    for name in predictions.design.sensitive:
        variants = [each for each in getattr(context.policy.study, kind) if predictions.has(name, each)]
        if not variants:
            continue
        found.rows[name, PLAIN] = context.once(model_tally).rows[name]
        table.append(
            named(name)
            | {"variant": PLAIN, "method": VARIANTS[PLAIN]}
            | found.summary((name, PLAIN), MEASURES)
        )
        for variant in variants:
            for repeat in context.once(study_repeats):
                found.rows[name, variant] += repeat.measure(predictions.pd(name, repeat.folds, variant))
            output.add(f"study.{kind}.{name}.{variant}", **found.summary((name, variant), _TESTED))
            row = found.summary((name, variant), MEASURES)
            table.append(named(name) | {"variant": variant, "method": VARIANTS[variant]} | row)
    treated = [row for row in table if row["variant"] != PLAIN]
    for key in _TESTED:
        changes = [found.change((row["name"], row["variant"]), (row["name"], PLAIN), key) for row in treated]
        for row, adjusted in zip(treated, finner([change.p_value for change in changes]), strict=True):
            row[f"{key}_p"] = adjusted
    output.tables[f"study.{kind}"] = table


def _cutoffs(context: Context) -> list[Row]:
    found = FoldScores(context.policy.study)
    for repeat in context.once(study_repeats):
        for fold in repeat.folds:
            tested = repeat.book.tested.where(fold.tests)
            rules = [rule_in(repeat.book, fold, cutoff) for cutoff in context.policy.study.cutoffs]
            for name, pd in repeat.pds.items():
                for rule in rules:
                    found.add((name, rule.cutoff), decision_measures(tested, pd, rule, repeat.returns))
    table = [
        named(name)
        | {"kind": cutoff if cutoff in _RULES else "fixed", "rule": _RULES.get(cutoff, "Fixed")}
        | found.summary((name, cutoff), _AT_CUTOFF)
        for name, cutoff in found.rows
    ]
    if _USUAL_CUTOFF in context.policy.study.cutoffs:
        changed = [(row, key) for row, key in zip(table, found.rows, strict=True) if key[1] != _USUAL_CUTOFF]
        changes = [found.change(key, (key[0], _USUAL_CUTOFF), "misclassification_cost") for _, key in changed]
        for (row, _), change, adjusted in zip(
            changed, changes, finner([c.p_value for c in changes]), strict=True
        ):
            row |= {
                "cost_change": change.mean,
                "cost_change_margin": change.margin,
                "cost_change_p": adjusted,
            }
    return table


def run(context: Context) -> Output:
    output = Output(tables={"study.cutoffs": _cutoffs(context)})
    for kind in ("resampling", "recalibration"):
        _variants(context, kind, output)
        if getattr(context.policy.study, kind) and not output.tables[f"study.{kind}"]:
            output.notes.append(f"No classifier could be fitted with {kind}.")
    if not any(output.tables.values()):
        raise NotGiven("no cut-off was asked for, and no classifier was resampled or recalibrated")
    return output


SECTION = Section("sensitivity", "Resampling, cut-off and recalibration", run, METRICS, TABLES)
