"""SAS data sets and Stata files, through pandas."""

import io
import re
import warnings
from dataclasses import replace

import pandas as pd

from validator.tables import limits
from validator.tables.columns import Column, Display, RawTable
from validator.tables.date_spellings import DAY_ZERO
from validator.tables.decoding import recoded
from validator.tables.frames import read_frame, series_column
from validator.tables.numerals import to_floats
from validator.tables.options import Source

SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
STATA_MAGIC = b"<stata_dta>"


def sas_display(label: str, sas_format: str) -> Display:
    """The PERCENT formats show a fraction as a percentage."""
    is_percent = re.match(r"(?i)PERCENT|NLPCT", sas_format)
    return Display(label.strip(" \0"), 0.01 if is_percent else 1.0)


def read_sas(data: bytes, source: Source) -> RawTable:
    from pandas.io.sas.sas7bdat import SAS7BDATReader
    from pandas.io.sas.sas_constants import encoding_names, encoding_offset

    declared = encoding_names.get(data[encoding_offset], "cp1252")
    # A Western session stamps its own encoding on whatever bytes it was given.
    is_doubtful = declared in ("cp1252", "latin1", "latin9", "ascii") and not source.options.encoding
    encoding = "latin-1" if is_doubtful else source.options.encoding or declared
    try:
        with SAS7BDATReader(io.BytesIO(data), encoding=encoding) as reader:
            limits.check_shape(reader.row_count, reader.column_count, source)
            limits.check_unpacked(reader.row_count * reader.row_length, len(data), source)
            frame = reader.read()
    except UnicodeDecodeError as error:
        message = f"the text is not {error.encoding}. Name its encoding, as in `read: {{encoding: cp1252}}`."
        raise source.error("wrong_encoding", message, key="read.encoding") from error
    if len(frame) != reader.row_count:
        raise source.damaged(f"it holds {len(frame):,} of the {reader.row_count:,} rows that it declares")
    raw = read_frame(frame, source)
    displays = {each.name: sas_display(str(each.label), str(each.format)) for each in reader.columns}
    columns = [
        replace(column, display=displays.get(name, Display()))
        for name, column in zip(raw.headers, raw.columns, strict=True)
    ]
    raw = replace(raw, columns=columns, day_zero=DAY_ZERO["sas_date"])
    return recoded(raw, source, "cp1252" if declared == "ascii" else declared) if is_doubtful else raw


def read_stata(data: bytes, source: Source) -> RawTable:
    if data.startswith(STATA_MAGIC) and not data.rstrip().endswith(b"</stata_dta>"):
        raise source.damaged("its closing tag is missing")
    # pandas warns of things such as leap seconds, which do not touch a date.
    with warnings.catch_warnings(action="ignore"):
        with pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as reader:
            labels = reader.variable_labels()
            limits.check_shape(0, len(labels), source)
            raw = read_frame(reader.read(), source)
            has_labels = bool(reader.value_labels())
        columns = _with_value_labels(data, raw, source) if has_labels else raw.columns
    columns = [
        column.labelled(labels.get(name, "")) for name, column in zip(raw.headers, columns, strict=True)
    ]
    raw = replace(raw, columns=columns, day_zero=DAY_ZERO["sas_date"])
    is_unicode = re.search(rb"<release>1(?:1[89]|[2-9])", data[:100])  # from Stata 14
    return raw if is_unicode else recoded(raw, source, "latin-1")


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
