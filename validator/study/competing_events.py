"""How well CRPH and ordinary classifiers foresee default and prepayment (Li et al., Tables 3 and 5)."""

import numpy as np

from validator.book.context import Context
from validator.book.section import Section
from validator.common.arrays import FloatArray, IntArray
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import Output
from validator.errors import NotEvaluated, NotGiven
from validator.evaluation.horizons import lifetime_rows
from validator.evaluation.models import MODEL_COLUMNS
from validator.portfolio import Sample
from validator.record import Row
from validator.stats.calibration import brier_score
from validator.stats.discrimination import ScoreTable, auc
from validator.stats.multiplicity import finner
from validator.stats.survival import NotEstimableError
from validator.study.event_models import EVENT_LABELS, EVENTS, Window, event_models, windows
from validator.study.fold_scores import FoldScores, metrics_of, with_margins
from validator.study.runner import study_predictions

_MEASURES = columns(
    auc=("AUC", Unit.SCORE),
    brier_skill=("Brier skill", Unit.SCORE),
    predicted=("Predicted", Unit.RATE),
    observed=("Observed", Unit.RATE),
)
METRICS = metrics_of("study.events.<name>.<event>", "<name> for <event>", _MEASURES)
TABLES = {
    "study.events": TableSpec(
        "Default and prepayment in the first and second window",
        columns(event=("Event", Unit.TEXT), outcome=("Outcome", Unit.TEXT))
        | MODEL_COLUMNS
        | with_margins(_MEASURES)
        | columns(auc_p=("p against CRPH's AUC", Unit.P_VALUE)),
    )
}


def _measure(sample: Sample, window: Window, rows: IntArray, probability: FloatArray) -> Row:
    if not np.any(sample["time"][rows] > window.start):
        return {}
    try:
        rows, outcomes = window.outcomes(sample, rows)
    except NotEstimableError:
        return {}
    rate, events = outcomes.default_rate, outcomes.weight * outcomes.defaulted
    row = {"predicted": probability[rows].mean(), "observed": rate}
    if not 0 < rate < 1:
        return row
    table = ScoreTable.build(probability[rows], events, outcomes.weight - events)
    return row | {"auc": auc(table), "brier_skill": 1 - brier_score(table) / (rate * (1 - rate))}


def run(context: Context) -> Output:
    predictions, found, output = context.once(study_predictions), FoldScores(context.policy.study), Output()
    design, sample = predictions.design, predictions.design.book.sample
    if not windows(design):
        raise NotGiven("it needs `crph` among the models, and loans that prepaid")
    loans = lifetime_rows(sample)
    fitted = [
        (window, name)
        for window in windows(design)
        for name in event_models(design)
        if predictions.has(EVENTS, f"{name}.{window.id}")
    ]
    if not fitted:
        raise NotEvaluated("no model of these events could be fitted")
    for folds in predictions.repeats:
        for window, name in fitted:
            probability = predictions.values(EVENTS, folds, f"{name}.{window.id}")[:, 0]
            for fold in folds:
                found.add((window, name), _measure(sample, window, loans[fold.tests[loans]], probability))
    raw = [
        found.change((window, name), (window, "crph"), "auc").p_value
        if name != "crph" and (window, "crph") in fitted
        else np.nan
        for window, name in fitted
    ]
    table = output.tables["study.events"] = []
    for (window, name), adjusted in zip(fitted, finner(raw), strict=True):
        row = found.summary((window, name), _MEASURES)
        output.add(f"study.events.{name}.{window.id}", **row)
        about = {"event": window.id, "outcome": window.label, "name": name, "model": EVENT_LABELS[name]}
        table.append(about | row | {"auc_p": adjusted})
    return output


SECTION = Section("events", "Default and prepayment", run, METRICS, TABLES)
