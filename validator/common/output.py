"""What a check or a study's section returns, and how it enters the results."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from validator.common.catalogue import Catalogue, Measure
from validator.errors import NotEvaluated
from validator.record import Record, Row


@dataclass
class Output:
    metrics: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)  # for page one
    missing: dict[str, NotEvaluated] = field(default_factory=dict)  # by the start of the ids with no value
    exposures: dict[str, Any] = field(default_factory=dict)  # columns with a value for each exposure held
    provisional: str = ""  # why the verdict may change as evidence grows, for page one

    def add(self, prefix: str, /, **values: Any) -> None:
        self.metrics.update({f"{prefix}.{name}": value for name, value in values.items()})


def rows(**columns: Any) -> list[Row]:
    """Table rows from equally long columns."""
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def finite(value: Any) -> Any:
    """A value fit for strict JSON: NumPy's types become Python's, and NaN and infinity None."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def plain(value: Any, measure: Measure) -> Any:
    """Whole counts also become integers."""
    is_count = isinstance(value := finite(value), float) and measure.unit == "count"
    return round(value) if is_count and abs(value - round(value)) < 1e-6 else value


def store(output: Output, record: Record, catalogue: Catalogue) -> None:
    """Adds a check's output to the record with its declarations, so that the results explain themselves."""
    measures = catalogue.define(output.metrics)
    metrics = {name: plain(value, measures[name]) for name, value in output.metrics.items()}
    if texts := [name for name, value in metrics.items() if isinstance(value, str)]:
        raise TypeError(f"metrics hold numbers, not text: {', '.join(texts)}")
    tables = {}
    for name, rows in output.tables.items():
        columns = catalogue.tables[name].columns
        if undeclared := {key for row in rows for key in row} - set(columns):
            raise LookupError(f"undeclared columns in {name}: {', '.join(sorted(undeclared))}")
        if rows:
            tables[name] = [
                {key: plain(row.get(key), measure) for key, measure in columns.items()} for row in rows
            ]
    record.metrics |= {name: value for name, value in metrics.items() if value is not None}
    record.caveats += output.caveats
    record.provisional = " ".join(filter(None, [record.provisional, output.provisional]))
    record.metric_definitions |= measures
    record.tables |= tables
    record.table_definitions |= {name: catalogue.tables[name] for name in tables}
