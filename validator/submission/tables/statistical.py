"""SAS data sets and Stata files, through pandas."""

import io
import warnings
from dataclasses import replace

import pandas as pd

from validator.submission.tables import limits
from validator.submission.tables.columns import Column, RawTable
from validator.submission.tables.frames import read_frame, series_column
from validator.submission.tables.numerals import to_floats
from validator.submission.tables.options import Source

SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
STATA_MAGIC = b"<stata_dta>"


def read_sas(data: bytes, source: Source) -> RawTable:
    from pandas.io.sas.sas7bdat import SAS7BDATReader

    encoding = source.options.encoding or "infer"
    try:
        with SAS7BDATReader(io.BytesIO(data), encoding=encoding) as reader:
            limits.check_shape(reader.row_count, reader.column_count, source)
            limits.check_unpacked(reader.row_count * reader.row_length, len(data), source)
            frame = reader.read()
    except UnicodeDecodeError as error:
        raise source.error(
            f"the text is not {error.encoding}. Name its encoding, as in `read: {{encoding: cp1252}}`."
        ) from error
    if len(frame) != reader.row_count:
        raise source.damaged(f"it holds {len(frame):,} of the {reader.row_count:,} rows that it declares")
    return replace(read_frame(frame, source), counts_days_from_1960=True)


def read_stata(data: bytes, source: Source) -> RawTable:
    if data.startswith(STATA_MAGIC) and not data.rstrip().endswith(b"</stata_dta>"):
        raise source.damaged("its closing tag is missing")
    # pandas warns of things such as leap seconds, which do not touch a date.
    with warnings.catch_warnings(action="ignore"):
        with pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as reader:
            limits.check_shape(0, len(reader.variable_labels()), source)
            raw = read_frame(reader.read(), source)
            has_labels = bool(reader.value_labels())
        columns = _with_value_labels(data, raw, source) if has_labels else raw.columns
    return replace(raw, columns=columns, counts_days_from_1960=True)


def _with_value_labels(data: bytes, raw: RawTable, source: Source) -> list[Column]:
    """Labelled columns show their labels as text and keep their codes as numbers."""
    try:
        frame = pd.read_stata(io.BytesIO(data))
    except ValueError:
        source.note("Ignored the value labels, because several codes share one label.")
        return raw.columns
    columns = []
    for column, (name, series) in zip(raw.columns, frame.items(), strict=True):
        if isinstance(series.dtype, pd.CategoricalDtype):
            labelled = [isinstance(category, str) for category in series.cat.categories]
            if any(labelled):
                source.note(f"Column {name}: its value labels serve as text and its codes as numbers.")
                column = Column(series_column(series).cells, to_floats(column.cells), all(labelled))
        columns.append(column)
    return columns
