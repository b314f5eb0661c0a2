"""The measures on which models are compared: accuracy, decisions, return and capital (Xia et al.)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from validator.book.backtest import Backtest
from validator.book.book import Book
from validator.book.subgroups import error_against
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import Unit, columns
from validator.common.vocabulary import Event
from validator.record import Row
from validator.stats import decisions, discrimination
from validator.stats.calibration import brier_score
from validator.stats.capital_error import pooled_reference_pd
from validator.stats.discrimination import ScoreTable
from validator.stats.irb import CAPITAL_RATIO

CAPITAL_COLUMNS = columns(
    rwa=("RWA", Unit.MONEY),
    rwa_change=("RWA against submitted", Unit.CHANGE),
    capital_mae=("Capital MAE", Unit.NUMBER),
    capital_mse=("Capital MSE", Unit.NUMBER),
    capital_asymmetric=("Asymmetric cost", Unit.NUMBER),
)
ACCURACY_COLUMNS = columns(
    auc=("AUC", Unit.SCORE),
    ks=("KS", Unit.SCORE),
    h_measure=("H-measure", Unit.SCORE),
    brier=("Brier", Unit.NUMBER),
    accuracy=("Accuracy", Unit.SHARE),
    missed_defaults=("Missed defaults", Unit.SHARE),
    false_alarms=("False alarms", Unit.SHARE),
    misclassification_cost=("Misclassification cost", Unit.SCORE),
    expected_return=("Expected return", Unit.RATE),
    cutoff=("Cut-off", Unit.RATE),
)


@dataclass(frozen=True)
class Returns:
    by_row: FloatArray
    note: str


def loan_returns(book: Book) -> Returns | None:
    sample = book.sample
    running = sample.has("event") and np.any(sample["event"] == Event.CENSORED)
    if sample.has("amount", "received", "term") and not running and not np.isnan(sample["received"]).any():
        return Returns(
            decisions.annual_return(sample["amount"], sample["received"], sample["term"]),
            "Expected return is the mean realised return a year of term, with declined loans earning nothing.",
        )
    if sample.has("rate") and book.has_capital and book.inputs.exposures:
        return Returns(
            np.where(sample.flag("default"), -book.inputs.exposures.lgd, sample["rate"] * book.horizon / 12),
            "Expected return takes the interest over the horizon, or the LGD on default; declined loans earn nothing.",
        )
    return None


@dataclass(frozen=True)
class DecisionRule:
    """How loans are declined. `default_rate` is the one that the named rules start from."""

    cutoff: float | str
    default_rate: float
    missed_default_cost: float

    def threshold(self, table: ScoreTable) -> tuple[float, float]:
        """The PD above which a loan is declined, and the share of the loans at it that are."""
        if self.cutoff == "default_share":
            return decisions.share_cutoff(table, self.default_rate)
        return decisions.choose_cutoff(self.cutoff, self.default_rate, self.missed_default_cost), 0.0


def decision_measures(tested: Backtest, pd: FloatArray, rule: DecisionRule, returns: Returns | None) -> Row:
    table = tested.unsorted_scores(pd)
    cutoff, tied = rule.threshold(table)
    earned = returns and decisions.expected_return(
        table.score, cutoff, returns.by_row[tested.at], tested.loans, tied
    )
    found = decisions.decisions(table, cutoff, rule.missed_default_cost, tied)
    return asdict(found) | {"expected_return": earned, "cutoff": cutoff}


def accuracy_measures(tested: Backtest, pd: FloatArray, rule: DecisionRule, returns: Returns | None) -> Row:
    table = tested.scores(pd)
    return {
        "auc": discrimination.auc(table),
        "ks": discrimination.ks(table),
        "h_measure": discrimination.h_measure(table),
        "brier": brier_score(table),
    } | decision_measures(tested, pd, rule, returns)


def reference_capital(book: Book, predictions: Mapping[str, FloatArray]) -> FloatArray:
    """Capital of the held exposures at the default rates of one set of pools, shared by all the models."""
    tested = book.contrasted
    loans, defaults = (tested.by_row(each, len(book.sample), 0) for each in (tested.loans, tested.defaults))
    settings = book.policy.capital
    pd = pooled_reference_pd(
        list(predictions.values()), defaults, loans, settings.pd_pools, settings.min_defaults
    )
    return book.price(pd).capital


def capital_measures(book: Book, pd: FloatArray, reference: FloatArray) -> Row:
    rwa = (book.capital if book.sample.has("pd") and pd is book.pd else book.price(pd)).rwa
    error = error_against(book, CAPITAL_RATIO * rwa, reference)
    return {
        "rwa": rwa.sum(),
        "rwa_change": ratio(rwa.sum(), book.capital.rwa.sum()) - 1 if book.sample.has("pd") else None,
        "capital_mae": error.mae,
        "capital_mse": error.mse,
        "capital_asymmetric": error.asymmetric,
    }
