"""The rows being scored: their inputs in the form a model wants, and why some cannot be scored."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.engine.cores import checkpoint
from validator.errors import refusal
from validator.model_files.labels import codes_by_label, label_of, listing
from validator.model_files.reading import Reading


class Batch:
    def __init__(self, frame: pd.DataFrame, reading: Reading) -> None:
        self.reading = reading
        self.frame = frame
        self.size = len(frame)
        self.unscored: dict[str, BoolArray] = {}
        self.notes: list[str] = []

    def reject(self, reason: str, rows: BoolArray) -> None:
        if rows.any():
            self.unscored[reason] = self.unscored.get(reason, False) | rows

    def reject_values(self, column: str, cause: str, rows: BoolArray) -> None:
        if rows.any():
            self.reject(f"{cause} in column {column} ({self._examples(column, rows)})", rows)

    def reject_missing(self, column: str, rows: BoolArray | None = None) -> None:
        self.reject(f"missing value in column {column}", self.missing(column) if rows is None else rows)

    def note_values(self, column: str, what_happened: str, rows: BoolArray) -> None:
        if count := int(rows.sum()):
            subject = "1 row has" if count == 1 else f"{count:,} rows have"
            self.notes.append(f"Column {column}: {subject} {what_happened} ({self._examples(column, rows)}).")

    def report_unseen(self, column: str, codes: IntArray, scored_as: str | None) -> None:
        """Note the rows with a category the model never saw, or reject them if it cannot score them."""
        unseen = (codes < 0) & ~self.missing(column)
        if scored_as is None:
            self.reject_values(column, "unseen category", unseen)
        else:
            self.note_values(column, f"an unseen category, scored as {scored_as}", unseen)

    def _examples(self, column: str, rows: BoolArray) -> str:
        return listing(sorted(self.frame[column][rows].unique()), 3)

    def scorable(self) -> BoolArray:
        rows = np.ones(self.size, dtype=bool)
        for rejected in self.unscored.values():
            rows &= ~rejected
        return rows

    def missing(self, column: str) -> BoolArray:
        return self.frame[column].isna().to_numpy()

    def numbers(self, column: str, largest: float = np.finfo(np.float64).max) -> FloatArray:
        """A numeric input. Rows beyond the range of the model's arithmetic are rejected."""
        checkpoint()  # every format comes here, or to `codes`, for each input
        given = self.frame[column]
        values = pd.to_numeric(given, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
        if (text := np.isnan(values) & ~self.missing(column)).any():
            message = (
                f"the model needs numbers in column {column}, but {text.sum():,} values are text "
                f"({listing(given[text].unique(), 3)}). Correct them or leave them blank."
            )
            raise refusal("model_input_not_numeric", message, column=column)
        too_large = np.abs(values) > largest
        self.reject_values(column, "infinite or too large value", too_large)
        return np.where(too_large, np.nan, values)

    def labels(self, column: str) -> np.ndarray:
        """A text input as an object array, with NaN where it is missing."""
        positions, distinct = pd.factorize(self.frame[column])
        return np.array([*map(label_of, distinct), np.nan], dtype=object)[positions]

    def codes(self, column: str, levels: Sequence[Any]) -> IntArray:
        """Each row's position in `levels`; -1 where it is missing or not among them."""
        checkpoint()
        code_of = codes_by_label(levels)
        positions, distinct = pd.factorize(self.frame[column])
        known = [code_of.get(label_of(value), -1) for value in distinct]
        return np.array([*known, -1], dtype=np.int64)[positions]

    def spread(self, values: FloatArray, rows: BoolArray) -> FloatArray:
        """Results for some of the rows, put back in their places among all."""
        everywhere = np.full((self.size, *values.shape[1:]), np.nan)
        everywhere[rows] = values
        return everywhere
