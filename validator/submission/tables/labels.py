"""A column as labels, which stay as written apart from the traces that programs leave on them."""

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from validator.submission.tables.columns import Column, all_match, distinct
from validator.submission.tables.field import Field


def to_labels(field: Field) -> pa.ChunkedArray:
    text = field.column.text()
    if not field.column.is_text or text.null_count == len(text):
        return text
    if all_match(text, r'="[^"]*"'):
        field.note('removed the ="..." that protects text from Excel')
        text = Column(pc.utf8_slice_codeunits(text, 2, -1)).text()
    elif all_match(text, r"-?\d+\.0"):
        field.note("read labels such as 1.0 as whole numbers")
        text = pc.utf8_slice_codeunits(text, 0, -2)
    if pc.any(pc.match_substring_regex(text, r"\p{Mn}")).as_py():
        # macOS stores an accent apart from its letter, which would split one label into two.
        values, places = distinct(text)
        composed = [unicodedata.normalize("NFC", value) or None for value in values]
        text = pa.chunked_array([composed], pa.string()).take(places)
    return text
