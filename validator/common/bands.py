"""Labels that name a range, such as "0.15 to <0.25"."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray

_BAND = r"^\D{0,3}(\d+(?:[.,]\d+)?) ?%? ?(?:to|bis|a|à|-|–) ?[<≤]?=? ?(\d+(?:[.,]\d+)?)\D*$"


def edges_of(labels: pd.Series) -> FloatArray:
    """A row for each label, with its lower and upper edge; NaN where it names no range."""
    plain = labels.str.normalize("NFKC").str.replace(r"\s+", " ", regex=True)
    return plain.str.extract(_BAND).replace(",", ".", regex=True).astype(float).to_numpy()


def band_edges(names: Sequence[str]) -> FloatArray | None:
    """The same, if there are several names and each is a rising range."""
    edges = edges_of(pd.Series(list(names), dtype=str))
    return edges if len(names) > 1 and np.all(edges[:, 0] < edges[:, 1]) else None
