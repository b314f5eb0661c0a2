"""A file from another version of its library is scored rightly, or refused with both versions named."""

import io
import json
import pickle
import struct
import zipfile

import lightgbm
import numpy as np
import onnx
import onnxruntime
import pytest
import sklearn
import skops.io
import xgboost
from numpy.testing import assert_allclose
from skl2onnx import to_onnx
from sklearn.ensemble import AdaBoostClassifier, GradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from tests.support import refused
from validator.model_files import sklearn_versions
from validator.model_files.ubjson import decode_ubjson


@pytest.fixture(scope="module")
def numbers(book):
    return book[0][["dti", "income"]], book[1]


def trained(loans, defaults, **settings):
    """An XGBoost model's document, and its own probabilities of class 1."""
    matrix = xgboost.DMatrix(loans, defaults)
    booster = xgboost.train({"objective": "binary:logistic", "nthread": 1} | settings, matrix, 6)
    return json.loads(booster.save_raw("json")), booster.predict(matrix).reshape(len(loans), -1)[:, -1]


def test_dart_weights_in_the_layout_of_xgboost_3_4(submit, numbers):
    document, pds = trained(*numbers, booster="dart", rate_drop=0.5)
    assert submit("m.json", json.dumps(document), numbers[0], pds).differing == 0
    dart = document["learner"]["gradient_booster"]
    if "gbtree" in dart:
        assert min(dart["weight_drop"]) < 1
        dart["gbtree"]["model"]["weight_drop"] = dart["weight_drop"]
        document["learner"]["gradient_booster"] = dart["gbtree"]
    assert_allclose(
        submit("m.json", json.dumps(document | {"version": [3, 4, 1]}), numbers[0]).pd, pds, atol=1e-6
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"booster": "gblinear"},
        {"tree_method": "exact", "gamma": 5, "num_parallel_tree": 2},
        {"objective": "multi:softprob", "num_class": 2},
        {"objective": "multi:softprob", "num_class": 2, "multi_strategy": "multi_output_tree"},
    ],
    ids=["linear", "pruned forest", "classes", "classes in one leaf"],
)
def test_xgboost_is_given_a_single_intercept_as_3_0_needs(load, score, numbers, monkeypatch, settings):
    document, pds = trained(*numbers, **settings)
    given, booster = [], xgboost.Booster
    monkeypatch.setattr(
        xgboost, "Booster", lambda model_file: given.append(model_file) or booster(model_file=model_file)
    )
    assert_allclose(score(load("m.json", json.dumps(document)), numbers[0]).pd, pds, atol=1e-6)
    assert float(decode_ubjson(bytes(given[0]))["learner"]["learner_model_param"]["base_score"]) > 0


def test_an_xgboost_file_with_unknown_parts_needs_the_banks_pds_to_vouch_for_it(submit, numbers):
    document, pds = trained(*numbers)
    document["learner"]["gradient_booster"]["model"]["leaf_scale"] = [0.5]
    content = json.dumps(document | {"version": [9, 1, 0]})
    assert submit("m.json", content, numbers[0], pds).differing == 0
    for bank_pds in (None, pds / 2):
        with refused("model_version_mismatch", file="m.json") as faults:
            submit("m.json", content, numbers[0], bank_pds)
        assert "XGBoost 9.1.0" in faults[0] and f"XGBoost {xgboost.__version__}" in faults[0]


def test_xgboosts_old_binary_format_and_a_newer_pickle(load, numbers):
    with refused("model_format_obsolete") as faults:
        load("m.model", b"binf" + bytes(20) + struct.pack("<II", 1, 5) + bytes(200))
    assert "XGBoost 1.5" in faults[0] and f"XGBoost {xgboost.__version__}" in faults[0]
    content = pickle.dumps(xgboost.XGBClassifier(n_estimators=1, n_jobs=1).fit(*numbers))
    assert load("m.pkl", content, trust_pickle=True).versions is None
    start = b"version[#L" + bytes(7) + b"\x03i"
    newer = content.replace(start + bytes([int(xgboost.__version__[0])]), start + b"\x09")
    assert load("m.pkl", newer, trust_pickle=True).versions.in_doubt


