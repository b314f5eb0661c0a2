"""Real exporters' files, on the untidy features that banks train on, give the fitted model's own PDs."""

import unicodedata

import lightgbm
import numpy as np
import onnxmltools
import pandas as pd
import pytest
import skops.io
import xgboost
from catboost import CatBoostClassifier
from numpy.testing import assert_allclose
from onnxmltools.convert.common.data_types import FloatTensorType
from scipy.special import expit
from skl2onnx import to_onnx
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler

from validator.errors import InputError
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides

LABELS = ["home", "length", "town", "branch"]
SIZE = 300


@pytest.fixture(scope="module")
def untidy():
    rng = np.random.default_rng(3)
    loans = pd.DataFrame(
        {
            "dti": np.where(rng.random(SIZE) < 0.1, np.nan, rng.random(SIZE).round(2)).astype(np.float32),
            "home": rng.choice(np.array(["OWN", "RENT", "None", np.nan], dtype=object), SIZE),
            "length": rng.choice([" 36 months", " 60 months", "open    "], SIZE),
            "town": rng.choice([unicodedata.normalize("NFD", "Plzeň"), "Brno"], SIZE),
            "branch": rng.choice(["1.0", "2.0", "10.0"], SIZE),
            "region": rng.choice([1, 2, 10], SIZE),
        }
    ).astype(dict.fromkeys(LABELS, object))
    risky = [loans.home.isna(), loans.length == " 60 months", loans.town == "Brno", loans.branch == "2.0"]
    return loans, (rng.random(SIZE) < expit(sum(risky) + (loans.region == 2) - 2.5)).astype(int)


def pipeline(labels, blank_number=np.nan):
    numbers = make_pipeline(SimpleImputer(missing_values=blank_number), StandardScaler())
    columns = make_column_transformer(
        (numbers, ["dti"]), (labels, LABELS), (OneHotEncoder(handle_unknown="ignore"), ["region"])
    )
    return make_pipeline(columns, LogisticRegression())


def imputed(blank, encoder):
    return make_pipeline(
        SimpleImputer(missing_values=blank, strategy="constant", fill_value="missing"), encoder
    )


# What the bank wrote for a blank label before training, and how it encoded the labels.
TRAININGS = {
    "blank as nan": ("nan", lambda: OneHotEncoder(handle_unknown="ignore")),
    "blank as padding": (" ", OneHotEncoder),
    "imputed": ("", lambda: imputed("", OneHotEncoder(handle_unknown="ignore"))),
    "imputed code": ("?", lambda: imputed("?", OneHotEncoder(drop="first"))),
    "ordinal": ("nan", OrdinalEncoder),
}


@pytest.mark.parametrize("training", TRAININGS)
def test_skl2onnx_and_skops_with_no_pds_to_go_by(submit, untidy, training):
    loans, defaults = untidy
    blank, encoder = TRAININGS[training]
    trained_on = loans.fillna({"home": blank, "dti": -999})
    fitted = pipeline(encoder(), blank_number=-999.0).fit(trained_on, defaults)
    files = {
        "m.onnx": to_onnx(fitted, trained_on[:1], target_opset=21).SerializeToString(),
        "m.skops": skops.io.dumps(fitted),
    }
    for name, content in files.items():
        taken = submit(name, content, loans)
        assert_allclose(taken.pd, fitted.predict_proba(trained_on)[:, 1], atol=1e-5)
        assert "unseen" not in taken.told
        trimmed = submit(
            name,
            content,
            loans.assign(
                length=loans.length.str.strip(),
                branch=loans.branch.astype(float).astype(int),
                town=loans.town.str.normalize("NFC"),
            ),
        )
        assert_allclose(trimmed.pd, taken.pd)
        assert "such as ' 36 months' for '36 months'" in trimmed.told


@pytest.mark.parametrize("blank", [None, np.nan])
def test_an_encoder_behind_an_imputing_step_and_a_blank_that_is_none(submit, untidy, blank):
    loans, defaults = untidy
    trained_on = loans.assign(home=pd.Series([blank if pd.isna(x) else x for x in loans.home], dtype=object))
    first = make_column_transformer((SimpleImputer(), ["dti"]), remainder="passthrough")
    second = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), [1, 2, 3, 4]), remainder="passthrough"
    )
    fitted = make_pipeline(first, second, LogisticRegression(max_iter=500)).fit(trained_on, defaults)
    taken = submit("m.skops", skops.io.dumps(fitted), loans)
    assert_allclose(taken.pd, fitted.predict_proba(trained_on)[:, 1], atol=1e-6)


