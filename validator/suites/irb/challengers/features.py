"""What drives the boosted challenger, and which features carry risk that the submitted PD misses."""

import numpy as np
from scipy.special import chdtrc, expit

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import FloatArray, blocks
from validator.common.catalogue import TableSpec, Unit, columns
from validator.evaluation.folds import validation_shuffle
from validator.evaluation.leaks import bin_feature
from validator.evaluation.plan import Plan
from validator.evaluation.scoring import Scores
from validator.record import Row
from validator.stats.logistic import fit_logistic
from validator.stats.multiplicity import holm

_SHAP_ROWS, _BINS, _MIN_EXPECTED = 10_000, 5, 5
TABLES = {
    "challengers.features": TableSpec(
        "Features and the risk that the submitted PD misses",
        columns(
            feature=("Feature", Unit.TEXT),
            shap=("Mean absolute SHAP", Unit.SCORE),
            missed_p=("Chi-square p", Unit.P_VALUE),
            missed_p_adjusted=("Adjusted chi-square p", Unit.P_VALUE),
            worst_bin=("Most understated values", Unit.TEXT),
            observed_to_expected=("Observed / predicted", Unit.RATIO),
        ),
        "{feature}",
    )
}


def _missed_risk(book: Book, name: str, expected: FloatArray) -> Row:
    """Chi-square of defaults against expected ones over the feature's quintiles or levels."""
    tested = book.tested
    code, bins = bin_feature(book.sample.features[name].iloc[tested.at], _BINS)
    observed, due, variance = (
        np.bincount(code, weights, len(bins))
        for weights in (tested.defaults, tested.loans * expected, tested.loans * expected * (1 - expected))
    )
    used = np.flatnonzero(variance >= _MIN_EXPECTED)
    if len(used) < 2:
        return {"missed_p": np.nan}
    z = (observed - due)[used] / np.sqrt(variance[used])
    worst = used[np.argmax(z)]
    return {
        "missed_p": chdtrc(len(used) - 1, z @ z),
        "worst_bin": bins[worst],
        "observed_to_expected": observed[worst] / due[worst],
    }


def feature_table(context: Context, plan: Plan, scores: Scores) -> list[Row]:
    book, tested, shap = plan.book, plan.book.tested, {}
    if boosted := scores.predictions.get("xgboost"):
        model, unseen = boosted.fits[0]
        rows = context.once(validation_shuffle).ordered(unseen, _SHAP_ROWS)
        frame = book.sample.features[plan.features]
        parts = context.spread(
            lambda part: model.shap_values(frame.iloc[rows[part]]), blocks(len(rows), 5_000)
        )
        shap = {
            name: np.abs(np.hstack([part.get(name, 0.0) for part in parts])).mean() for name in plan.features
        }
    # The PD is recalibrated first, so that a wrong level or slope is not blamed on a feature.
    odds = book.odds[tested.at]
    expected = expit(fit_logistic(odds, tested.defaults, tested.loans, ridge=1e-3).log_odds(odds))
    table: list[Row] = [
        {"feature": name, "shap": shap.get(name)} | _missed_risk(book, name, expected)
        for name in plan.features
    ]
    for row, adjusted in zip(table, holm([row["missed_p"] for row in table]), strict=True):
        row["missed_p_adjusted"] = adjusted
    return sorted(table, key=lambda row: (-(row["shap"] or 0), np.nan_to_num(row["missed_p"], nan=1)))
