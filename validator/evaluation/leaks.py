"""Finds declared features that give the outcome away."""

import numpy as np
import pandas as pd

from validator.book.book import Book
from validator.common.arrays import FloatArray, IntArray
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.vocabulary import OUTCOME_ROLES
from validator.engine.cores import checkpoint
from validator.evaluation.folds import Shuffle
from validator.portfolio import Submission
from validator.record import Row
from validator.stats import pools
from validator.stats.discrimination import ScoreTable, auc

LEAKS_TABLE = TableSpec(
    "Features left out",
    columns(feature=("Feature", Unit.TEXT), reason=("Because", Unit.TEXT), auc=("AUC alone", Unit.SCORE)),
    "{feature}",
)
_ROWS, _BINS, _MIN_OF_EACH_CLASS = 100_000, 50, 10


def edge_name(edge: float) -> str:
    return f"{edge:,.0f}" if abs(edge) >= 1000 else f"{edge:.4g}"


def bin_feature(values: pd.Series, bins: int) -> tuple[IntArray, list[str]]:
    """Quantile bins or levels, with their names; the last bin holds the missing values."""
    if not pd.api.types.is_numeric_dtype(values):
        codes, levels = pd.factorize(values, sort=True)
        return np.where(codes < 0, len(levels), codes), [*levels, "missing"]
    known = values.dropna()
    edges = pools.quantile_edges(known, np.ones(len(known)), pools.equal_shares(bins))
    shown = [edge_name(edge) for edge in edges]
    names = [
        " and ".join(filter(None, [low and f"above {low}", high and f"up to {high}"])) or "any"
        for low, high in zip(["", *shown], [*shown, ""], strict=True)
    ]
    return np.where(values.isna(), len(names), pools.assign(values, edges)), [*names, "missing"]


def _separation(values: pd.Series, default: FloatArray, half: np.ndarray) -> float:
    """The feature's AUC alone: as a score in either direction, or by each bin's rate in the other half."""
    checkpoint()
    code, names = bin_feature(values, _BINS)
    cell, other = code * 2 + half, code * 2 + 1 - half
    defaults, loans = np.bincount(cell, default, 2 * len(names)), np.bincount(cell, None, 2 * len(names))
    by_bin = auc(ScoreTable.build(((defaults + default.mean()) / (loans + 1))[other], default))
    if not pd.api.types.is_numeric_dtype(values):
        return by_bin
    as_score = auc(ScoreTable.build(values.fillna(-np.inf), default))
    return max(by_bin, as_score, 1 - as_score)


def outcome_features(submission: Submission) -> list[Row]:
    outcomes = {
        header.casefold(): role for role, header in submission.columns.items() if role in OUTCOME_ROLES
    }
    return [
        {"feature": name, "reason": f"it is the submission's `{outcomes[name.casefold()]}` column"}
        for name in submission.sample.features.columns
        if name.casefold() in outcomes
    ]


def separating_features(book: Book, order: Shuffle, names: list[str]) -> list[Row]:
    outcome = book.backtest.outcome_by_row(len(book.sample))
    rows = order.ordered(book.backtest.rows, _ROWS)
    default = outcome[rows]
    if min(default.sum(), (1 - default).sum()) < _MIN_OF_EACH_CLASS:
        return []
    found = {
        name: _separation(book.sample.features[name].iloc[rows], default, order.turn[rows] % 2)
        for name in names
    }
    return [
        {
            "feature": name,
            "reason": f"alone it separates the outcome in {book.sample.file}",
            "auc": separation,
        }
        for name, separation in found.items()
        if separation >= book.policy.challenge.leak_auc
    ]
