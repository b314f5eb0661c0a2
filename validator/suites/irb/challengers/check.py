"""Would a reasonable other model do materially better, and what is that worth in capital?"""

import numpy as np

from validator.book.context import Context
from validator.common.catalogue import Measure, TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed
from validator.common.output import Output
from validator.errors import NotEvaluated, NotGiven
from validator.evaluation import measures
from validator.evaluation.leaks import LEAKS_TABLE
from validator.evaluation.models import LABELS, MODEL_COLUMNS, SUBMITTED, named
from validator.evaluation.plan import Plan, training_plan
from validator.evaluation.scoring import Scores, challenger_scores, common_reference
from validator.record import Row
from validator.stats.discrimination import auc_standard_error, paired_delong
from validator.stats.multiplicity import holm
from validator.suites.base import FEATURES, Check
from validator.suites.irb.challengers import features

_MEASURES = measures.ACCURACY_COLUMNS | measures.CAPITAL_COLUMNS
METRICS = {
    **{
        f"challengers.<name>.{key}": Measure(
            f"{measure.label} of <name>", measure.unit, "Xia et al., out of sample"
        )
        for key, measure in _MEASURES.items()
    },
    **metrics_from(
        "Paired DeLong test, Holm-adjusted for the number of challengers",
        "challengers",
        auc_gap=("Best challenger's AUC less the submitted", Unit.SCORE),
        auc_gap_p=("Adjusted DeLong p", Unit.P_VALUE),
        best_auc_lower=("Best challenger's AUC, less two standard errors", Unit.SCORE),
    ),
    **metrics_from(
        "Counted from the submission",
        "challengers",
        cutoff=("Cut-off", Unit.RATE),
        fitted=("Challengers fitted", Unit.COUNT),
        failed=("Challengers that could not be fitted", Unit.COUNT),
        leaking_features=("Features left out as leaking", Unit.COUNT),
        development_loss=("AUC that the development sample would have cost the challengers", Unit.SCORE),
        recurring_loans=("Development rows that recur in validation", Unit.COUNT),
        recurring_share=("Those rows, as a share of the validation sample", Unit.SHARE),
    ),
}
TABLES = {
    "challengers.comparison": TableSpec(
        "The submitted model and its challengers",
        MODEL_COLUMNS
        | _MEASURES
        | columns(
            auc_gap=("AUC gap", Unit.SCORE),
            auc_gap_se=("Standard error", Unit.SCORE),
            delong_p=("DeLong p, two-sided", Unit.P_VALUE),
            better_p=("DeLong p, one-sided", Unit.P_VALUE),
            better_p_adjusted=("Adjusted DeLong p", Unit.P_VALUE),
        ),
        "{model}",
    ),
    "challengers.failures": TableSpec(
        "Challengers that could not be fitted", MODEL_COLUMNS | columns(cause=("Cause", Unit.TEXT)), "{model}"
    ),
    "challengers.leaks": LEAKS_TABLE,
    **features.TABLES,
}


def _training_notes(plan: Plan, scores: Scores) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name, each in scores.predictions.items():
        rows = f"{each.training_rows:,} loans"
        if each.training_rows < each.available_rows:
            rows = f"a random sample of {each.training_rows:,} of {each.available_rows:,} loans"
        how = f"trained on {rows} of the development sample"
        if each.cross_fitted:
            how = (
                f"cross-fitted in {len(plan.cross_fit)} folds by obligor, each model on about {rows}".replace(
                    "about a ", "a "
                )
            )
        groups.setdefault(how, []).append(LABELS.get(name, name))
    notes = [f"{listed(names)}: {how}." for how, names in groups.items()]
    if (crph := scores.predictions.get("crph")) and (macro := crph.spec.macro):
        notes.append(
            f"CRPH alone also sees {listed(macro.series)}, at the best of the lags of {listed(map(str, macro.lags))} "
            "months that the table covers."
        )
    return notes


def _compare(context: Context, plan: Plan, scores: Scores, output: Output) -> None:
    book, settings, tested = plan.book, context.policy.challenge, plan.book.contrasted
    rule = measures.DecisionRule(settings.cutoff, tested.default_rate, settings.missed_default_cost)
    returns = measures.loan_returns(book)
    pds = {SUBMITTED: book.pd} | {name: each.pd for name, each in scores.predictions.items()}

    def measure(name: str) -> Row:
        pd = pds[name]
        row = measures.accuracy_measures(tested, pd, rule, returns)
        if book.has_capital:
            row |= measures.capital_measures(book, pd, context.once(common_reference))
        return row

    def against_submitted(name: str) -> Row:
        if name == SUBMITTED:
            return {}
        test = paired_delong(pds[name][tested.at], book.pd[tested.at], tested.defaults, tested.non_defaults)
        gap = {"auc_gap": test.difference, "auc_gap_se": test.standard_error}
        return gap | {"delong_p": test.p_value, "better_p": test.p_better}

    table = []
    for name, row, test in zip(
        pds, context.spread(measure, pds), context.spread(against_submitted, pds), strict=True
    ):
        output.add(f"challengers.{name}", **row)
        table.append(named(name) | row | test)
    for row, adjusted in zip(table[1:], holm([row["better_p"] for row in table[1:]]), strict=True):
        row["better_p_adjusted"] = adjusted
    best = max(table[1:], key=lambda row: row["auc_gap"])
    output.add(
        "challengers", auc_gap=best["auc_gap"], auc_gap_p=best["better_p_adjusted"], cutoff=table[0]["cutoff"]
    )
    error = auc_standard_error(tested.scores(pds[best["name"]]))
    output.add("challengers", best_auc_lower=best["auc"] - 2 * error)
    output.tables["challengers.comparison"] = table
    output.notes += [returns.note] if returns else []


def run(context: Context) -> Output:
    if not (context.policy.challengers or context.estimators):
        raise NotGiven("no challenger was asked for")
    context.book.require_both_classes()
    plan = context.once(training_plan)
    output = Output(notes=plan.notes, tables={"challengers.leaks": plan.leaks})
    output.add(
        "challengers",
        leaking_features=len(plan.leaks),
        recurring_loans=plan.recurring,
        recurring_share=np.minimum(plan.recurring / len(plan.book.sample), 1),
    )
    output.missing["challengers.recurring"] = NotGiven("no development sample whose loans can be matched")
    if not plan.features:
        output.missing["challengers."] = NotEvaluated("every declared feature gives the outcome away")
        return output
    scores = context.once(challenger_scores)
    output.add(
        "challengers",
        fitted=len(scores.predictions),
        failed=len(scores.failures),
        development_loss=plan.development_loss,
    )
    output.tables["challengers.failures"] = [
        named(name) | {"cause": cause} for name, cause in scores.failures.items()
    ]
    if not scores.predictions:
        output.missing["challengers."] = NotEvaluated(
            f"no challenger could be fitted: {next(iter(scores.failures.values()))}"
        )
        return output
    output.notes = [*plan.notes, *_training_notes(plan, scores)]
    _compare(context, plan, scores, output)
    output.tables["challengers.features"] = features.feature_table(context, plan, scores)
    return output


CHECK = Check("challengers", "Challenger models", run, METRICS, TABLES, needs=(FEATURES,))
