"""A large book is repriced on cells. Here small ones are, and are set against pricing loan by loan."""

import numpy as np
import pytest

from benchmarks.books import simulate
from benchmarks.books.running import validate_book
from validator.book import book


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
