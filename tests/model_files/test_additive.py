import hashlib
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support import refused
from validator.errors import InputError

PAGE = (Path(__file__).parents[2] / "docs" / "model-files.md").read_text(encoding="utf-8")
SCORECARD, LOGISTIC, COX = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
SCORECARD_CSV, LOGISTIC_CSV, COX_CSV = re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)
SCORECARD_EUROPEAN = (
    SCORECARD_CSV.replace(",", ";").replace(";500\n", ";500,0\n").replace("variable", "Variable")
)


@pytest.mark.parametrize(
    ("name", "text"),
    [("card.yaml", SCORECARD), ("card.csv", SCORECARD_CSV), ("card.csv", SCORECARD_EUROPEAN)],
    ids=["yaml", "csv", "semicolons"],
)
def test_scorecard_points_become_odds(load, score, name, text):
    model = load(name, text)
    loans = pd.DataFrame(
        {
            "income": [50000, 49999.99, 20000, 19999, -999, None, 1],
            "home": ["OWN", "RENT", "MORTGAGE", "RENT", "RENT", "OWN", "BOAT"],
        }
    )
    scores = score(model, loans)
    good_to_bad = [50 * 2 ** ((points - 600) / 20) for points in (600, 550, 570, 520, 510, 530)]
    assert_allclose(scores.pd, [*(1 / (1 + odds) for odds in good_to_bad), np.nan], rtol=1e-12)
    assert {reason: list(np.flatnonzero(rows)) for reason, rows in scores.unscored.items()} == {
        "unseen category in column home ('BOAT')": [6]
    }
    assert (model.name, model.kind, model.size) == (name, "Scorecard", len(text))
    assert (model.inputs, model.categorical) == (["income", "home"], {"home"})
    assert model.sha256 == hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize(
    ("name", "text"), [("m.yaml", LOGISTIC), ("m.csv", LOGISTIC_CSV)], ids=["yaml", "csv"]
)
def test_logistic_terms(load, score, name, text):
    loans = pd.DataFrame(
        {
            "dti": [10, 25, None],
            "income": [500000, None, 1],
            "home": ["OWN", "RENT", "OWN"],
            "age": [30, 31, 40],
        }
    )
    scores = score(load(name, text), loans)
    log_odds = [-3 + 0.4 - 1.5 + 0 + 0.36, -3 + 1 + 0.25 + 0.3 - 0.18]
    assert_allclose(scores.pd, [*(1 / (1 + math.exp(-z)) for z in log_odds), np.nan], rtol=1e-12)
    assert list(scores.unscored) == ["missing value in column dti"]
    assert "Column home: 1 row has an unlisted value" in scores.notes[-1]
    assert_allclose(score(load(name, text, positive_class=0), loans).pd, 1 - scores.pd)


def test_cox_model_fills_the_curve(load, score):
    loans = pd.DataFrame({"dti": [18, 28, 1e6], "home": ["OWN", "RENT", "OWN"]})
    scores = score(load("cox.yaml", COX), loans)
    assert scores.pd is None
    assert list(scores.curve) == [12, 24, 36]
    assert_allclose(scores.curve[24], [0.05, 1 - 0.95 ** math.exp(0.55), 1], rtol=1e-12)
    assert_allclose(score(load("cox.csv", COX_CSV), loans).curve[24], scores.curve[24])
    by_hazard = re.sub("survival: .*", "cumulative_hazard: {24: 0.1, 12: 0}", COX)
    curve = score(load("cox.yaml", by_hazard), loans).curve
    assert_allclose([curve[12][2], curve[24][0]], [0, 1 - math.exp(-0.1)])


def test_gaps_between_bins_and_infinities_are_not_scored(load, score):
    model = load("card.yaml", SCORECARD.replace("at_least: 20000", "above: 20000"))
    scores = score(model, pd.DataFrame({"income": [20000, 20001, np.inf], "home": "OWN"}))
    assert list(np.isnan(scores.pd)) == [True, False, True]
    assert any(
        reason.startswith("value outside every bin in column income ('20000'") for reason in scores.unscored
    )


