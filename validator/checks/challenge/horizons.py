"""The loans and months on which default curves are fitted."""

import numpy as np

from validator.arrays import IntArray
from validator.checks.book import Book
from validator.events import Event
from validator.portfolio import Sample

_HORIZONS, _MOST_HORIZONS = 6, 8
_MIN_WATCHED = 30


def lifetime_rows(sample: Sample) -> IntArray:
    """Each loan once, unless it was already in default when first seen."""
    return np.flatnonzero(sample["lifetime"] & ~sample.flag("in_default"))


def fitting_horizons(book: Book) -> tuple[float, ...]:
    """The curve's months, or about six even steps, as far as loans were watched; always the PD's horizon."""
    sample, rows = book.sample, lifetime_rows(book.sample)
    time = np.sort(sample["time"][rows])
    reach = time[-min(_MIN_WATCHED, len(time))] if len(time) else 0.0
    if sample.curve:
        months = np.array(sample.curve.months, dtype=float)
        if np.any(sample["event"][rows] == Event.CENSORED):
            months = months[months <= reach]
    else:
        step = book.horizon / 2 if reach <= _HORIZONS * book.horizon / 2 else book.horizon
        months = step * np.arange(1, _HORIZONS + 1)
        months = months[months <= reach]
    if len(months) > _MOST_HORIZONS:
        months = months[np.linspace(0, len(months), _HORIZONS + 1).round().astype(int)[1:] - 1]
    return tuple(sorted({*map(float, months), float(book.horizon)}))
