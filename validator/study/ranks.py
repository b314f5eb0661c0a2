"""Friedman's test and Finner's post-hoc test, with each measure as a block (Xia et al., section 4.2)."""

import numpy as np

from validator.book.context import Context
from validator.book.section import Section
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
    blocks=("Measures ranked, <scope>", Unit.COUNT),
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


def _rank(found: FoldScores, names: list[str], scope: str, output: Output) -> None:
    losses = np.array(
        [
            [found.values(name, key).mean() * (-1 if key in HIGHER_IS_BETTER else 1) for name in names]
            for key in SCOPES[scope]
        ]
    )
    losses = losses[~np.isnan(losses).any(axis=1)]
    if len(losses) == 0:
        return
    test, level = friedman(losses), 1 - found.settings.confidence
    pairs, ranks = rank_differences(test), test.mean_ranks
    output.add(f"study.friedman.{scope}", statistic=test.statistic, p=test.p_value, blocks=test.blocks)
    # The post-hoc test counts only once Friedman's has found a difference.
    apart = {(pair.first, pair.second) for pair in pairs if max(pair.p_adjusted, test.p_value) < level}
    order = np.argsort(ranks, kind="stable").tolist()
    for place, model in enumerate(order):
        level_with = sum((min(model, other), max(model, other)) not in apart for other in order[place + 1 :])
        output.tables["study.ranks"].append(
            {"scope": scope, **named(names[model]), "rank": ranks[model], "level_with": level_with}
        )
    output.tables["study.rank_pairs"] += [
        {"scope": scope, "first": names[pair.first], "second": names[pair.second]}
        | {"p": pair.p_value, "p_adjusted": pair.p_adjusted}
        for pair in pairs
    ]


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
    for scope in SCOPES:
        _rank(context.once(model_tally), names, scope, output)
    return output


SECTION = Section("ranks", "Ranks over all measures", run, METRICS, TABLES)
