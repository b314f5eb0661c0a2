"""Errors of the profit forecasts, overall, by term and by fifth of realised profit (Li et al., Table 6)."""

from dataclasses import asdict

import numpy as np

from validator.common.arrays import FloatArray, IntArray
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import Output
from validator.stats.profit import forecast_errors
from validator.study import fold_scores
from validator.study.fold_scores import FoldScores, metrics_of, with_margins
from validator.study.profit_models import FORECASTS, PROFIT, forecasts_profit
from validator.study.runner import Predictions

ALL = "All"
_FIFTHS = ("Worst fifth", "Second", "Third", "Fourth", "Best fifth")
_MOST_TERMS = 4
_ERRORS = columns(rmse=("RMSE", Unit.RATE), mae=("MAE", Unit.RATE), bias=("Bias", Unit.RATE))
METRICS = metrics_of("study.profit.<name>", "profit forecast <name>", _ERRORS)
TABLES = {
    "study.profit": TableSpec(
        "Errors in the forecast return a year",
        columns(name=("Name", Unit.TEXT), model=("Forecast", Unit.TEXT), loans=("Loans", Unit.TEXT))
        | with_margins(_ERRORS)
        | columns(
            rmse_p=("p against the best RMSE", Unit.P_VALUE), mae_p=("p against the best MAE", Unit.P_VALUE)
        ),
    ),
    "study.profit_pairs": fold_scores.pairs_table("Paired differences between profit forecasts"),
}


def _groups(rows: IntArray, realised: FloatArray, term: FloatArray, terms: FloatArray) -> dict[str, IntArray]:
    fifths = np.array_split(rows[np.argsort(realised[rows], kind="stable")], len(_FIFTHS))
    by_term = {f"{months:g} months": rows[term[rows] == months] for months in terms}
    return dict(zip(_FIFTHS, fifths, strict=True)) | (by_term if 1 < len(terms) <= _MOST_TERMS else {})


def measure(predictions: Predictions, realised: FloatArray, output: Output) -> None:
    design, known = predictions.design, np.flatnonzero(~np.isnan(realised))
    if not forecasts_profit(design):
        output.notes.append("There are no profit forecasts: they need `crph` among the models.")
        return
    names = [name for name in FORECASTS if predictions.has(PROFIT, name)]
    overall, grouped, term = (
        FoldScores(design.settings),
        FoldScores(design.settings),
        design.book.sample["term"],
    )
    for folds in predictions.repeats:
        forecasts = {name: predictions.values(PROFIT, folds, name)[:, 0] for name in names}
        for fold in folds:
            rows = fold.order.ordered(known[fold.tests[known]])
            groups = _groups(rows, realised, term, np.unique(term[known]))
            for name, forecast in forecasts.items():
                overall.add(name, asdict(forecast_errors(forecast[rows], realised[rows])))
                for label, part in groups.items():
                    errors = asdict(forecast_errors(forecast[part], realised[part])) if len(part) else {}
                    grouped.add((name, label), errors)
    pairs, table = overall.pairs(names, "rmse", False) + overall.pairs(names, "mae", False), []
    for name in names:
        row = overall.summary(name, _ERRORS)
        output.add(f"study.profit.{name}", **row)
        row |= fold_scores.against_best(pairs, name, "rmse") | fold_scores.against_best(pairs, name, "mae")
        table.append({"name": name, "model": FORECASTS[name], "loans": ALL} | row)
    table += [
        {"name": name, "model": FORECASTS[name], "loans": label} | grouped.summary((name, label), _ERRORS)
        for name, label in grouped.rows
    ]
    output.tables |= {"study.profit": table, "study.profit_pairs": pairs}
