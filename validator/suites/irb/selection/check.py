"""Sample-selection bias: the model was built and tested on accepted applicants only."""

from dataclasses import replace
from operator import itemgetter

from validator.book.book import Book
from validator.book.context import Context
from validator.book.grades import grades_on_scale_of
from validator.common.arrays import BoolArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed
from validator.common.output import Output
from validator.errors import NotEvaluated
from validator.evaluation.models import MODEL_COLUMNS, named
from validator.evaluation.plan import training_plan
from validator.evaluation.scoring import challenger_scores, out_of_sample
from validator.record import Row
from validator.stats import discrimination, pools
from validator.stats.multiplicity import holm
from validator.suites.base import FEATURES, Check, Need
from validator.suites.irb.selection import reweighting
from validator.suites.irb.settings import SelectionSettings

METRICS = {
    **metrics_from(
        "Wang et al., Table 9, for the first challenger",
        "selection",
        auc_with_bias=("AUC on all loans, trained on the approved", Unit.SCORE),
        auc_without_bias=("AUC on the approved, trained on the approved", Unit.SCORE),
        declined_share=("Share treated as declined", Unit.SHARE),
    ),
    **metrics_from(
        "Paired DeLong test of the best challenger trained on all against the best trained on the approved",
        "selection",
        auc_loss=("AUC lost by the best challenger", Unit.SCORE),
        auc_loss_p=("Adjusted DeLong p", Unit.P_VALUE),
    ),
    **reweighting.METRICS,
}
TABLES = {
    "selection.experiment": TableSpec(
        "Challengers trained without the worst grades",
        MODEL_COLUMNS
        | columns(
            auc_without_bias=("AUC, approved loans", Unit.SCORE),
            auc_with_bias=("AUC, all loans", Unit.SCORE),
            auc_full_training=("AUC, all loans, trained on all", Unit.SCORE),
            auc_loss=("AUC lost", Unit.SCORE),
            loss_p=("DeLong p", Unit.P_VALUE),
            loss_p_adjusted=("Adjusted p", Unit.P_VALUE),
            declined_ratio=("Observed / predicted, declined loans", Unit.RATIO),
        ),
        "{model}",
    ),
    **reweighting.TABLES,
}


def _marginal_accepts(context: Context, output: Output) -> None:
    full, plan = context.once(challenger_scores), context.once(training_plan)
    book, tested, share = (
        plan.book,
        plan.book.contrasted,
        context.policy.block(SelectionSettings).declined_share,
    )
    edge = pools.quantile_edges(book.grade[tested.at], tested.loans, [1 - share])
    own_rating = {context.submission.columns.get(role, "").casefold() for role in ("grade", "pd")}
    features = [name for name in plan.features if name.casefold() not in own_rating]
    models = [prediction.spec for prediction in full.predictions.values()]
    if not (len(edge) and features and models):
        raise NotEvaluated(
            "the experiment needs two grades, a feature other than the grade and a fitted challenger"
        )

    def approved(source: Book) -> BoolArray:
        return (book.grade if source is book else grades_on_scale_of(book, source.sample)) <= edge[0]

    graded = plan.development and plan.development.source.sample.has(
        "grade" if book.sample.has("grade") else "pd"
    )
    if features != plan.features or (plan.development and not graded):
        plan = plan if graded else replace(plan, development=None)
        full = out_of_sample(context, plan, models, features)
    narrow = out_of_sample(
        context, plan, models, features, approved, title="Refitting challengers without the worst grades"
    )
    accepted, declined = tested.where(approved(book)), tested.where(~approved(book))

    def compare(name: str) -> Row:
        pd, whole = narrow.predictions[name].pd, full.predictions[name].pd
        loss = discrimination.paired_delong(
            whole[tested.at], pd[tested.at], tested.defaults, tested.non_defaults
        )
        with_bias = discrimination.auc(tested.scores(pd))
        row = {"auc_without_bias": discrimination.auc(accepted.scores(pd)), "auc_with_bias": with_bias}
        row |= {
            "auc_full_training": with_bias + loss.difference,
            "auc_loss": loss.difference,
            "loss_p": loss.p_better,
        }
        return named(name) | row | {"declined_ratio": ratio(declined.default_rate, declined.mean(pd))}

    table = context.spread(compare, [name for name in narrow.predictions if name in full.predictions])
    output.notes += [
        f"{named(name)['model']} could not be refitted: {cause}." for name, cause in narrow.failures.items()
    ]
    if not table:
        raise NotEvaluated(
            f"no challenger could be fitted without the worst grades: {listed(set(narrow.failures.values()), 1)}"
        )
    adjusted = holm([row["loss_p"] for row in table])
    output.tables["selection.experiment"] = [
        row | {"loss_p_adjusted": p} for row, p in zip(table, adjusted, strict=True)
    ]
    best_full, best_narrow = (
        scores.predictions[max(table, key=itemgetter(column))["name"]].pd[tested.at]
        for scores, column in ((full, "auc_full_training"), (narrow, "auc_with_bias"))
    )
    loss = discrimination.paired_delong(best_full, best_narrow, tested.defaults, tested.non_defaults)
    output.add(
        "selection",
        auc_loss=loss.difference,
        auc_loss_p=min(loss.p_better * len(table), 1),
        auc_with_bias=table[0]["auc_with_bias"],
        auc_without_bias=table[0]["auc_without_bias"],
        declined_share=declined.loans.sum() / tested.loans.sum(),
    )
    output.notes.append(f"Treated as declined: {listed(book.grade_names[int(edge[0]) + 1 :])}.")


def run(context: Context) -> Output:
    output, reasons = Output(), []
    for analysis, ids in (
        (
            _marginal_accepts,
            ("selection.experiment", "selection.auc_with", "selection.auc_loss", "selection.declined_share"),
        ),
        (reweighting.reweight, ("selection.",)),
    ):
        try:
            analysis(context, output)
        except NotEvaluated as reason:
            reasons.append(reason)
            output.missing |= dict.fromkeys(ids, reason)
    if not output.metrics:
        raise NotEvaluated.joined(reasons)
    return output


CHECK = Check(
    "selection",
    "Sample-selection bias",
    run,
    METRICS,
    TABLES,
    needs=(
        replace(FEATURES, unlocks="selection bias"),
        Need(
            "`rejected` file",
            lambda s: s.rejected is not None,
            "reweighting to all applicants",
            essential=False,
        ),
    ),
)
