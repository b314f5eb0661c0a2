"""A large book is repriced on cells. Here small ones are, and are set against pricing loan by loan."""

import re

import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from benchmarks.books import simulate
from benchmarks.books.running import validate_book
from tests.support import RETAIL, retail
from validator import validate
from validator.book import book
from validator.checks import recalibration, registry
from validator.common.arrays import count_up_to
from validator.stats import irb_capital, pools
from validator.stats.logistic import fit_logistic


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
    for module, name in ((recalibration, "_EXACT_UP_TO"), (registry, "EXACT_UP_TO")):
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
