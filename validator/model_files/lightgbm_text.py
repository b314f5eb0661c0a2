"""LightGBM models saved as text."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from validator.common.arrays import FloatArray
from validator.errors import import_extra, refusal
from validator.model_files import trees
from validator.model_files.batch import Batch
from validator.model_files.model import Scorer
from validator.model_files.spec import ModelFile
from validator.model_files.threads import bounded, in_blocks
from validator.model_files.training import Training, typical_sizes
from validator.model_files.versions import Versions, blaming, release

_PROBABILITIES = ("binary", "cross_entropy", "multiclass")
_POINTS = ("regression", "regression_l1", "huber", "fair")
_TREE_FIELDS = (
    "num_leaves num_cat split_feature split_gain threshold decision_type left_child right_child leaf_value "
    "leaf_weight leaf_count internal_value internal_weight internal_count cat_boundaries cat_threshold "
    "is_linear leaf_const num_features leaf_features leaf_coeff shrinkage"
)


def read_lightgbm(content: bytes, spec: ModelFile) -> Scorer:
    lightgbm = import_extra("lightgbm", "lightgbm", "Reading a LightGBM model")
    spec.refuse_keys_except("a LightGBM model", "positive_class", "inputs", "categories", "trees")
    text = content.decode().replace("\r\n", "\n")
    body, ending, tail = text.partition("\nend of trees")
    if not ending or ("\nparameters:" in tail and "\nend of parameters" not in tail):
        raise refusal("model_damaged", "the file is cut off. Export the model again.")
    header, *tree_fields = map(_fields, body.split("\nTree="))
    versions = _newer_format(header, tree_fields, lightgbm.__version__)
    with blaming(versions, "the file cannot be read"):
        gives_points = trees.gives_points(
            header.get("objective", "custom").split()[0], _PROBABILITIES, _POINTS
        )
        names = named_inputs(header["feature_names"].strip(" ").split(" "))
        inputs = spec.input_names(names, int(header["max_feature_idx"]) + 1)
        classes = int(header["num_class"])
        trees.require_sound(classes == int(header["num_tree_per_iteration"]) > 0)
        trees.require_sound(len(tree_fields) == len(header["tree_sizes"].split()))
        for fields in tree_fields:
            _check_tree(fields, len(inputs))
        levels = lightgbm_levels(text, inputs, spec)
        # Given tree_sizes, LightGBM parses in threads, where a fault aborts the process instead of raising.
        checked = re.sub(r"\ntree_sizes=.*", "", body) + "\nend of trees\n\npandas_categorical:null\n"
        with bounded():
            booster = lightgbm.Booster(model_str=checked)
    notes = ["A LightGBM file records no best round, so all its trees were used."] * (spec.trees == "best")
    default_class = 1 if gives_points else spec.default_class(range(max(classes, 2)), notes)

    def predict(batch: Batch) -> FloatArray:
        with bounded():
            output = in_blocks(booster.predict, trees.coded_matrix(batch, inputs, levels))
        return trees.booster_pd(output, default_class)

    feature, threshold = (
        " ".join(fields[key] for fields in tree_fields if int(fields["num_leaves"]) > 1).split()
        for key in ("split_feature", "threshold")
    )
    return Scorer(
        "LightGBM",
        inputs,
        predict,
        set(levels),
        notes=notes,
        gives="points" if gives_points else "pd",
        training=Training(
            levels, typical=typical_sizes(inputs, np.array(feature, dtype=np.int64), threshold)
        ),
        versions=versions,
    )


def _newer_format(
    header: dict[str, str], tree_fields: list[dict[str, str]], installed: str
) -> Versions | None:
    """The file names only its format, whose number follows the library's major version."""
    saved = header.get("version", "v2")[:20]
    unknown = set().union(*tree_fields) - set(_TREE_FIELDS.split())
    if release(saved)[:1] > release(installed)[:1] or (unknown and release(installed) < (5,)):
        extra = f" and the unknown field {min(unknown)[:40]}" if unknown else ""
        return Versions(f"a LightGBM with file format {saved}{extra}", f"LightGBM {installed}", in_doubt=True)
    return None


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
        message = (
            f"the file has {len(label_lists)} lists of labels for {len(columns)} categorical inputs, as "
            "happens with ordered categories. List each column's labels in the order of their codes under "
            "`model_file.categories`."
        )
        raise refusal("model_categories_needed", message, key="model_file.categories")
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
