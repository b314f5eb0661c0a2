"""XGBoost models saved as JSON or UBJ."""

import json
import re
from itertools import pairwise
from typing import Any

import numpy as np

from validator.common.arrays import FloatArray
from validator.errors import InputError
from validator.submission.models import trees
from validator.submission.models.batch import Batch
from validator.submission.models.model import FLOAT32_TOLERANCE, Scorer
from validator.submission.models.spec import ModelFile
from validator.submission.models.ubjson import decode_ubjson

_OBJECTIVES = ("binary:logistic", "reg:logistic", "multi:softprob")


def read_xgboost(content: bytes, spec: ModelFile) -> Scorer:
    import xgboost

    spec.refuse_keys_except("an XGBoost model", "positive_class", "inputs", "categories")
    learner = _learner(content)
    trees.require_probability_objective(learner["objective"]["name"], _OBJECTIVES)
    sizes = learner["learner_model_param"]
    outputs = max(int(sizes["num_class"]), 1)
    if int(sizes.get("num_target", 1)) > 1:
        raise InputError("the model has several targets. Send one that predicts default alone.")
    inputs = spec.input_names(learner.get("feature_names"), int(sizes["num_feature"]))
    _check_trees(_ensemble(learner), len(inputs), outputs)
    levels = _levels(learner, inputs, spec)
    notes: list[str] = []
    default_class = spec.default_class(range(max(outputs, 2)), notes)

    booster = xgboost.Booster(model_file=bytearray(content.lstrip()))
    rounds = int(learner.get("attributes", {}).get("best_iteration", -1)) + 1
    if 0 < rounds < (trained := booster.num_boosted_rounds()):
        notes.append(f"The model was stopped early: its best {rounds} of {trained} rounds were used.")

    def predict(batch: Batch) -> FloatArray:
        matrix = xgboost.DMatrix(
            trees.coded_matrix(batch, inputs, levels),
            feature_types=booster.feature_types,
            enable_categorical=True,
        )
        output = booster.predict(matrix, iteration_range=(0, rounds), validate_features=False)
        return trees.booster_pd(output, default_class)

    return Scorer("XGBoost", inputs, predict, set(levels), FLOAT32_TOLERANCE, notes=notes)


def xgboost_levels(content: bytes, inputs: list[str], spec: ModelFile) -> trees.Levels:
    return _levels(_learner(content), inputs, spec)


def _learner(content: bytes) -> dict[str, Any]:
    is_text = re.match(rb'\s*\{\s*"', content)
    return (json.loads(content) if is_text else decode_ubjson(content))["learner"]


def _ensemble(learner: dict[str, Any]) -> dict[str, Any]:
    booster = learner["gradient_booster"]
    return booster.get("gbtree", booster)["model"]  # DART wraps a tree booster


def _check_trees(ensemble: dict[str, Any], inputs: int, outputs: int) -> None:
    all_trees = ensemble.get("trees", [])
    trees.require_sound(sorted(tree["id"] for tree in all_trees) == list(range(len(all_trees))))
    trees.require_sound(trees.all_below(ensemble.get("tree_info", []), outputs))
    trees.require_sound(trees.all_below(ensemble.get("iteration_indptr", []), len(all_trees) + 1))
    for tree in all_trees:
        left, right, feature = (
            np.array(tree[key]) for key in ("left_children", "right_children", "split_indices")
        )
        splits = left != -1
        trees.check_tree(left[splits], right[splits], feature[splits], len(left), inputs)
        trees.require_sound(trees.all_below(tree["parents"][1:], len(left)))
        starts, sizes = tree.get("categories_segments", []), tree.get("categories_sizes", [])
        trees.require_sound(len(starts) == len(sizes) == len(tree.get("categories_nodes", [])))
        ends = np.add(starts, sizes)
        trees.require_sound(trees.all_below([*starts, *ends], len(tree.get("categories", [])) + 1))


def _levels(learner: dict[str, Any], inputs: list[str], spec: ModelFile) -> trees.Levels:
    encodings = _ensemble(learner).get("cats", {}).get("enc", [])
    stored = {
        inputs[position]: _stored_labels(encodings[position]) if encodings else None
        for position, feature_type in enumerate(learner.get("feature_types", []))
        if feature_type == "c"
    }
    return trees.category_levels(stored, inputs, spec)


def _stored_labels(encoding: dict[str, Any]) -> list[Any] | None:
    values = encoding["values"]
    if "offsets" not in encoding:
        return values or None
    # XGBoost 3.2 counts characters where it means bytes, which garbles labels that are not ASCII.
    if not values or not trees.all_below(values, 128):
        return None
    return [bytes(values[start:end]).decode() for start, end in pairwise(encoding["offsets"])]
