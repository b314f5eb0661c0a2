"""LightGBM models saved as text."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from validator.common.arrays import FloatArray
from validator.errors import InputError, import_extra
from validator.submission.models import trees
from validator.submission.models.batch import Batch
from validator.submission.models.model import Scorer
from validator.submission.models.spec import ModelFile

_OBJECTIVES = ("binary", "cross_entropy", "multiclass")


def read_lightgbm(content: bytes, spec: ModelFile) -> Scorer:
    lightgbm = import_extra("lightgbm", "lightgbm", "Reading a LightGBM model")
    spec.refuse_keys_except("a LightGBM model", "positive_class", "inputs", "categories")
    text = content.decode().replace("\r\n", "\n")
    body, ending, tail = text.partition("\nend of trees")
    if not ending or ("\nparameters:" in tail and "\nend of parameters" not in tail):
        raise InputError("the file is cut off. Export the model again.")
    header, *tree_fields = map(_fields, body.split("\nTree="))
    trees.require_probability_objective(header.get("objective", "custom").split()[0], _OBJECTIVES)
    inputs = spec.input_names(
        named_inputs(header["feature_names"].split()), int(header["max_feature_idx"]) + 1
    )
    classes = int(header["num_class"])
    trees.require_sound(classes == int(header["num_tree_per_iteration"]) > 0)
    trees.require_sound(len(tree_fields) == len(header["tree_sizes"].split()))
    for fields in tree_fields:
        _check_tree(fields, len(inputs))
    levels = lightgbm_levels(text, inputs, spec)
    notes: list[str] = []
    default_class = spec.default_class(range(max(classes, 2)), notes)
    # Given tree_sizes, LightGBM parses in threads, where a fault aborts the process instead of raising.
    checked = re.sub(r"\ntree_sizes=.*", "", body) + "\nend of trees\n\npandas_categorical:null\n"
    booster = lightgbm.Booster(model_str=checked)

    def predict(batch: Batch) -> FloatArray:
        return trees.booster_pd(booster.predict(trees.coded_matrix(batch, inputs, levels)), default_class)

    return Scorer("LightGBM", inputs, predict, set(levels), notes=notes)


def named_inputs(names: Sequence[str]) -> list[str] | None:
    """None for the placeholders that LightGBM makes up when it is trained on a bare array."""
    return None if all(name == f"Column_{position}" for position, name in enumerate(names)) else list(names)


def lightgbm_levels(text: str, inputs: list[str], spec: ModelFile) -> trees.Levels:
    """The file lists the labels of each pandas category column, but not which input each list is for."""
    infos = _fields(text.partition("\nTree=")[0])["feature_infos"].split()
    declared = re.search(r"^\[categorical_feature: ([\d,]+)\]", text, re.MULTILINE)
    positions = {position for position, info in enumerate(infos) if info != "none" and info[0] != "["}
    positions |= set(map(int, declared[1].split(","))) if declared else set()
    columns = [inputs[position] for position in sorted(positions)]
    saved = re.search(r"^pandas_categorical:(.*)", text, re.MULTILINE)
    label_lists: list[Any] = (json.loads(saved[1]) if saved else None) or []
    if saved and not label_lists:  # trained on integer codes, which the sample then holds too
        return trees.category_levels({}, inputs, spec)
    if len(label_lists) == len(columns):
        return trees.category_levels(dict(zip(columns, label_lists, strict=True)), inputs, spec)
    if len(spec.categories or {}) < max(len(label_lists), 1):
        raise InputError(
            f"the file has {len(label_lists)} lists of labels for {len(columns)} categorical inputs, as "
            "happens with ordered categories. List each column's labels in the order of their codes under "
            "`model_file.categories`."
        )
    return trees.category_levels({}, inputs, spec)


def _fields(block: str) -> dict[str, str]:
    return dict(line.split("=", 1) for line in block.split("\n") if "=" in line)


def _check_tree(fields: dict[str, str], inputs: int) -> None:
    def integers(key: str) -> np.ndarray:
        return np.array(fields.get(key, "").split(), dtype=np.int64)

    leaves = int(fields["num_leaves"])
    trees.require_sound(len(fields["leaf_value"].split()) == leaves > 0)
    if leaves == 1:
        return
    splits = leaves - 1
    left, right, feature, decision = map(
        integers, ("left_child", "right_child", "split_feature", "decision_type")
    )
    thresholds = np.array(fields["threshold"].split(), dtype=np.float64)
    trees.require_sound({len(part) for part in (left, right, feature, decision, thresholds)} == {splits})
    trees.require_sound(max(left.max(), right.max()) < splits)
    left, right = (
        np.where(child < 0, splits + ~child, child) for child in (left, right)
    )  # leaves are negative
    trees.check_tree(left, right, feature, splits + leaves, inputs)
    trees.require_sound(trees.all_below(thresholds[decision & 1 == 1], int(fields["num_cat"])))
    trees.require_sound(trees.all_below(integers("cat_boundaries"), len(integers("cat_threshold")) + 1))
    trees.require_sound(trees.all_below(integers("leaf_features"), inputs))
