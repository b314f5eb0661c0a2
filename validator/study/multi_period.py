"""How well each model predicts when a loan defaults (Wang et al.; Bai et al.)."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from validator.book.context import Context
from validator.book.section import Section
from validator.common.arrays import FloatArray, IntArray
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import Output
from validator.errors import NotEvaluated, NotGiven
from validator.evaluation.horizons import lifetime_rows
from validator.evaluation.models import MODEL_COLUMNS, SUBMITTED, SurvivalSpec, named
from validator.evaluation.survival_groups import GROUPS_TABLE, survival_groups
from validator.record import Row
from validator.stats import survival
from validator.stats.survival import NotEstimableError
from validator.study import fold_scores, ranks
from validator.study.design import Design, Fold
from validator.study.fold_scores import FOLD_COLUMNS, FoldScores, metrics_of, with_margins
from validator.study.later_months import (
    LATER,
    LEVEL,
    OVERALL,
    from_later,
    left_without_default,
    measure_refits,
    overall_measures,
)
from validator.study.runner import Predictions, study_predictions

_WHOLE_CURVE = OVERALL | columns(
    interval_auc=("AUC within intervals", Unit.SCORE), non_monotone=("Curves that fall", Unit.SHARE)
)
_AT_HORIZON = LEVEL | columns(
    auc=("AUC", Unit.SCORE),
    ks=("KS", Unit.SCORE),
    h_measure=("H-measure", Unit.SCORE),
    brier=("Brier", Unit.NUMBER),
)
_LOSS_SIGNS = {"c_index": -1, "integrated_brier": 1}
_MONTH = columns(month=("Month", Unit.COUNT))
METRICS = metrics_of("study.<name>", "<name>", _WHOLE_CURVE) | metrics_of(
    "study.<name>.m<months>", "<name> at <months> months", {key: _AT_HORIZON[key] for key in ("auc", "brier")}
)
TABLES = {
    "study.curves": TableSpec(
        "The whole curve",
        MODEL_COLUMNS
        | with_margins(_WHOLE_CURVE)
        | columns(
            **{
                f"{key}_p": (f"p against the best {each.label}", Unit.P_VALUE)
                for key, each in OVERALL.items()
            }
        ),
    ),
    "study.horizons": TableSpec("Default by each month", MODEL_COLUMNS | _MONTH | with_margins(_AT_HORIZON)),
    "study.later": TableSpec("Predictions from a later month", MODEL_COLUMNS | _MONTH | with_margins(LATER)),
    "study.curve_pairs": fold_scores.pairs_table("Paired differences between curves"),
    "study.curves_by_fold": TableSpec("The whole curve in each test fold", FOLD_COLUMNS | _WHOLE_CURVE),
    "study.post_loan": TableSpec(
        "Models fitted again with the repayment record",
        MODEL_COLUMNS | _MONTH | with_margins(LATER | columns(c_index_gain=("C-index gained", Unit.SCORE))),
    ),
    "study.survival_groups": GROUPS_TABLE,
    **ranks.CURVE_TABLES,
}


def submitted_curve(design: Design) -> FloatArray | str:
    """At the study's horizons, or the reason why it cannot stand beside the models' curves."""
    curve = design.book.sample.curve
    if curve is None:
        return ""
    if curve.prepayment != design.prepayment:
        return f"it treats prepayment as {curve.prepayment}, and the models as {design.prepayment}"
    if curve.months[-1] < design.horizons[-1]:
        return f"it ends before month {design.horizons[-1]:g}"
    if np.isnan(curve.cumulative[lifetime_rows(design.book.sample)]).any():
        return "it has gaps"
    return survival.interpolate(curve.cumulative, curve.months, design.horizons)


def curves_of(predictions: Predictions, folds: list[Fold]) -> Iterator[tuple[str, FloatArray]]:
    names = predictions.fitted(SurvivalSpec)
    for name in names:
        yield name, predictions.values(name, folds)
    if names and not isinstance(curve := submitted_curve(predictions.design), str):
        yield SUBMITTED, curve


def _measure_fold(design: Design, name: str, curves: FloatArray, rows: IntArray, found: FoldScores) -> None:
    sample, months, own = design.book.sample, np.array(design.horizons), curves[rows]
    observed = own, sample["time"][rows], sample["event"][rows], months
    intervals = survival.interval_discrimination(*observed, prepayment=design.prepayment)
    # An interval without defaults says nothing, and is the same one for every model.
    within = [auc for each in intervals if (auc := getattr(each, "auc", None)) is not None]
    row = {"interval_auc": np.mean(within or [np.nan]), "non_monotone": survival.non_monotone(own).mean()}
    found.add(name, overall_measures(design, *observed) | row)
    for each in survival.measures_by_horizon(*observed, prepayment=design.prepayment):
        found.add((name, "by", each.horizon), vars(each))


def _rank(predictions: Predictions, found: FoldScores, output: Output) -> None:
    """Friedman's test as Wang et al. run it: each fold is a block for the C-index, and one for the Brier score."""
    names, months = predictions.fitted(SurvivalSpec), predictions.design.later_months
    stages: dict[str, dict[str, list[Any]]] = {
        "curves": {name: [name] for name in names},
        "post_loan": {name: [(name, "refit", month) for month in months] for name in names},
    }
    for scope, keys in stages.items():
        losses = {
            name: [sign * found.values(key, measure) for key in own for measure, sign in _LOSS_SIGNS.items()]
            for name, own in keys.items()
            if own and all(key in found.rows for key in own)
        }
        if len(losses) > 1:
            blocks = np.column_stack([np.concatenate(each) for each in losses.values()])
            ranks.rank_models(blocks, list(losses), scope, found.settings.confidence, output)


