"""A large book is repriced on cells. Here small ones are, and are set against pricing loan by loan."""

import re

import numpy as np
import pytest
from pandas import DataFrame, Series
from pandas.testing import assert_frame_equal
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from benchmarks.books import simulate
from benchmarks.books.running import validate_book
from tests.support import RETAIL, failures, retail
from validator import validate
from validator.book import book, exposure_table
from validator.common.arrays import count_up_to, sum_by
from validator.stats import irb_capital, pools
from validator.stats.logistic import fit_logistic
from validator.suites import running
from validator.suites.irb import recalibration


@pytest.mark.parametrize("policy", ["basel3", "uk"])
def test_cells_change_no_shortfall_by_a_hundredth_of_a_point_and_no_loan_s_capital(monkeypatch, policy):
    generator = np.random.default_rng(3)
    mixed = simulate.mixed(generator)
    mixed.loans["pd"] *= generator.lognormal(-0.3, 0.3, len(mixed.loans)).clip(max=2)
    exact = validate_book(mixed, policy)
    monkeypatch.setattr(book, "EXACT_UP_TO", 0)
    on_cells = validate_book(mixed, policy)
    assert on_cells.exposures.equals(exact.exposures)
    assert on_cells.metrics["capital.pd_pool_shortfall"] != exact.metrics["capital.pd_pool_shortfall"]
    for table, column in [
        *(("capital.shortfall", name) for name in ("shortfall", "lower", "upper")),
        ("calibration.ead_bands", "total_shortfall"),
        ("segments.results", "total_shortfall"),
    ]:
        found, wanted = ([row[column] for row in each.tables[table]] for each in (on_cells, exact))
        assert found == pytest.approx(wanted, abs=1e-4), (table, column)


def test_recalibration_on_groups_and_on_a_second_core_gives_what_it_gives_loan_by_loan(monkeypatch):
    loans = retail(20_000).assign(pd=lambda each: 0.6 * each["pd"])
    options = {"constants": RETAIL, "challengers": [], "manifest": {"segments": ["grade"]}}
    exact = validate(loans, **options).metrics
    for module, name in ((recalibration, "_EXACT_UP_TO"), (running, "EXACT_UP_TO")):
        monkeypatch.setattr(module, name, 0)
    alone, beside = (validate(loans, jobs=jobs, **options) for jobs in (1, 2))
    assert alone.metrics == beside.metrics and alone.tables == beside.tables
    names = [
        name for name in exact if re.fullmatch(r"recalibration\.\w+\.(mean_pd|brier|rwa|capital_mae)", name)
    ]
    assert len(names) == 16 and any(alone.metrics[name] != exact[name] for name in names)
    for name in names:  # an isotonic step can move by a loan or two, which shifts where its neighbours merge
        assert alone.metrics[name] == pytest.approx(exact[name], rel=0.01 if "isotonic" in name else 1e-3), (
            name
        )


def test_recalibration_on_groups_keeps_equal_pds_together(monkeypatch):
    loans = retail(20_000)
    loans["pd"] = 0.7 * loans.groupby("grade")["pd"].transform("mean")
    exact = validate(loans, constants=RETAIL, challengers=[]).tables
    monkeypatch.setattr(recalibration, "_EXACT_UP_TO", 0)
    grouped = validate(loans, constants=RETAIL, challengers=[]).tables
    for table in ("recalibration.reliability", "recalibration.methods"):
        assert_frame_equal(DataFrame(grouped[table]), DataFrame(exact[table]), rtol=1e-6, atol=1e-9)


def test_a_book_that_idle_cores_help_with_gives_what_one_core_gives(monkeypatch, tmp_path):
    monkeypatch.setattr(running, "_AMPLE_MEMORY_UP_TO", 0)
    monkeypatch.setattr(exposure_table, "_ROW_GROUP", 100_000)
    loans = retail(300_000)
    alone, helped = (validate(loans, constants=RETAIL, challengers=[], jobs=jobs) for jobs in (1, 3))
    assert alone.metrics == helped.metrics and alone.tables == helped.tables and not failures(helped)
    first, second = (
        (each.write(tmp_path / name, formats=[]) / "exposures.parquet").read_bytes()
        for name, each in (("alone", alone), ("helped", helped))
    )
    assert first == second


@pytest.mark.parametrize(("kinds", "asked_for"), [(7, 0), (7, 12), (7, 3), (200_000, 0)])
def test_long_sums_by_group_match_pandas(kinds, asked_for):
    generator = np.random.default_rng(0)
    group, values = generator.integers(kinds, size=700_000), generator.random(700_000)
    wanted = Series(values).groupby(group).sum().reindex(range(max(group.max() + 1, asked_for)), fill_value=0)
    np.testing.assert_allclose(sum_by(group, values, asked_for), wanted, rtol=1e-12)


def test_arrays_that_are_worked_in_blocks_match_other_libraries():
    generator = np.random.default_rng(0)
    odds = generator.normal(-3, 1, 600_000)
    pd, edges = expit(odds), np.array([0.01, expit(odds[0]), 0.2])
    defaults = (generator.random(len(pd)) < pd).astype(float)
    fit = LogisticRegression(C=1e12, solver="newton-cholesky", tol=1e-10).fit(odds[:, None], defaults)
    found = fit_logistic(odds, defaults, np.ones(len(pd))).coefficients
    assert found == pytest.approx([*fit.intercept_, *fit.coef_[0]], rel=1e-7)
    assert np.array_equal(pools.assign(pd, np.sort(edges)), np.digitize(pd, np.sort(edges), right=True))
    terms = {"maturity": generator.uniform(1, 5, len(pd)), "in_default": defaults > 0}
    some = generator.integers(len(pd), size=1000)
    whole, part = (
        irb_capital(pd, 0.4, **terms),
        irb_capital(pd[some], 0.4, **{k: v[some] for k, v in terms.items()}),
    )
    assert all(
        values[some] == pytest.approx(getattr(part, name), rel=1e-13) for name, values in vars(whole).items()
    )


@pytest.mark.parametrize("odd_one", [0, 36, 2.5, -1, 1e6, np.inf])
def test_whole_months_are_placed_as_a_search_would_place_them(odd_one):
    months, edges = np.r_[np.arange(1000.0) % 37, odd_one], np.array([0, 2.5, 3, 12, 36])
    assert np.array_equal(count_up_to(edges, months), np.digitize(months, edges))
