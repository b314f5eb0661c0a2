"""The built sample as a table for the run's folder, in which an auditor can follow one obligor."""

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.vocabulary import Event
from validator.portfolio import Sample

_WHO_AND_WHEN = ("file", "row", "id", "obligor", "start_date")
_RATING = ("score", "grade", "pd", "ead", "days_past_due")
_OUTCOME = ("default_date", "end_date", "default", "time", "end_grade")


def sample_frame(sample: Sample, tested_defaults: FloatArray) -> pd.DataFrame:
    """`tested_defaults` has the outcome of each row that stands for an obligor in the back-test, else NaN."""
    loans = sample.loans

    def given(names: tuple[str, ...]) -> dict[str, pd.Series]:
        return {name: loans[name] for name in names if name in loans}

    columns = {
        **given(_WHO_AND_WHEN),
        "window": pd.Categorical.from_codes(sample["window"], categories=list(sample.windows)),
        **given(_RATING),
        "in_default": sample.flag("in_default"),
        "pending": sample.flag("pending"),
        **given(_OUTCOME),
    }
    if sample.has("event"):
        columns["event"] = pd.Categorical.from_codes(sample["event"], [event.name.lower() for event in Event])
    columns |= {"tested": ~np.isnan(tested_defaults), "tested_default": tested_defaults}
    return pd.DataFrame(columns, copy=False)
