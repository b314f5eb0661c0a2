import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scripts.samples.retail import FEATURES
from tests.support import RETAIL, check, failures, retail, rule
from validator import validate

SEEDS = st.integers(0, 10_000)


@settings(max_examples=4)
@given(SEEDS, st.booleans())
def test_row_order_changes_nothing(seed, with_obligors):
    loans = retail(2500, seed, FEATURES).round({"pd": 3}).drop(columns=["id", "grade"])
    if with_obligors:
        loans["obligor"] = np.arange(len(loans)) // 2
    first, second = (
        validate(frame, features=FEATURES, challengers=["logistic"]).metrics
        for frame in (loans, loans.sort_values(["default", "ead"]).reset_index(drop=True))
    )
    assert "challengers.logistic.auc" in first
    assert second == pytest.approx(first, rel=1e-7, abs=1e-10)


@settings(max_examples=5)
@given(SEEDS)
def test_grouped_rows_give_what_their_loans_give(seed):
    loans = retail(3000, seed).drop(columns="id")
    loans["pd"] = loans.groupby("grade").pd.transform("mean")
    loans["ead"] = np.where(loans.ead > 9000, 16_000.0, 4_000.0)
    grouped = loans.assign(size=loans.ead).groupby(["grade", "pd", "size"], as_index=False)
    grouped = grouped.agg(count=("default", "size"), default=("default", "sum"), ead=("ead", "sum"))
    expected = validate(loans).metrics
    del expected["plausibility.largest_names_share"]  # groups have no names
    assert validate(grouped).metrics == pytest.approx(expected, rel=1e-7, abs=1e-10)


@settings(max_examples=5)
@given(SEEDS, st.floats(0.05, 0.95))
def test_scaling_correct_pds_down_never_lowers_the_shortfall(seed, scale):
    loans = retail(3000, seed)
    shortfalls = [
        validate(loans.assign(pd=loans.pd * factor), constants=RETAIL).metrics["capital.total_shortfall"]
        for factor in (1, scale, scale / 2)
    ]
    assert shortfalls == sorted(shortfalls)


@pytest.mark.parametrize(
    ("pd_", "default"),
    [
        ([0.1] * 40, [0] * 40),
        ([0.1] * 40, [1] * 40),
        ([0.1], [0]),
        ([0.0] * 20 + [1.0] * 20, [1] * 10 + [0] * 20 + [1] * 10),
        ([0.0] * 60, [1] * 30 + [0] * 30),
        ([1.0] * 60, [1] * 30 + [0] * 30),
        ([0.5] * 60, [1] * 30 + [0] * 30),
        ([0.01] * 30 + [0.9] * 30, [0] * 30 + [1] * 30),
    ],
)
@pytest.mark.parametrize("policy", ["basel3", "ecb"])
def test_degenerate_books_break_no_check_and_never_pass(pd_, default, policy):
    loans = pd.DataFrame(
        {"pd": pd_, "default": default, "period": 2020, "ead": 5.0, "x": np.arange(len(pd_)) % 3}
    )
    loans["grade"] = np.where(loans.pd > 0.2, "C", "A")
    manifest = {"grades": list("ABC"), "segments": ["x"], "features": ["x"]}
    results = validate(loans, policy, constants=RETAIL, manifest=manifest, challengers=["logistic"])
    assert not failures(results)
    assert results.verdict != "green"
    json.loads(results.to_json(), parse_constant=pytest.fail)


def test_without_defaults_ranking_is_not_evaluated_and_the_rest_runs():
    results = validate(retail(300).assign(default=0))
    assert check(results, "discrimination").reason == "no loan defaulted"
    assert results.metrics["calibration.binomial_p"] == 1
    assert results.metrics["capital.rwa"] > 0


def test_an_empty_grade_is_listed_without_a_test():
    results = validate(retail(2000), manifest={"grades": ["AA", *"ABCDEFG"]})
    assert results.tables["calibration.grades"][0]["loans"] == 0
    assert results.tables["calibration.grades"][0]["jeffreys_p"] is None
    assert rule(results, "grade-understated").status == "green"


def test_extreme_pds_are_counted_and_flagged():
    loans = retail(2000)
    loans.loc[loans.default.idxmax(), "pd"] = 0
    loans.loc[loans.default.idxmin(), "pd"] = 1
    results = validate(loans)
    assert results.metrics["sample.loans"] == 2000
    assert rule(results, "extreme-pds").status == rule(results, "performing-at-pd-one").status == "amber"


def test_an_inverted_score_is_flagged_and_not_flipped():
    loans = retail(3000).drop(columns="grade")
    results = validate(loans.assign(pd=0.06 * (1 - loans.pd.rank(pct=True))))
    assert results.metrics["discrimination.auc"] < 0.35
    assert rule(results, "score-inverted").status == "red"


def test_tests_count_an_obligor_once_and_capital_every_exposure():
    loans = retail(2000).assign(obligor=lambda frame: frame.id)
    second = loans.assign(id=-loans.id, ead=loans.ead / 2, default=0)
    single, double = validate(loans).metrics, validate(pd.concat([second, loans], ignore_index=True)).metrics
    for name in ("sample.loans", "sample.defaults", "calibration.jeffreys_p", "discrimination.auc_se"):
        assert double[name] == pytest.approx(single[name])
    assert double["capital.rwa"] == pytest.approx(1.5 * single["capital.rwa"])
