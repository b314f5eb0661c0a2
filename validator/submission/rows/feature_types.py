"""Gives each feature one type across a submission's files."""

import numpy as np
import pandas as pd

from validator.portfolio import Sample
from validator.submission.rows.typed import TypedTable
from validator.submission.tables import Table


def agree_on_feature_types(
    samples: dict[str, Sample],
    typed_tables: dict[str, TypedTable],
    declined: pd.DataFrame | None,
    rejected: Table | None,
) -> None:
    """A feature that is text in one file is text in all, or a model trained on one could not score another."""
    holders = [(s.features, typed_tables[key].table, s["row"]) for key, s in samples.items()]
    if declined is not None and rejected:
        holders.append((declined, rejected, rejected.row_numbers))
    text = {
        name
        for frame, _, _ in holders
        for name in frame.columns
        if not pd.api.types.is_numeric_dtype(frame[name]) and frame[name].notna().any()
    }
    for frame, table, rows in holders:
        for name in frame.columns:
            if name not in text:
                frame[name] = frame[name].astype(float)
            elif pd.api.types.is_numeric_dtype(frame[name]):
                labels = table.labels(table.find(name) or name)
                frame[name] = labels.array[np.searchsorted(table.row_numbers, rows)]
                table.notes.append(f"Feature {name} was read as categories, as it is text in another file.")
