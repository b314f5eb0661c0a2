"""Grade tables as banks publish them."""

import numpy as np
import pandas as pd
import pytest

from tests.support import failures, plain_k, refused, rule
from validator import validate
from validator.submission.intake import read_submission

BANDS = pd.DataFrame(
    [
        ("0.00 to <0.50", 3000, 4, 0.0023),
        ("0.00 to <0.15", 1000, 1, 0.0009),
        ("0.15 to <0.50", 2000, 3, 0.0030),
        ("0.50 to <2.5", 500, 6, 0.0100),
        ("0.50 to <1.75", 500, 6, 0.0100),
        ("1.75 to <2.5", "-", "-", "-"),
        ("2.5 to <10", None, None, None),
        ("10 to <100", 100, 15, 0.2000),
        ("100 (Default)", 40, 38, 1),
        ("Subtotal", 3640, 63, 0.0199),
    ],
    columns=["band", "obligors", "defaults", "pd"],
)


def as_file(table, folder):
    table.to_csv(folder / "bands.csv", index=False)
    return folder / "bands.csv"


@pytest.mark.parametrize(
    "table",
    [
        BANDS,
        BANDS[:-1],
        BANDS.iloc[[9, 1, 2, 0, 4, 5, 3, 6, 7, 8]],
        BANDS.assign(band=[*"abcdefghi", "Total"]),
        BANDS[:-1].drop(columns="band"),
        BANDS.drop(index=1),
    ],
    ids=["whole", "no total", "parts first", "no ranges", "no labels", "some parts"],
)
def test_each_obligor_counts_once(tmp_path, table):
    results = validate(as_file(table, tmp_path))
    assert not failures(results)
    assert [results.metrics[f"sample.{name}"] for name in ("loans", "defaults", "in_default")] == [
        3600,
        25,
        40,
    ]
    assert "Left out as subtotals" in " ".join(results.interpretations)


def test_counts_that_add_up_by_chance_stay():
    grades = pd.DataFrame(
        {"count": [300, 100, 200, 200, 200], "default": 0, "pd": [0.001, 0.002, 0.004, 0.01, 0.01]}
    )
    assert read_submission(grades.assign(region="Total")).sample["count"].sum() == 1000


def test_a_total_that_is_none_stops(tmp_path):
    with refused("false_total", rows=[11]):
        read_submission(as_file(BANDS.replace({3640: 5000, 63: 99}), tmp_path))


def test_default_rates_stand_in_for_counts():
    grades = pd.DataFrame(
        {"obligors": [1000, 300, 0], "default_rate": ["0.20%", "3.33%", None], "pd": [0.002, 0.03, None]}
    )
    assert read_submission(grades).sample["default"].tolist() == [2, 10]


def capital_table(errors):
    """Each band's loans have PDs of 0.4 and 1.6 times its mean, and the bank's RWA is right for those."""
    pd_ = np.array([0.002, 0.01, 0.03])
    rwa = [1e6 * 12.5 * np.mean([plain_k(share * mean, 0.4, "qrre") for share in (0.4, 1.6)]) for mean in pd_]
    table = pd.DataFrame({"pd": [*pd_, 1], "rwa": [*(rwa * np.array(errors)), 3e5]})
    return table.assign(obligors=500, ead=1e6, lgd=0.4, asset_class="qrre")


def test_with_no_outcome_capital_is_reconciled_and_averages_are_no_breaks():
    results = validate(capital_table([1, 1, 1]).assign(lgd=0.5, rwa=lambda table: table.rwa * 1.25))
    assert not failures(results)
    assert (results.verdict, results.metrics["reconciliation.breaks"]) == ("inconclusive", 0)
    assert results.metrics["reconciliation.gross_gap"] == 0 != results.metrics["reconciliation.rwa_gap"]
    assert "sample.defaults" not in results.metrics
    assert b"No outcomes were given" in results.rendered(["html"]).files["report.html"]


def test_bands_that_are_far_off_are_breaks_even_if_they_cancel():
    results = validate(capital_table([1.25, 2.5, 0.65]).assign(lgd=0.5))
    assert (results.metrics["reconciliation.breaks"], rule(results, "rwa-reconciliation").status) == (
        2,
        "red",
    )


def test_loans_with_no_outcome_are_refused_unless_that_is_meant():
    loans = pd.DataFrame({"pd": [0.01, 0.02], "status": ["paid", "lost"]})
    with refused("column_missing", key="columns.default"):
        read_submission(loans)
    results = validate(loans, manifest={"columns": {"default": None}})
    assert (results.verdict, failures(results)) == ("inconclusive", {})


def test_kutxabanks_backtest(public_data):
    columns = {"count": "obligors_start", "pd": "average_pd", "grade": "pd_range"}
    metrics = validate(public_data / "pillar3" / "kutxabank_cr9.csv", "ecb", columns=columns).metrics
    assert (metrics["sample.loans"], metrics["sample.defaults"]) == (316_144, 1_025)


@pytest.mark.parametrize(
    ("name", "constants", "reported", "gap"),
    [
        ("kutxabank_cr6", {"asset_class": "residential_mortgage"}, 6071.6, -0.0043),
        ("dekabank_corporates_cr6", {"asset_class": "corporate", "approach": "foundation"}, 3600.3, -0.0048),
    ],
)
def test_published_rwa(public_data, name, constants, reported, gap):
    results = validate(public_data / "pillar3" / f"{name}.csv", "ecb", constants=constants)
    assert len(results.tables["capital.grades"]) > 3  # pools of PD, although no outcome is known
    assert results.metrics["reconciliation.reported_rwa"] / 1e6 == pytest.approx(reported, abs=0.05)
    assert results.metrics["reconciliation.rwa_gap"] == pytest.approx(gap, abs=0.00005)
    assert (results.verdict, rule(results, "rwa-reconciliation").status) == ("inconclusive", "green")


def test_bands_that_all_lean_one_way_by_a_tenth_do_not_reconcile():
    results = validate(capital_table([1.25 * 0.9] * 3).assign(lgd=0.5))
    assert (results.metrics["reconciliation.breaks"], rule(results, "rwa-reconciliation").status) == (
        0,
        "red",
    )


GRADES = [("A", 5000, 5, 0.001), ("B", 4000, 40, 0.01), ("C", 1000, 50, 0.05)]
PART, TOTAL = ("of which SME", 900, 2, 0.0011), ("Total", 10_000, 95, None)


@pytest.mark.parametrize(
    "rows",
    [
        [GRADES[0], PART, GRADES[1], PART, GRADES[2], TOTAL],
        [GRADES[0], ("of\u00a0which SME", *PART[1:]), *GRADES[1:]],
        [TOTAL, *((f"of which {name}", *rest) for name, *rest in GRADES)],
        [*GRADES[:2], ("Investment grade", 9000, 45, None), GRADES[2], TOTAL],
    ],
)
def test_parts_of_a_row_and_subtotals_without_a_pd_count_once(tmp_path, rows):
    results = validate(as_file(pd.DataFrame(rows, columns=["grade", "obligors", "defaults", "pd"]), tmp_path))
    assert (results.metrics["sample.loans"], results.metrics["sample.defaults"]) == (10_000, 95)
