"""Bands of exposure size, in which a bank could understate PDs while its grade means stay right."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from validator.book.context import Context
from validator.common.arrays import BoolArray, FloatArray, IntArray, frequencies
from validator.stats import pools

_TOP_SHARE, _TOP_MIN_LOANS = 0.01, 10_000


@dataclass(frozen=True)
class SizeBands:
    """`members` are the policy's bands, then narrower ones at the top that overlap the last of them."""

    size: FloatArray
    members: dict[str, BoolArray]
    finest: IntArray  # the band of each row when all the cuts are made at once


def size_bands(context: Context) -> SizeBands:
    tested = context.book.tested
    size = context.book.size
    sizes, loans = frequencies(size[tested.at], tested.loans)
    edges = pools.edges_among(sizes, loans, sorted(context.policy.capital.ead_bands))
    band = pools.assign(size, edges)
    if len(edges) == 0:
        return SizeBands(size, {"all alike": band == 0}, band)
    reached = np.cumsum(np.bincount(band[tested.at], tested.loans)) / tested.loans.sum()
    names = [f"{100 * low:.3g}% to {100 * high:.3g}%" for low, high in pairwise(reached[:-1])]
    narrowest = 1 - reached[-2]
    names = [f"smallest {100 * reached[0]:.3g}%", *names, f"largest {100 * narrowest:.3g}%"]
    members = {name: band == index for index, name in enumerate(names)}
    # The few loans that make up half the money, and in a large book the largest hundredth.
    tops = list(pools.edges_among(sizes, loans * sizes, [0.5]))
    if tested.loans.sum() >= _TOP_MIN_LOANS:
        tops += list(pools.edges_among(sizes, loans, [1 - _TOP_SHARE]))
    for edge in sorted(tops):
        if (share := tested.mean(size > edge)) < narrowest / 2:
            members[f"largest {100 * share:.2g}%"], narrowest = size > edge, share
            edges = np.r_[edges, edge]
    return SizeBands(size, members, pools.assign(size, edges).astype(np.int16))
