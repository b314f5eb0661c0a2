"""Matches a sample's labels with a model's, which were never cleaned as the sample's were."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from validator.tables.columns import PADDING

_DECIMAL = re.compile(r"[+-]?\d{1,30}(\.\d{0,30})?")


def label_of(value: Any) -> str:
    """A category as text, with whole numbers spelt without decimals."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def listing(values: Iterable[Any], most: int = 5) -> str:
    quoted = [f"'{label_of(value)[:60]}'" for value in values]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most:,} more" if len(quoted) > most else "")


def codes_by_label(levels: Sequence[Any]) -> dict[str, int]:
    """Each level's position. A boolean answers to all of its usual spellings."""
    code_of = {label_of(level): code for code, level in enumerate(levels)}
    for code, level in enumerate(levels):
        if isinstance(level, bool | np.bool_):
            for spelling in (str(level).lower(), str(level).upper(), str(int(level))):
                code_of.setdefault(spelling, code)
    return code_of


def cleaned(label: str) -> str:
    """Without what the table reader removes: padding, Excel's ="...", the .0 of 1.0, and split accents."""
    label = label.strip(PADDING)
    if label.startswith('="') and label.endswith('"'):
        label = label[2:-1].strip(PADDING)
    return unicodedata.normalize("NFC", label[:-2] if re.fullmatch(r"-?\d+\.0", label) else label)


def loosened(label: str) -> str:
    """Also without letter case, inner spacing, and the zeros that do not change a number."""
    label = " ".join(unicodedata.normalize("NFKC", cleaned(label)).casefold().split())
    return f"{Decimal(label).normalize():f}" if _DECIMAL.fullmatch(label) and len(label) < 28 else label


def own_spellings(labels: Sequence[str], levels: Sequence[Any], *, loosely: bool) -> dict[str, str]:
    """For each label that the model knows, the model's spelling. A label that fits two levels fits none."""
    exact = codes_by_label(levels)
    found = {label: label for label in labels if label in exact}
    forms: list[Callable[[str], str]] = [cleaned, loosened] if loosely else [cleaned]
    for form in forms:
        if not (rest := [label for label in labels if label not in found]):
            break
        spellings = defaultdict(set)
        for level in map(label_of, levels):
            spellings[form(level)].add(level)
        found |= {label: min(fits) for label in rest if len(fits := spellings[form(label)]) == 1}
    return found
