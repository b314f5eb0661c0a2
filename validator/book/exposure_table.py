"""The loan-level file of a run."""

from typing import Any

import numpy as np
import pandas as pd

from validator.book.book import Book
from validator.errors import NotEvaluated


def exposure_frame(book: Book) -> pd.DataFrame:
    """One row for each exposure in the capital figure, with every intermediate value."""
    loans = book.sample.loans.iloc[book.held].reset_index(drop=True)
    frame = loans[
        [name for name in ("row", "id", "obligor", "count", "asset_class", "default") if name in loans]
    ]
    grade = np.where(book.held_performing, book.grade[book.held], -1)
    values: dict[str, Any] = {
        "grade": pd.Categorical.from_codes(grade, categories=book.grade_names),
        "in_default": ~book.held_performing,
        "pd": book.pd[book.held],
    }
    if book.has_capital:
        capital = book.capital
        values |= {
            "pd_capital": capital.pd,
            "ead": np.broadcast_to(book.exposures.ead, len(frame)),
            **{name: getattr(capital, name) for name in ("lgd", "correlation", "maturity_adjustment", "k")},
            "factor": np.broadcast_to(book.exposures.factor, len(frame)),
            **{name: getattr(capital, name) for name in ("rwa", "capital", "expected_loss")},
        }
        try:
            observed = book.at_observed.capital
            values |= {
                f"{name}_at_observed": getattr(observed, name) for name in ("pd", "rwa", "expected_loss")
            }
        except NotEvaluated:
            pass  # the capital check gives the reason
    if "rwa" in loans:
        values["rwa_reported"] = loans["rwa"]
    return pd.concat([frame, pd.DataFrame(values, copy=False)], axis=1)
