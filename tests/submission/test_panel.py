import pandas as pd
import pytest

from tests.support import failures, refused, write_submission
from validator import validate
from validator.submission.intake import read_submission

# Ten quarters: two whole years and half a third. A letter is a grade, a dot a quarter with no row.
HISTORIES = {
    "steady": ("AAAABBBBBB", "censored"),
    "late": ("..AAAAA...", "default"),
    "gap": ("AAA..AAAAA", "censored"),
    "repaid": ("BB........", "prepaid"),
    "lost": ("BBBBBB....", "censored"),
    "brief": (".AA.......", "default"),
    "last": ("BBBBBBBBBB", "default"),
}


def panel():
    rows = [
        {
            "id": name,
            "period": quarter + 1,
            "grade": grade,
            "pd": {"A": 0.1, "B": 0.2}[grade],
            "ead": 10 + quarter,
        }
        | {"event": ending if quarter == len(history.rstrip(".")) - 1 else "censored"}
        for name, (history, ending) in HISTORIES.items()
        for quarter, grade in enumerate(history)
        if grade != "."
    ]
    return pd.DataFrame(rows).sample(frac=1, random_state=0)


@pytest.fixture(params=["numbers", "dates"])
def folder(request, tmp_path):
    if request.param == "numbers":
        return write_submission(tmp_path, {"panel": panel()}, period_months=3)
    quarters = pd.date_range("2020-03-31", periods=10, freq="QE")
    return write_submission(
        tmp_path, {"panel": panel().assign(period=lambda frame: quarters[frame.period - 1])}
    )


def test_cohorts_and_lifetimes(folder):
    loans = read_submission(folder).sample.loans
    outcomes = loans[loans.window >= 0].set_index(["window", "id"]).default.fillna(-1).to_dict()
    assert outcomes == {
        **{(0, name): 0 for name in ("steady", "gap", "repaid", "lost", "last")},
        **{(1, "steady"): 0, (1, "late"): 1, (1, "lost"): -1, (1, "last"): 0},
    }
    lifetimes = loans[loans.lifetime].set_index("id")
    assert lifetimes.time.to_dict() == {
        "steady": 30,
        "late": 15,
        "gap": 30,
        "repaid": 6,
        "lost": 18,
        "brief": 6,
        "last": 30,
    }
    assert sorted(lifetimes.index[lifetimes.event == 1]) == ["brief", "last", "late"]


def test_each_treatment_is_counted_and_migrations_follow(folder):
    results = validate(folder)
    assert not failures(results)
    assert [row["count"] for row in results.tables["sample.panel"]] == [2, 1, 1, 1, 1, 0, 0, 0, 3, 0, 2]
    assert results.metrics["capital.ead"] == 4 * 14
    assert results.metrics["sample.uncovered_default_share"] == 0.5
    moves = {
        (row["from_grade"], row["to_grade"]): row["loans"]
        for row in results.tables["rating_system.migration"]
    }
    assert {cell: loans for cell, loans in moves.items() if loans} == {
        ("A", "default"): 1,
        ("B", "B"): 2,
    }  # the later year's


def test_a_loan_that_stays_in_default_is_not_tested_again(tmp_path):
    rows = pd.DataFrame(
        {
            "id": ["a"] * 3 + ["b"] * 3,
            "period": [2020, 2021, 2022] * 2,
            "default": [1, 1, 0, 0, 0, 0],
            "pd": 0.2,
        }
    )
    results = validate(write_submission(tmp_path, {"panel": rows}))
    assert [results.metrics[f"sample.{name}"] for name in ("loans", "defaults", "in_default")] == [5, 1, 1]


def test_turning_up_in_default_is_a_default(tmp_path):
    rows = pd.DataFrame(
        {"id": "a", "period": [2020, 2021, 2022], "default": 0, "in_default": [0, 0, 1], "pd": 0.2}
    )
    results = validate(write_submission(tmp_path, {"panel": rows}))
    assert [row["defaults"] for row in results.tables["periods.windows"]] == [0, 1, 0]


def test_a_panel_shorter_than_the_horizon_is_refused(tmp_path):
    with refused("panel_too_short", key="period_months") as faults:
        read_submission(write_submission(tmp_path, {"panel": panel()}))
    assert " 10 " in faults[0]


def test_a_flag_that_looks_ahead_is_refused(tmp_path):
    rows = pd.DataFrame({"id": "a", "period": range(1, 9), "default": [0] * 4 + [1] * 4, "pd": 0.2})
    with refused("flag_looks_ahead", key="columns.event"):
        read_submission(write_submission(tmp_path, {"panel": rows}, period_months=3))
