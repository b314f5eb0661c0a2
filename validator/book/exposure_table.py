"""The loan-level file of a run."""

import io
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from operator import call
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from validator.book.book import Book
from validator.common.arrays import FloatArray, blocks
from validator.common.memory import release_memory
from validator.engine.cores import share
from validator.errors import NotEvaluated

_COMPUTED = ("rwa", "capital", "expected_loss")
_UNPACKED = (*_COMPUTED, "shortfall_amount")
_LABELS = ("row", "id", "obligor")
_ROW_GROUP = 2**20


def exposure_frame(book: Book, added: Mapping[str, FloatArray], part: slice = slice(None)) -> pd.DataFrame:
    """One row for each exposure in this `part` of the capital figure, with every intermediate value.

    `added` holds the checks' own columns.
    """
    loans, performing = book.held_sample.loans.iloc[part].reset_index(drop=True), book.held_performing[part]
    frame = loans[
        [name for name in ("row", "id", "obligor", "count", "asset_class", "default") if name in loans]
    ]
    grade = np.where(performing, book.grade[book.held][part], -1)
    values: dict[str, Any] = {
        "grade": pd.Categorical.from_codes(grade, categories=book.grade_names),
        "in_default": ~performing,
        "pd": book.pd[book.held][part],
    }
    if book.has_capital:
        capital, exposures = book.capital_step_by_step(part), book.exposures.take(part)
        values |= {
            "pd_capital": capital.pd,
            "ead": np.broadcast_to(exposures.ead, len(frame)),
            **{name: getattr(capital, name) for name in ("lgd", "correlation", "maturity_adjustment", "k")},
            "factor": np.broadcast_to(exposures.factor, len(frame)),
            **{name: getattr(capital, name) for name in _COMPUTED},
        }
        with suppress(NotEvaluated):  # the capital check gives the reason
            amounts = {name: each[part] for name, each in vars(book.at_observed.capital).items()}
            observed = {"pd": book.at_observed.pd_of(part)} | amounts
            values |= {f"{name}_at_observed": each for name, each in observed.items()}
    if "rwa" in loans:
        values["rwa_reported"] = loans["rwa"]
    values |= {name: each[part] for name, each in added.items()}
    for name, labels in book.held_sample.segments.items():
        values[f"segment {name}" if name in {*frame, *values} else str(name)] = labels.array[part]
    return pd.concat([frame, pd.DataFrame(values, copy=False)], axis=1)


def _reserve(content: io.BytesIO, size: int) -> None:
    """A buffer that grows bit by bit leaves copies of itself behind."""
    release_memory()
    position = content.tell()
    content.seek(size)
    content.write(b"\0")
    content.seek(position)


def exposure_file(book: Book, added: Mapping[str, FloatArray]) -> bytes:
    """Each row group is priced while the one before is written."""
    import pyarrow.parquet as pq

    def priced(part: slice) -> pa.Table:
        return pa.Table.from_pandas(exposure_frame(book, added, part), preserve_index=False, nthreads=1)

    first, *rest = blocks(len(book.held_sample), _ROW_GROUP)
    content, table = io.BytesIO(), priced(first)
    # Inputs and rates repeat, so a dictionary packs them. Nothing packs the computed amounts.
    names = table.column_names
    options = {
        "use_dictionary": [name for name in names if not name.startswith((*_UNPACKED, *_LABELS))],
        "compression": {name: "snappy" if name in _LABELS else "none" for name in names},
    }
    with pq.ParquetWriter(content, table.schema, write_statistics=False, **options) as writer:
        for part in rest:
            _, table = share(call, [partial(writer.write_table, table), partial(priced, part)])
            if part is rest[0]:
                _reserve(content, int(content.tell() * (len(rest) + 1) * 1.05))
        writer.write_table(table)
    content.truncate()
    return content.getvalue()
