"""The preparation of LendingClub's loans, on made-up rows in the publisher's layout."""

import pandas as pd
import pytest

from scripts.lendingclub import FEATURES, prepare, write_submission
from tests.support import cli

OFF_POLICY = "Does not meet the credit policy. Status:"
LOANS = [  # issued, last payment, status, and the month and kind of the loan's end
    ("2009-03-01", "2009-11-01", "Charged Off", 12, "Charged Off"),
    ("2010-12-01", "2011-09-01", OFF_POLICY + "Charged Off", 13, "Charged Off"),
    ("2010-01-01", "2013-03-01", OFF_POLICY + "Fully Paid", 36, "Matured"),
    ("2010-01-01", "2010-01-01", "Fully Paid", 1, "Prepaid"),
    ("2011-01-01", None, "Charged Off", 4, "Charged Off"),
    ("2011-12-01", "2014-11-01", "Charged Off", 36, "Charged Off"),
    ("2011-06-01", "2014-05-01", "Fully Paid", 35, "Prepaid"),
]


@pytest.fixture
def raw():
    columns = dict.fromkeys(FEATURES, 1) | {"term": 36, "int_rate": 0.1, "grade": "B", "emp_length": "n/a"}
    columns |= {"funded_amnt": 1000, "total_pymnt": 900.0, "earliest_cr_line": "2001-01-01"}
    return pd.DataFrame(
        [row[:3] for row in LOANS], columns=["issue_d", "last_pymnt_d", "loan_status"]
    ).assign(**columns)


def test_outcomes_and_pds(raw):
    development, validation = prepare(raw)
    ends = pd.concat([development, validation])[["months", "outcome"]]
    assert list(ends.itertuples(index=False, name=None)) == [row[3:] for row in LOANS]
    assert validation["bad_12m"].tolist() == [1, 0, 0]
    assert validation.iloc[0][["pd_6m", "pd_12m", "pd_18m", "history_months"]].tolist() == [0, 0.25, 0.5, 120]


def test_a_running_loan_is_refused(raw):
    with pytest.raises(ValueError, match="status Current"):
        prepare(raw.replace("Fully Paid", "Current"))


def test_the_submission_is_accepted(raw, tmp_path):
    raw.to_csv(tmp_path / "raw.csv", index=False)
    write_submission(tmp_path / "raw.csv", tmp_path / "lendingclub")
    result = cli("check", tmp_path / "lendingclub")
    assert result.exit_code == 0, result.output
