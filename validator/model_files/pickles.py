"""Pickle and joblib files, which are opened only on the word of the person who runs the validation."""

import bz2
import io
import lzma
import re
import warnings
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import partial

import joblib

from validator.errors import refusal
from validator.model_files.estimators import estimator_scorer
from validator.model_files.lightgbm_text import read_lightgbm
from validator.model_files.model import Scorer
from validator.model_files.sklearn_versions import add_later_attributes, sklearn_versions
from validator.model_files.spec import ModelFile
from validator.model_files.versions import Versions, blaming, release
from validator.model_files.xgboost_json import read_xgboost

_SKLEARN = re.compile(rb"_sklearn_version.{1,12}?(\d+\.\d+\.\d+)", re.DOTALL)
_XGBOOST = re.compile(rb"version\[#L\x00{7}\x03i(.)i(.)i(.)", re.DOTALL)


def read_pickle(content: bytes, spec: ModelFile, trust_pickle: bool) -> Scorer:
    if not trust_pickle:
        raise refusal(
            "model_untrusted",
            "this looks like a pickle or joblib file (any compressed file does), which can run any code "
            "when it is opened. Ask for the model as ONNX, skops, PMML or its library's own format, "
            "uncompressed; or pass --trust-pickle if you trust whoever made it.",
        )
    from sklearn.exceptions import InconsistentVersionWarning

    saved_sklearn, newer_xgboost = _versions(content)
    with blaming(newer_xgboost or sklearn_versions(saved_sklearn), "the file cannot be read"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InconsistentVersionWarning)  # the scorer says it once
            loaded = joblib.load(io.BytesIO(content))
        library = type(loaded).__module__.partition(".")[0]
        if type(loaded).__name__ == "Booster" and library == "xgboost":
            scorer = read_xgboost(bytes(loaded.save_raw("json")), spec)
        elif type(loaded).__name__ == "Booster" and library == "lightgbm":
            scorer = read_lightgbm(loaded.model_to_string().encode(), spec)
        else:
            add_later_attributes(loaded)
            scorer = estimator_scorer(loaded, spec)
    versions = newer_xgboost or sklearn_versions(saved_sklearn, loaded)
    note = "The file is a pickle, opened on the word of the person who ran the validation."
    return replace(
        scorer,
        kind=f"{scorer.kind} (pickle)",
        notes=[note, *scorer.notes],
        versions=versions or scorer.versions,
    )


def _versions(content: bytes) -> tuple[str | None, Versions | None]:
    """The version of scikit-learn, and XGBoost's if it is newer than the installed one.

    They are read from the bytes, because loading may fail, and XGBoost forgets the version as it loads.
    """
    for unpack in (partial(zlib.decompress, wbits=47), bz2.decompress, lzma.decompress):
        with suppress(zlib.error, lzma.LZMAError, OSError, ValueError, EOFError):
            content = unpack(content)
    sklearn = found[1].decode() if (found := _SKLEARN.search(content)) else None
    if found := _XGBOOST.search(content):
        import xgboost

        saved = ".".join(str(ord(number)) for number in found.groups())
        if release(saved) > release(xgboost.__version__):
            return sklearn, Versions(f"XGBoost {saved}", f"XGBoost {xgboost.__version__}", in_doubt=True)
    return sklearn, None
