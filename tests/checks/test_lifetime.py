import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from sklearn.metrics import roc_auc_score
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

from tests.support import check, failures, rule, write_policy, write_submission
from validator import validate
from validator.report.html import render_html
from validator.simulation.lifetimes import simulate_lifetimes

MONTHS = (6, 12, 24, 36)
FEATURES = ["x0", "x1", "x2", "x3"]


def book(loans=3000, seed=0, months=MONTHS, kind="competing", **options):
    """True curves in the columns c6, c12 and so on."""
    drawn = simulate_lifetimes(loans, seed=seed, features=4, **options)
    curves = pd.DataFrame(drawn.true_cumulative_pd(months, kind), columns=[f"c{month}" for month in months])
    return pd.concat([drawn.features, curves], axis=1).assign(
        time=drawn.time, event=drawn.event, term=drawn.term
    )


def run(frame, kind="competing", challengers=(), **options):
    columns = {int(name[1:]): name for name in frame if name[0] == "c" and name[1:].isdigit()}
    manifest = {"curve": {"prepayment": kind, "columns": columns}} if columns else {}
    results = validate(frame, manifest=manifest, challengers=challengers, **{"jobs": 1} | options)
    assert failures(results) == {}
    return results


def raised(results):
    return {each.id: each.status for each in results.rules if each.topic == "Lifetime" and each.findings}


def section(results):
    return render_html(
        results.model_copy(update={"policy": results.policy | {"report": {"sections": ["lifetime"]}}})
    )


def notes(results):
    return " ".join(check(results, "lifetime").notes)


def cut(frame, month):
    return frame.assign(
        event=frame["event"].where(frame["time"] <= month, 0), time=frame["time"].clip(upper=month)
    )


@pytest.fixture(scope="module")
def two_folds(tmp_path_factory):
    settings = {"challenge": {"folds": 2}, "lifetime": {"hacs_base": "logistic"}}
    return write_policy(tmp_path_factory.mktemp("policy"), extends="basel3", **settings)


def test_a_complete_book_gives_plain_counts_means_and_binomial_tests():
    frame = book().assign(ead=lambda f: 1000 + 100 * f["x3"].abs(), lgd=0.4, realised_lgd=0.5)
    results = run(frame)
    rows = {row["span"]: row for row in results.tables["lifetime.horizons"]}
    for month in MONTHS:
        default, curve = (frame["event"] == 1) & (frame["time"] <= month), frame[f"c{month}"]
        assert results.metrics[f"lifetime.observed.m{month}.default_rate"] == pytest.approx(default.mean())
        assert results.metrics[f"lifetime.submitted.m{month}.mean_pd"] == pytest.approx(curve.mean())
        assert results.metrics[f"lifetime.submitted.m{month}.auc"] == pytest.approx(
            roc_auc_score(default, curve)
        )
        assert results.metrics[f"lifetime.submitted.m{month}.brier"] == pytest.approx(
            ((default - curve) ** 2).mean()
        )
        assert rows[f"1 to {month}"]["binomial_p"] == pytest.approx(
            binom.sf(default.sum() - 1, 3000, curve.mean())
        )
    later = (default & (frame["time"] > 12)).sum()
    assert rows["13 to 36"]["binomial_p"] == pytest.approx(
        binom.sf(later - 1, 3000, (curve - frame["c12"]).mean())
    )
    assert results.metrics["lifetime.loss_predicted"] == pytest.approx(0.4 * frame["ead"] @ curve)
    assert results.metrics["lifetime.loss_observed"] == pytest.approx(0.4 * frame["ead"] @ default)
    assert results.metrics["lifetime.loss_realised"] == pytest.approx(0.5 * frame["ead"] @ default)
    alive = frame[frame["time"] > 12]
    hazard = (alive["c24"] - alive["c12"]) / (1 - alive["c12"])
    within = roc_auc_score((alive["event"] == 1) & (alive["time"] <= 24), hazard)
    assert results.tables["lifetime.accuracy"][2]["interval_auc"] == pytest.approx(within)
    assert raised(results) == {}


def test_each_kind_of_curve_meets_its_own_estimator():
    frame = book(censoring=0.5, months=(12, 24))
    early = cut(frame, 30)  # statsmodels divides by zero once every loan has ended
    incidence = CumIncidenceRight(early["time"], early["event"])
    survival = SurvfuncRight(frame["time"], frame["event"] == 1)
    competing, censoring = run(frame), run(frame, "censoring")
    name = "lifetime.observed.m24.default_rate"
    assert competing.metrics[name] == pytest.approx(incidence.cinc[0][incidence.times <= 24][-1])
    assert censoring.metrics[name] == pytest.approx(1 - survival.surv_prob[survival.surv_times <= 24][-1])
    # With nothing but a curve, times and events, the one-year checks run and count no censored loan as good.
    # Their weights go by pool of PD, so they give this estimator exactly where all PDs are equal.
    one_year = incidence.cinc[0][incidence.times <= 12][-1]
    assert competing.metrics["sample.default_rate"] == pytest.approx(one_year, rel=0.01)
    assert run(frame.assign(c12=0.08, c24=0.2)).metrics["sample.default_rate"] == pytest.approx(one_year)


