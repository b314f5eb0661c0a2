"""What a model file tells about the data that it was trained on, and what it leaves open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Training:
    levels: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # each input's labels, where known
    partly_listed: set[str] = field(default_factory=set)  # inputs that have other sound labels as well
    blank_codes: Mapping[str, float | str] = field(default_factory=dict)  # what its imputers look for
    blank_rules: set[str] = field(default_factory=set)  # inputs for which it says what a blank means
    listed_codes: set[float] = field(default_factory=set)  # numbers that it scores in a bin of their own
    typical: Mapping[str, float] = field(default_factory=dict)  # the size of an input's usual values
    stopped_early: bool = False  # it holds more rounds than its best
    sparse: bool = False  # a sparse matrix would have made its zeros missing
    link_unstated: bool = False
    special_bins: Sequence[str] = ()  # bins for codes that it does not list
    rounded_bounds: Mapping[str, Sequence[float]] = field(default_factory=dict)
    bound_error: float = 0.0  # how far a rounded bound may lie from the true one


def typical_sizes(inputs: Sequence[str], feature: ArrayLike, threshold: ArrayLike) -> dict[str, float]:
    """The median size of the points at which a model splits each input."""
    feature, size = np.asarray(feature), np.abs(np.asarray(threshold, dtype=np.float64))
    # LightGBM sets zeros and blanks apart with splits at 1e-35 and 1e300.
    real = (size > 1e-30) & (size < 1e30)
    feature, size = feature[real], size[real]
    order = np.lexsort((size, feature))
    positions, starts, counts = np.unique(feature[order], return_index=True, return_counts=True)
    medians = size[order][starts + counts // 2]
    return {inputs[position]: float(median) for position, median in zip(positions, medians, strict=True)}
