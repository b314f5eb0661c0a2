"""Li et al. in a run: the prepayment model, a bank's own prepayment curve, and macroeconomic series."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.metrics import roc_auc_score

from tests.support import failures, rule, write_policy, write_submission
from validator import validate
from validator.common.vocabulary import Event
from validator.simulation.lifetimes import simulate_lifetimes

MONTHS = [6, 12, 18]


def true_prepayment(loans, default_competes):
    alive, prepaid, curve = 1.0, 0.0, []
    for month in range(1, 19):
        default, prepay = loans.hazards.at(month, loans.features.iloc[:, :4].to_numpy(), loans.term)
        prepaid, alive = prepaid + alive * prepay, alive * (1 - prepay - default_competes * default)
        curve += [prepaid] * (month in MONTHS)
    return np.column_stack(curve)


def run(folder, loans, columns, tables=None, challengers=("crph",), **manifest):
    table = loans.features.assign(time=loans.time, event=loans.event, pd=loans.true_cumulative_pd([12])[:, 0])
    write_submission(folder, {"data": table.assign(**columns), **(tables or {})}, **manifest)
    policy = write_policy(folder, extends="basel3", challengers=list(challengers), challenge={"folds": 2})
    results = validate(folder, policy, jobs=1)
    assert not failures(results)
    return results


def with_curve(folder, loans, curve, default="competing", **options):
    columns = {f"p{month}": values for month, values in zip(MONTHS, curve.T, strict=True)}
    spec = {"default": default, "columns": {month: f"p{month}" for month in MONTHS}}
    return run(folder, loans, columns, prepayment_curve=spec, **options)


@pytest.mark.parametrize(("default", "censoring"), [("competing", 0), ("censoring", 0.3)])
def test_a_true_curve_passes_and_crph_recovers_it(tmp_path, default, censoring):
    loans = simulate_lifetimes(5000, terms=(24,), default_hazard=0.012, censoring=censoring)
    truth = true_prepayment(loans, default == "competing")
    results = with_curve(tmp_path, loans, truth, default, features=list(loans.features))
    assert [rule(results, f"prepayment-{name}").status for name in ("miscalibrated", "curve-invalid")] == [
        "green"
    ] * 2
    own, crph = (pd.DataFrame(results.tables[f"lifetime.prepayment_{name}"]) for name in ("curve", "model"))
    assert own["binomial_p"].min() > 0.01
    assert crph["predicted"].to_numpy() == approx(own["predicted"], abs=0.015)
    assert crph["auc"].to_numpy() == approx(own["auc"], abs=0.015)
    if not censoring:
        prepaid = (loans.event == Event.PREPAID) & (loans.time <= 12)
        skill = 1 - np.mean((prepaid - truth[:, 1]) ** 2) / prepaid.var()
        expected = [prepaid.mean(), roc_auc_score(prepaid, truth[:, 1]), skill]
        assert own.loc[1, ["observed", "auc", "brier_skill"]].tolist() == approx(expected)


@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_curve_that_is_wrong_either_way_is_a_finding(tmp_path, factor):
    loans = simulate_lifetimes(2000, terms=(24,))
    curve = factor * true_prepayment(loans, True)
    curve[:20, 2] = 0
    results = with_curve(tmp_path, loans, curve, challengers=[])
    assert rule(results, "prepayment-miscalibrated").status == "amber"
    assert results.metrics["lifetime.prepayment.invalid_share"] == approx(0.01, abs=0.002)


@pytest.mark.parametrize("start", ["origination", "period"])
def test_each_cause_finds_the_lag_that_drives_it(tmp_path, start):
    """The series is x1, which moves default, three months before the start, and x3 six months before."""
    loans, random = simulate_lifetimes(4000, terms=(24,), default_hazard=0.01), np.random.default_rng(0)
    months, series = pd.period_range("2010-01", periods=106, freq="M"), random.standard_normal(106)
    gaps = np.hypot(
        loans.features[["x1"]].to_numpy() - series[3:-3], loans.features[["x3"]].to_numpy() - series[:-6]
    )
    macro = pd.DataFrame({"month": months.astype(str), "jobless": series})
    columns = {
        start: months[6 + gaps.argmin(axis=1)].astype(str),
        "term": 24,
        "rate": 0.1,
        "amount": 1000,
    }
    results = run(tmp_path, loans, columns, {"macro": macro}, features=["x0", "x2"])
    assert {row["cause"]: row["lag"] for row in results.tables["lifetime.cox_models"]} == {
        "Default": 3,
        "Prepayment": 6,
    }
    effects = {row["term"]: row for row in results.tables["lifetime.hazard_ratios"]}
    assert effects["jobless (macro, lag 3)"]["default_coefficient"] == approx(-0.4, abs=0.1)
    assert effects["jobless (macro, lag 6)"]["prepayment_coefficient"] == approx(0.3, abs=0.1)
    assert results.metrics["challengers.crph.auc"] == approx(
        results.metrics["challengers.submitted.auc"], abs=0.015
    )
