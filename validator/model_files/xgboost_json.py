"""XGBoost models saved as JSON or UBJ."""

import json
import re
import struct
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from validator.common.arrays import FloatArray
from validator.errors import InputError, refusal
from validator.model_files import trees
from validator.model_files.batch import Batch
from validator.model_files.model import FLOAT32_TOLERANCE, Scorer
from validator.model_files.spec import ModelFile
from validator.model_files.threads import bounded, in_blocks
from validator.model_files.training import Training, typical_sizes
from validator.model_files.ubjson import MAX_VALUES, decode_ubjson, encode_ubjson
from validator.model_files.versions import Versions, blaming, release
from validator.model_files.xgboost_layout import (
    Node,
    base_scores,
    ensemble_of,
    has_unknown_parts,
    plain_model,
)

_PROBABILITIES = ("binary:logistic", "reg:logistic", "multi:softprob")
_POINTS = ("reg:squarederror", "reg:linear", "reg:absoluteerror", "reg:pseudohubererror")
_NEWEST_KNOWN = (3, 4)
_MAX_CLASSES = 1_000


def read_xgboost(content: bytes, spec: ModelFile) -> Scorer:
    import xgboost

    spec.refuse_keys_except("an XGBoost model", "positive_class", "inputs", "categories", "trees")
    document = _document(content)
    saved = ".".join(str(int(part)) for part in document.get("version", [1, 0])[:3])
    installed = xgboost.__version__
    learner, newer = document["learner"], release(saved) > release(installed)
    versions = Versions(f"XGBoost {saved}", f"XGBoost {installed}")
    with blaming(versions if newer else None, "the file cannot be read"):
        unknown = release(saved) > _NEWEST_KNOWN or (newer and has_unknown_parts(learner))
        objective, sizes = learner["objective"]["name"], learner["learner_model_param"]
        gives_points = trees.gives_points(objective, _PROBABILITIES, _POINTS)
        outputs = max(int(sizes["num_class"]), 1)
        trees.require_sound(outputs <= _MAX_CLASSES)
        if int(sizes.get("num_target", 1)) > 1:
            message = "the model has several targets. Send one that predicts default alone."
            raise refusal("model_several_targets", message)
        inputs = spec.input_names(learner.get("feature_names"), int(sizes["num_feature"]))
        plain = plain_model(learner, _POINTS[0] if gives_points else objective, len(inputs), outputs)
        levels = _levels(learner, inputs, spec)
        # A layout later than any known here is best left to the library that does know it.
        rewritten = newer or not unknown
        given = bytearray(encode_ubjson(plain) if rewritten else content.lstrip())
        with bounded():
            booster = xgboost.Booster(model_file=given)
    notes: list[str] = []
    default_class = 1 if gives_points else spec.default_class(range(max(outputs, 2)), notes)
    forest = ensemble_of(plain["learner"]).get("trees", [])
    best = int(learner.get("attributes", {}).get("best_iteration", -1)) + 1 if forest else 0
    rounds = booster.num_boosted_rounds()

    def run(used: int, rows: FloatArray) -> np.ndarray:
        matrix = xgboost.DMatrix(rows)
        if outputs > 1 and rewritten:
            matrix.set_base_margin(np.broadcast_to(base_scores(learner), (len(rows), outputs)).copy())
        return booster.predict(matrix, iteration_range=(0, used), validate_features=False)

    def predict(batch: Batch) -> FloatArray:
        rows = trees.coded_matrix(batch, inputs, levels)
        used = trees.rounds_to_use(batch, best, rounds) if forest else 0
        with bounded():
            return trees.booster_pd(in_blocks(partial(run, used), rows), default_class)

    return Scorer(
        "XGBoost",
        inputs,
        predict,
        set(levels),
        FLOAT32_TOLERANCE,
        notes=notes,
        gives="points" if gives_points else "pd",
        training=Training(
            levels, typical=_typical(forest, inputs), stopped_early=0 < best < rounds, sparse=True
        ),
        versions=Versions(versions.saved, versions.installed, in_doubt=True) if unknown and newer else None,
    )


def refuse_binary_format(content: bytes) -> InputError:
    import xgboost

    major, minor = struct.unpack_from("<II", content, 24)
    saved = f"XGBoost {major}.{minor}" if major else "an XGBoost before 1.0"
    versions = Versions(saved, f"XGBoost {xgboost.__version__}")
    return refusal(
        "model_format_obsolete",
        f"the file is in the old binary format, which is not read: {versions}. "
        "Load it in the version that saved it, and save it again under a name that ends in .json.",
    )


def xgboost_levels(content: bytes, inputs: list[str], spec: ModelFile) -> trees.Levels:
    return _levels(_document(content)["learner"], inputs, spec)


def _document(content: bytes) -> Node:
    if not re.match(rb'\s*\{\s*"', content):
        return decode_ubjson(content)
    if content.count(b"[") + content.count(b"{") > MAX_VALUES:
        raise ValueError(f"it holds more than the limit of {MAX_VALUES:,} lists and mappings")
    return json.loads(content)


def _typical(forest: list[Node], inputs: list[str]) -> dict[str, float]:
    if not forest:
        return {}
    left, feature, threshold = (
        np.concatenate([tree[key] for tree in forest])
        for key in ("left_children", "split_indices", "split_conditions")
    )
    return typical_sizes(inputs, feature[left != -1], threshold[left != -1])


def _levels(learner: Node, inputs: list[str], spec: ModelFile) -> trees.Levels:
    encodings = ensemble_of(learner).get("cats", {}).get("enc", [])
    stored = {
        inputs[position]: _stored_labels(encodings[position]) if encodings else None
        for position, feature_type in enumerate(learner.get("feature_types", []))
        if feature_type == "c"
    }
    return trees.category_levels(stored, inputs, spec)


def _stored_labels(encoding: Node) -> list[Any] | None:
    values = np.asarray(encoding["values"])
    if "offsets" not in encoding:
        trees.require_sound(len(values) <= MAX_VALUES)
        return values.tolist() or None
    # XGBoost 3.2 counts characters where it means bytes, which garbles labels that are not ASCII.
    if not len(values) or not trees.all_below(values, 128):
        return None
    offsets, text = np.asarray(encoding["offsets"]), values.astype(np.uint8).tobytes().decode()
    trees.require_sound(len(offsets) <= MAX_VALUES and trees.all_below(offsets, len(text) + 1))
    trees.require_sound((offsets[1:] >= offsets[:-1]).all())
    return [text[start:end] for start, end in pairwise(offsets.tolist())]
