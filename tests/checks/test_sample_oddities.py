"""A reading whose result is absurd is warned of on page one."""

import numpy as np
import pandas as pd
import pytest

from tests.support import RETAIL
from validator import validate

SIZE = 600
ROWS = np.arange(SIZE)
LOANS = pd.DataFrame(
    {"id": ROWS, "pd": 0.05 + ROWS % 3 / 100, "default": (ROWS % 16 == 0) * 1, "ead": 1000.0}
)
LIFETIMES = LOANS.drop(columns="default").assign(event=np.where(LOANS.default, "default", "censored"))
ODD = {
    "60 windows of about 10 loans": LOANS.assign(period=ROWS % 60),
    "only 1 loan at the latest date (2042)": LOANS.assign(period=np.where(ROWS == 5, 2042, 2024)),
    "hold 38 defaults, but the back-test counts 0": LIFETIMES.assign(time=100),
    "No loan was watched to the horizon": LIFETIMES.assign(time=1 + ROWS % 5),
    "predict 36 defaults and 0 occurred": LOANS.assign(default=0),
    "Most loans count as defaults": LOANS.assign(default=1 - LOANS.default),
    "row 8 holds over 90%": LOANS.assign(ead=np.where(ROWS == 7, 999_999_999, 1000)),
    "Not used, though named like roles": LOANS.assign(maturity_residual=2),
}


def caveats(loans):
    return "\n".join(validate(loans, constants=RETAIL, challengers=[], jobs=1).caveats)


@pytest.mark.parametrize("warning", ODD)
def test_an_odd_reading_reaches_page_one(warning):
    assert warning in caveats(ODD[warning])


def test_a_sound_book_has_none():
    assert "Check" not in caveats(LOANS.assign(period=2020 + ROWS % 4))
