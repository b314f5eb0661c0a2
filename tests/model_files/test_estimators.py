import io
import pickle
import sys
import zipfile

import joblib
import numpy as np
import pytest
import skops.io
from numpy.testing import assert_allclose
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_transformer
from sklearn.ensemble import (
    GradientBoostingClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder

from tests.support import refused
from validator.errors import InputError
from validator.files.safe_yaml import parse_model
from validator.model_files import ModelFile, model_from_estimator, skops_archive

NUMERIC = ["dti", "income"]


@pytest.fixture
def logistic(book):
    return LogisticRegression().fit(book[0][NUMERIC], book[1])


def encoded(classifier, handle_unknown="error"):
    encoder = OneHotEncoder(handle_unknown=handle_unknown)
    columns = make_column_transformer(
        (encoder, ["home", "term"]), (SimpleImputer(), ["dti"]), remainder="passthrough"
    )
    return make_pipeline(columns, classifier)


@pytest.mark.parametrize(
    "estimator",
    [
        CalibratedClassifierCV(encoded(LogisticRegression()), cv=2),
        encoded(RandomForestClassifier(2, max_depth=4, random_state=0)),
        encoded(GradientBoostingClassifier(n_estimators=2, random_state=0)),
        HistGradientBoostingClassifier(max_iter=2, categorical_features="from_dtype", random_state=0),
    ],
    ids=["calibrated", "forest", "boosting", "histogram"],
)
def test_skops_round_trip(load, score, book, estimator):
    model = load("model.skops", skops.io.dumps(estimator.fit(*book)))
    assert model.categorical == {"home"}
    assert_allclose(score(model, book[0]).pd, estimator.predict_proba(book[0])[:, 1], atol=1e-12)


def test_skops_refuses_other_types_and_damaged_trees(load, book):
    with refused("model_type_not_allowed") as faults:
        load("model.skops", skops.io.dumps(make_pipeline(FunctionTransformer(len), LogisticRegression())))
    assert "builtins.len" in faults[0]
    forest = RandomForestClassifier(1, max_depth=2, random_state=0).fit(book[0][NUMERIC], book[1])
    forest.estimators_[0].tree_.feature[0] = 2
    with refused("model_damaged") as faults:
        load("model.skops", skops.io.dumps(forest))
    assert "tree" in faults[0]


def test_skops_unpacked_size_is_limited(load, monkeypatch):
    monkeypatch.setattr(skops_archive, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("schema.json", " " * 1001)
    with refused("model_too_large") as faults:
        load("model.skops", buffer.getvalue())
    assert "1,000" in faults[0]


def test_rows_that_the_estimator_would_raise_on_are_set_aside(score, book):
    loans = book[0].head(5).astype({"home": "str"})
    loans.loc[0, "home"], loans.loc[1, "income"], loans.loc[2, "dti"] = "BOAT", np.nan, np.nan
    strict = encoded(LogisticRegression()).fit(*book)
    scores = score(model_from_estimator(strict), loans)
    assert {reason: list(np.flatnonzero(rows)) for reason, rows in scores.unscored.items()} == {
        "unseen category in column home ('BOAT')": [0],
        "missing value in column income": [1],
    }
    assert_allclose(scores.pd, [np.nan, np.nan, *strict.predict_proba(loans[2:])[:, 1]])

    lenient = encoded(LogisticRegression(), "ignore").fit(*book)
    scores = score(model_from_estimator(lenient), loans)
    assert scores.pd[0] == pytest.approx(lenient.predict_proba(loans[:1])[0, 1])
    assert "Column home: 1 row has an unseen category, scored as unknown ('BOAT')." in scores.notes


def test_named_classes_need_the_default_named(score, book, logistic):
    loans = book[0][NUMERIC]
    worded = LogisticRegression().fit(loans, np.where(book[1], "bad", "good"))
    with refused("model_class_ambiguous", key="model_file.positive_class") as faults:
        model_from_estimator(worded)
    assert "'bad', 'good'" in faults[0]
    with refused("model_class_unknown", key="model_file.positive_class") as faults:
        model_from_estimator(worded, "Bad")
    assert faults[0].count("'bad'") == 2
    assert_allclose(score(model_from_estimator(worded, "bad"), loans).pd, logistic.predict_proba(loans)[:, 1])


def test_unusable_estimators(book):
    with refused("model_not_fitted"):
        model_from_estimator(LogisticRegression())
    with refused("model_points_unscaled"):
        model_from_estimator(LinearRegression().fit(book[0][NUMERIC], book[1])).score(book[0])


def test_estimator_fitted_on_an_array(score, book, logistic):
    bare = LogisticRegression().fit(book[0][NUMERIC].to_numpy(), book[1])
    scores = score(model_from_estimator(bare, inputs=NUMERIC), book[0])
    assert_allclose(scores.pd, logistic.predict_proba(book[0][NUMERIC])[:, 1])


def test_the_hash_follows_the_fit(book, logistic):
    loans, defaults = book[0][NUMERIC], book[1]
    same, other = (model_from_estimator(LogisticRegression().fit(loans, y)) for y in (defaults, 1 - defaults))
    assert model_from_estimator(logistic).sha256 == same.sha256 != other.sha256


@pytest.mark.parametrize("packing", [0, 2, 5, "zlib", "gzip", "bz2", "xz", "lzma"])
def test_a_pickle_needs_trust_whatever_its_suffix(load, score, book, logistic, monkeypatch, packing):
    if isinstance(packing, int):
        content = pickle.dumps(logistic, protocol=packing)
    else:
        joblib.dump(logistic, buffer := io.BytesIO(), compress=(packing, 1))
        content = buffer.getvalue()
    model = load("model.onnx", content, trust_pickle=True)
    assert_allclose(score(model, book[0]).pd, logistic.predict_proba(book[0][NUMERIC])[:, 1])
    monkeypatch.setattr(joblib, "load", lambda _: pytest.fail("the pickle was opened"))
    with refused("model_untrusted", file="model.onnx"):
        load("model.onnx", content)


def test_the_manifest_cannot_grant_trust():
    with pytest.raises(InputError) as raised:
        parse_model(ModelFile, {"path": "model.pkl", "trust_pickle": True}, "submission.yaml")
    assert [fault.key for fault in raised.value.faults] == ["trust_pickle"]


@pytest.mark.parametrize(
    "suffix", ["yaml", "csv", "json", "ubj", "txt", "onnx", "skops", "pmml", "pkl", "rds"]
)
@pytest.mark.parametrize("content", [b"", b"hello", np.random.default_rng(0).bytes(300)], ids=len)
def test_a_file_that_is_no_model_is_an_input_error(load, suffix, content):
    with pytest.raises(InputError) as raised:
        load(f"model.{suffix}", content, trust_pickle=True)
    assert all(
        fault.file == f"model.{suffix}" and fault.startswith(fault.file) for fault in raised.value.faults
    )


def test_a_missing_extra_gives_the_install_command(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with refused("extra_missing") as faults:
        load("model.onnx", b"\x08\x08")
    assert "pip install" in faults[0] and "[onnx]" in faults[0]
