"""TreeSHAP from a table: a tree of depth three has seven splits, and so only 128 kinds of loan."""

import numpy as np
from scipy.special import roots_sh_legendre

from validator.challengers.shallow_trees import TreeTables
from validator.common.arrays import FloatArray


class TreeShap:
    """Each column's Shapley value in the log-odds of `trees` at most three deep, as XGBoost's `pred_contribs`.

    On the path to a leaf of value v, let o(j) be 1 if the loan meets every condition on column j, and z(j) the
    share of the training weight that does. The leaf adds to column i

        v (o(i) - z(i)) * integral from 0 to 1 of the product over j other than i of (z(j) + t (o(j) - z(j))) dt

    Source: this project's own; the integral is that of the Shapley weights, written as beta functions.
    """

    def __init__(self, trees: TreeTables) -> None:
        self._trees, depth = trees, len(trees.levels)
        self._splits = np.array([splits for level in trees.levels for splits in level])  # by node and tree
        self._table = np.zeros((len(self._splits), len(trees.leaves), 2 ** len(self._splits)))
        if depth == 0:
            return
        # The arrays run by level, leaf, tree and kind of loan, whose bits say at which nodes it turns right.
        level, leaf, kind = np.arange(depth)[:, None], np.arange(2**depth), np.arange(self._table.shape[2])
        node, child = 2**level - 1 + (leaf >> (depth - level)), leaf >> (depth - level - 1)
        follows = (kind >> node[..., None, None]) & 1 == child[..., None, None] & 1
        shares = np.array([own[places] for own, places in zip(trees.shares, child, strict=True)])
        meets, share = (each.astype(float) for each in np.broadcast_arrays(follows, shares[..., None]))
        column = trees.column[self._splits][node]
        for later, earlier in zip(*np.tril_indices(depth, -1), strict=True):
            again = column[later] == column[earlier]
            for each in (meets, share):
                each[earlier, again] *= each[later, again]
                each[later, again] = 1
        integral = np.zeros(meets.shape)
        for point, weight in zip(*roots_sh_legendre(2), strict=True):  # exact up to a cubic
            factors = share + point * (meets - share)
            integral += weight * factors.prod(axis=0) / factors
        np.add.at(self._table, node, trees.leaves.T[..., None] * (meets - share) * integral)

    def values(self, matrix: FloatArray) -> FloatArray:
        """A row a loan and a column for each of the matrix's."""
        right = self._trees.goes_right(matrix.T.astype(np.float32, order="C"))
        kinds = np.zeros((len(self._trees.leaves), len(matrix)), np.uint8)
        for node, splits in enumerate(self._splits):
            kinds |= np.unpackbits(right[splits], axis=1, count=len(matrix)) << node
        totals = np.zeros(matrix.shape[::-1])
        for tables, splits in zip(self._table, self._splits, strict=True):
            for table, column, kind in zip(tables, self._trees.column[splits], kinds, strict=True):
                totals[column] += table.take(kind)
        return totals.T