def test_a_curve_too_low_after_the_first_year_is_found():
    frame = book(20_000, censoring=0.3, default_hazard=0.003)
    assert raised(run(frame)) == {}
    for name in ("c24", "c36"):
        frame[name] = frame["c12"] + 0.7 * (frame[name] - frame["c12"])
    results = run(frame, policy="ifrs9")
    assert rule(results, "pd-understated").status == "green"
    assert rule(results, "lifetime-understated").status == "red"
    assert rule(results, "lifetime-understated").findings[0].startswith("Months 13 to 36: ")
    assert rule(results, "lifetime-loss-understated").status != "green"


def test_young_loans_with_high_pds_cannot_mask_a_low_curve():
    old, curves = book(6000), [f"c{month}" for month in MONTHS]
    old[curves] *= 0.6
    young = book(2000, seed=1).assign(time=1, event=0, **dict(zip(curves, (0.2, 0.3, 0.4, 0.5), strict=True)))
    results = run(pd.concat([old, young], ignore_index=True))
    assert results.metrics["lifetime.submitted.m36.mean_pd"] > results.metrics["lifetime.default_rate"]
    assert rule(results, "lifetime-understated").status == "red"


def test_one_understated_grade_is_named():
    frame = book(8000).assign(grade=np.tile(list("ABCDEFGH"), 1000))
    frame.loc[frame["grade"] == "C", [f"c{month}" for month in MONTHS]] *= 0.5
    (finding,) = rule(run(frame), "lifetime-grade-understated").findings
    assert finding.startswith(f"Grade C: {((frame['grade'] == 'C') & (frame['event'] == 1)).sum()} defaults")


def test_copies_of_an_obligors_loan_add_no_evidence():
    frame = book(1000, censoring=0.3).assign(obligor=range(1000))
    once, thrice = (run(pd.concat([frame] * copies, ignore_index=True)).tables for copies in (1, 3))
    assert thrice["lifetime.accuracy"][-1]["auc_se"] == pytest.approx(once["lifetime.accuracy"][-1]["auc_se"])
    assert thrice["lifetime.horizons"][-2]["binomial_p"] == pytest.approx(
        once["lifetime.horizons"][-2]["binomial_p"]
    )


def test_faults_are_found_without_times():
    frame = book(500).assign(id=range(500), pd=lambda f: f["c12"].round(4), default=lambda f: f["event"] == 1)
    frame.loc[3, "c36"], frame.loc[[4, 5], "c36"], frame.loc[6, "pd"] = 1.2, 0.0, 0.9
    results = run(frame.drop(columns=["time", "event"]))
    counts = [results.metrics[f"lifetime.{name}"] for name in ("out_of_range", "falling", "disagreeing")]
    assert counts == [1, 2, 1]
    assert results.tables["lifetime.faults"][0]["worst"] == "Loan 3: 120.00% at month 36"
    assert raised(results) == {"curve-invalid": "amber", "curve-disagrees-with-pd": "amber"}
    assert rule(results, "lifetime-understated").reason == "no `time` and `event` columns"
    assert "checked for faults only" in section(results)


def test_events_that_contradict_the_default_flag_are_counted():
    frame = book(500).assign(default=lambda f: (f["event"] == 1) & (f["time"] <= 12))
    frame.loc[frame.index[frame["default"]][:3], "event"] = 2
    assert "For 3 loans the `default` flag contradicts" in notes(run(frame))


def test_a_curve_without_prepayment_may_lie_a_little_above_the_pd():
    frame = book(1000, kind="censoring").assign(pd=book(1000)["c12"])
    assert run(frame, "censoring").metrics["lifetime.disagreeing"] <= 1
    assert run(frame.assign(pd=frame["pd"] / 2), "censoring").metrics["lifetime.disagreeing"] == 1000


def test_a_monthly_curve_is_tested_at_round_months_as_far_as_loans_were_watched():
    results = run(cut(book(months=range(1, 61), terms=(36, 60)), 50))
    assert [row["month"] for row in results.tables["lifetime.accuracy"]] == [12, 24, 36, 48, 50]
    assert "lifetime.observed.m49.default_rate" in results.metrics
    assert not any(".m51." in name for name in results.metrics)
    assert "beyond month 50: 10 months from 51 to 60" in notes(results)
    assert "tested only to month 50" in rule(results, "curve-untested").remarks[0]


def test_short_loans_running_off_do_not_vouch_for_long_ones(two_folds):
    months = (12, 36, 60)
    frame = pd.concat(
        [book(800, months=months), cut(book(800, 1, months, terms=(60,)), 20)], ignore_index=True
    )
    results = run(frame, challengers=["crph"], features=FEATURES, policy=two_folds)
    assert results.metrics["lifetime.last_month"] == 36
    assert "lifetime.crph.m36.auc" in results.metrics