def _survival_groups(predictions: Predictions) -> list[Row]:
    """From the first repeat, in which each loan is scored once."""
    design, table = predictions.design, list[Row]()
    sample = design.book.sample
    loans, curves = lifetime_rows(sample), dict(curves_of(predictions, predictions.repeats[0]))
    for column, month in enumerate(design.horizons):
        with suppress(NotEstimableError):
            outcomes = survival.censoring_weights(
                sample["time"][loans], sample["event"][loans], month, prepayment=design.prepayment
            )
            for name, curve in curves.items():
                table += [named(name) | row for row in survival_groups(curve[loans, column], outcomes)]
    return table


def run(context: Context) -> Output:
    predictions, found, output = context.once(study_predictions), FoldScores(context.policy.study), Output()
    design, sample = predictions.design, predictions.design.book.sample
    if not sample.has("time", "event"):
        raise NotGiven("no `time` and `event` columns")
    if not predictions.fitted(SurvivalSpec):
        raise NotEvaluated("no multi-period model was fitted")
    starts, loans = design.later_months, lifetime_rows(sample)
    for folds in predictions.repeats:
        left = {
            (fold.index, month): left_without_default(design, fold, month)
            for fold in folds
            for month in starts
        }
        for name, curves in curves_of(predictions, folds):
            for fold in folds:
                rows = loans[fold.tests[loans]]
                _measure_fold(design, name, curves, rows, found)
                for month in starts:
                    found.add(
                        (name, "from", month),
                        from_later(design, curves, rows, month, left[fold.index, month]),
                    )
    _tabulate(design, found, starts, output)
    if design.record and starts:
        measure_refits(predictions, found, output)
    _rank(predictions, found, output)
    output.tables["study.survival_groups"] = _survival_groups(predictions)
    if isinstance(reason := submitted_curve(design), str) and reason:
        output.notes.append(f"The submitted curve is left out, because {reason}.")
    if len(starts) < len(design.settings.from_months or []):
        output.notes.append(
            f"`from_months` from month {design.horizons[-1]:g} on are left out: the curves end there."
        )
    return output


def _tabulate(design: Design, found: FoldScores, starts: list[float], output: Output) -> None:
    every = [key for key in found.rows if isinstance(key, str)]
    names = list(dict.fromkeys(found.best_first(every, "c_index", True) + every))
    pairs = found.pairs(names, "c_index", True) + found.pairs(names, "integrated_brier", False)
    whole, horizons, later = [], [], []
    for name in names:
        row = found.summary(name, _WHOLE_CURVE)
        output.add(f"study.{name}", **row)
        for key in OVERALL:
            row |= fold_scores.against_best(pairs, name, key)
        whole.append(named(name) | row)
        for month in design.horizons:
            horizons.append(named(name) | {"month": month} | found.summary((name, "by", month), _AT_HORIZON))
            if month == round(month):
                output.add(
                    f"study.{name}.m{month:.0f}", **found.summary((name, "by", month), ("auc", "brier"))
                )
        later += [
            named(name) | {"month": month} | found.summary((name, "from", month), LATER) for month in starts
        ]
    output.tables = {"study.curves": whole, "study.horizons": horizons, "study.later": later}
    output.tables |= {"study.curve_pairs": pairs, "study.curves_by_fold": found.by_fold(names)}
    figures = [
        value for row in whole + horizons + later for key, value in row.items() if key.endswith("_margin")
    ]
    if np.isnan(figures).any():
        output.notes.append(
            "A figure is left blank where some test fold has no default, or no loan under observation, by that month."
        )


SECTION = Section("multi_period", "Default over time", run, METRICS, TABLES)
