"""How well each model predicts when a loan defaults (Wang et al.; Bai et al.)."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from validator.book.context import Context
from validator.book.section import Section
from validator.common.arrays import FloatArray, IntArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import NotEvaluated, NotGiven
from validator.evaluation.horizons import lifetime_rows
from validator.evaluation.models import MODEL_COLUMNS, SUBMITTED, SurvivalSpec, named
from validator.record import Row
from validator.stats import survival
from validator.stats.survival import NotEstimableError
from validator.study import fold_scores
from validator.study.design import Design, Fold
from validator.study.fold_scores import FOLD_COLUMNS, FoldScores, metrics_of, with_margins
from validator.study.runner import Predictions, study_predictions

_OVERALL = columns(c_index=("C-index", Unit.SCORE), integrated_brier=("Integrated Brier", Unit.NUMBER))
_WHOLE_CURVE = _OVERALL | columns(
    interval_auc=("AUC within intervals", Unit.SCORE), non_monotone=("Curves that fall", Unit.SHARE)
)
_LEVEL = columns(mean_pd=("Mean PD", Unit.RATE), default_rate=("Default rate", Unit.RATE))
_AT_HORIZON = _LEVEL | columns(
    auc=("AUC", Unit.SCORE), ks=("KS", Unit.SCORE), h_measure=("H", Unit.SCORE), brier=("Brier", Unit.NUMBER)
)
_LATER = _OVERALL | _LEVEL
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
                for key, each in _OVERALL.items()
            }
        ),
    ),
    "study.horizons": TableSpec("Default by each month", MODEL_COLUMNS | _MONTH | with_margins(_AT_HORIZON)),
    "study.later": TableSpec("Predictions from a later month", MODEL_COLUMNS | _MONTH | with_margins(_LATER)),
    "study.curve_pairs": fold_scores.pairs_table("Paired differences between curves"),
    "study.curves_by_fold": TableSpec("The whole curve in each test fold", FOLD_COLUMNS | _WHOLE_CURVE),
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


def _overall(
    design: Design, curves: FloatArray, time: FloatArray, event: IntArray, months: FloatArray
) -> Row:
    row, kind = {}, design.prepayment
    with suppress(NotEstimableError):
        row["c_index"] = survival.harrell_c(
            curves[:, -1], time, event, horizon=months[-1], prepayment=kind
        ).c_index
    with suppress(NotEstimableError):
        row["integrated_brier"] = survival.integrated_brier(curves, time, event, months, prepayment=kind)
    return row


def _left_without_default(design: Design, fold: Fold, month: float) -> float:
    """Of the training loans with no default by then, the share that had repaid.

    A curve alone cannot say who is still on the book, and few models predict it, so all are given this share.
    """
    sample = design.book.sample
    rows = fold.training(lifetime_rows(sample), len(sample))
    time, event = sample["time"][rows], sample["event"][rows]
    if design.prepayment == "censoring":
        event = np.where(event == Event.PREPAID, Event.CENSORED, event)
    repaid = np.where(event == Event.MATURED, Event.PREPAID, event)
    left, defaulted = (
        survival.aalen_johansen(time, repaid, [month], cause=cause).rate[0]
        for cause in (Event.PREPAID, Event.DEFAULT)
    )
    return float(ratio(left, 1 - defaulted))


def _from_later(design: Design, curves: FloatArray, rows: IntArray, month: float, left: float) -> Row:
    """For the loans still on the book after `month`, with the clock started again there."""
    sample, months = design.book.sample, np.array(design.horizons)
    rows, later = rows[sample["time"][rows] > month], months > month
    if len(rows) == 0 or np.isnan(left):
        return {}
    so_far = survival.interpolate(curves[rows], months, month)
    on_book = (1 - so_far) * (1 - left)
    ahead = np.divide(
        curves[rows][:, later] - so_far, on_book, out=np.ones((len(rows), later.sum())), where=on_book > 0
    )
    observed = (
        np.clip(ahead, 0, 1),
        sample["time"][rows] - month,
        sample["event"][rows],
        months[later] - month,
    )
    rate = survival.observed_default_curve(*observed[1:], prepayment=design.prepayment).rate[-1]
    return _overall(design, *observed) | {"mean_pd": observed[0][:, -1].mean(), "default_rate": rate}


def _measure_fold(design: Design, name: str, curves: FloatArray, rows: IntArray, found: FoldScores) -> None:
    sample, months, own = design.book.sample, np.array(design.horizons), curves[rows]
    observed = own, sample["time"][rows], sample["event"][rows], months
    intervals = survival.interval_discrimination(*observed, prepayment=design.prepayment)
    # An interval without defaults says nothing, and is the same one for every model.
    within = [auc for each in intervals if (auc := getattr(each, "auc", None)) is not None]
    row = {"interval_auc": np.mean(within or [np.nan]), "non_monotone": survival.non_monotone(own).mean()}
    found.add(name, _overall(design, *observed) | row)
    for each in survival.measures_by_horizon(*observed, prepayment=design.prepayment):
        found.add((name, "by", each.horizon), vars(each))


def run(context: Context) -> Output:
    predictions, found, output = context.once(study_predictions), FoldScores(context.policy.study), Output()
    design, sample = predictions.design, predictions.design.book.sample
    if not sample.has("time", "event"):
        raise NotGiven("no `time` and `event` columns")
    if not predictions.fitted(SurvivalSpec):
        raise NotEvaluated("no multi-period model was fitted")
    asked = design.horizons[:-1][:2] if design.settings.from_months is None else design.settings.from_months
    starts, loans = [month for month in asked if month < design.horizons[-1]], lifetime_rows(sample)
    for folds in predictions.repeats:
        left = {
            (fold.index, month): _left_without_default(design, fold, month)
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
                        _from_later(design, curves, rows, month, left[fold.index, month]),
                    )
    _tabulate(design, found, starts, output)
    if isinstance(reason := submitted_curve(design), str) and reason:
        output.notes.append(f"The submitted curve is left out, because {reason}.")
    if len(starts) < len(asked):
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
        for key in _OVERALL:
            row |= fold_scores.against_best(pairs, name, key)
        whole.append(named(name) | row)
        for month in design.horizons:
            horizons.append(named(name) | {"month": month} | found.summary((name, "by", month), _AT_HORIZON))
            if month == round(month):
                output.add(
                    f"study.{name}.m{month:.0f}", **found.summary((name, "by", month), ("auc", "brier"))
                )
        later += [
            named(name) | {"month": month} | found.summary((name, "from", month), _LATER) for month in starts
        ]
    output.tables = dict(zip(TABLES, (whole, horizons, later, pairs, found.by_fold(names)), strict=True))
    figures = [
        value for row in whole + horizons + later for key, value in row.items() if key.endswith("_margin")
    ]
    if np.isnan(figures).any():
        output.notes.append(
            "A figure is left blank where some test fold has no default, or no loan under observation, by that month."
        )


SECTION = Section("multi_period", "Default over time", run, METRICS, TABLES)
