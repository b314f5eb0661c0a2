"""SAS transport files, versions 5 and 8.

pandas reads version 5 only, gives 5.4e-79 for zero, leaves dates as numbers, and loses the last row when
it holds blank text.
"""

import re
import struct
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from validator.common.arrays import FloatArray
from validator.tables import limits
from validator.tables.columns import Column, RawTable, interruptible
from validator.tables.date_spellings import DAY_ZERO
from validator.tables.decoding import recoded
from validator.tables.options import Source
from validator.tables.statistical import sas_display

XPORT_MAGIC = b"HEADER RECORD*******LIB"

_CARD = 80
_MEMBER_CARD, _COUNT_CARD, _FIRST_VARIABLE = 3 * _CARD, 7 * _CARD, 8 * _CARD
# Type, length, short name, label, format, offset in the row, and the long name of version 8.
_VARIABLE = struct.Struct(">H2xH2x8s40s8s20xL32s")
_NUMERIC = 1
_MISSING_CODES = np.frombuffer(b"._ABCDEFGHIJKLMNOPQRSTUVWXYZ", np.uint8)
_DATETIME_FORMAT = re.compile(rb"DATETIME|DATEAMPM|[EB]8601D[TNZ]|IS8601D[TN]|DTDATE")
_DATE_FORMAT = re.compile(rb"DATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|YYMON|YYQ|(?:[EB]|IS)8601DA|W(?:EEK|ORD)DAT")


def read_xport(data: bytes, source: Source) -> RawTable:
    rows_card = data.find(b"HEADER RECORD*******OBS", _FIRST_VARIABLE)
    if len(data) % _CARD or rows_card < 0:
        raise source.damaged("it ends in the middle of a record")
    if data.find(b"HEADER RECORD*******MEMB", rows_card) >= 0:
        message = "the transport file holds several data sets. Export the one table alone."
        raise source.error("several_tables", message)
    size = int(data[_MEMBER_CARD + 74 : _MEMBER_CARD + 78])
    count = int(data[_COUNT_CARD + 53 : _COUNT_CARD + 58])
    limits.check_shape(0, count, source)
    variables = [_VARIABLE.unpack_from(data, _FIRST_VARIABLE + size * index) for index in range(count)]
    ends = [offset + length for _, length, *_, offset, _ in variables]
    if ends != list(accumulate(length for _, length, *_ in variables)):
        raise source.damaged("its columns overlap")
    rows = _rows(data, rows_card, ends[-1], source)
    has_long_names = data.startswith(XPORT_MAGIC + b"V8")
    names, columns = [], []
    for kind, length, name, label, sas_format, offset, long_name in interruptible(variables):
        names.append((long_name.strip(b" \0") if has_long_names else b"") or name)
        field = rows[:, offset : offset + length]
        if kind == _NUMERIC:
            cells = pa.chunked_array([_typed(_from_ibm(field), sas_format.upper())])
        else:
            cells = _latin1(np.ascontiguousarray(field).view(f"S{length}").ravel())
        display = sas_display(label.decode("latin-1"), sas_format.decode("latin-1"))
        columns.append(Column(cells, display=display))
    headers = [name.decode("latin-1") for name in names]
    raw = RawTable(headers, columns, np.arange(1, len(rows) + 1), day_zero=DAY_ZERO["sas_date"])
    return recoded(raw, source)  # the format does not record its encoding


def _rows(data: bytes, rows_card: int, length: int, source: Source) -> NDArray[np.uint8]:
    start = rows_card + _CARD
    count = (len(data) - start) // length
    if data[start + count * length :].strip(b" \0"):
        raise source.damaged("it ends in the middle of a row")
    # Spaces fill the last card, and can be long enough to look like rows.
    while count and len(data) - (last := start + (count - 1) * length) < _CARD and not data[last:].strip():
        count -= 1
    declared = data[rows_card + 48 : rows_card + 63].strip()
    if declared.isdigit() and int(declared) > count:
        raise source.damaged(f"it holds {count:,} of the {int(declared):,} rows that it declares")
    return np.frombuffer(data, np.uint8, count * length, start).reshape(count, length)


def _from_ibm(field: NDArray[np.uint8]) -> FloatArray:
    """IBM hexadecimal floats: a sign, a power of 16 offset by 64, and a fraction of up to 56 bits."""
    padded = np.zeros((len(field), 8), dtype=np.uint8)
    padded[:, 1 : field.shape[1]] = field[:, 1:]
    fraction, first = padded.view(">u8").ravel().astype(np.float64), field[:, 0].astype(np.int32)
    values = np.ldexp(np.where(first & 0x80, -fraction, fraction), 4 * ((first & 0x7F) - 64) - 56)
    values[(fraction == 0) & np.isin(first, _MISSING_CODES)] = np.nan
    return values


def _typed(values: FloatArray, sas_format: bytes) -> pa.Array:
    if _DATETIME_FORMAT.match(sas_format):
        seconds = values
    elif _DATE_FORMAT.match(sas_format):
        seconds = values * 86_400
    else:
        return pa.array(values, from_pandas=True)
    return pa.array(np.datetime64("1960-01-01", "s") + seconds.astype("timedelta64[s]"), from_pandas=True)


def _latin1(cells: NDArray[np.bytes_]) -> pa.ChunkedArray:
    written = pa.table({"cells": cells})["cells"]
    if cells.view(np.uint8).max(initial=0) < 0x80:
        return written.cast(pa.string())
    values = pc.unique(written)
    spelt = pa.chunked_array([[value.decode("latin-1") for value in values.to_pylist()]], pa.string())
    return spelt.take(pc.index_in(written, values))
