"""Columns that arrive with types: DataFrames, Parquet files and the Python values of a sheet."""

import numbers
from collections.abc import Sequence
from datetime import datetime, time
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from validator.tables import limits
from validator.tables.columns import Column, RawTable, interruptible
from validator.tables.options import Source


def read_frame(frame: pd.DataFrame, source: Source) -> RawTable:
    limits.check_shape(len(frame), len(frame.columns), source)
    named_levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named_levels:
        frame = frame.reset_index(named_levels)
    columns = [series_column(series) for _, series in interruptible(frame.items())]
    return RawTable([str(header) for header in frame.columns], columns, np.arange(1, len(frame) + 1))


def read_parquet(data: bytes, source: Source) -> RawTable:
    import pyarrow.parquet as pq

    if not data.endswith(b"PAR1"):
        raise source.damaged("the Parquet footer is missing")
    metadata = pq.read_metadata(pa.BufferReader(data))
    limits.check_shape(metadata.num_rows, metadata.num_columns, source)
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    limits.check_unpacked(size, len(data), source)
    # Text stays encoded until its size is known: a million rows can point at one huge value.
    texts = [leaf.path for leaf in metadata.schema if leaf.physical_type == "BYTE_ARRAY"]
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts, page_checksum_verification=True)
    table = file.read()
    size = sum(_decoded_size(chunk) for cells in table.columns for chunk in cells.chunks)
    limits.check_unpacked(size, limits.FILE_BYTES, source)
    headers, columns = [], []
    for header, cells in zip(table.column_names, interruptible(table.columns), strict=True):
        if pa.types.is_nested(cells.type):
            source.note(f"Column {header}: ignored, as it holds lists or records.")
        elif not header.startswith("__index_level_"):
            headers.append(header)
            columns.append(arrow_column(cells))
    return RawTable(headers, columns, np.arange(1, table.num_rows + 1))


def _decoded_size(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type) or pa.types.is_primitive(chunk.type.value_type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def series_column(series: pd.Series) -> Column:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    try:
        cells = pa.array(series, from_pandas=True)
        return arrow_column(cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells]))
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        return mixed_column(series.astype(object).where(series.notna(), None).tolist())


def arrow_column(cells: pa.ChunkedArray) -> Column:
    """Narrows Arrow's many types to text, integers, float64, booleans and naive timestamps."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    kind = cells.type
    if isinstance(kind, pa.BaseExtensionType):
        values = cells.to_pandas()
        return series_column(values) if values.dtype.name.startswith("period") else mixed_column(list(values))
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind) or pa.types.is_float64(kind):
        return Column(cells)
    if pa.types.is_decimal(kind) and kind.scale == 0:
        return Column(cells.cast(pa.string()))  # account numbers can outgrow a float
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # Through text, a single-precision 0.1 stays 0.1 and does not become 0.10000000149.
        return Column(cells.cast(pa.string()).cast(pa.float64()))
    if pa.types.is_date(kind):
        return Column(cells.cast(pa.timestamp("ms")))
    if pa.types.is_timestamp(kind):
        return Column(pc.local_timestamp(cells) if kind.tz else cells)
    if not pa.types.is_duration(kind):
        try:
            return Column(cells.cast(pa.string()))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            pass
    return mixed_column(cells.to_pylist())


def mixed_column(values: Sequence[object]) -> Column:
    """A column of Python values, in which None and "" are blank."""
    kinds = {type(value) for value in values if not isinstance(value, str) or value} - {type(None)}
    if kinds == {bool}:
        return Column(pa.chunked_array([[None if value == "" else value for value in values]], pa.bool_()))
    stored = np.array([_stored_number(value) for value in values], dtype=np.float64)
    if kinds == {float} or (kinds <= {int, float} and not (np.abs(stored) >= 2**53).any()):
        return Column(pa.chunked_array([pa.array(stored, from_pandas=True)]))
    text = pa.chunked_array([[cell_text(value) for value in values]], pa.string())
    return Column(text, None if np.isnan(stored).all() else stored)


def _stored_number(value: object) -> float:
    if isinstance(value, float | Decimal | numbers.Real) and not isinstance(value, bool):
        return float(value)
    return np.nan


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)
