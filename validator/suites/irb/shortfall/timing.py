"""When the defaults of a longer horizon fall, since capital rests on those of the first year."""

from dataclasses import dataclass

import numpy as np

from validator.book.book import Book
from validator.common.vocabulary import Event

_MIN_DEFAULTS = 10


@dataclass(frozen=True)
class Timing:
    first_year_share: float  # of the defaults within the horizon
    year_months: float  # the months at a constant hazard that give the first year's defaults
    error: float  # the standard error of its logarithm


def observed_timing(book: Book) -> Timing | None:
    sample, tested = book.sample, book.tested
    if book.horizon <= 12 or not sample.has("time", "event"):
        return None
    dated = tested.take(np.flatnonzero((tested.defaults > 0) & (sample["event"][tested.at] == Event.DEFAULT)))
    seen = dated.seen_defaults.sum()
    if seen < _MIN_DEFAULTS:
        return None
    early = dated.defaults @ (sample["time"][dated.rows] <= 12) / dated.defaults.sum()
    share = (early * seen + 0.5) / (seen + 1)
    # By the rate at which a typical defaulter stood, since a high PD crowds its defaults forward by itself.
    rate = min(max(float(np.average(book.pd[dated.rows], weights=dated.defaults)), 1e-6), 0.9)
    months = book.horizon * np.log1p(-share * rate) / np.log1p(-rate)
    return Timing(float(early), float(months), float(np.sqrt((1 - share) / (share * seen))))