def test_one_year_of_follow_up_is_no_evidence_for_ifrs9():
    results = run(cut(book(months=(12, 24, 36)), 12), policy="ifrs9")
    assert [row["span"] for row in results.tables["lifetime.horizons"]] == ["1 to 12"]
    assert (rule(results, "lifetime-evidence").status, results.verdict) == ("not_evaluated", "inconclusive")
    assert "Not estimable" in section(results)


def test_times_alone_give_the_observed_curve_but_do_not_satisfy_ifrs9():
    frame = book(8000)
    results = run(frame[["time", "event"]].assign(pd=frame["c12"]), policy="ifrs9")
    assert results.metrics["lifetime.observed.m36.default_rate"] == pytest.approx(
        (frame["event"] == 1).mean()
    )
    assert (rule(results, "lifetime-understated").reason, results.verdict) == ("no `curve`", "inconclusive")


@pytest.mark.parametrize(("event", "time"), [(3, 36), (1, 5), (0, 2)])
def test_nothing_is_ranked_when_all_loans_end_alike(event, time):
    results = run(book(200).assign(event=event, time=time), challengers=["crph"], features=FEATURES)
    assert rule(results, "lifetime-challenger-better").status == "not_evaluated"


def test_challengers_beat_a_blind_curve_and_follow_its_kind(two_folds):
    frame = book(4000, kind="censoring", prepayment_hazard=0.03, default_hazard=0.008)
    true_mean = frame["c36"].mean()
    frame = frame.assign(
        **{f"c{month}": frame[f"c{month}"].mean() for month in MONTHS}, pd=frame["c12"].mean()
    )
    names = ["hacs", "gbst", "crph"]
    results = run(frame, "censoring", names, features=FEATURES, policy=two_folds)
    assert true_mean > 1.3 * (frame["event"] == 1).mean()
    for name in names:
        assert results.metrics[f"lifetime.{name}.m36.mean_pd"] == pytest.approx(true_mean, rel=0.12)
    assert len(rule(results, "lifetime-challenger-better").findings) == 3


def test_results_do_not_depend_on_row_order_or_jobs(two_folds):
    frame, options = (
        book(1500, censoring=0.3),
        {"challengers": ["crph"], "features": FEATURES, "policy": two_folds},
    )
    first, second = run(frame, **options), run(frame.sample(frac=1, random_state=0), jobs=2, **options)
    assert second.metrics == pytest.approx(first.metrics)
    assert raised(first) == {}


def test_a_panel_is_tabulated_by_age_with_late_entry(tmp_path, two_folds):
    drawn = simulate_lifetimes(1200, features=4, late_entry=0.6, default_hazard=0.01)
    flags, entry, time = (drawn.features[["x0", "x1"]] > 0).astype(int), drawn.entry, drawn.time
    loan = np.repeat(np.arange(len(time)), (time - entry).astype(int))
    age = entry[loan] + pd.Series(loan).groupby(loan).cumcount().to_numpy()
    event = np.where(age + 1 == time[loan], drawn.event[loan], 0)
    panel = flags.iloc[loan].assign(id=loan, period=age, origination=0, event=event, pd=0.1)
    write_submission(tmp_path, {"panel": panel}, features=["x0", "x1"])
    results = validate(tmp_path, two_folds, challengers=["crph"], jobs=1)

    assert results.metrics["lifetime.loans"] == len(time)
    peer = PHReg(time, flags, drawn.event == 1, entry=entry + 0.5, ties="efron").fit()
    found = sorted(results.tables["lifetime.hazard_ratios"], key=lambda row: row["term"])
    assert [row["default_coefficient"] for row in found] == pytest.approx(peer.params, abs=1e-6)
    assert [row["default_se"] for row in found] == pytest.approx(peer.bse, abs=1e-6)
    alive, hazard = 1.0, 0.0
    for month in range(7, 13):
        at_risk = np.sum((entry < month) & (time >= month))
        hazard += alive * np.sum((time == month) & (drawn.event == 1)) / at_risk
        alive *= 1 - np.sum(time == month) / at_risk
    assert results.tables["lifetime.life_table"][1]["default_hazard"] == pytest.approx(hazard)


def test_lendingclub(public_data):
    metrics = validate(public_data / "lendingclub", challengers=["hacs", "gbst", "crph"], jobs=1).metrics
    assert metrics["lifetime.observed.m36.default_rate"] == pytest.approx(0.1296, abs=5e-5)
    for name in ("hacs", "gbst", "crph"):
        assert metrics[f"lifetime.{name}.m36.auc"] >= 0.665
        assert metrics[f"lifetime.{name}.m36.mean_pd"] == pytest.approx(0.1296, abs=0.01)
    assert metrics["profit.realised"] == pytest.approx(0.124, abs=0.001)
