"""The refit on the repayment record."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import failures, write_submission
from validator.pipeline.study import run_study
from validator.report.html import render_html
from validator.simulation.lifetimes import simulate_lifetimes
from validator.study.post_loan import RepaymentRecord
from validator.submission.intake import read_submission


def test_only_what_was_known_by_the_month_counts(tmp_path):
    loans = pd.DataFrame({"id": ["a", "b", "c"], "pd": 0.1, "default": [0, 1, 0]})
    record = pd.DataFrame(
        {"id": list("aaaab"), "due_month": [1, 2, 3, 4, 1], "days_late": [5, 100, 9, 50, 0]}
    )
    submission = read_submission(write_submission(tmp_path, {"data": loans, "repayments": record}))
    found = RepaymentRecord.of(submission).features(submission.sample, np.arange(3), 3)
    assert found.to_numpy() == approx(np.array([[2, 5 + 365 / 12, 365 / 12], [0, 0, 0], [0, 0, 0]]))


def test_a_panels_days_past_due_are_a_record_too(tmp_path):
    arrears = [0, 10, 40, 0, 70] + [0] * 8
    panel = pd.DataFrame({"id": "a", "period": range(5, 18), "pd": 0.1, "event": 0, "days_past_due": arrears})
    submission = read_submission(write_submission(tmp_path, {"panel": panel}, default_after_days=90))
    found = RepaymentRecord.of(submission).features(submission.sample, np.arange(1), 3)
    assert found.to_numpy().tolist() == [[2, 50, 40]]


@pytest.mark.parametrize("due_month", [3, 7])
def test_the_refit_recovers_a_driver_that_only_earlier_arrears_show(tmp_path, policy, due_month):
    loans = simulate_lifetimes(2400, terms=(24,), default_hazard=0.012)
    table = loans.features.assign(id=range(2400), time=loans.time, event=loans.event, term=24)
    table[["by6", "by12", "by24"]] = loans.true_cumulative_pd([6, 12, 24])
    record = table[["id"]].assign(due_month=due_month, days_late=np.clip(40 + 10 * table["x0"], 1, 80))
    curve = {"columns": {month: f"by{month}" for month in (6, 12, 24)}}
    folder = write_submission(
        tmp_path, {"data": table, "repayments": record}, features=["x1", "x2", "x3"], curve=curve
    )
    results = run_study(folder, policy(models=["cox", "mixture_cure"], from_months=[6]), jobs=1)
    assert not failures(results) and "study.failures" not in results.tables
    truth = next(row for row in results.tables["study.later"] if row["name"] == "submitted")
    assert results.metrics["study.friedman.post_loan.blocks"] == 6
    if due_month < 6:
        assert "Refitted at month 6" in render_html(results)
    for row in results.tables["study.post_loan"]:
        assert row["mean_pd"] == approx(row["default_rate"], rel=0.03)
        if due_month < 6:
            assert row["c_index"] == approx(truth["c_index"], abs=0.01)
            assert row["c_index_gain"] > 0.04
        else:
            assert abs(row["c_index_gain"]) < 0.01
