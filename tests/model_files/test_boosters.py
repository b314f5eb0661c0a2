import json
import re

import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost
from numpy.testing import assert_allclose

from tests.support import refused
from validator.model_files import model_from_estimator

NUMERIC = ["dti", "income"]


def fit_xgboost(loans, defaults, **settings):
    settings = {"n_estimators": 8, "max_depth": 3, "n_jobs": 1, "enable_categorical": True} | settings
    return xgboost.XGBClassifier(**settings).fit(loans, defaults)


def fit_lightgbm(loans, defaults):
    settings = {"n_estimators": 8, "num_leaves": 6, "min_data_per_group": 5, "n_jobs": 1, "verbose": -1}
    return lightgbm.LGBMClassifier(**settings).fit(loans, defaults)


FORMATS = {
    "model.json": (fit_xgboost, lambda fitted: fitted.get_booster().save_raw("json")),
    "model.ubj": (fit_xgboost, lambda fitted: fitted.get_booster().save_raw("ubj")),
    "model.txt": (fit_lightgbm, lambda fitted: fitted.booster_.model_to_string().encode()),
}


@pytest.mark.parametrize("name", FORMATS)
def test_round_trip_with_categories_gaps_and_an_unseen_label(load, score, book, name):
    if name != "model.txt":
        pytest.importorskip("xgboost", "3.1", reason="earlier versions save no categories")
    loans, defaults = book
    fit, save = FORMATS[name]
    fitted = fit(loans, defaults)
    assert (fitted.feature_importances_ > 0).all()
    sample = loans.assign(home=loans.home.mask(loans.index < 3), dti=loans.dti.mask(loans.index == 9))
    expected = fitted.predict_proba(sample)[:, 1]
    sample["home"] = sample.home.astype(object).mask(sample.index < 2, "BOAT")
    for model in (load("no_telling_suffix", save(fitted)), model_from_estimator(fitted)):
        scores = score(model, sample)
        assert_allclose(scores.pd, expected, atol=1e-12)
        assert scores.notes[-1] == "Column home: 2 rows have an unseen category, scored as missing ('BOAT')."
        assert scores.unscored == {}


@pytest.mark.parametrize("name", FORMATS)
def test_nameless_booster_needs_its_inputs(load, score, book, name):
    loans, defaults = book
    fit, save = FORMATS[name]
    content = save(fit(loans[NUMERIC].to_numpy(), defaults))
    with refused("model_inputs_unnamed", key="model_file.inputs") as faults:
        load(name, content)
    assert " 2 " in faults[0]
    survival = fit(loans[NUMERIC], defaults).predict_proba(loans[NUMERIC])[:, 0]
    assert_allclose(
        score(load(name, content, inputs=NUMERIC, positive_class=0), loans).pd, survival, atol=1e-7
    )


@pytest.mark.parametrize("name", FORMATS)
def test_three_classes_need_the_default_named(load, score, book, name):
    if name != "model.txt":
        pytest.importorskip("xgboost", "3.1", reason="earlier versions save no categories")
    loans, defaults = book
    fit, save = FORMATS[name]
    fitted = fit(loans, defaults + (loans.dti > 1))
    with refused("model_class_ambiguous", key="model_file.positive_class") as faults:
        load(name, save(fitted))
    assert "'0', '1', '2'" in faults[0]
    assert_allclose(
        score(load(name, save(fitted), positive_class=2), loans).pd, fitted.predict_proba(loans)[:, 2]
    )


@pytest.mark.parametrize("name", FORMATS)
def test_cut_off_file(load, book, name):
    fit, save = FORMATS[name]
    content = save(fit(*book))
    for length in np.linspace(20, len(content) - 5, 12, dtype=int):
        with refused("model_damaged", file=name):
            load(name, content[:length])


def test_damaged_trees_never_reach_native_code(load, book):
    document = json.loads(fit_xgboost(*book).get_booster().save_raw("json"))
    document["learner"]["gradient_booster"]["model"]["trees"][0]["left_children"][1] = 0
    text = fit_lightgbm(*book).booster_.model_to_string()
    for content in (json.dumps(document), re.sub(r"split_feature=\d", "split_feature=99", text)):
        with refused("model_damaged") as faults:
            load("model", content)
        assert "tree" in faults[0]


def test_other_objectives_are_not_probabilities(load, score, book):
    raw = fit_xgboost(*book, objective="binary:logitraw").get_booster().save_raw("json")
    regression = lightgbm.LGBMRegressor(n_estimators=1, n_jobs=1, verbose=-1).fit(*book)
    with refused("model_output_not_probability") as faults:
        load("model", raw)
    assert "binary:logitraw" in faults[0]
    with refused("model_points_unscaled", key="score"):
        score(load("model", regression.booster_.model_to_string()), book[0])


def test_inputs_cannot_reorder_named_features(load, book):
    content = fit_xgboost(book[0][NUMERIC], book[1]).get_booster().save_raw("json")
    with refused("model_inputs_misordered", key="model_file.inputs"):
        load("model.json", content, inputs=NUMERIC[::-1])


def test_early_stopping_uses_the_best_round(load, score, book):
    loans, defaults = book[0][NUMERIC], book[1]
    fitted = xgboost.XGBClassifier(early_stopping_rounds=3, n_jobs=1)
    fitted.fit(loans[:200], defaults[:200], eval_set=[(loans[200:], defaults[200:])], verbose=False)
    scores = score(load("model.json", fitted.get_booster().save_raw("json")), loans)
    assert_allclose(scores.pd, fitted.predict_proba(loans)[:, 1])
    assert f"its best {fitted.best_iteration + 1} of" in scores.notes[-1]


@pytest.mark.parametrize(
    ("name", "homes"),
    [
        ("model.json", pd.CategoricalDtype(["Hypothèque", "Propriété", "Loué"])),
        ("model.txt", pd.CategoricalDtype(["C", "B", "A"], ordered=True)),
    ],
)
def test_labels_that_the_file_does_not_tell_come_from_the_manifest(load, score, book, name, homes):
    fit, save = FORMATS[name]
    loans = book[0].assign(home=pd.Categorical.from_codes(book[0].home.cat.codes, dtype=homes))
    fitted = fit(loans, book[1])
    with refused("model_categories_needed", key="model_file.categories"):
        load(name, save(fitted))
    model = load(name, save(fitted), categories={"home": list(homes.categories), "term": [12, 36, 120]})
    assert_allclose(score(model, loans).pd, fitted.predict_proba(loans)[:, 1])
