"""Real data against values computed apart with SciPy, scikit-learn and a second IRB calculator."""

import numpy as np
import pandas as pd
import pytest

from tests.support import check, failures, pdf_pages, rule
from validator import validate
from validator.pipeline.results import render

REFERENCE = {
    "lendingclub": {
        "sample.loans": 21_721,
        "sample.defaults": 681,
        "discrimination.auc": 0.6443330095,
        "discrimination.ks": 0.2413814956,
        "calibration.brier": 0.0301434792,
        "calibration.jeffreys_p": 0.9853518841,
        "calibration.hosmer_lemeshow_p": 6.408224e-06,
        "capital.rwa": 259_806_081.74,
        "capital.expected_loss": 7_378_632.41,
        "capital.rwa_at_observed": 263_370_820.78,
        "capital.rwa_shortfall": 0.01372077,
        "capital.total_shortfall": -0.01330391,
        "capital.error.mae": 49.152871,
        "capital.error.mse": 5_993.5582,
        "capital.error.asymmetric": 173.716990,
    },
    "taiwan_cards": {
        "sample.loans": 15_000,
        "sample.defaults": 3_353,
        "discrimination.auc": 0.7214481054,
        "capital.rwa": 1_558_956_798.15,
    },
    "sp_ratings": {
        "sample.loans": 27_311,
        "sample.defaults": 442,
        "discrimination.auc": 0.8900914678,
        "calibration.jeffreys_p": 0.2135297793,
    },
}


def assert_reference(results, name):
    assert not failures(results)
    assert {key: results.metrics[key] for key in REFERENCE[name]} == pytest.approx(REFERENCE[name], rel=4e-7)


def test_lendingclub(public_data):
    results = validate(public_data / "lendingclub", challengers=["logistic", "xgboost"])
    assert_reference(results, "lendingclub")
    assert min(results.metrics[f"challengers.{name}.auc"] for name in ("logistic", "xgboost")) >= 0.68
    assert rule(results, "challenger-better").status == "amber"
    first_page = pdf_pages(render(results, ["pdf"])["report.pdf"])[0]
    for text in ("Grade A: 73 defaults in 5,754 loans (1.27%)", "Grade E has a lower PD", "Not evaluated"):
        assert text in first_page


def test_taiwan_is_cross_fitted(public_data):
    results = validate(public_data / "taiwan_cards", challengers=["logistic"])
    assert_reference(results, "taiwan_cards")
    assert "cross-fitted in 5 folds" in " ".join(check(results, "challengers").notes)


def test_the_bad_last_year_of_sp_is_within_its_cycle(public_data):
    results = validate(public_data / "sp_ratings")
    assert_reference(results, "sp_ratings")
    assert results.metrics["periods.latest.jeffreys_p"] == pytest.approx(0.0008, abs=5e-5)
    assert rule(results, "latest-period").status == "green"
    assert rule(results, "bad-year").remarks[0].startswith("The latest year defaulted at 2.53%")


def test_ecb_assumes_no_exposure_for_sp(public_data):
    results = validate(public_data / "sp_ratings", "ecb")
    assert not failures(results)
    assert check(results, "capital").reason == "no EAD given, and the policy assumes none"
    assert (rule(results, "number-of-grades").status, results.deficiency.grade) == ("red", 3)


def test_sp_migrations(public_data):
    counts = pd.read_csv(public_data / "sp_ratings" / "migration_2000.csv", index_col=0).iloc[:-1]
    cells = counts.stack().rename_axis(["grade", "end_grade"]).reset_index(name="count")
    cells["default"] = cells["count"] * (cells.end_grade == "D")
    cells["pd"] = cells.grade.map(dict(zip(counts.index, np.geomspace(1e-4, 0.2, 7), strict=True)))
    results = validate(cells, manifest={"grades": list(counts.index)})
    block = counts.to_numpy()[:, :7]
    down = [(i, j) for i in range(7) for j in range(i + 1, 7)]
    upper = sum((j - i) * block[i, j] for i, j in down) / sum(max(i, 6 - i) * block[i, j] for i, j in down)
    assert results.metrics["rating_system.bandwidth_upper"] == pytest.approx(upper)
    cell = {(row["from_grade"], row["to_grade"]): row for row in results.tables["rating_system.migration"]}
    assert cell["B", "default"]["share"] == pytest.approx(53 / 955)
    near, far = 1 / 1635, 6 / 1635
    z = (near - far) / np.sqrt((far * (1 - far) + near * (1 - near) + 2 * far * near) / 1635)
    assert cell["A", "C"]["z"] == pytest.approx(z)


def test_the_mortgage_panel(public_data):
    results = validate(public_data / "mortgage_panel", "ecb", challengers=[], manifest={"marker": None})
    assert not failures(results)
    panel = pd.read_csv(public_data / "mortgage_panel" / "panel.csv.gz").drop_duplicates()
    assert results.metrics["sample.excluded_rows"] == 38
    assert results.metrics["capital.ead"] == pytest.approx(panel.balance_time[panel.time == 57].sum())
    starts = panel.loc[panel.time % 4 == 1, ["id", "time"]].merge(panel[panel.status_time == 1], on="id")
    assert results.metrics["sample.defaults"] == np.sum(starts.time_y - starts.time_x < 4)
    assert results.metrics["lgd.realised"] == pytest.approx(panel.lgd_time.mean())
