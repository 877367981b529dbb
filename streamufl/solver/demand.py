"""The weighted points that the search works on."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, plain
from streamufl.jit import kernel
from streamufl.solver.vectors import scramble, squared_distance

# Up to this dimension points are padded with zeros to exactly this width, and take the unrolled kernels.
NARROW = 3


class Demand(NamedTuple):
    """Point i pays weights[i] * min(sqrt(|points[i] - facility|^2 + spread[i]), fallback[i])."""

    points: Floats
    weights: Floats
    spread: Floats
    fallback: Floats

    def take(self, rows: Ints) -> "Demand":
        return Demand(*(column.take(rows, axis=0) for column in self))


def padded(points: Floats) -> Floats:
    """Writable, contiguous rows at least `NARROW` wide, so that each kernel is compiled once."""
    if points.shape[1] >= NARROW:
        return plain(points, np.float64)
    wider = np.zeros((len(points), NARROW))
    wider[:, : points.shape[1]] = points
    return wider


def distinct(demand: Demand) -> Demand:
    """The same problem with copies of a point merged, and without the points that weigh nothing."""
    table = np.full(2 << len(demand.weights).bit_length(), -1)
    weights = demand.weights.copy()
    _merge_copies(demand, table, weights)
    kept = weights.nonzero()[0]
    return demand if len(kept) == len(weights) else demand._replace(weights=weights).take(kept)


@kernel
def _merge_copies(demand: Demand, table: Ints, weights: Floats) -> None:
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
            weights[i] = 0.0
        else:
            table[slot] = i
