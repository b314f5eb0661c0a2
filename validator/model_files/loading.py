"""Recognises a model file by its content and hands it to that format's reader."""

import codecs
import hashlib
import pickle
import re
from pathlib import Path
from typing import Any

from validator.errors import refusal
from validator.files.safe_yaml import load_yaml, read_limited
from validator.model_files.model import Model, Scorer, explained
from validator.model_files.spec import ModelFile

MAX_MODEL_BYTES = 500_000_000

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"}
_PICKLE_SUFFIXES = {".pkl", ".pickle", ".joblib"}
_PICKLE = re.compile(
    rb"\x80[\x02-\x05]|\(?c[\w.]+\n[\w.]+\n"  # binary and text protocols
    rb"|\x78[\x01\x5e\x9c\xda]|\x1f\x8b|BZh|\xfd7zXZ|\x5d\x00\x00|\x04\x22\x4d\x18"  # joblib's compressors
)
_XGBOOST = re.compile(rb'\s*\{\s*"learner"|\{[LlIiU][\x00-\x07]+learner')
_XML = re.compile(rb"[\s\x00]*<")


def load_model(path: Path, spec: ModelFile, *, trust_pickle: bool = False) -> Model:
    """Load a model file. `trust_pickle` must come from the person running the tool, never from a file."""
    content = read_limited(path, MAX_MODEL_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    with explained("model_damaged", path.name, "the file is damaged or is not a model") as warned:
        scorer = _read_by_content(content, path, spec, trust_pickle)
        if scorer is None:
            from validator.model_files.additive_table import read_additive_table

            scorer, sha256 = read_additive_table(path, spec)
        model = Model(path.name, sha256, len(content), scorer, spec)
    scorer.notes.extend(warned)
    return model


def _read_by_content(content: bytes, path: Path, spec: ModelFile, trust_pickle: bool) -> Scorer | None:
    """The file's scorer, or None if the file is a table. Each reader is imported only for its own files."""
    suffix = path.suffix.lower()
    unmarked = content.removeprefix(codecs.BOM_UTF8)
    if not content:
        raise refusal("model_damaged", "the file is empty.")
    if _PICKLE.match(content) or suffix in _PICKLE_SUFFIXES:
        from validator.model_files.pickles import read_pickle

        return read_pickle(content, spec, trust_pickle)
    if content.startswith(b"binf"):
        from validator.model_files.xgboost_json import refuse_binary_format

        raise refuse_binary_format(content)
    if _XGBOOST.match(unmarked) or suffix == ".ubj":
        from validator.model_files.xgboost_json import read_xgboost

        return read_xgboost(unmarked, spec)
    if re.match(rb"tree\r?\n", unmarked):
        from validator.model_files.lightgbm_text import read_lightgbm

        return read_lightgbm(unmarked, spec)
    if _XML.match(unmarked) or suffix in (".pmml", ".xml"):
        from validator.model_files.pmml import read_pmml

        return read_pmml(content, spec)
    if content.startswith(b"\x08") or suffix == ".onnx":
        from validator.model_files.onnx_model import read_onnx

        return read_onnx(content, spec)
    if suffix in _TABLE_SUFFIXES:
        return None
    if content.startswith(b"PK") or suffix == ".skops":
        from validator.model_files.skops_archive import read_skops

        return read_skops(content, spec)
    if suffix in (".yaml", ".yml"):
        from validator.model_files.additive import additive_scorer

        return additive_scorer(load_yaml(content, path.name), path.name, spec, rows={})
    raise refusal(
        "model_format_unknown",
        "this is not a known model format. Send a scorecard, logistic or Cox model as YAML or CSV, "
        "XGBoost JSON or UBJ (from save_model), LightGBM text, ONNX, skops or PMML.",
    )


def model_from_estimator(
    estimator: Any, positive_class: str | int | None = None, *, inputs: list[str] | None = None
) -> Model:
    """Wrap a fitted classifier. `inputs` names the columns of one that was fitted on a bare array."""
    import joblib

    from validator.model_files.estimators import estimator_scorer

    name = type(estimator).__name__
    with explained("model_estimator_unusable", name, "the estimator cannot be used"):
        columns = None if inputs is None else tuple(inputs)
        spec = ModelFile(path=name, positive_class=positive_class, inputs=columns)
        scorer = estimator_scorer(estimator, spec)
        try:
            digest, size = joblib.hash(estimator, hash_name="sha1"), len(pickle.dumps(estimator))
        except (pickle.PicklingError, AttributeError, TypeError):  # it holds a lambda or a local class
            digest, size = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(estimator)), 0
            scorer.notes.append(
                "The estimator cannot be serialised, so its hash covers only its description."
            )
    return Model(name, hashlib.sha256(digest.encode()).hexdigest(), size, scorer, spec)
