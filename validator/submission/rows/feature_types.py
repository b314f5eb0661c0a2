"""Gives each feature one type across a submission's files."""

from collections.abc import Sequence

import pandas as pd
from pandas.api.types import is_numeric_dtype

from validator.errors import InputError
from validator.tables import Table


def _is_text(values: pd.Series) -> bool:
    return not is_numeric_dtype(values) and bool(values.notna().any())


def _retype(features: pd.DataFrame, table: Table, text: set[str]) -> None:
    for name in features.columns:
        if name not in text:
            features[name] = features[name].astype(float)
        elif is_numeric_dtype(features[name]):
            features[name] = table.labels(table.find(name) or name).array
            table.notes.append(f"Feature {name} was read as categories, as it is text in another file.")


def agree_on_feature_types(holders: Sequence[tuple[pd.DataFrame, Table]]) -> None:
    """A feature that is text in one file is text in all, or a model trained on one could not score another."""
    text = {name for features, _ in holders for name in features.columns if _is_text(features[name])}
    for features, table in holders:
        _retype(features, table, text)


def retype_like(first: pd.DataFrame, features: pd.DataFrame, table: Table) -> None:
    """For the later parts of a table too large to be held whole, whose first part has set the types."""
    text = {name for name in first.columns if not is_numeric_dtype(first[name])}
    faults = []
    for name in features.columns:
        if name not in text and _is_text(features[name]):
            filled = features[name].notna().to_numpy()
            cause = (
                f"the feature is text from {table.place(filled.argmax())} on, but numbers or blank in the first file. "
                "Give it one type in all files, or take it out of `features`."
            )
            faults.append(table.fault("feature_types_differ", cause, table.find(name), filled, "features"))
    if faults:
        raise InputError(*faults)
    _retype(features, table, text)
