"""Scores many loans with XGBoost's shallow trees. XGBoost itself, a loan at a time, takes four times as long."""

import json
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from validator.common.arrays import FloatArray, blocks

_FEW_ROWS = 15_000  # below this, reading the trees out costs more than it saves
_ROWS = 16_384  # at a time, so that the working arrays stay in the cache
_NODE_FIELDS = (
    "left_children",
    "right_children",
    "split_indices",
    "split_conditions",
    "default_left",
    "sum_hessian",
)
_Bits = NDArray[np.uint8]  # eight loans to a byte


class ShallowTrees:
    """The probabilities of `boosters` of "binary:logistic" trees, at most eight deep, on the same columns.

    Each distinct split is tested once for all loans, and the paths are followed on the packed bits. Leaves are
    added in XGBoost's order and precision, so the result is that of its `inplace_predict`.

    Source: this project's own.
    """

    def __init__(self, boosters: Sequence[Any]) -> None:
        self.boosters = boosters

    @cached_property
    def tables(self) -> "TreeTables":
        return TreeTables([json.loads(booster.save_raw("json"))["learner"] for booster in self.boosters])

    def predict(self, matrix: FloatArray) -> FloatArray:
        """A row a loan and a column a booster."""
        if len(matrix) < _FEW_ROWS:
            matrix = np.ascontiguousarray(matrix)
            return np.column_stack([each.inplace_predict(matrix) for each in self.boosters]).astype(float)
        chances = np.empty((len(matrix), len(self.boosters)))
        for rows in blocks(len(matrix), _ROWS):
            chances[rows] = expit(self.tables.log_odds(matrix[rows].T.astype(np.float32, order="C"))).T
        return chances


class TreeTables:
    """Every tree filled out to the same depth: an early leaf stands in for both of its children."""

    def __init__(self, learners: list[Any]) -> None:
        forests = [each["gradient_booster"]["model"]["trees"] for each in learners]
        rates = [each["learner_model_param"]["base_score"].strip("[]") for each in learners]
        self.starts = -np.log(1 / np.array(rates, np.float32) - 1, dtype=float).astype(np.float32)
        self.forests = list(pairwise(np.cumsum([0, *map(len, forests)])))

        trees = [tree for forest in forests for tree in forest]
        left, right, column, value, missing_left, weight = (
            np.array([node for tree in trees for node in tree[field]]) for field in _NODE_FIELDS
        )
        sizes, is_split = [len(tree["parents"]) for tree in trees], left >= 0
        roots = np.cumsum([0, *sizes[:-1]])
        children = np.where(is_split, np.stack([left, right]) + roots.repeat(sizes), np.arange(len(left))).T

        splits, found = np.unique(np.c_[column, missing_left, value][is_split], axis=0, return_inverse=True)
        self.column, self.missing_left = splits[:, 0].astype(int), splits[:, 1] == 1
        self.threshold = splits[:, 2:].astype(np.float32)
        split_of = np.zeros(len(left), int)
        split_of[is_split] = found.ravel()

        nodes, self.levels = roots[:, None], []  # each level's splits, by place and tree
        self.shares = []  # the training weight that went to each child, by level, place and tree
        while is_split[nodes].any():
            self.levels.append(split_of[nodes].T)
            sides = weight[children[nodes]]
            self.shares.append((sides / sides.sum(axis=2, keepdims=True)).reshape(len(trees), -1).T)
            nodes = children[nodes].reshape(len(trees), -1)
        self.leaves = value[nodes].astype(np.float32)

    def goes_right(self, columns: NDArray[np.float32]) -> _Bits:
        """A row for each distinct split."""
        missing = np.packbits(np.isnan(columns), axis=1)
        right = missing[self.column]
        right[self.missing_left] = 0
        bounds = np.searchsorted(self.column, np.arange(len(columns) + 1))
        for values, (start, end) in zip(columns, pairwise(bounds), strict=True):
            right[start:end] |= np.packbits(values >= self.threshold[start:end], axis=1)
        return right

    def _turns(self, right: _Bits) -> list[_Bits]:
        """For each level and tree, the loans that turn right at the node to which the earlier turns led them."""
        turns: list[_Bits] = []
        for splits in self.levels:
            candidates = right[splits]
            for turn in turns:
                if_left, if_right = np.split(candidates, 2)
                candidates = if_left ^ ((if_left ^ if_right) & turn)
            turns.append(candidates[0])
        return turns

    def log_odds(self, columns: NDArray[np.float32]) -> NDArray[np.float32]:
        right = self.goes_right(columns)
        turns, padded = self._turns(right), 8 * right.shape[1]
        totals = np.repeat(self.starts[:, None], padded, axis=1)
        together = min(16, 256 // self.leaves.shape[1])  # as many trees as one byte can number the leaves of
        for total, (first, end) in zip(totals, self.forests, strict=True):
            for start in range(first, end, together):
                trees = slice(start, min(start + together, end))
                leaf = np.arange(trees.stop - start, dtype=np.uint8).repeat(padded).reshape(-1, padded)
                for turn in turns:
                    leaf += leaf
                    leaf += np.unpackbits(turn[trees], axis=1)
                values = self.leaves[trees].take(leaf, mode="wrap")  # which checks no bounds
                values[0] += total
                values.sum(axis=0, out=total)
        return totals[:, : columns.shape[1]]
