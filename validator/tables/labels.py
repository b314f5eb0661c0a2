"""A column as labels, which stay as written apart from the traces that programs leave on them."""

import unicodedata
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from validator.tables.columns import Column, all_match, distinct
from validator.tables.field import Field


def to_labels(field: Field) -> pa.ChunkedArray:
    """File by file, since each may have passed through another program."""
    if len(field.raw.files) < 2 or field.raw.file_of_row is None:
        return _of_one_file(field)
    ends = np.cumsum(np.bincount(field.raw.file_of_row))
    pieces = [Column(field.column.cells[start:end]) for start, end in pairwise([0, *ends]) if end > start]
    labels = [_of_one_file(replace(field, column=piece)) for piece in pieces]
    return pa.chunked_array([chunk for each in labels for chunk in each.chunks], pa.string())


def to_categories(field: Field) -> pd.Categorical:
    if len(field.raw.files) > 1:
        texts, places = distinct(to_labels(field))
        labels = pd.Categorical([text or None for text in texts])
    else:
        cells = field.column.cells
        values = pc.unique(cells)
        labels = pd.Categorical(
            _of_one_file(replace(field, column=Column(pa.chunked_array([values])))).to_pylist()
        )
        places = pc.index_in(cells, values).to_numpy()
    return pd.Categorical.from_codes(labels.codes[places], labels.categories.astype("str"), validate=False)


def _of_one_file(field: Field) -> pa.ChunkedArray:
    text = field.column.text()
    if not field.column.is_text or text.null_count == len(text):
        return text
    if all_match(text, r'="[^"]*"'):
        field.note('removed the ="..." that protects text from Excel')
        text = Column(pc.utf8_slice_codeunits(text, 2, -1)).text()
    elif all_match(text, r"-?\d+\.0"):
        field.note("read labels such as 1.0 as whole numbers")
        text = pc.utf8_slice_codeunits(text, 0, -2)
    if (
        not pc.all(pc.string_is_ascii(text)).as_py()
        and pc.any(pc.match_substring_regex(text, r"\p{Mn}")).as_py()
    ):
        # macOS stores an accent apart from its letter, which would split one label into two.
        values, places = distinct(text)
        composed = [unicodedata.normalize("NFC", value) or None for value in values]
        text = pa.chunked_array([composed], pa.string()).take(places)
    return text
