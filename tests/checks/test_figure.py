"""Page one's amount adds up, and can be redone from the rows."""

import io
import math
import re
from pathlib import Path
from statistics import NormalDist

import numpy as np
import openpyxl
import pandas as pd
import pytest

from benchmarks.books import histories, simulate
from benchmarks.books.running import validate_book
from benchmarks.books.truth import requirement
from validator import validate
from validator.report.workbook import render_workbook

BOOKS = {
    "facilities": lambda rng: simulate.corporate(rng, 1500, 2, fault="split", median_pd=0.02),
    "losses": lambda rng: simulate.losses(rng, 0.35, 0.45, 0.5),
    "lines": lambda rng: simulate.credit_lines(rng, ccf=0.4, true_ccf=0.6),
    "stock": simulate.defaulted_stock,
    "brokers": lambda rng: histories.bank(rng, [4000] * 4, fault="brokers"),
}


@pytest.fixture(scope="module", params=BOOKS)
def run(request):
    book = BOOKS[request.param](np.random.default_rng(3))
    return book, validate_book(book)


def test_the_exposures_and_every_breakdown_add_up_to_page_one(run):
    book, results = run
    amount, exposures = results.metrics["shortfall.amount"], results.exposures
    breakdown = pd.DataFrame(results.tables["shortfall.breakdown"])
    sums = [exposures["shortfall_amount"].sum(), *breakdown.groupby("by")["amount"].sum()]
    sums += [
        sum(row["amount"] for row in results.tables[f"shortfall.{name}"])
        for name in ("steps", "parts", "rebuild")
    ]
    assert [*sums, results.headlines[0].amount] == pytest.approx([amount] * (len(sums) + 1), rel=1e-9)
    assert {"grade", "size", *book.manifest.get("segments", [])} == set(breakdown["by"])
    for name in book.manifest.get("segments", []):
        by_group = exposures.groupby(name, observed=True)["shortfall_amount"].sum().to_dict()
        assert by_group == pytest.approx(
            breakdown[breakdown["by"] == name].set_index("group")["amount"].to_dict()
        )


def test_another_calculator_gets_each_exposure_s_amount_from_the_file(run):
    book, results = run
    frame = results.exposures.query("~in_default")
    years = book.loans["maturity"].to_numpy()[frame["row"] - 1] if "maturity" in book.loans else 2.5
    held, needed = (
        requirement(
            *(frame[prefix + name].to_numpy() for name in ("pd", "lgd", "ead")),
            frame["asset_class"].to_numpy(),
            years,
        )
        for prefix in ("", "fitted_")
    )
    assert frame["shortfall_amount"].to_numpy() == pytest.approx(needed - held, rel=1e-7, abs=1e-5)


def recalculated(sheet, address):
    """What a spreadsheet would make of the cell, from the formulas alone."""
    content = sheet[address].value
    if not isinstance(content, str):
        return content
    if total := re.fullmatch(r"=SUM\((.+)\)", content):
        return sum(recalculated(sheet, cell.coordinate) for (cell,) in sheet[total[1]])
    functions = {
        "NORMSDIST": NormalDist().cdf,
        "NORMSINV": NormalDist().inv_cdf,
        "EXP": math.exp,
        "LN": math.log,
    }
    functions |= {
        "SQRT": math.sqrt,
        "MAX": max,
        "OR": lambda *each: any(each),
        "IF": lambda c, a, b: a if c else b,
    }
    cells = {name: recalculated(sheet, name) for name in set(re.findall(r"\b[A-Z]\d+\b", content))}
    return eval(content[1:].replace("^", "**"), functions | cells)


def test_the_workbook_s_formulas_rebuild_the_amount(run):
    _, results = run
    sheet = openpyxl.load_workbook(io.BytesIO(render_workbook(results)))["Shortfall - rebuild"]
    total = sheet.cell(sheet.max_row, sheet.max_column).coordinate
    assert recalculated(sheet, total) == pytest.approx(results.metrics["shortfall.amount"], rel=1e-8)
    sheet["E2"] = 1.5 * sheet["E2"].value  # a fitted PD
    assert recalculated(sheet, total) > results.metrics["shortfall.amount"] + 1


def test_the_manual_s_book_is_redone_with_plain_numpy():
    pd_, count = np.array([0.01, 0.04, 0.01, 0.04]), np.array([4000, 1000, 800, 200])
    defaults, broker = (
        np.array([[36, 36, 15, 15], [60, 60, 25, 25], [44, 44, 18, 18]]),
        np.array([0, 0, 1, 1]) == 1,
    )
    book = pd.DataFrame(
        {"period": np.repeat([2023, 2024, 2025], 4), "default": defaults.ravel()}
        | {name: np.tile(each, 3) for name, each in {"pd": pd_, "count": count, "ead": 1e4 * count}.items()}
        | {"grade": ["A", "B"] * 6, "channel": np.tile(np.where(broker, "broker", "branch"), 3)}
    )
    constants = {"asset_class": "other_retail", "lgd": 0.45}
    results = validate(book, constants=constants, manifest={"segments": ["channel"]}, challengers=[])

    expected = pd_ * count
    yearly = defaults.sum(axis=1) / expected.sum()
    level = yearly.mean()
    sampling = (1 - defaults.sum() / (3 * count.sum())) / defaults.sum()
    swing = (2 * 0.35**2 + ((yearly / level - 1) ** 2).sum() - 2 * 3 * sampling) / 4
    error = np.sqrt(sampling + swing / (3 * 0.7 / 1.3))
    factor = (defaults[:, broker].sum() / expected[broker].sum()) / (
        defaults[:, ~broker].sum() / expected[~broker].sum()
    )
    factors = np.where(broker, factor, 1)
    fitted = pd_ * factors * level / np.average(factors, weights=expected)
    held, needed = (requirement(each, 0.45, 1e4 * count, "other_retail", 1).sum() for each in (pd_, fitted))

    metrics = results.metrics
    assert results.exposures["fitted_pd"].to_numpy() == pytest.approx(fitted)
    assert (metrics["shortfall.held"], metrics["shortfall.amount"]) == pytest.approx((held, needed - held))
    assert metrics["calibration.level_upper"] == pytest.approx(level * np.exp(1.959964 * error))
    manual = (Path(__file__).parents[2] / "docs/methods/shortfall.md").read_text(encoding="utf-8")
    for figure in (f"{held:,.0f}", f"{needed - held:,.0f}", f"{level:.3f}", f"{factor:.3f}", f"{error:.3f}"):
        assert figure in manual