def test_a_blank_that_the_bank_called_unknown_is_found_or_else_said(submit, untidy):
    loans, defaults = untidy
    trained_on = loans.fillna({"home": "Unknown"})
    fitted = pipeline(OneHotEncoder(handle_unknown="ignore")).fit(trained_on, defaults)
    content, pds = to_onnx(fitted, trained_on[:1]).SerializeToString(), fitted.predict_proba(trained_on)[:, 1]
    found = submit("m.onnx", content, loans, pds)
    assert (found.differing, "`blank_as: {home: Unknown}`" in found.told) == (0, True)
    assert (
        "Not confirmed: m.onnx may be meant to run with blanks in home as 'Unknown'"
        in submit("m.onnx", content, loans).told
    )
    assert_allclose(submit("m.onnx", content, loans, blank_as={"home": "Unknown"}).pd, pds, atol=1e-5)
    assert submit("m.onnx", content, loans, pds, blank_as={"home": None}).differing == loans.home.isna().sum()


def test_a_model_that_knows_a_label_with_and_without_padding(submit, untidy):
    loans, defaults = untidy[0].fillna({"home": "OWN"}), untidy[1]
    loans.loc[::3, "home"] += " "
    loans.loc[::4, "length"] = loans.length.str.strip()
    fitted = pipeline(OneHotEncoder(handle_unknown="ignore")).fit(loans, defaults)
    content, pds = to_onnx(fitted, loans[:1]).SerializeToString(), fitted.predict_proba(loans)[:, 1]
    assert_allclose(submit("m.onnx", content, loans).pd, pds, atol=1e-5)


BOOSTERS = {
    "lightgbm": lambda: lightgbm.LGBMClassifier(n_estimators=10, min_data_per_group=5, n_jobs=1, verbose=-1),
    "xgboost": lambda: xgboost.XGBClassifier(n_estimators=10, max_depth=3, n_jobs=1, enable_categorical=True),
}


@pytest.mark.parametrize("library", BOOSTERS)
def test_onnxmltools_with_blanks_a_missing_code_and_numbers_as_categories(submit, untidy, library):
    loans, defaults = untidy[0][["dti", "region"]], untidy[1]
    matrix = loans.to_numpy(np.float32)
    categorical = {"categorical_feature": [1]} if library == "lightgbm" else {}
    fitted = BOOSTERS[library]().fit(matrix, defaults, **categorical)
    convert = getattr(onnxmltools, f"convert_{library}")
    content = convert(fitted, initial_types=[("x", FloatTensorType([None, 2]))]).SerializeToString()
    pds = fitted.predict_proba(pd.DataFrame(matrix))[:, 1]
    for sample in (loans, loans.fillna(-9999)):
        assert submit("m.onnx", content, sample, pds, inputs=["dti", "region"]).differing == 0


@pytest.mark.parametrize("library", BOOSTERS)
def test_boosters_own_files(submit, untidy, library):
    if library == "xgboost":
        pytest.importorskip("xgboost", "3.1", reason="earlier versions save no categories")
    loans, defaults = untidy[0].drop(columns="town"), untidy[1]
    trained_on = loans.astype(dict.fromkeys(["home", "length", "branch", "region"], "category"))
    fitted = BOOSTERS[library]().fit(trained_on, defaults)
    content = (
        fitted.booster_.model_to_string() if library == "lightgbm" else fitted.get_booster().save_raw("ubj")
    )
    # As another system would write the same loans.
    sample = loans.assign(home=loans.home.str.lower(), region=loans.region.map("{:02d}".format))
    assert_allclose(submit("model", content, sample).pd, fitted.predict_proba(trained_on)[:, 1], atol=1e-7)
    with pytest.raises(InputError, match=r"home.*\d+ of \d+.*'(own|rent|mortgage)'"):
        submit("model", content, sample, labels="exact")


def test_catboost_is_given_numbers_as_text_and_labels_as_written(untidy):
    loans, defaults = untidy[0][["dti", "home", "length", "region"]], untidy[1]
    trained_on = loans.fillna({"home": "nan"})
    fitted = CatBoostClassifier(
        5, cat_features=["home", "length", "region"], thread_count=1, verbose=0, allow_writing_files=False
    )
    pds = fitted.fit(trained_on, defaults).predict_proba(trained_on)[:, 1]
    taken = read_submission(loans.assign(pd=pds, default=defaults), Overrides(estimator=fitted))
    assert_allclose(taken.sample["model_pd"], pds, atol=1e-7)
