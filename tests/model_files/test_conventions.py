"""The known conventions are tried before a bank is blamed, and cannot excuse a model that truly differs."""

import numpy as np
import pandas as pd
import pytest
import xgboost
import yaml
from numpy.testing import assert_allclose
from scipy.special import expit

from tests.support import refused
from validator.errors import InputError
from validator.model_files import Model, search

SIZE = 600
CARD = """
type: logistic
intercept: 0
variables:
  home:
    bins:
      - {values: [OWN], coefficient: -3}
      - {values: [RENT], coefficient: -2}
      - {missing: true, coefficient: -1}
      - {other: true, coefficient: 0}
"""


@pytest.fixture(scope="module")
def bank():
    """A booster trained on percentages and a missing code, stopped early, and run with all its trees."""
    rng = np.random.default_rng(5)
    loans = pd.DataFrame({"usage": rng.integers(0, 1000, SIZE) / 10, "income": rng.integers(20, 90, SIZE)})
    loans.loc[rng.random(SIZE) < 0.15, "income"] = -999
    defaults = rng.random(SIZE) < expit(loans.usage / 30 - 3 + 2 * (loans.income < 0))
    fitted = xgboost.XGBClassifier(missing=-999, max_depth=3, early_stopping_rounds=4, n_jobs=1)
    fitted.fit(loans[:400], defaults[:400], eval_set=[(loans[400:], defaults[400:])], verbose=False)
    booster = fitted.get_booster()
    pds = booster.predict(xgboost.DMatrix(loans, missing=-999)).astype(float)
    return booster.save_raw("json"), loans.assign(usage=loans.usage.astype(str) + "%"), pds


def test_several_conventions_are_found_together_and_the_advice_declares_them(submit, bank):
    content, loans, pds = bank
    found = submit("m.json", content, loans, pds.round(6))
    assert_allclose(found.pd, pds, atol=1e-7)
    keys = yaml.safe_load("{" + found.told.split("set `")[1].split("`")[0] + "}")
    assert keys == {"missing": [-999], "trees": "all"}
    declared = submit("m.json", content, loans, **keys, input_units={"usage": "percent"})
    assert_allclose(declared.pd, pds, atol=1e-7)
    assert "Not confirmed" not in declared.told


@pytest.mark.parametrize("key", [{"trees": "best"}, {"missing": []}, {"input_units": {"usage": "fraction"}}])
def test_a_declared_key_wins(submit, bank, key):
    assert submit("m.json", *bank, **key).differing > 50


def test_rows_that_truly_differ_still_do(submit, bank):
    content, loans, pds = bank
    overridden = np.where(np.arange(SIZE) % 20 == 0, pds / 2, pds)
    assert submit("m.json", content, loans, overridden).differing == SIZE / 20
    scaled = submit("m.json", content, loans, pds * 0.98)
    assert scaled.differing == SIZE
    assert ("was run with" in scaled.told, "was also tried with" in scaled.told) == (False, True)


def test_with_no_pds_each_convention_that_matters_is_said(submit, bank):
    content, loans, _ = bank
    doubts = [line for line in submit("m.json", content, loans).told.split("\n") if "Not confirmed" in line]
    assert sorted(line.split("`")[1].split(":")[0] for line in doubts) == ["input_units", "missing", "trees"]
    assert "missing:" not in submit("m.json", content, loans[loans.income > 0]).told


def test_the_development_sample_is_read_as_the_main_one(submit, bank):
    content, loans, pds = bank
    development = loans.assign(usage=loans.usage.str.rstrip("%"), default=np.arange(SIZE) % 2)
    taken = submit("m.json", content, loans, pds, tables={"development": development})
    assert_allclose(taken.submission.development["pd"], pds, atol=1e-7)


def test_the_search_scores_few_rows_however_large_the_sample(submit, bank, monkeypatch):
    content, loans, pds = bank
    sizes, score = [], Model.score
    monkeypatch.setattr(search, "PROBE_ROWS", 40)
    monkeypatch.setattr(search, "_ROWS_TO_WEIGH", 80)
    monkeypatch.setattr(
        Model, "score", lambda *given, **keys: sizes.append(len(given[1])) or score(*given, **keys)
    )
    for bank_pds, full_passes in ((pds, 2), (pds * 0.9, 1)):
        sizes.clear()
        submit("m.json", content, loans, bank_pds)
        assert sizes.count(SIZE) == full_passes
        assert max(size for size in sizes if size != SIZE) <= 80