def test_lightgbm_formats(submit, numbers):
    fitted = lightgbm.LGBMClassifier(n_estimators=2, n_jobs=1, verbose=-1).fit(*numbers)
    text, pds = fitted.booster_.model_to_string(), fitted.predict_proba(numbers[0])[:, 1]
    assert_allclose(submit("m.txt", text.replace("version=v4", "version=v3"), numbers[0]).pd, pds)
    with refused("model_version_mismatch", file="m.txt") as faults:
        submit("m.txt", text.replace("version=v4", "version=v9"), numbers[0])
    assert "v9" in faults[0] and f"LightGBM {lightgbm.__version__}" in faults[0]


def test_an_onnx_opset_that_is_too_new(load, numbers):
    model = to_onnx(LogisticRegression().fit(*numbers), np.float32(numbers[0][:1]))
    del model.opset_import[:]
    model.opset_import.extend([onnx.helper.make_opsetid("", 99), onnx.helper.make_opsetid("ai.onnx.ml", 1)])
    with refused("model_version_mismatch", file="m.onnx") as faults:
        load("m.onnx", model.SerializeToString())
    assert "ai.onnx opset 99" in faults[0] and f"onnxruntime {onnxruntime.__version__}" in faults[0]


def saved_by(version, estimator, *replacements):
    """A skops file with its schema's text changed."""
    source = zipfile.ZipFile(io.BytesIO(skops.io.dumps(estimator)))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            content = source.read(name)
            if name == "schema.json":
                for old, new in ((f'\\"{sklearn.__version__}\\"', f'\\"{version}\\"'), *replacements):
                    content = content.replace(old.encode(), new.encode())
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def any_installed_release(monkeypatch):
    monkeypatch.setattr(sklearn_versions, "_OLDEST_CHECKED", (1, 4))
    monkeypatch.setattr(sklearn_versions, "_NEWEST_CHECKED", (98, 0))


def test_older_imputers_and_boosted_trees_are_scored(submit, numbers, any_installed_release):
    loans = numbers[0].mask(numbers[0] > 1.5)
    fitted = make_pipeline(SimpleImputer(), GradientBoostingClassifier(n_estimators=2)).fit(loans, numbers[1])
    pds = fitted.predict_proba(loans)[:, 1]
    vars(fitted[0]).pop("_fill_dtype", None)
    taken = submit("m.skops", saved_by("1.4.2", fitted, ('"sklearn._loss._loss"', '"_loss"')), loans)
    assert_allclose(taken.pd, pds)
    assert f"saved by scikit-learn 1.4.2, and scikit-learn {sklearn.__version__} is installed" in taken.told


@pytest.mark.parametrize(
    ("version", "estimator"),
    [
        ("99.0.0", LogisticRegression()),
        ("1.2.2", LogisticRegression()),
        ("1.4.2", AdaBoostClassifier(n_estimators=2)),
    ],
)
@pytest.mark.filterwarnings("ignore:The SAMME.R algorithm")  # scikit-learn 1.5
def test_an_unchecked_scikit_learn_model_needs_the_banks_pds(
    submit, numbers, any_installed_release, version, estimator
):
    content = saved_by(version, estimator.fit(*numbers))
    assert submit("m.skops", content, numbers[0], estimator.predict_proba(numbers[0])[:, 1]).differing == 0
    with refused("model_version_mismatch", file="m.skops") as faults:
        submit("m.skops", content, numbers[0])
    assert f"scikit-learn {version}" in faults[0] and f"scikit-learn {sklearn.__version__}" in faults[0]


def test_a_failure_names_both_scikit_learn_versions(submit, numbers):
    content = saved_by("1.1.3", LogisticRegression().fit(*numbers), ('"intercept_"', '"bias_"'))
    with refused("model_version_mismatch", file="m.skops") as faults:
        submit("m.skops", content, numbers[0])
    assert (
        "intercept_" in faults[0]
        and "scikit-learn 1.1.3" in faults[0]
        and f"scikit-learn {sklearn.__version__}" in faults[0]
    )
