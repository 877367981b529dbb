"""The weighted points that the search works on."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Rows
from streamufl.geometry.neighbours import measurable
from streamufl.geometry.vectors import scramble, squared_distance
from streamufl.jit import kernel

# Up to this dimension points are padded with zeros to exactly this width, and take the unrolled kernels.
NARROW = 3


class Demand(NamedTuple):
    """Point i pays weights[i] * min(sqrt(|points[i] - facility|^2 + spread[i]), fallback[i])."""

    points: Rows
    weights: Floats
    spread: Floats
    fallback: Floats

    def take(self, rows: Ints) -> "Demand":
        return Demand(*(column.take(rows, axis=0) for column in self))


def padded(points: Rows) -> Rows:
    """Writable, contiguous rows at least `NARROW` wide, so that each kernel is compiled once."""
    if points.shape[1] >= NARROW:
        return measurable(points)
    wider = np.zeros((len(points), NARROW))
    wider[:, : points.shape[1]] = points
    return wider


def distinct(demand: Demand) -> tuple[Demand, Ints]:
    """The same problem with copies merged and without weightless points, and each other point's row in it."""
    table = np.full(2 << len(demand.weights).bit_length(), -1)
    weights, firsts = demand.weights.copy(), np.arange(len(demand.weights))
    _merge_copies(demand, table, weights, firsts)
    kept = weights.nonzero()[0]
    if len(kept) == len(weights):
        return demand, firsts
    return demand._replace(weights=weights).take(kept), np.maximum(np.cumsum(weights > 0)[firsts] - 1, 0)


@kernel
def _merge_copies(demand: Demand, table: Ints, weights: Floats, firsts: Ints) -> None:
    """Move each point's weight to its first copy, found in an open-addressed table."""
    points, _, spread, fallback = demand
    for i in range(len(points)):
        word = np.uint64(0)
        for axis in range(points.shape[1]):
            word = scramble(word + np.float64(points[i, axis] + 0.0).view(np.uint64))  # -0.0 hashes as 0.0
        slot = np.int64(word >> np.uint64(1)) & (len(table) - 1)
        while table[slot] >= 0 and squared_distance(points, i, points, table[slot]) > 0:
            slot = (slot + 1) & (len(table) - 1)
        first = table[slot]
        if first >= 0 and spread[first] == spread[i] and fallback[first] == fallback[i]:
            weights[first] += weights[i]
            weights[i], firsts[i] = 0.0, first
        else:
            table[slot] = i
