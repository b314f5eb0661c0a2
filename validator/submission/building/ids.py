"""Ids that one export wrote as 007 and another as 7, 7.0 or in other letter case."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from validator.common.arrays import IntArray
from validator.common.formatting import counted
from validator.portfolio import Sample

ID_CODES = {"id": "loan", "obligor": "borrower"}
UNMATCHED, AMBIGUOUS = -1, -2


def _digits(scientific: str) -> str:
    """1.234e+03 as 1234. One that has lost digits, as in 1.2e+11, stays as it is and so matches nothing."""
    number = Decimal(scientific.replace(",", "."))
    return scientific if int(number.as_tuple().exponent) > 0 else f"{number:f}"


def normal_form(ids: pa.Array) -> pa.Array:
    ids = pc.utf8_lower(ids if pc.all(pc.string_is_ascii(ids)).as_py() else pc.utf8_normalize(ids, "NFKC"))
    if pc.any(scientific := pc.match_substring_regex(ids, r"^\d[.,]\d+e\+?\d\d?$")).as_py():
        digits = pa.array(map(_digits, ids.filter(scientific).to_pylist()), pa.string())
        ids = pc.replace_with_mask(ids, scientific, digits)
    whole = pc.replace_substring_regex(ids, r"^(\d+)[.,]0+$", r"\1")
    return pc.replace_substring_regex(whole, r"^0+(.)", r"\1")


def as_arrow(labels: pd.Series) -> pa.Array:
    cells = pa.array(labels, from_pandas=True)
    return (cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells).cast(pa.string())


def _positions(values: pa.Array, among: pa.Array) -> IntArray:
    return np.array(pc.index_in(values, among).fill_null(UNMATCHED), dtype=np.int64)


@dataclass(frozen=True)
class Ids:
    """The distinct spellings in one column of the snapshots. A spelling's code is its position."""

    spellings: pa.Array
    normal: pa.Array
    same_as: IntArray  # the code that stands for each spelling
    kept_apart: np.ndarray  # marks spellings that resemble another but are not the same id

    @classmethod
    def unify(cls, spellings: pa.Array, codes_by_date: Callable[[], Iterable[IntArray]]) -> "Ids":
        """Spellings of one normal form are one id, unless two of them occur on the same date."""
        normal, own = normal_form(spellings), np.arange(len(spellings))
        group = np.array(normal.dictionary_encode().indices, dtype=np.int64)
        alike, clashes = np.bincount(group)[group] > 1, np.zeros(len(own), dtype=bool)
        if not alike.any():
            return cls(spellings, normal, own, clashes)
        for codes in codes_by_date():
            present = pd.unique(codes[alike[codes]])
            clashes |= np.bincount(group[present], minlength=len(own)) > 1
        # The first in sorting order stands for the others, so that the order of the files does not matter.
        ranked = np.array(pc.sort_indices(spellings), dtype=np.int64)
        first = ranked[np.unique(group[ranked], return_index=True)[1]]
        return cls(spellings, normal, np.where(clashes[group], own, first[group]), clashes[group])

    @property
    def merged(self) -> IntArray:
        return np.flatnonzero(self.same_as != np.arange(len(self.same_as)))

    def notes(self, role: str) -> list[str]:
        notes = []
        if len(merged := self.merged):
            spelt, meant = (self.spellings[code] for code in (merged[0], self.same_as[merged[0]]))
            notes.append(
                f"Read as the same {role}, since they differ only in leading zeros, letter case or type: "
                f"{counted(len(merged), 'spelling')}, such as '{spelt}' for '{meant}'."
            )
        if len(apart := np.flatnonzero(self.kept_apart)):
            notes.append(
                f"Kept apart, since they occur on the same date: {counted(len(apart), role)} that differ from "
                f"another only in leading zeros, letter case or type, such as '{self.spellings[apart[0]]}'."
            )
        return notes

    def find(self, labels: pa.Array) -> tuple[IntArray, np.ndarray]:
        """Another table's ids as codes, UNMATCHED or AMBIGUOUS, and which of them matched only loosely."""
        exact, alike = _positions(labels, self.spellings), _positions(normal_form(labels), self.normal)
        loosely = (exact < 0) & (alike >= 0)
        codes = np.r_[self.same_as, UNMATCHED][np.where(loosely, alike, exact)]
        return np.where(loosely & self.kept_apart[alike], AMBIGUOUS, codes), loosely


def unify_across_files(sample: Sample, notes: list[str]) -> Sample:
    """For a table that was joined from several files and is held whole."""
    loans = sample.loans.copy(deep=False)
    for role in filter(sample.has, ID_CODES):
        codes, spellings = pd.factorize(loans[role])
        dates = pd.Series(codes).groupby(
            loans["month"].to_numpy() if "month" in loans else np.zeros(len(codes))
        )
        ids = Ids.unify(as_arrow(spellings), lambda dates=dates: (part.to_numpy() for _, part in dates))  # type: ignore[misc]
        notes += ids.notes(role)
        loans[role], loans[ID_CODES[role]] = spellings.array[ids.same_as[codes]], ids.same_as[codes]
    return replace(sample, loans=loans)
