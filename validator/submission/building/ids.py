"""Ids that one export wrote as 007 and another as 7, 7.0 or in other letter case."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from validator.common.arrays import FloatArray, IntArray
from validator.common.formatting import counted
from validator.portfolio import Sample
from validator.tables import Table

ID_CODES = {"id": "loan", "obligor": "borrower"}
UNMATCHED, AMBIGUOUS = -1, -2
_AGREEING = 0.8


def _digits(scientific: str) -> str:
    """1.234e+03 as 1234. One that has lost digits, as in 1.2e+11, stays as it is and so matches nothing."""
    number = Decimal(scientific.replace(",", "."))
    return scientific if int(number.as_tuple().exponent) > 0 else f"{number:f}"


def _letter_form(ids: pa.Array) -> pa.Array:
    """Without letter case, Unicode form and spaces."""
    is_ascii = pc.all(pc.string_is_ascii(ids)).as_py()
    ids = pc.ascii_lower(ids) if is_ascii else pc.utf8_lower(pc.utf8_normalize(ids, "NFKC"))
    return pc.replace_substring(ids, " ", "") if pc.any(pc.match_substring(ids, " ")).as_py() else ids


def normal_form(ids: pa.Array) -> pa.Array:
    ids = _letter_form(ids)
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
                f"Read as the same {role}, since they differ only in leading zeros, letter case, spacing or type: "
                f"{counted(len(merged), 'spelling')}, such as '{spelt}' for '{meant}'."
            )
        if len(apart := np.flatnonzero(self.kept_apart)):
            notes.append(
                f"Kept apart, since they occur on the same date: {counted(len(apart), role)} that differ from "
                f"another only in leading zeros, letter case, spacing or type, such as '{self.spellings[apart[0]]}'."
            )
        return notes

    def find(self, labels: pa.Array) -> tuple[IntArray, np.ndarray]:
        """Another table's ids as codes, UNMATCHED or AMBIGUOUS, and which of them matched only loosely."""
        exact, alike = _positions(labels, self.spellings), _positions(normal_form(labels), self.normal)
        loosely = (exact < 0) & (alike >= 0)
        codes = np.r_[self.same_as, UNMATCHED][np.where(loosely, alike, exact)]
        return np.where(loosely & self.kept_apart[alike], AMBIGUOUS, codes), loosely


def may_vary(labels: pd.Series) -> bool:
    """A quick look at millions of ids: whether any two could be spellings of one."""
    ids = pa.array(labels, from_pandas=True)
    if not pc.all(pc.string_is_ascii(ids)).as_py() or pc.any(pc.match_substring(ids, " ")).as_py():
        return True
    lengths = pc.binary_length(ids)
    is_padded = pc.any(pc.and_(pc.starts_with(ids, "0"), pc.greater(lengths, 1))).as_py()
    if is_padded and pc.min(lengths) != pc.max(lengths):
        return True
    return not (pc.ascii_upper(ids).equals(ids) or pc.ascii_lower(ids).equals(ids))


def _are_typed_freely(loans: pd.DataFrame, codes: IntArray, spellings: pa.Array, dates: FloatArray) -> bool:
    """Obligors recur within a date, so that proves nothing. Two spellings that share a PD are one obligor."""
    group = np.array(_letter_form(spellings).dictionary_encode().indices, dtype=np.int64)
    rows = (np.bincount(group)[group] > 1)[codes]
    if "pd" not in loans or not rows.any():
        return False
    alike = pd.DataFrame({"spelling": codes[rows], "pd": loans["pd"].to_numpy()[rows]})
    counts = alike.groupby([group[codes[rows]], dates[rows]]).nunique()
    together = counts[counts["spelling"] > 1]
    return len(together) > 0 and bool((together["pd"] <= 1).mean() >= _AGREEING)


def unify_spellings(sample: Sample, roles: Iterable[str], table: Table) -> Sample:
    """For a table that is held whole."""
    loans = sample.loans.copy(deep=False)
    dates = loans["month"].to_numpy() if "month" in loans else np.zeros(len(loans))
    for role in roles:
        codes, spellings = pd.factorize(loans[role])
        written, by_date = as_arrow(spellings), pd.Series(codes).groupby(dates)
        are_free = role == "obligor" and _are_typed_freely(loans, codes, written, dates)
        ids = Ids.unify(written, lambda: () if are_free else (part.to_numpy() for _, part in by_date))  # noqa: B023
        for note in ids.notes(role):
            (table.warn if ids.kept_apart.any() else table.notes.append)(note)
        loans[role], loans[ID_CODES[role]] = spellings.array[ids.same_as[codes]], ids.same_as[codes]
    return replace(sample, loans=loans)


def spelt_like(labels: pd.Series, known: pd.Series, notes: list[str], zeros_too: bool = False) -> pd.Series:
    """Another table's ids, in the sample's spelling where they match just one of its ids."""
    own, theirs, form = as_arrow(labels), as_arrow(known), normal_form if zeros_too else _letter_form
    theirs = pc.unique(theirs)
    forms = form(theirs)
    group = np.array(forms.dictionary_encode(null_encoding="encode").indices, dtype=np.int64)
    alike = _positions(form(own), forms)
    loosely = (_positions(own, theirs) < 0) & (alike >= 0) & (np.bincount(group)[group] == 1)[alike]
    if not loosely.any():
        return labels
    meant = theirs.take(alike[loosely]).to_pylist()
    notes.append(
        f"Read as the sample's, though spelt otherwise: the {labels.name} of {counted(len(meant), 'row')}, "
        f"such as '{labels[loosely].iloc[0]}' as '{meant[0]}'."
    )
    respelt = labels.copy()
    respelt.iloc[np.flatnonzero(loosely)] = meant
    return respelt
