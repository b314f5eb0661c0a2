"""Friedman's test and Finner's post-hoc test, with each measure as a block (Xia et al., section 4.2)."""

from dataclasses import replace

import numpy as np

from validator.book.context import Context
from validator.book.section import Section
from validator.common.arrays import FloatArray
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output
from validator.errors import NotEvaluated
from validator.evaluation.models import MODEL_COLUMNS, ClassifierSpec, named
from validator.stats.comparison import friedman, rank_differences
from validator.study.fold_scores import FoldScores
from validator.study.one_year import CAPITAL, HIGHER_IS_BETTER, model_tally
from validator.study.runner import study_predictions

SCOPES = {
    "all": (
        *("accuracy", "brier", "auc", "false_alarms", "missed_defaults", "h_measure"),
        *("misclassification_cost", "expected_return", *CAPITAL),
    ),
    "capital": CAPITAL,
}
METRICS = metrics_from(
    "Friedman's test, corrected for ties",
    "study.friedman.<scope>",
    statistic=("Friedman's statistic, <scope> measures", Unit.RATIO),
    p=("Friedman's p, <scope> measures", Unit.P_VALUE),
    blocks=("Blocks ranked, <scope>", Unit.COUNT),
)
_SCOPE = columns(scope=("Measures", Unit.TEXT))
TABLES = {
    "study.ranks": TableSpec(
        "Mean ranks",
        _SCOPE
        | MODEL_COLUMNS
        | columns(rank=("Mean rank", Unit.RATIO), level_with=("Worse models not told from it", Unit.COUNT)),
    ),
    "study.rank_pairs": TableSpec(
        "Post-hoc tests of mean ranks",
        _SCOPE
        | columns(
            first=("First", Unit.TEXT),
            second=("Second", Unit.TEXT),
            p=("p", Unit.P_VALUE),
            p_adjusted=("Finner-adjusted p", Unit.P_VALUE),
        ),
    ),
}
CURVE_TABLES = {
    "study.curve_ranks": replace(TABLES["study.ranks"], title="Mean ranks of the curves"),
    "study.curve_rank_pairs": replace(
        TABLES["study.rank_pairs"], title="Post-hoc tests of the curves' mean ranks"
    ),
}


def rank_models(losses: FloatArray, names: list[str], scope: str, confidence: float, output: Output) -> None:
    """`losses` has a row a block and a column a model. A block that some model lacks is left out."""
    losses = losses[~np.isnan(losses).any(axis=1)]
    if len(losses) == 0:
        return
    test, level = friedman(losses), 1 - confidence
    pairs, ranks = rank_differences(test), test.mean_ranks
    output.add(f"study.friedman.{scope}", statistic=test.statistic, p=test.p_value, blocks=test.blocks)
    # The post-hoc test counts only once Friedman's has found a difference.
    apart = {(pair.first, pair.second) for pair in pairs if max(pair.p_adjusted, test.p_value) < level}
    order = np.argsort(ranks, kind="stable").tolist()
    by_rank, by_pair = TABLES if scope in SCOPES else CURVE_TABLES
    for place, model in enumerate(order):
        level_with = sum((min(model, other), max(model, other)) not in apart for other in order[place + 1 :])
        output.tables.setdefault(by_rank, []).append(
            {"scope": scope, **named(names[model]), "rank": ranks[model], "level_with": level_with}
        )
    output.tables.setdefault(by_pair, []).extend(
        {"scope": scope, "first": names[pair.first], "second": names[pair.second]}
        | {"p": pair.p_value, "p_adjusted": pair.p_adjusted}
        for pair in pairs
    )


def _mean_loss(found: FoldScores, name: str, key: str) -> float:
    return found.values(name, key).mean() * (-1 if key in HIGHER_IS_BETTER else 1)


def run(context: Context) -> Output:
    predictions, output = context.once(study_predictions), Output(tables={name: [] for name in TABLES})
    names = predictions.fitted(ClassifierSpec)
    if len(names) < 2:
        names = predictions.fitted()
    if len(names) < 2:
        raise NotEvaluated("ranks need two or more fitted models")
    if len(names) < len(context.once(model_tally).rows):
        kind = "classifiers" if names == predictions.fitted(ClassifierSpec) else "models"
        output.notes.append(f"Only the {len(names)} {kind} fitted in this study are ranked.")
    for scope, keys in SCOPES.items():
        losses = np.array(
            [[_mean_loss(context.once(model_tally), name, key) for name in names] for key in keys]
        )
        rank_models(losses, names, scope, context.policy.study.confidence, output)
    return output


SECTION = Section("ranks", "Ranks over all measures", run, METRICS, TABLES)
