"""Whether a column is fit to suggest as a feature."""

import re

import numpy as np
import pandas as pd

from validator.errors import InputError
from validator.submission.tables import Table

_OUTCOME_WORDS = re.compile(
    r"default|(^|_)bad($|_)|target|outcome|^(loan_|account_|final_)?status"
    r"|charge_?d?_?off|writ(e|ten)_?off|recover|(^|_)loss|lgd|(^|_)paid"
    r"|repaid|prepa|payoff|pymnt|received|cured|closed|event|^months$|^time$|^duration$|^end_|_end$"
)
_MODEL_OUTPUT_WORDS = re.compile(r"(^|_)(pd|rwa|grade|rating)($|_|\d)")
MAX_LEVELS, ROWS_LOOKED_AT, _TELLING_KS = 50, 100_000, 0.9


def words(header: str) -> str:
    return re.sub(r"[\W_]+", "_", header).casefold()


def _gives_outcome_away(values: pd.Series, default: np.ndarray) -> bool:
    """Whether one cut of the column, its blanks included, sorts nearly all defaulters from the others."""
    if pd.api.types.is_numeric_dtype(values):
        key = values.fillna(-np.inf)
    else:
        key = pd.Series(default).groupby(values.fillna("").to_numpy()).transform("mean")
    by_value = pd.DataFrame({"bad": default, "good": 1 - default}).groupby(key.to_numpy()).sum()
    shares = by_value.cumsum() / by_value.sum()
    return bool((shares["bad"] - shares["good"]).abs().max() >= _TELLING_KS)


def objection_to(table: Table, header: str, default: np.ndarray | None) -> str | None:
    if _OUTCOME_WORDS.search(words(header)):
        return "looks like an outcome"
    if _MODEL_OUTPUT_WORDS.search(words(header)):
        return "looks like the model's own output"
    try:
        values = table.feature(header).iloc[:ROWS_LOOKED_AT]
    except InputError:
        return "mixes numbers and text, or is ambiguous"
    levels, numeric = values.nunique(), pd.api.types.is_numeric_dtype(values)
    if levels + values.hasnans < 2:
        return "does not vary"
    if not numeric and (
        levels > MAX_LEVELS or values.dropna().str.match(r"\d{4}-\d\d|\d\d?[./]\d\d?[./]\d{4}").all()
    ):
        return "looks like an id, a date or free text"
    if default is not None and _gives_outcome_away(values, default[:ROWS_LOOKED_AT]):
        return "alone gives the outcome away"
    return None
