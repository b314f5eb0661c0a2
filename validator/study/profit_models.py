"""What each loan earned, and the forecasts of it that Li et al. compare in their Table 6."""

from functools import partial

import numpy as np
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from validator.book.book import Book
from validator.challengers.encoding import FeatureEncoder
from validator.common.arrays import FloatArray, IntArray
from validator.common.formatting import listed
from validator.common.vocabulary import Event
from validator.errors import FitError, NotEvaluated
from validator.evaluation.macro import model_inputs
from validator.evaluation.models import SurvivalSpec
from validator.evaluation.profit_forecast import crph_profit
from validator.evaluation.realised_profit import from_origination, measurable_loans, realised_by_loan
from validator.stats import profit
from validator.study.design import Design, Fold

PROFIT = "profit"
FORECASTS = {
    "constant": "The training mean",
    "linear": "Linear regression",
    "cox": "Cox without prepaid loans",
    "crph_default": "CRPH, default only",
    "crph": "CRPH, default and prepayment",
}


def realised_returns(book: Book, notes: list[str]) -> FloatArray:
    """Profit a year of term over all rows; NaN unless the loan's whole term has passed."""
    sample = book.sample
    needed = ["rate", "term", "time", "event"] + ["amount"] * sample.has("received")
    if lacking := [f"`{role}`" for role in needed if not sample.has(role)]:
        raise NotEvaluated(f"the submission lacks {listed(lacking)}")
    rows, returns = measurable_loans(sample, notes), np.full(len(sample), np.nan)
    returns[rows] = profit.annualised(realised_by_loan(book, rows, notes), sample["term"][rows])
    return returns


def forecasts_profit(design: Design) -> bool:
    try:
        realised_returns(design.book, [])
    except NotEvaluated:
        return False
    return any(model.name == "crph" for model in design.models)


def _from_hazards(design: Design, name: str, fold: Fold, scored: IntArray) -> FloatArray:
    sample, spec = design.book.sample, next(model for model in design.models if model.name == "crph")
    assert isinstance(spec, SurvivalSpec)
    inputs = partial(spec.inputs, sample, design.features)
    rows = from_origination(sample)
    if name == "cox":
        rows = rows[sample["event"][rows] != Event.PREPAID]
    rows, term = fold.training(rows, design.row_limit), sample["term"][scored]
    model = spec.build(horizons=[term.max()], prepayment="censoring").fit(
        inputs(rows), sample["time"][rows], sample["event"][rows], strata=sample["term"][rows]
    )
    settings, rate = design.book.policy.lifetime, sample["rate"][scored]
    expected = crph_profit(model, inputs(scored), rate, term, settings, prepayment=name == "crph")
    return profit.annualised(expected.adjusted, term)


def forecast_profit(design: Design, name: str, fold: Fold) -> FloatArray:
    """For the fold's rows; NaN where there is no realised return to compare with."""
    sample, realised = design.book.sample, realised_returns(design.book, [])
    known = np.flatnonzero(~np.isnan(realised))
    training, scored = fold.training(known, design.row_limit), known[fold.tests[known]]
    if not (len(training) and len(scored)):
        raise FitError("too few loans have passed their whole term to fill every fold")
    forecast = np.full(len(sample), np.nan)
    if name == "constant":
        forecast[scored] = realised[training].mean()
    elif name == "linear":
        # The hazard forecasts know each loan's rate and term, so their benchmark must too.
        macro = design.models[0].macro
        frame = model_inputs(
            sample, design.features, np.arange(len(sample)), macro and macro.unlagged()
        ).assign(**{"(rate)": sample["rate"], "(term)": sample["term"]})
        model = make_pipeline(FeatureEncoder(), LinearRegression())
        forecast[scored] = model.fit(frame.iloc[training], realised[training]).predict(frame.iloc[scored])
    else:
        forecast[scored] = _from_hazards(design, name, fold, scored)
    return forecast[fold.scored]
