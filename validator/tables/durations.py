"""Lengths of time that carry their unit, such as "36 months" or "5Y"."""

import re

import numpy as np

from validator.tables.columns import Parsed, distinct, matches
from validator.tables.field import Field
from validator.tables.numerals import MISSING_WORDS

_MONTHS_IN = {
    r"m|mo|mos|mths?|months?|monate?|mois|meses|mesi|maanden": 1.0,
    r"y|yrs?|years?|jahre?|ans?|años?|anni|jaar": 12.0,
    r"d|days?|tage?|jours?|días?|giorni|dagen": 12 / 365,
}
_DURATION = r"(\d+(?:[.,]\d\d?)?)[ -]?({})\.?"


def _months(text: str) -> float:
    for unit, months in _MONTHS_IN.items():
        if found := re.fullmatch(_DURATION.format(unit), text, re.IGNORECASE):
            return float(found[1].replace(",", ".")) * months
    return np.nan


def to_months(field: Field) -> Parsed | None:
    """None unless most cells name a unit. A bare number among them is unreadable."""
    if not field.column.is_text:
        return None
    sample = field.column.sample().text().drop_null()
    if 2 * matches(sample, _DURATION.format("|".join(_MONTHS_IN))).sum() <= len(sample):
        return None
    texts, places = distinct(field.column.text())
    months = np.array([_months(text) for text in texts])
    filled = np.array([not re.fullmatch(f"|{MISSING_WORDS}", text, re.IGNORECASE) for text in texts])
    field.note("read each value in the unit that it names")
    return Parsed(months[places], (np.isnan(months) & filled)[places])