def test_categories_that_look_like_numbers_or_flags(load):
    text = """
type: logistic
intercept: 0
variables:
  code:
    bins:
      - {values: [1, NO], coefficient: 1}
      - {values: [01], coefficient: 2}
      - {values: [false], coefficient: 3}
"""
    model = load("m.yaml", text)
    pds = model.score(pd.DataFrame({"code": ["1", "NO", "01", "FALSE"]})).pd
    assert_allclose(np.log(pds / (1 - pds)), [1, 1, 2, 3])


def test_inputs_that_are_absent_or_text_are_named(load):
    model = load("m.yaml", LOGISTIC)
    with refused("model_input_missing", file="m.yaml", column="dti") as faults:
        model.score(pd.DataFrame({"DTI": [1.0], "income": 1.0, "home": "OWN"}))
    assert "dti, age" in faults[0] and "'DTI'" in faults[0]
    with refused("model_input_not_numeric", file="m.yaml", column="dti") as faults:
        model.score(pd.DataFrame({"dti": ["1", "n.a."], "income": 1.0, "home": "OWN", "age": 1.0}))
    assert " 1 " in faults[0] and "'n.a.'" in faults[0]
    assert model.score(pd.DataFrame(columns=model.inputs)).pd.shape == (0,)


@pytest.mark.parametrize(
    ("text", "old", "new", "key", "quoted"),
    [
        (SCORECARD, "below: 20000", "at_most: 20000", "variables.income", "1 and 2"),
        (SCORECARD, "below: 20000", "belw: 20000", "variables.income.bins[1].belw", "'below'"),
        (SCORECARD, "[RENT]", "[OWN]", "variables.home", "'OWN'"),
        (LOGISTIC, "intercept", "# intercept", None, "`intercept`"),
        (COX, "36: 0.93", "3600: 0.93", "baseline", "1,200"),
        (SCORECARD, "[-999]", "[none]", "variables.income", "'none'"),
        (LOGISTIC, "woe", "points", "variables.age", "woe"),
        (LOGISTIC, "    coefficient: -0.9\n", "", "variables.age", "woe"),
        (COX, "36: 0.93", "36: 0.96", "baseline", "36"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_faults_in_a_layout(load, text, old, new, key, quoted):
    with pytest.raises(InputError) as raised:
        load("m.yaml", text.replace(old, new))
    (fault,) = raised.value.faults
    assert fault.file == "m.yaml" and quoted in fault
    assert fault.key == key


def test_a_fault_in_the_layout_of_a_table_has_its_rows(load):
    with pytest.raises(InputError) as raised:
        load("m.csv", SCORECARD_CSV.replace("RENT,10", "RENT,").replace("income,50000", "income,40000"))
    places = [(fault.key, fault.rows) for fault in raised.value.faults]
    assert places == [("variables.income", (6, 7, 8, 9, 10)), ("variables.home.bins[3]", (13,))]


@pytest.mark.parametrize(
    ("text", "old", "new", "code", "column", "rows", "quoted"),
    [
        (
            SCORECARD_CSV,
            "(base_points)",
            "(base_pts)",
            "model_setting_unknown",
            "variable",
            [2],
            "'(base_points)'",
        ),
        (SCORECARD_CSV, ",500\n", ",\n", "model_setting_malformed", None, [2], "(base_points)"),
        (SCORECARD_CSV, "at_least", "at_lest", "model_column_unknown", "at_lest", None, "'at_least'"),
        (SCORECARD_CSV, "RENT,10", "RENT,ten", "model_cell_not_numeric", "points", [13], "'ten'"),
        (LOGISTIC_CSV, "dti,", "income,", "model_row_repeated", "variable", [4], "income"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_faults_in_a_table(load, text, old, new, code, column, rows, quoted):
    with refused(code, file="m.csv", column=column, rows=rows) as faults:
        load("m.csv", text.replace(old, new))
    assert quoted in faults[0]


def test_all_faulty_rows_of_a_table_show_at_once(load):
    text = SCORECARD_EUROPEAN.replace(";600", ";many").replace("odds", "od").replace("home;;;OWN", ";;;OWN")
    with refused("model_cell_not_numeric") as faults:
        load("m.csv", text)
    assert [(fault.code, fault.column, fault.rows) for fault in faults] == [
        ("model_cell_not_numeric", "points", (3,)),
        ("model_setting_unknown", "Variable", (4,)),
        ("model_row_incomplete", "Variable", (11,)),
    ]
