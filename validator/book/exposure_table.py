"""The loan-level file of a run."""

from typing import Any

import numpy as np
import pandas as pd

from validator.book.book import Book
from validator.errors import NotEvaluated


def exposure_frame(book: Book) -> pd.DataFrame:
    """One row for each exposure in the capital figure, with every intermediate value."""
    loans = book.held_sample.loans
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
        capital = book.capital_step_by_step()
        values |= {
            "pd_capital": capital.pd,
            "ead": np.broadcast_to(book.exposures.ead, len(frame)),
            **{name: getattr(capital, name) for name in ("lgd", "correlation", "maturity_adjustment", "k")},
            "factor": np.broadcast_to(book.exposures.factor, len(frame)),
            **{name: getattr(capital, name) for name in ("rwa", "capital", "expected_loss")},
        }
        try:
            observed = {"pd": book.at_observed.pd} | vars(book.at_observed.capital)
            values |= {f"{name}_at_observed": each for name, each in observed.items()}
        except NotEvaluated:
            pass  # the capital check gives the reason
    if "rwa" in loans:
        values["rwa_reported"] = loans["rwa"]
    return pd.concat([frame, pd.DataFrame(values, copy=False)], axis=1)
