"""Simulated retail loans whose one-year PDs are known exactly."""

import numpy as np
import pandas as pd
from scipy.special import expit

from validator.common.arrays import FloatArray

REGIONS = ("North", "East", "South", "West")
INTERCEPT = -4.3  # with the effects below, about 3% of loans default
EFFECTS = {"utilisation": 2.0, "debt_to_income": 2.5, "years_as_customer": -0.09, "late_payments": 0.5}
HOUSING_EFFECTS = {"owner": -0.9, "family": -0.6, "renter": -0.3}
FEATURES = [*EFFECTS, "housing"]
GRADES = tuple("ABCDEFG")
_GRADE_EDGES = (0.005, 0.01, 0.02, 0.035, 0.06, 0.12)


def true_log_odds(loans: pd.DataFrame) -> FloatArray:
    numeric = sum(effect * loans[name].to_numpy() for name, effect in EFFECTS.items())
    return INTERCEPT + numeric + loans["housing"].map(HOUSING_EFFECTS).to_numpy(dtype=float)


def grade_of(pd_: FloatArray) -> pd.Categorical:
    return pd.Categorical.from_codes(np.searchsorted(_GRADE_EDGES, pd_), categories=list(GRADES))


def simulate_retail(loans: int, seed: int = 0, first_id: int = 1) -> pd.DataFrame:
    """Columns carry their roles' names, and `pd` is the true PD. Defaults are independent."""
    generator = np.random.default_rng(seed)
    book = pd.DataFrame(
        {
            "id": np.arange(first_id, first_id + loans),
            "utilisation": generator.beta(1.2, 1.8, loans).round(2),
            "debt_to_income": generator.beta(2.5, 7, loans).round(2),
            "years_as_customer": generator.gamma(2, 3.5, loans).round().astype(int),
            "late_payments": generator.negative_binomial(0.6, 0.6, loans),
            "housing": pd.Categorical.from_codes(
                generator.choice(3, loans, p=[0.45, 0.15, 0.4]), categories=list(HOUSING_EFFECTS)
            ),
            "region": pd.Categorical.from_codes(generator.integers(4, size=loans), categories=list(REGIONS)),
            "ead": (generator.lognormal(9, 0.7, loans) + 100).round(-1),
        }
    )
    book["pd"] = expit(true_log_odds(book))
    book["grade"] = grade_of(book["pd"].to_numpy())
    book["default"] = (generator.random(loans) < book["pd"]).astype(int)
    return book
