"""Holds a table of any length out of memory, in DuckDB, and hands it back a reference date at a time.

No text of the bank's reaches the database: labels are stored as whole-number codes, and features under
their positions. Every statement is written in this package, with values bound as parameters.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from validator.engine.cores import checkpoint, cores_allowed, one_ahead
from validator.errors import refusal
from validator.portfolio import Curve, Sample
from validator.submission.building.ids import ID_CODES, as_arrow

_SETTINGS = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "allow_community_extensions": False,
    "python_enable_replacements": False,
    "memory_limit": "600MB",
}
_TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
Columns = dict[str, Any]


@dataclass
class Labels:
    """A column's distinct labels, in order of first sight."""

    is_category: bool
    seen: pa.Array = field(default_factory=lambda: pa.array([], pa.string()))
    additions: int = 0

    def encode(self, labels: pd.Series) -> np.ndarray:
        """Codes, with -1 for a blank."""
        text = as_arrow(labels.cat.categories.astype(str) if self.is_category else labels)
        codes = pc.index_in(text, self.seen)
        if len(new := pc.unique(text.filter(codes.is_null())).drop_null()):
            codes = pc.coalesce(codes, pc.add(pc.index_in(text, new), len(self.seen)))
            self.seen, self.additions = pa.concat_arrays([self.seen, new]), self.additions + 1
        found = np.array(codes.fill_null(-1), dtype=np.int32)
        return np.r_[found, np.int32(-1)][labels.cat.codes.to_numpy()] if self.is_category else found

    def decode(self, codes: np.ndarray) -> Any:
        if not self.is_category:
            return _TEXT.__from_arrow__(self.seen.take(pa.array(codes, mask=codes < 0)))
        labels = pd.Categorical.from_codes(codes, categories=self.seen.to_pylist())
        # A declared order arrives whole with the first part. Any other is alphabetical.
        return labels if self.additions < 2 else labels.reorder_categories(sorted(labels.categories))


def _flat(sample: Sample) -> Columns:
    """Under names of our own. An id is stored once, as the code that `ID_CODES` names."""
    loans = sample.loans.drop(columns=list(ID_CODES.values()), errors="ignore").rename(columns=ID_CODES)
    curves = {"curve": sample.curve, "prepayment": sample.prepayment_curve}
    return {
        **dict(loans.items()),
        **{f"feature_{n}": values for n, (_, values) in enumerate(sample.features.items())},
        **{f"segment_{n}": values for n, (_, values) in enumerate(sample.segments.items())},
        **{
            f"{key}_{n}": pd.Series(values)
            for key, curve in curves.items()
            if curve
            for n, values in enumerate(curve.cumulative.T)
        },
    }


class RowStore:
    """The table `rows` has a `position` for each row, and the columns that all parts had."""

    def __init__(self, database: Any) -> None:
        self.database = database
        self.labels: dict[str, Labels] = {}
        self.columns: list[str] = []
        self.rows = self.parts = 0

    def fill(self, parts: Iterable[Sample]) -> None:
        """Stores each part while the next is being read and checked."""
        one_ahead(self._add, parts)

    def _add(self, sample: Sample) -> None:
        flat = _flat(sample)
        if not self.parts:
            self._model, self.columns = sample.take(np.arange(0)), list(flat)
            self.labels = {
                name: Labels(values.dtype == "category")
                for name, values in flat.items()
                if values.dtype.kind == "O"
            }
        for name in set(self.columns) - set(flat):
            self.run(f'ALTER TABLE rows DROP COLUMN "{name}"')
            self.columns.remove(name)
        part = {
            name: self.labels[name].encode(flat[name]) if name in self.labels else flat[name]
            for name in self.columns
        }
        part["position"] = np.arange(self.rows, self.rows + len(sample))
        with self.beside("part", part):
            self.run("INSERT INTO rows FROM part" if self.parts else "CREATE TABLE rows AS FROM part")
        self.rows, self.parts = self.rows + len(sample), self.parts + 1

    @contextmanager
    def beside(self, name: str, columns: Columns) -> Iterator[None]:
        """Lets statements read these arrays as a table."""
        arrays = {key: np.asarray(values) for key, values in columns.items()}
        self.database.register(
            name, pa.table({key: pa.array(v, from_pandas=True) for key, v in arrays.items()})
        )
        try:
            yield
        finally:
            self.database.unregister(name)

    def run(self, statement: str) -> None:
        checkpoint()
        self.database.execute(statement).fetchall()

    def query(self, statement: str, *values: Any) -> Columns:
        """Arrays by column, with NaN or NaT for NULL."""
        checkpoint()
        table = pa.table(self.database.sql(statement, params=list(values)))
        arrays = {name: table[name].to_numpy() for name in table.column_names}
        return {name: v.astype("datetime64[s]") if v.dtype.kind == "M" else v for name, v in arrays.items()}

    def sample(self, columns: Columns) -> Sample:
        """A sample again from stored columns, which it takes out of `columns`. Others join its `loans`."""

        def restored(name: str) -> Any:
            return self.labels[name].decode(columns.pop(name)) if name in self.labels else columns.pop(name)

        def restored_curve(key: str, like: Curve | None) -> Curve | None:
            return like and Curve(
                like.months,
                np.column_stack([restored(f"{key}_{n}") for n in range(len(like.months))]),
                like.prepayment,
            )

        model, index = self._model, pd.RangeIndex(len(columns.pop("position")))
        features = {name: restored(f"feature_{n}") for n, name in enumerate(model.features)}
        segments = {name: restored(f"segment_{n}") for n, name in enumerate(model.segments)}
        curve = restored_curve("curve", model.curve)
        prepayment = restored_curve("prepayment", model.prepayment_curve)
        loans = {}
        for role, code in ID_CODES.items():
            if code in self.labels:
                loans[code], loans[role] = columns[code].astype(np.int64), restored(code)
        loans |= {name: restored(name) for name in list(columns)}
        frames = [pd.DataFrame(content, index=index, copy=False) for content in (loans, features, segments)]
        return Sample(model.file, frames[0], frames[1], frames[2], curve, prepayment_curve=prepayment)


@contextmanager
def open_store() -> Iterator[RowStore]:
    """The database lies in a temporary folder that only this user can read, and goes with it."""
    import duckdb

    with tempfile.TemporaryDirectory(prefix="validator-") as folder:
        settings = _SETTINGS | {"threads": min(cores_allowed(), 4)}
        try:
            with duckdb.connect(Path(folder) / "rows.duckdb", config=settings) as database:  # type: ignore[arg-type]
                database.execute("SET enable_progress_bar = false; SET lock_configuration = true")
                yield RowStore(database)
        except (duckdb.IOException, duckdb.OutOfMemoryException, duckdb.TransactionException) as error:
            raise refusal(
                "no_temporary_space",
                f"The snapshots could not be held in {Path(folder).parent} ({str(error).splitlines()[0]}). "
                "Free some space there, or name another folder in the environment variable TMPDIR.",
            ) from error
