"""The loan-level file of a run."""

import io
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from validator.book.book import Book
from validator.common.arrays import blocks
from validator.common.memory import release_memory
from validator.errors import NotEvaluated

_COMPUTED = ("rwa", "capital", "expected_loss")
_ROW_GROUP = 2**20


def exposure_frame(book: Book, part: slice = slice(None)) -> pd.DataFrame:
    """One row for each exposure in this `part` of the capital figure, with every intermediate value."""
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
    return pd.concat([frame, pd.DataFrame(values, copy=False)], axis=1)


def _reserve(content: io.BytesIO, size: int) -> None:
    """A buffer that grows bit by bit leaves copies of itself behind."""
    release_memory()
    position = content.tell()
    content.seek(size)
    content.write(b"\0")
    content.seek(position)


def exposure_file(book: Book) -> bytes:
    """Priced a row group at a time. Computed amounts are stored plainly: packing them saves nothing."""
    import pyarrow.parquet as pq

    parts = blocks(len(book.held_sample), _ROW_GROUP)
    tables = (pa.Table.from_pandas(exposure_frame(book, part), preserve_index=False) for part in parts)
    content, table = io.BytesIO(), next(tables)
    packing = {name: "none" if name.startswith(_COMPUTED) else "snappy" for name in table.column_names}
    options = {"use_dictionary": ["grade", "asset_class"], "write_statistics": False}
    with pq.ParquetWriter(content, table.schema, compression=packing, **options) as writer:
        writer.write_table(table)
        if len(parts) > 1:
            _reserve(content, int(content.tell() * len(parts) * 1.05))
        for table in tables:
            writer.write_table(table)
    content.truncate()
    return content.getvalue()
