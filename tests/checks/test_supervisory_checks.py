import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta, ttest_1samp

from scripts.samples.corporate import simulate_corporate
from tests.support import RETAIL, check, retail, rule, write_submission
from validator import validate


def test_the_ecb_example_from_a_submission():
    grades = pd.DataFrame(
        {"grade": list("ABC"), "count": [100, 200, 100], "default": [1, 6, 10], "overridden": [0, 30, 10]}
    )
    declared = {"initial_auc": 0.8, "initial_cv": 0.3}
    results = validate(
        grades.assign(pd=[0.01, 0.025, 0.08], ead=[2, 1, 1]),
        "ecb",
        constants=RETAIL,
        manifest={"declared": declared},
    )
    expected = {"auc": 0.707341, "auc_p": 0.054882, "herfindahl": 0.107211, "concentration_p": 0.393210}
    expected |= {"herfindahl_by_exposure": 0.107211, "override_rate": 0.1, "grades": 3}
    assert {name: results.metrics[f"rating_system.{name}"] for name in expected} == pytest.approx(
        expected, abs=1e-6
    )
    assert rule(results, "concentration-rise").status == "not_evaluated"
    assert rule(results, "number-of-grades").status == "green"


@pytest.fixture(scope="module")
def corporate():
    loans = simulate_corporate(1500, range(2022, 2026))
    return loans, validate(loans, "ecb", constants={"asset_class": "corporate"})


def test_windows_are_pooled_and_capital_is_the_latest(corporate):
    loans, results = corporate
    rates = loans.groupby("period").default.mean()
    assert [row["default_rate"] for row in results.tables["periods.windows"]] == pytest.approx(list(rates))
    assert results.metrics["periods.long_run_default_rate"] == pytest.approx(rates.mean())
    assert results.metrics["sample.loans"] == len(loans)
    assert results.metrics["capital.ead"] == loans.ead[loans.period == 2025].sum()
    assert "fewer than five years" in check(results, "periods").notes[0]


def test_migration_keeps_defaults_and_exits_in_the_denominator(corporate):
    loans, results = corporate
    latest = loans[loans.period == 2025]
    shares = pd.crosstab(latest.grade, latest.end_grade, normalize="index")
    for cell in results.tables["rating_system.migration"]:
        assert cell["share"] == pytest.approx(shares.loc[cell["from_grade"]].get(cell["to_grade"], 0))


def test_the_lgd_test(corporate):
    loans, results = corporate
    errors = (loans.realised_lgd - loans.lgd).dropna()
    assert results.metrics["lgd.t_test_p"] == pytest.approx(
        ttest_1samp(errors, 0, alternative="greater").pvalue
    )
    assert [row["grade"] for row in results.tables["lgd.grades"]] == ["25%", "35%", "45%"]
    worse = validate(
        loans.assign(realised_lgd=loans.realised_lgd + 0.2), constants={"asset_class": "corporate"}
    )
    assert rule(worse, "lgd-understated").status == "red"


def test_a_continuous_lgd_is_tested_in_the_ecb_segments():
    loans = retail(4000).assign(lgd=np.linspace(0, 1, 4000))
    results = validate(loans.assign(realised_lgd=(loans.lgd + loans.pd).where(loans.default == 1)))
    assert [row["grade"] for row in results.tables["lgd.grades"]][:3] == [
        "0% to 5%",
        "5% to 10%",
        "10% to 20%",
    ]


def test_psi_treats_missing_as_a_bin(tmp_path):
    before, after = retail(4000, 1, ["utilisation", "housing"]), retail(4000, 2, ["utilisation", "housing"])
    after.loc[:999, "utilisation"] = np.nan
    folder = write_submission(
        tmp_path, {"data": after, "development": before}, features=["utilisation", "housing"]
    )
    results = validate(folder, challengers=[])
    old, new = (frame.grade.value_counts(normalize=True) for frame in (before, after))
    assert results.metrics["stability.grade_psi"] == pytest.approx(((new - old) * np.log(new / old)).sum())
    (finding,) = rule(results, "population-shift").findings
    assert finding.startswith("utilisation has shifted")


def test_a_book_with_no_defaults_under_the_low_default_policy():
    book = pd.DataFrame({"grade": list("ABC"), "count": [100, 400, 300], "default": 0})
    bold, prudent = (
        validate(book.assign(pd=pd_), "low-default")
        for pd_ in ([0.0005, 0.0006, 0.001], [0.002, 0.003, 0.005])
    )
    assert [row["bound"] for row in bold.tables["low_default.grades"]] == pytest.approx(
        1 - 0.25 ** (1 / np.array([800, 700, 300]))
    )
    assert bold.metrics["low_default.margin"] == pytest.approx(beta.ppf(0.75, 0.5, 800.5))
    assert bold.metrics["low_default.margin_cost"] > 0
    assert (bold.verdict, prudent.verdict) == ("amber", "green")


def test_year_on_year_and_the_opinion(tmp_path):
    loans = retail(20_000)
    last_year = validate(
        loans.assign(pd=loans.pd / 2), constants=RETAIL | {"lgd": 0.2}, manifest={"declared": {"loans": 5}}
    )
    last_year.write(tmp_path / "last", formats=[])
    (tmp_path / "opinion.md").write_text("# Opinion\n\nThe verdict is green.", encoding="utf-8")
    loans.loc[loans.default.idxmax(), "pd"] = 0
    results = validate(
        loans, constants=RETAIL | {"lgd": 0.2}, previous=tmp_path / "last", opinion=tmp_path / "opinion.md"
    )
    trends = {"pd-understated": "closed", "lgd-under-floor": "continuing", "extreme-pds": "new"}
    trends |= {"declared-totals": "not_retested", "discrimination": None}
    assert {name: rule(results, name).trend for name in trends} == trends
    moved = {row["id"]: row for row in results.tables["previous.measures"]}
    assert moved["sample.mean_pd"]["change"] == pytest.approx(loans.pd.mean() / 2, rel=1e-3)
    assert results.verdict == "amber"
