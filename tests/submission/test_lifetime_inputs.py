"""Macroeconomic series, repayments, a bank's prepayment curve and the derived marker."""

import numpy as np
import pandas as pd
import pytest

from tests.support import refused, write_submission
from validator.submission.intake import read_submission

LOANS = pd.DataFrame(
    {
        "id": ["a", "b", "c"],
        "pd": 0.1,
        "default": [0, 1, 0],
        "origination": ["2021-01-15", "2021-03-02", "2021-03-30"],
    }
)
MONTHS = pd.period_range("2020-01", "2021-03", freq="M").astype(str)
MACRO = pd.DataFrame({"month": MONTHS, "rate": np.arange(15.0), "jobless": np.arange(15.0) ** 2})
RECORD = pd.DataFrame({"id": ["a", "a", "b"], "due_month": [1, 2, 1], "days_late": [0, 4, 40]})


def read(folder, tables, **manifest):
    return read_submission(write_submission(folder, {"data": LOANS} | tables, **manifest))


def test_series_share_the_loans_calendar_and_may_be_differenced(tmp_path):
    found = read(tmp_path, {"macro": MACRO[::-1]}, macro={"path": "macro.csv", "differenced": "jobless"})
    at_start = found.macro.loc[found.sample["origination"]]
    assert at_start.to_dict("list") == {"rate": [12, 14, 14], "jobless": [144, 192, 192]}
    assert "macro" in {each.role for each in found.inputs}


@pytest.mark.parametrize(
    ("tables", "code", "places", "quoted"),
    [
        ({"macro": MACRO[:-1]}, "macro_months_missing", {"column": "rate"}, "2021-03"),
        ({"macro": pd.concat([MACRO, MACRO[:1]])}, "month_listed_twice", {"rows": [17]}, "2020-01"),
        (
            {"macro": MACRO.assign(source="ONS")},
            "not_a_number",
            {"column": "source", "rows": [*range(2, 17)]},
            "ONS",
        ),
        ({"macro": MACRO.assign(month=range(15))}, "periods_not_dates", {"file": "macro.csv"}, ""),
        (
            {"macro": MACRO, "data": LOANS.drop(columns="origination")},
            "periods_not_dates",
            {"file": "data.csv"},
            "",
        ),
        ({"repayments": RECORD.assign(due_month=1)}, "instalment_listed_twice", {"rows": [3]}, ""),
        ({"repayments": RECORD.assign(days_late=-1)}, "negative_value", {"column": "days_late"}, ""),
        (
            {"repayments": RECORD.assign(id=list("xyz"))},
            "ids_do_not_match",
            {"key": "repayments.columns.id"},
            "",
        ),
    ],
)
def test_faults_are_named(tmp_path, tables, code, places, quoted):
    with refused(code, **places) as faults:
        read(tmp_path, tables)
    assert quoted in faults[0]


def test_repayments_are_read(tmp_path):
    assert read(tmp_path, {"repayments": RECORD}).repayments.to_dict("list") == RECORD.to_dict("list")


@pytest.mark.parametrize("dated", [False, True])
def test_a_prepayment_curve_follows_its_rows(tmp_path, dated):
    loans = LOANS.assign(first=[10, 20, 50], second=50)
    if dated:
        loans = loans.drop(columns="default").assign(default_date=[None, "2021-09-01", None])
    curve = {"kind": "hazard", "default": "censoring", "columns": {12: "first", 24: "second"}}
    settings = {"units": {"prepayment_curve": "percent"}, "observed_until": "2024-01-01"}
    sample = read(tmp_path, {"data": loans}, prepayment_curve=curve, **settings).sample
    found = sample.take(np.argsort(sample["id"])[::-1]).prepayment_curve
    assert found.cumulative == pytest.approx(np.array([[0.5, 0.75], [0.2, 0.6], [0.1, 0.55]]))
    assert (found.months, found.prepayment, sample.curve) == ((12, 24), "censoring", None)


def test_the_rate_gap_needs_the_contract(tmp_path):
    panel = pd.DataFrame(
        {"id": "a", "period": range(1, 14), "pd": 0.1, "event": 0, "owed": 90.0, "amount": 100}
    )
    marker = {"implicit_rate_gap": "owed"}
    with refused("column_missing", key="columns.rate") as faults:
        read_submission(write_submission(tmp_path, {"panel": panel}, marker=marker))
    assert "term" in faults[0] and "origination" in faults[0]
    panel = panel.assign(rate=0.05, term=60, origination=0)
    found = read_submission(write_submission(tmp_path, {"panel": panel}, marker=marker))
    assert (found.marker, found.panel["unpaid_principal"][0]) == ("implicit rate gap", 90)
