from pathlib import Path

import numpy as np
import pytest

from validator.pipeline.batch.comparison import Entry, compare
from validator.pipeline.batch.discovery import Found
from validator.pipeline.batch.outliers import find_outliers, modified_z
from validator.pipeline.batch.task import Settings
from validator.policy.schema import Policy
from validator.record import CheckResult, Record, RuleResult, Subject


def bank(currency="EUR", short=0.0, lower=-1.0, verdict="green", assumed=0, **rules):
    capital = {"ead": 1000, "rwa": 500, "ead_assumed": assumed, "judged_shortfall_amount": short}
    capital |= {"judged_shortfall": short and short / 100, "judged_shortfall_lower": lower}
    return Record(
        verdict=verdict,
        subject=Subject(currency=currency),
        checks=[CheckResult(id="capital", title="Capital", status="done")],
        metrics={f"capital.{name}": value for name, value in capital.items()},
        rules=[RuleResult(id=name, title=name, status=status) for name, status in rules.items()],
    )


def tables(**banks):
    entries = [Entry(Found(name, name, Path(name)), record) for name, record in banks.items()]
    return compare(entries, Settings(Policy())).tables


def test_amounts_are_added_only_within_a_currency_and_never_netted():
    found = tables(
        a=bank(short=30, lower=0.1),
        b=bank("eur ", short=4),
        c=bank(short=-50),
        d=bank("USD", short=None),
        unnamed=bank("", short=7),
        notional=bank(short=9, assumed=1),
    )
    assert [list(row.values()) for row in found["batch.totals"]] == [
        ["EUR", 3, 3000, 1500, 2, 34, 30],
        ["USD", 1, 1000, 500, None, None, None],
    ]
    assert {row["submission"] for row in found["batch.caveats"] if "in no sum" in row["caveat"]} == {
        "d",
        "unnamed",
    }
    notional = next(row for row in found["batch.submissions"] if row["submission"] == "notional")
    assert (notional["rwa"], notional["currency"], notional["shortfall"]) == (None, None, 0.09)


def test_the_worst_come_first_and_recurring_findings_count_where_they_were_evaluated():
    found = tables(
        a=bank(low="green", rare="green"),
        b=bank(verdict="amber", low="amber", rare="amber"),
        c=bank(verdict="red", short=1, low="red"),
        d=bank(verdict="inconclusive", low="not_evaluated"),
        e=bank(verdict="red", short=2, low="green"),
    )
    assert [row["submission"] for row in found["batch.submissions"]] == list("ecdba")
    assert [list(row.values()) for row in found["batch.recurring"]] == [
        ["low", "low", 1, 1, 4, 0.5, "c, b", True]
    ]


def test_the_modified_z_score_is_the_gap_over_the_scaled_median_gap():
    assert modified_z(np.array([1.0, 2, 3, 4, 13]))[-1] == pytest.approx(0.6745 * 10 / 1, rel=1e-4)


@pytest.mark.parametrize(
    ("column", "values", "outliers"),
    [
        ("auc", [0.70, 0.71, 0.72, 0.73, 0.74, 0.51, 0.52, None], [5, 6]),  # one does not mask the other
        ("auc", [0.7, 0.7, 0.7, 0.7, 0.7, 0.5], [5]),
        ("auc", [0.700, 0.701, 0.702, 0.703, 0.72], []),  # too small a gap to matter
        ("auc", [0.70, 0.71, 0.72, 0.5], []),  # too few to tell
        ("auc", [0.7] * 6, []),
        ("mean_pd", [0.010, 0.011, 0.012, 0.013, 0.001, 0], [4]),
    ],
)
def test_outliers(column, values, outliers):
    rows = [{"submission": number, column: value} for number, value in enumerate(values)]
    assert sorted(row["submission"] for row in find_outliers(rows)) == outliers