def test_a_bank_that_ignores_the_models_own_rules_has_another_model(submit):
    rules = [{"below": 30}, {"at_least": 30}, {"missing": True}, {"values": [-999]}]
    bins = [rule | {"coefficient": -number} for number, rule in enumerate(rules, 1)]
    model = yaml.safe_dump({"type": "logistic", "intercept": 0, "variables": {"age": {"bins": bins}}})
    loans = pd.DataFrame({"age": [20, 40, None, -999] * 5})
    assert submit("m.yaml", model, loans, expit([-1, -2, -1, -3] * 5)).differing == 10


@pytest.mark.parametrize("written", [["83.7%", "83.6%", "7%"], [0.837, 0.836, 0.07], [83.7, 83.6, 7]])
def test_a_percentage_reaches_a_bound_exactly(submit, written):
    bins = "{below: 7, coefficient: 0}, {at_least: 7, below: 83.7, coefficient: -2}, {at_least: 83.7, coefficient: -1}"
    model = f"type: logistic\nintercept: 0\nvariables: {{usage: {{bins: [{bins}]}}}}"
    taken = submit("m.yaml", model, pd.DataFrame({"usage": written}), input_units={"usage": "percent"})
    assert_allclose(taken.pd, expit([-1, -2, -2]))


def test_percent_signs_on_a_model_that_does_not_show_its_scale(submit):
    loans = pd.DataFrame({"usage": ["80%", "20%", "5%"], "rate": ["4%", "9%", "1%"]})
    model = "type: logistic\nintercept: -3\nvariables: {usage: 0.02, rate: 5}"
    taken = submit("m.yaml", model, loans, expit([-1.2, -2.15, -2.85]))
    assert (taken.differing, "`input_units: {usage: percent}`" in taken.told) == (0, True)


@pytest.mark.parametrize(
    ("written", "log_odds"),
    [
        (["OWN", "own", "RENT"], [-3, -3, -2]),
        (["OWN", "own", "RENT"], [-3, 0, -2]),
        (["OWN", "NULL", "NA"], [-3, -1, -1]),
    ],
    ids=["one label", "two labels", "words for a blank"],
)
def test_the_pds_decide_what_an_unlisted_label_meant(submit, written, log_odds):
    assert submit("m.yaml", CARD, pd.DataFrame({"home": written}), expit(log_odds)).differing == 0


def test_a_mostly_unseen_column_stops_only_a_run_that_depends_on_the_model(submit, book):
    pytest.importorskip("xgboost", "3.1", reason="earlier versions save no categories")
    loans = book[0][["dti", "home"]]
    fitted = xgboost.XGBClassifier(n_estimators=2, enable_categorical=True, n_jobs=1).fit(loans, book[1])
    content = fitted.get_booster().save_raw("json")
    translated = loans.assign(home=loans.home.astype(str).replace({"RENT": "Miete", "OWN": "Eigentum"}))
    with pytest.raises(InputError, match=r"data.csv.*home.*'Miete'.*'MORTGAGE', 'OWN', 'RENT'"):
        submit("m.json", content, translated)
    assert submit("m.json", content, translated, fitted.predict_proba(loans)[:, 1]).differing > 0
    assert "unseen category" in submit("m.json", content, translated.replace("Miete", "RENT")).told
    # A bin for other values may take most rows, but not all.
    assert_allclose(submit("m.yaml", CARD, pd.DataFrame({"home": ["A", "B", "OWN"]})).pd, expit([0, 0, -3]))
    with pytest.raises(InputError, match=r"home.*'A', 'B', 'C'"):
        submit("m.yaml", CARD, pd.DataFrame({"home": ["A", "B", "C"]}))


@pytest.mark.parametrize(
    ("keys", "code", "column", "quoted"),
    [
        ({"input_units": {"hom": "percent"}}, "model_input_unknown", "hom", "'home'"),
        ({"input_units": {"home": "percent"}}, "model_key_not_applicable", "home", "home"),
        ({"trees": "all"}, "model_key_not_applicable", None, "'trees'"),
    ],
)
def test_a_key_that_cannot_apply_is_an_error(submit, keys, code, column, quoted):
    with refused(code, key=f"model_file.{next(iter(keys))}", column=column) as faults:
        submit("m.yaml", CARD, pd.DataFrame({"home": ["OWN", "RENT"]}), **keys)
    assert quoted in faults[0]
