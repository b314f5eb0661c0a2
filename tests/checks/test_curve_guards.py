"""Curves and censoring as banks really have them, on loans with constant, known monthly hazards."""

import numpy as np
import pandas as pd
import pytest

from tests.support import check, failures, rule, write_submission
from validator import validate

MONTHS = (12, 24, 36)


def book(size, terms=(36,), watched=999, prepayment=0.0):
    """Each loan's true curve, which assumes no prepayment and ignores the term."""
    generator = np.random.default_rng(0)
    x, term = generator.normal(size=size), generator.choice(terms, size)
    hazard = np.minimum(0.004 * np.exp(0.8 * x), 0.3)
    leaves = generator.geometric(np.clip(prepayment * np.exp(0.8 * x), 1e-9, 0.5))
    ends = np.stack([generator.geometric(hazard), leaves, term, np.broadcast_to(watched, size)])
    event = np.array(["default", "prepaid", "matured", "censored"])[ends.argmin(axis=0)]
    curve = {f"c{month}": 1 - (1 - hazard) ** month for month in (3, 6, *MONTHS)}
    return pd.DataFrame(
        {"id": np.arange(size), "time": ends.min(axis=0), "event": event, "term": term, **curve}
    )


def run(loans, months=MONTHS, prepayment="competing"):
    columns = {month: f"c{month}" for month in months}
    results = validate(loans, manifest={"curve": {"columns": columns, "prepayment": prepayment}})
    assert not failures(results)
    return results


def test_a_curve_rising_past_the_term_hides_nothing():
    loans = book(20_000, terms=(12, 12, 36))
    assert rule(run(loans), "lifetime-understated").status == "green"
    low = loans.assign(**{f"c{m}": loans.c12 + 0.4 * (loans[f"c{m}"] - loans.c12) for m in (24, 36)})
    assert rule(run(low), "lifetime-understated").status == "red"


def test_a_curve_may_be_blank_after_the_term():
    loans = book(1000, terms=(12, 36))
    blank = loans.assign(c24=loans.c24.where(loans.term > 12), c36=loans.c36.where(loans.term > 12))
    expected = np.where(loans.term > 12, loans.c36, loans.c12).mean()
    assert run(blank).metrics["lifetime.submitted.m36.mean_pd"] == pytest.approx(expected)


def test_true_pds_pass_when_the_riskier_loans_leave_first():
    results = run(book(100_000, prepayment=0.025), prepayment="censoring")
    assert results.metrics["calibration.observed_to_predicted"] == pytest.approx(1, abs=0.04)
    assert rule(results, "pd-understated").status == "green"


def test_a_young_book_is_tested_as_far_as_it_was_watched():
    loans = book(6000, watched=9)
    results = run(loans.assign(**{f"c{m}": loans[f"c{m}"] / 3 for m in (3, 6, 12)}), months=(3, 6, 12))
    assert rule(results, "lifetime-understated").status == "red"


def test_a_term_in_years_is_not_used():
    assert "The term is not used" in " ".join(run(book(500).assign(term=3)).interpretations)


def test_a_pd_from_a_curve_out_of_range_is_a_finding():
    loans = book(500)
    loans.loc[0, "c12"] = -0.01
    assert rule(run(loans), "curve-invalid").status == "amber"


def test_a_marker_that_gives_the_default_away_is_refused(tmp_path):
    loans = book(600, watched=24)
    panel = loans.loc[loans.index.repeat(loans.time), ["id", "time", "event"]].reset_index(drop=True)
    panel["period"] = panel.groupby("id").cumcount() + 1
    panel["event"] = panel.event.where(panel.period == panel.pop("time"), "censored")
    panel["arrears"] = np.random.default_rng(0).normal(6 * (panel.event == "default"))
    results = validate(write_submission(tmp_path, {"panel": panel.assign(pd=0.06)}, marker="arrears"))
    assert "gives away default" in check(results, "dynamic").reason
