"""Loan-level rows, and folds that depend on the rows' content and the seed but not on their order."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import IntArray, blocks
from validator.errors import NotEvaluated
from validator.portfolio import Sample
from validator.stats.folds import deal

_MAX_UNGROUPED = 10_000_000
_CONTENT = ("pd", "default", "ead", "lgd", "time", "event", "window")
_TOTALS = ("ead", "rwa", "amount", "received")


def ungroup(sample: Sample) -> Sample:
    """One row a loan, each with an even share of its group's amounts."""
    if np.all(sample["count"] == 1):
        return sample
    count = sample["count"].astype(np.int64)
    if count.sum() > _MAX_UNGROUPED:
        raise NotEvaluated(f"the grouped rows stand for more than {_MAX_UNGROUPED:,} loans")
    single = sample.take(np.repeat(np.arange(len(sample)), count))
    position = np.arange(len(single)) - np.repeat(np.cumsum(count) - count, count)
    loans = single.loans.assign(
        **{role: single[role] / single["count"] for role in _TOTALS if single.has(role)}
    )
    if single.has("default"):
        loans["default"] = np.where(np.isnan(single["default"]), np.nan, position < single["default"])
    return replace(single, loans=loans.assign(count=1.0).drop(columns=["id", "loan"], errors="ignore"))


def loan_book(context: Context) -> Book:
    """The book that models are fitted and judged on."""
    book = context.book
    sample = ungroup(book.sample)
    return book if sample is book.sample else book.of(sample)


def hash_rows(*frames: pd.DataFrame) -> NDArray[np.uint64]:
    """Numbers are hashed in single precision, so that the same data from Excel and CSV hash alike."""
    digest = np.zeros(len(frames[0]), dtype=np.uint64)
    for column in (frame[name] for frame in frames for name in sorted(frame.columns)):
        digest *= np.uint64(1_000_003)
        if not pd.api.types.is_numeric_dtype(column):
            digest += pd.util.hash_pandas_object(column, index=False).to_numpy()
            continue
        numbers = column.to_numpy(dtype=float)
        for rows in blocks(len(numbers)):
            values = np.fmax(np.clip(numbers[rows], -1e30, 1e30), -2e30)  # the latter for a blank
            digest[rows] += pd.util.hash_array(values.astype(np.float32) + np.float32(0), categorize=False)
    return digest


@dataclass(frozen=True)
class Shuffle:
    """`position` is each row's place in a seeded random order. `turn` deals whole obligors out in turn,
    defaulters apart from the others, so that `turn % k` gives k stratified folds."""

    position: NDArray[np.int32]
    turn: NDArray[np.int32]

    def ordered(self, rows: IntArray, limit: int | None = None) -> IntArray:
        """These rows in the random order; with a limit, a simple random sample of them."""
        return rows[np.argsort(self.position[rows])][:limit]


def _ranks(order: IntArray) -> NDArray[np.int32]:
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    return ranks


def shuffle(sample: Sample, seed: int) -> Shuffle:
    content = hash_rows(sample.loans[[role for role in _CONTENT if sample.has(role)]], sample.features)
    owner = next((sample[role] for role in ("borrower", "loan") if sample.has(role)), np.arange(len(sample)))
    owners, generator = int(owner.max()) + 1, np.random.default_rng(seed)
    digest = np.zeros(owners, dtype=np.uint64)
    np.add.at(digest, owner, content)
    # Owners with equal digests are interchangeable, so it does not matter which of them comes first.
    dealt = np.argsort(digest)[generator.permutation(owners)]
    turn = deal(dealt, np.bincount(owner, sample.flag("default"), owners) == 0).astype(np.int32)[owner]
    if owners == len(sample):
        return Shuffle(_ranks(dealt)[owner], turn)
    return Shuffle(_ranks(np.lexsort((content, turn))[generator.permutation(len(sample))]), turn)


def validation_shuffle(context: Context) -> Shuffle:
    return shuffle(context.once(loan_book).sample, context.seed)
