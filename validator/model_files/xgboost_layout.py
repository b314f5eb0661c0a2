"""Rewrites an XGBoost model of any version in the plain layout that all versions read alike.

XGBoost skips what it does not know: 3.0 takes the intercept of a later file for 0.5, and 3.2 ignores the
DART weights of 3.4. The rewritten model has no such parts, and every index in it has been checked.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from validator.common.arrays import FloatArray, IntArray
from validator.model_files.trees import all_below, check_tree, require_sound

Node = dict[str, Any]

_MAX_DEPTH = 1_000  # XGBoost measures a tree by recursion
_MAX_CATEGORY_BITS = 4_000_000_000  # it keeps a bit for every code up to the largest, in each split
_CATEGORY_ARRAYS = {
    "categories": np.int32,
    "categories_nodes": np.int32,
    "categories_segments": np.int64,
    "categories_sizes": np.int64,
}
_KNOWN = {
    "learner": "attributes feature_names feature_types gradient_booster learner_model_param objective",
    "sizes": "base_score boost_from_average num_class num_feature num_target",
    "booster": "name model gbtree weight_drop",
    "ensemble": "cats gbtree_model_param iteration_indptr tree_info trees weight_drop weights boosted_rounds",
    "tree": "base_weights default_left id leaf_weights left_children loss_changes parents right_children "
    "split_conditions split_indices split_type sum_hessian tree_param " + " ".join(_CATEGORY_ARRAYS),
}


def ensemble_of(learner: Node) -> Node:
    booster = learner["gradient_booster"]
    return booster.get("gbtree", booster)["model"]  # DART used to wrap a tree booster


def has_unknown_parts(learner: Node) -> bool:
    ensemble = ensemble_of(learner)
    parts = [
        ("learner", learner),
        ("sizes", learner["learner_model_param"]),
        ("booster", learner["gradient_booster"]),
        ("ensemble", ensemble),
        *(("tree", tree) for tree in ensemble.get("trees", [])),
    ]
    return any(part.keys() - _KNOWN[name].split() for name, part in parts)


def base_scores(learner: Node) -> FloatArray:
    """One number or, from 3.1, a list with one for each class."""
    text = learner["learner_model_param"]["base_score"]
    return np.array(text.strip("[]").split(",", 10_000), dtype=np.float64)


def plain_model(learner: Node, objective: str, inputs: int, outputs: int) -> Node:
    """Several classes lose their intercepts, which the caller passes as the margin to start from."""
    classes = str(outputs if outputs > 1 else 0)
    settings = (
        {"softmax_multiclass_param": {"num_class": classes}}
        if outputs > 1
        else {"reg_loss_param": {"scale_pos_weight": "1"}}
    )
    intercept = base_scores(learner)
    require_sound(len(intercept) in (1, outputs) and np.isfinite(intercept).all())
    is_linear = learner["gradient_booster"]["name"] == "gblinear"
    return {
        "version": [3, 0, 0],
        "learner": {
            "attributes": {},
            "feature_names": [],
            "feature_types": [],
            "gradient_booster": (_linear if is_linear else _forest)(learner, inputs, outputs),
            "learner_model_param": {
                "base_score": f"{intercept[0] if outputs == 1 else 0.5:.8E}",
                "boost_from_average": "0",
                "num_class": classes,
                "num_feature": str(inputs),
                "num_target": "1",
            },
            "objective": {"name": objective, **settings},
        },
    }


def _linear(learner: Node, inputs: int, outputs: int) -> Node:
    weights = np.asarray(ensemble_of(learner)["weights"], dtype=np.float32)
    require_sound(weights.shape == ((inputs + 1) * outputs,))
    return {"name": "gblinear", "model": {"boosted_rounds": 1, "weights": weights}}


def _forest(learner: Node, inputs: int, outputs: int) -> Node:
    ensemble = ensemble_of(learner)
    trees, groups = ensemble["trees"], _integers(ensemble["tree_info"])
    weights = learner["gradient_booster"].get("weight_drop", ensemble.get("weight_drop", []))
    weights = np.asarray(weights, dtype=np.float32) if len(weights) else np.ones(len(trees), np.float32)
    require_sound(len(trees) == len(groups) == len(weights) and all_below(groups, outputs))
    require_sound(sorted(tree["id"] for tree in trees) == list(range(len(trees))))
    plain: list[Node] = []
    classes: list[int] = []
    starts, bits = [0], 0
    for tree in sorted(trees, key=lambda tree: tree["id"]):
        splits = _splits(tree, inputs)
        for offset, leaves in enumerate(_leaf_values(tree, outputs)):
            values = np.where(
                splits["left_children"] == -1, leaves * weights[tree["id"]], splits["split_conditions"]
            )
            plain.append({**splits, "id": len(plain), "split_conditions": values})
            classes.append(int(groups[tree["id"]]) + offset)
            bits += len(splits["categories_nodes"]) * int(splits["categories"].max(initial=0))
        starts.append(len(plain))
    require_sound(bits <= _MAX_CATEGORY_BITS and all_below(classes, outputs))
    model = {
        "gbtree_model_param": {"num_parallel_tree": "1", "num_trees": str(len(plain))},
        "iteration_indptr": [starts[start] for start in _round_starts(learner, outputs)],
        "tree_info": classes,
        "trees": plain,
    }
    return {"name": "gbtree", "model": model}


def _round_starts(learner: Node, outputs: int) -> IntArray:
    """The first tree of each round, and then the number of trees. Only 2.0 and later store this."""
    ensemble, attributes = ensemble_of(learner), learner.get("attributes", {})
    count = len(ensemble["trees"])
    if "iteration_indptr" in ensemble:
        starts = _integers(ensemble["iteration_indptr"])
    else:
        implied = int(attributes.get("best_ntree_limit", 0)) // (int(attributes.get("best_iteration", 0)) + 1)
        parallel = int(ensemble["gbtree_model_param"].get("num_parallel_tree", implied or 1))
        starts = np.arange(0, count + 1, max(parallel, 1) * outputs)
    require_sound(0 < len(starts) <= count + 1 and starts[0] == 0 and starts[-1] == count)
    require_sound(all_below(starts, count + 1) and (np.diff(starts) >= 0).all())
    return starts


def _integers(values: Any) -> IntArray:
    array = np.asarray(values, dtype=np.int64)
    require_sound(array.ndim == 1)
    return array


def _splits(tree: Node, inputs: int) -> Node:
    left, right, feature, default_left = (
        _integers(tree[key]) for key in ("left_children", "right_children", "split_indices", "default_left")
    )
    nodes, conditions = len(left), np.asarray(tree["split_conditions"], dtype=np.float32)
    kinds = _integers(tree.get("split_type", np.zeros(nodes)))
    require_sound({part.shape for part in (right, feature, default_left, conditions, kinds)} == {(nodes,)})
    splits = left != -1
    check_tree(left[splits], right[splits], feature[splits], nodes, inputs)
    require_sound((right[splits] == left[splits] + 1).all())  # XGBoost takes this for granted
    level, depth = np.array([0]), 0
    while len(level := level[splits[level]]):
        level, depth = np.concatenate([left[level], right[level]]), depth + 1
        require_sound(depth <= _MAX_DEPTH)
    parents = np.zeros(nodes, dtype=np.int32)
    parents[0] = np.iinfo(np.int32).max
    parents[left[splits]] = parents[right[splits]] = np.flatnonzero(splits)
    unused = np.zeros(nodes, dtype=np.float32)
    sizes = {"num_deleted": 0, "num_feature": inputs, "num_nodes": nodes, "size_leaf_vector": 1}
    return {
        "tree_param": {key: str(size) for key, size in sizes.items()},
        "left_children": left.astype(np.int32),
        "right_children": np.where(splits, right, -1).astype(np.int32),
        "parents": parents,
        "split_indices": np.where(splits, feature, 0).astype(np.int32),
        "split_conditions": conditions,
        "split_type": (kinds == 1).astype(np.uint8),
        "default_left": (default_left != 0).astype(np.uint8),
        **dict.fromkeys(("base_weights", "loss_changes", "sum_hessian"), unused),
        **_categories(tree, np.flatnonzero(kinds == 1)),
    }


def _categories(tree: Node, categorical: IntArray) -> Node:
    arrays = {key: _integers(tree.get(key, [])) for key in _CATEGORY_ARRAYS}
    codes, nodes, starts, sizes = arrays.values()
    require_sound(np.array_equal(nodes, categorical) and len(nodes) == len(starts) == len(sizes))
    require_sound(all_below(codes, 2**24) and all_below(sizes - 1, len(codes)))
    require_sound(np.array_equal(starts, np.cumsum(sizes) - sizes) and sizes.sum() <= len(codes))
    return {key: arrays[key].astype(dtype) for key, dtype in _CATEGORY_ARRAYS.items()}


def _leaf_values(tree: Node, outputs: int) -> Iterator[np.ndarray]:
    """A value for each node: once, or once a class where a leaf holds all classes."""
    width = max(int(tree["tree_param"].get("size_leaf_vector", 1)), 1)
    if width == 1:
        yield np.asarray(tree["split_conditions"], dtype=np.float32)
        return
    require_sound(width == outputs)
    leaves = _integers(tree["left_children"]) == -1
    # From 3.2 the leaves have their own array, and the right child says where in it.
    values = np.asarray(tree.get("leaf_weights", tree["base_weights"]), dtype=np.float32).reshape(-1, width)
    places = _integers(tree["right_children"]) * leaves if "leaf_weights" in tree else np.arange(len(leaves))
    require_sound(all_below(places, len(values)) and len(leaves) <= 4 * len(values))
    yield from values[places].T
