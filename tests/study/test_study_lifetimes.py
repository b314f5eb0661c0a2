"""The multi-period comparison, and what the choice is worth."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import friedmanchisquare
from sklearn.metrics import roc_auc_score

from tests.support import check, failures, write_submission
from validator.book.context import Context
from validator.challengers.survival import CRPH
from validator.common.vocabulary import Event
from validator.pipeline.study import run_study
from validator.stats.discrimination import ScoreTable
from validator.study.design import plan_study
from validator.study.economic_value import granted_defaults
from validator.study.portfolios import return_rates
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides

MONTHS = [6, 12, 18, 24]


def one(results, table, **equal):
    (row,) = (row for row in results.tables[f"study.{table}"] if equal.items() <= row.items())
    return row


def contract_return(rate, time, event):
    """Month by month, for a term of 24 months; default is declared after three more missed payments."""
    payment, owed, cash = rate / 12 / (1 - (1 + rate / 12) ** -24), 1.0, 0.0
    for _ in range(int(time) - 4 if event == "DEFAULT" else int(time)):
        owed, cash = owed * (1 + rate / 12) - payment, cash + payment
    return (cash + owed * (event == "PREPAID") - 1) / 2


@pytest.fixture(scope="module")
def case(lifetimes, policy):
    truth, table, reading = lifetimes(6000)
    table[[f"by{month}" for month in MONTHS]] = truth.true_cumulative_pd(MONTHS)
    curve = {"kind": "cumulative_pd", "prepayment": "competing", "columns": {m: f"by{m}" for m in MONTHS}}
    reading["manifest"] = reading["manifest"] | {"curve": curve}
    settings = policy(models=["logistic", "crph", "binary_relevance"])
    results = run_study(table, settings, jobs=1, **reading)
    assert not failures(results) and "study.failures" not in results.tables
    design = plan_study(Context(read_submission(table, Overrides(**reading), needs_pd=False), settings))
    table["earned"] = [contract_return(*loan) for loan in table[["rate", "time", "event"]].to_numpy()]
    return results, design, table, truth


def over_folds(case, measure):
    return np.mean([measure(case[2][fold.tests]) for fold in case[1].folds_of(0)])


def test_curve_measures_match_plain_counting(case):
    def c_index(part):
        bad = part[part["event"] == "DEFAULT"]
        comparable = (part["event"] != "DEFAULT").to_numpy() | (
            part["time"].to_numpy() > bad[["time"]].to_numpy()
        )
        return np.mean((bad[["by24"]].to_numpy() > part["by24"].to_numpy())[comparable])

    def defaulted(part, month):
        return (part["event"] == "DEFAULT") & (part["time"] <= month)

    def integrated_brier(part):
        scores = [np.mean((defaulted(part, month) - part[f"by{month}"]) ** 2) for month in MONTHS]
        return np.average(scores, weights=[1, 2, 2, 1])

    metrics = case[0].metrics
    assert metrics["study.submitted.c_index"] == pytest.approx(over_folds(case, c_index))
    assert metrics["study.submitted.integrated_brier"] == pytest.approx(over_folds(case, integrated_brier))
    at_18 = over_folds(case, lambda part: roc_auc_score(defaulted(part, 18), part["by18"]))
    assert metrics["study.submitted.m18.auc"] == pytest.approx(at_18)
    assert metrics["study.crph.c_index"] == pytest.approx(metrics["study.submitted.c_index"], abs=0.01)
    assert metrics["study.crph.m12.auc"] == pytest.approx(metrics["study.crph.auc"])
    assert metrics["study.crph.non_monotone"] == 0


def test_from_a_later_month_the_true_curve_foresees_the_survivors_default_rate(case):
    row, _, table, truth = one(case[0], "later", name="submitted", month=12), *case[1:]
    observed = over_folds(case, lambda part: np.mean(part.loc[part["time"] > 12, "event"] == "DEFAULT"))
    assert row["default_rate"] == pytest.approx(observed)
    alive, expected, drivers = 1.0, 0.0, truth.features.iloc[:, :4].to_numpy()
    for month in range(13, 25):
        default, prepay = truth.hazards.at(month, drivers, truth.term)
        expected, alive = expected + alive * default, alive * (1 - default - prepay)
    # Were repaid loans not allowed for, the prediction would be a fifth too low.
    assert row["mean_pd"] == pytest.approx(expected[table["time"] > 12].mean(), rel=0.05)


def test_approvals_and_portfolios_match_plain_sorting(case):
    results = case[0]
    granted = over_folds(case, lambda part: np.sum(part.nsmallest(1000, "by24")["event"] == "DEFAULT"))
    assert one(results, "approvals", name="submitted", month=24, share=0.5)["defaults"] == pytest.approx(
        3 * granted
    )
    for strategy, name, pick in (
        ("rate", None, lambda part: part.nlargest(200, "rate")),
        ("pd", "submitted", lambda part: part.nsmallest(200, "by24")),
    ):
        earned = over_folds(case, lambda part, pick=pick: pick(part)["earned"].mean())
        assert one(results, "portfolios", strategy=strategy, name=name, share=0.1)["earned"] == pytest.approx(
            earned
        )
    by_return = one(results, "portfolios", strategy="err", name="crph", share=0.1)
    assert by_return["earned"] > one(results, "portfolios", strategy="rate", share=0.1)["earned"]


def test_the_expected_return_rate_is_that_of_a_hundred_loans(case):
    design, rate = case[1], case[2]["rate"][0]
    over_term, expected = return_rates(design, np.array([[0.1, 0.1, 0.19, 0.19]]), np.array([0]))
    interest = 2 * contract_return(rate, 24, "MATURED")
    cash = [1 + interest] * 81 + [0.0] * 10 + [0.5] * 9  # ten pay nothing, and nine stop half-way
    assert (over_term[0], expected[0]) == pytest.approx((0.19, (np.mean(cash) - 1) / 2))


def test_loans_tied_at_the_edge_are_granted_pro_rata():
    assert granted_defaults(ScoreTable.build([0.1, 0.2], [1, 6], [9, 4]), 0.75) == 4


def test_profit_benchmarks_match_plain_fits(case):
    results, design, table, truth = case
    features, linear, cox = list(truth.features), [], []
    for fold in design.folds_of(0):
        train, test = table[~fold.tests], table[fold.tests]
        left, right = (np.c_[np.ones(len(part)), part[[*features, "rate"]]] for part in (train, test))
        error = right @ np.linalg.lstsq(left, train["earned"])[0] - test["earned"]
        linear.append(np.sqrt(np.mean(error**2)))
        kept = ~fold.tests & (truth.event != Event.PREPAID)
        model = CRPH([24]).fit(
            truth.features[kept], truth.time[kept], truth.event[kept], strata=truth.term[kept]
        )
        curve = model.predict_cumulative_pd(test[features], np.arange(1, 25), strata=test["term"])
        payment = test["rate"] / 12 / (1 - (1 + test["rate"] / 12) ** -24)
        forecast = (payment * (1 - curve[:, np.minimum(np.arange(24) + 3, 23)]).sum(axis=1) - 1) / 2
        cox.append(np.mean(forecast - test["earned"]))
    assert results.metrics["study.profit.linear.rmse"] == pytest.approx(
        np.mean(linear), rel=1e-3
    )  # it winsorises
    assert results.metrics["study.profit.cox.bias"] == pytest.approx(np.mean(cox))
    assert results.metrics["study.profit.crph.bias"] < results.metrics["study.profit.crph_default.bias"]


def test_running_loans_are_weighted_and_earn_no_realised_return(lifetimes, policy):
    truth, table, reading = lifetimes(censoring=0.4)
    results = run_study(table, policy(models=["logistic", "crph"], horizons=[24]), jobs=1, **reading)
    assert not failures(results)
    assert [row["month"] for row in results.tables["study.horizons"]] == [12, 24]
    rate = one(results, "horizons", month=24)["default_rate"]
    assert rate == pytest.approx(truth.true_cumulative_pd([24]).mean(), abs=0.025)
    assert "study.portfolios" not in results.tables
    assert "whole term" in check(results, "worth").notes[-1]


def test_friedman_over_the_curves_equals_scipy(lifetimes, policy):
    _, table, reading = lifetimes(1500)
    results = run_study(table, policy(models=["cox", "mtlsa", "mixture_cure"]), jobs=1, **reading)
    by_fold = pd.DataFrame(results.tables["study.curves_by_fold"]).groupby("name")
    peer = friedmanchisquare(*(np.r_[-own["c_index"], own["integrated_brier"]] for _, own in by_fold))
    found = [results.metrics[f"study.friedman.curves.{key}"] for key in ("statistic", "p", "blocks")]
    assert found == pytest.approx([peer.statistic, peer.pvalue, 6])


def test_survival_groups_match_plain_sorting(case):
    results, _, table, _ = case
    bad = ((table["event"] == "DEFAULT") & (table["time"] <= 12)).to_numpy()[np.argsort(-table["by12"])]
    groups = pd.DataFrame(results.tables["study.survival_groups"]).query(
        "name == 'submitted' and month == 12"
    )
    assert groups["default_rate"].to_numpy() == pytest.approx(bad.reshape(20, -1).mean(axis=1))


@pytest.mark.parametrize(("cause", "name"), [(0, "default"), (1, "prepayment")])
def test_the_second_years_events_are_foreseen_as_the_truth_foresees_them(case, cause, name):
    results, _, _, truth = case
    alive, chance, drivers = 1.0, 0.0, truth.features.iloc[:, :4].to_numpy()
    for month in range(13, 25):
        hazards = truth.hazards.at(month, drivers, truth.term)
        chance, alive = chance + alive * hazards[cause], alive * (1 - sum(hazards))
    stayed = truth.time > 12
    best = roc_auc_score(truth.event[stayed] == cause + 1, chance[stayed])
    for model in ("crph", "logistic"):
        row = one(results, "events", name=model, event=f"{name}_second")
        assert row["auc"] == pytest.approx(best, abs=0.015)
        assert row["predicted"] == pytest.approx(chance[stayed].mean(), rel=0.07)
    assert (
        one(results, "events", name="plain_cox", event=f"{name}_second")["predicted"]
        > 1.05 * row["predicted"]
    )


def test_declining_the_share_that_defaults_balances_the_two_errors(case):
    row, rate = (
        one(case[0], "cutoffs", name="logistic", kind="default_share"),
        case[0].metrics["study.default_rate"],
    )
    assert row["missed_defaults"] * rate == pytest.approx(row["false_alarms"] * (1 - rate), rel=0.01)
    usual = one(case[0], "cutoffs", name="logistic", kind="fixed")
    assert row["cost_change"] == pytest.approx(
        row["misclassification_cost"] - usual["misclassification_cost"]
    )


def test_every_model_of_a_study_sees_the_macroeconomic_series(tmp_path, lifetimes, policy):
    """The series stands in for x0, the strongest driver, which is not among the features."""
    truth, table, reading = lifetimes(1500)
    months, levels = pd.period_range("2010-01", periods=24, freq="M").astype(str), np.linspace(-2.5, 2.5, 24)
    table["origination"] = months[np.abs(table[["x0"]].to_numpy() - levels).argmin(axis=1)]
    tables = {"data": table, "macro": pd.DataFrame({"month": months, "jobless": levels})}
    folder = write_submission(tmp_path, tables, features=["x1", "x2", "x3"], **reading["manifest"])
    results = run_study(folder, policy(models=["logistic", "cox", "crph"]), jobs=1)
    assert not failures(results) and "study.failures" not in results.tables
    best = roc_auc_score((truth.event == Event.DEFAULT) & (truth.time <= 12), truth.true_cumulative_pd([12]))
    for name in ("logistic", "cox", "crph"):
        assert results.metrics[f"study.{name}.auc"] == pytest.approx(best, abs=0.02)
