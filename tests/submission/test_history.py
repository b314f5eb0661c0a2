"""Default counts at every reference date, and windows that have not ended."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest

from tests.submission.test_panel import panel
from tests.support import failures, write_submission
from validator import validate
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides

DATES = pd.date_range("2021-03-31", periods=10, freq="QE")


def snapshots():
    generator = np.random.default_rng(0)
    rows = pd.DataFrame(
        [(n, n // 2, date) for n in range(120) for date in DATES], columns=["id", "obligor", "period"]
    )
    rows = rows.sample(frac=0.8, random_state=0)
    grade = generator.integers(0, 3, len(rows))
    return rows.assign(
        grade=np.array(list("CAB"))[grade],
        pd=0.05 * (grade + 1),
        ead=generator.random(len(rows)),
        default=1.0 * (generator.random(len(rows)) < 0.1),
        in_default=generator.random(len(rows)) < 0.05,
    )


def test_cells_and_shared_obligors_equal_a_loops():
    rows = snapshots()
    history = read_submission(rows, Overrides(manifest={"observed_until": "2023-03-31"})).history
    graded, loans, defaults = defaultdict(dict), Counter(), Counter()
    for (date, obligor), own in rows[rows.period <= "2022-03-31"].groupby(["period", "obligor"]):
        if not own.in_default.any():
            month, grade = 12 * date.year + date.month - 1, "CAB".index(own.grade[own.ead.idxmax()])
            graded[month][obligor] = grade
            loans[month, grade] += 1
            defaults[month, grade] += own.default.max()
    cells = history.cells.set_index(["month", "grade"])
    assert (cells.loans.to_dict(), cells.defaults.to_dict()) == (loans, defaults)
    assert history.cells.pd.to_numpy() == pytest.approx(0.05 * (history.cells.grade + 1))
    shared = Counter(
        (first, second, key)
        for first in graded
        for second in graded
        for obligor in graded[first].keys() & graded[second].keys()
        for key in {-1, graded[first][obligor] if graded[first][obligor] == graded[second][obligor] else -1}
        if 0 < second - first < 12
    )
    assert history.shared.set_index(["month", "later_month", "grade"]).loans.to_dict() == shared


def test_windows_that_have_not_ended_carry_capital_and_are_not_tested():
    rows = snapshots()
    rows.loc[rows.period > "2022-03-31", "default"] = None
    results = validate(rows, manifest={"observed_until": "2023-05-31"}, challengers=[])
    ended = validate(rows[rows.period.isin(DATES[[0, 4]])], challengers=[])
    assert not failures(results)
    for name in ("sample.loans", "sample.defaults", "sample.censored_share", "discrimination.auc"):
        assert results.metrics[name] == pytest.approx(ended.metrics[name])
    assert results.metrics["capital.ead"] == pytest.approx(rows.ead[rows.period == DATES[-1]].sum())


@pytest.mark.parametrize(("until", "labels"), [("2022-12-31", ["2021", "2022"]), ("2022-12-30", ["2021"])])
def test_a_year_ends_on_its_last_day(until, labels):
    rows = pd.DataFrame({"period": [2021, 2022, 2023], "count": 50, "default": 2, "pd": 0.03})
    history = read_submission(rows, Overrides(manifest={"observed_until": until})).history
    assert (history.cells.label.tolist(), history.shared) == (labels, None)


def test_a_panel_has_a_rate_for_each_period_whose_window_ends_in_it(tmp_path):
    cells = read_submission(write_submission(tmp_path, {"panel": panel()}, period_months=3)).history.cells
    by_date = cells.groupby("month")[["loans", "defaults"]].sum()
    assert by_date.loans.tolist() == [5, 6, 6, 4, 4, 5, 4]
    assert by_date.defaults.tolist() == [0, 1, 1, 1, 1, 1, 2]


def test_a_panel_under_observed_until_ends_with_its_latest_period(tmp_path):
    dated = panel().assign(period=lambda frame: DATES[frame.period - 1])
    sample = read_submission(write_submission(tmp_path, {"panel": dated}, observed_until="2023-06-30")).sample
    assert sample.windows == ("2021-06", "2022-06", "2023-06")
    assert sample.loans.query("window >= 0").groupby("window").pending.mean().tolist() == [0, 0, 1]
