"""Whether a column is fit to suggest as a feature."""

import re

import numpy as np
import pandas as pd

from validator.errors import InputError
from validator.tables import Table

_OUTCOME_WORDS = re.compile(
    r"default|(^|_)bad($|_)|^(is_)?good$|target|outcome|^(loan_|final_|current_)?status(_code)?$"
    r"|charge_?d?_?off|writ(e|ten)_?off|recover|(^|_)loss|lgd|(^|_)paid"
    r"|repaid|prepa|payoff|pymnt|received|(^|_)cured|(^|_)closed|(^|_)event|^months$|^time$|^end_|_end$"
)
# A lender's export describes each loan as it stood on the day of the export.
_LATER_WORDS = re.compile(
    r"(^|(?<!since)_)(current|latest|last|next|final)_(\w+_)?(debt|days|dpd|arrears|overdue|late|delinq|payment|balance|fico)"
    r"|(^|_)(total|sum)_(rec|repay)|(^|_)out_prncp|(^|_)(collection|settlement|workout)($|_)"
)
_MODEL_OUTPUT_WORDS = re.compile(r"(^|_)(pd|rwa|grade|rating|el|ecl|expected_(loss|return))($|_|\d)")
_KEY_WORDS = re.compile(
    r"(^|_)(id|key|uuid)$"
    r"|(client|cust|customer|member|account|loan|row|serial)_?(id|no|nr|num|number)$"
)
_DATE = re.compile(r"\d{4}-\d\d|\d\d?[./]\d\d?[./]\d{4}")
MAX_LEVELS, ROWS_LOOKED_AT, _TELLING_KS = 50, 100_000, 0.9


def words(header: str) -> str:
    """In lower case with underscores, also where the header runs them together as in DebtRatio."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", "_", header).casefold()


def _gives_outcome_away(values: pd.Series, default: np.ndarray) -> bool:
    """Whether one cut of the column, its blanks included, sorts nearly all defaulters from the others."""
    if pd.api.types.is_numeric_dtype(values):
        key = np.nan_to_num(values.to_numpy(), nan=-np.inf)
    else:
        codes = pd.factorize(values, use_na_sentinel=False)[0]
        key = (np.bincount(codes, default) / np.bincount(codes))[codes]
    places = np.unique(key, return_inverse=True)[1]
    bad, good = np.bincount(places, default).cumsum(), np.bincount(places, 1 - default).cumsum()
    return bool(np.abs(bad / bad[-1] - good / good[-1]).max() >= _TELLING_KS)


def _numbers_the_rows(values: pd.Series, levels: int) -> bool:
    """Whole numbers that never repeat, and that rise throughout or are all of one length. Amounts do neither."""
    if (
        len(values) < 20
        or levels < len(values)
        or not np.all(np.floor(values.to_numpy()) == values.to_numpy())
    ):
        return False
    is_dense = values.max() - values.min() < 2 * len(values)
    return bool(values.is_monotonic_increasing or is_dense or 1e7 <= values.max() / 2 <= values.min())


def _by_name(header: str) -> str | None:
    objections = {
        "looks like the model's own output": _MODEL_OUTPUT_WORDS,
        "looks like an outcome": _OUTCOME_WORDS,
        "looks as if it was known only later": _LATER_WORDS,
        "looks like an id": _KEY_WORDS,
    }
    return next(
        (objection for objection, pattern in objections.items() if pattern.search(words(header))), None
    )


def objection_to(table: Table, header: str, default: np.ndarray | None) -> str | None:
    if objection := _by_name(header):
        return objection
    try:
        values = table.feature(header).iloc[:ROWS_LOOKED_AT]
    except InputError:
        return "mixes numbers and text, or is ambiguous"
    distinct, numeric = values.unique(), pd.api.types.is_numeric_dtype(values)
    known = distinct[~pd.isna(distinct)]
    levels = len(known)
    if len(distinct) < 2:
        return "does not vary"
    if numeric and _numbers_the_rows(values, levels):
        return "looks like a row number or an id"
    if not numeric and (levels > MAX_LEVELS or all(map(_DATE.match, known))):
        return "looks like an id, a date or free text"
    if default is not None and _gives_outcome_away(values, default[:ROWS_LOOKED_AT]):
        return "alone gives the outcome away"
    return None
