import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import expit, logit

from tests.support import RETAIL, check, plain_k, retail, rule, write_policy
from validator import validate


def capital(loans, pd_):
    return np.array([plain_k(max(p, 0.0005), 0.45, "other_retail") for p in pd_]) * loans.ead


def test_shortfall_and_errors_equal_a_loan_by_loan_calculation():
    loans = retail(3000).assign(pd=lambda frame: frame.pd * 0.7)
    merged, group, held = {}, 0, 0
    for grade, defaults in loans.groupby("grade").default.sum().items():
        merged[grade], held = group, held + defaults
        group, held = (group + 1, 0) if held >= 10 else (group, held)
    observed = loans.pd.copy()
    for _, part in loans.groupby(np.minimum(loans.grade.map(merged), group - 1)):
        shift = brentq(
            lambda x, part=part: expit(logit(part.pd) + x).mean() - part.default.mean(), -9, 9, xtol=1e-14
        )
        observed[part.index] = expit(logit(part.pd) + shift)
    submitted, reference = capital(loans, loans.pd), capital(loans, observed)
    gap, loss = reference - submitted, 0.45 * loans.ead
    expected = {
        "capital.rwa": 12.5 * submitted.sum(),
        "capital.rwa_at_observed": 12.5 * reference.sum(),
        "capital.total_shortfall": (reference + observed.clip(0.0005) * loss).sum()
        / (submitted + loans.pd.clip(0.0005) * loss).sum()
        - 1,
        "capital.error.mae": gap.abs().mean(),
        "capital.error.mse": (gap**2).mean(),
        "capital.error.asymmetric": np.where(gap > 0, 5 * gap, -gap).mean(),
        "capital.error.under_share": gap.clip(0).sum() / submitted.sum(),
    }
    results = validate(loans, constants=RETAIL)
    assert {name: results.metrics[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert results.exposures.rwa.to_numpy() == pytest.approx(12.5 * submitted.to_numpy())
    literal, loan_loss = results.tables["capital.references"]
    assert literal["mae"] == pytest.approx(submitted.mean())
    assert loan_loss["mae"] == pytest.approx((loss * loans.default - submitted).abs().mean())


def test_defaulted_exposures_are_in_capital_and_out_of_the_back_test():
    loans = retail(2000).assign(in_default=0, elbe=np.nan)
    bad = pd.DataFrame(
        {"id": [-1, -2], "ead": 1000.0, "in_default": 1, "elbe": [0.25, np.nan], "grade": "default"}
    )
    alone, both = (
        validate(frame, constants=RETAIL) for frame in (loans, pd.concat([loans, bad], ignore_index=True))
    )
    assert both.metrics["capital.rwa"] - alone.metrics["capital.rwa"] == pytest.approx(12.5 * 0.2 * 1000)
    assert both.metrics["capital.expected_loss"] - alone.metrics["capital.expected_loss"] == pytest.approx(
        700
    )
    assert both.tables["calibration.grades"] == alone.tables["calibration.grades"]
    assert "1 defaulted exposure with no ELBE" in both.assumptions[0]


def test_another_horizon_is_converted_for_capital_only():
    loans = retail(1000)
    results = validate(loans, constants=RETAIL, manifest={"horizon_months": 24})
    assert results.metrics["capital.rwa"] == pytest.approx(
        12.5 * capital(loans, 1 - np.sqrt(1 - loans.pd)).sum()
    )
    assert results.metrics["sample.mean_pd"] == pytest.approx(loans.pd.mean())
    assert "converted to one year" in " ".join(check(results, "capital").notes)


def test_absent_inputs_are_assumed_and_said_or_else_not_evaluated():
    loans = retail(1000)[["pd", "default"]]
    assumed, strict = validate(loans), validate(loans, "ecb")
    assert [sentence.split(":")[0] for sentence in assumed.assumptions] == ["Asset class", "LGD", "EAD"]
    assert assumed.metrics["capital.ead"] == 1000
    assert "capital.rwa" not in strict.metrics
    assert (strict.verdict, strict.deficiency.grade) == ("inconclusive", None)


def test_reconciliation_lists_the_largest_breaks():
    loans = retail(1000)
    loans["rwa"] = 12.5 * capital(loans, loans.pd)
    assert rule(validate(loans, constants=RETAIL), "rwa-reconciliation").status == "green"
    loans.loc[[5, 9], "rwa"] += [200_000, 300_000]
    results = validate(loans, constants=RETAIL)
    assert [(row["loan"], round(row["difference"])) for row in results.tables["reconciliation.breaks"]] == [
        ("10", 300_000),
        ("6", 200_000),
    ]
    assert rule(results, "rwa-reconciliation").status == "red"


def test_crr3_supporting_factors_follow_what_the_obligor_owes():
    loans = pd.DataFrame(
        {
            "obligor": ["a", "a", "b", "c"],
            "ead": [2e6, 3e6, 1e6, 1e6],
            "turnover": [50, 50, 400, 400],
            "infrastructure": [0, 0, 0, 1],
        }
    ).assign(pd=0.01, default=0, lgd=0.45, maturity=2.5, asset_class="corporate")
    factors = validate(loans, "ecb").exposures.rwa / (0.92316801 * loans.ead)
    assert list(factors) == pytest.approx([0.80595, 0.80595, 1, 0.75])


def test_a_policy_can_change_the_regime(tmp_path):
    settings = {"regime": "basel2", "pd_floors": {"other_retail": 0.02}}
    loans = retail(500)
    results = validate(loans, write_policy(tmp_path, extends="basel3", capital=settings), constants=RETAIL)
    assert results.metrics["capital.rwa"] == pytest.approx(
        1.06 * 12.5 * capital(loans, loans.pd.clip(0.02)).sum()
    )
    assert results.metrics["calibration.mean_pd"] == pytest.approx(loans.pd.clip(0.02).mean())
