"""The weighted points that the search works on."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Rows, sums_by
from streamufl.native.solve import first_copies


class Demand(NamedTuple):
    """Point i pays weights[i] * min(sqrt(|points[i] - facility|^2 + spread[i]), fallback[i])."""

    points: Rows
    weights: Floats
    spread: Floats
    fallback: Floats

    def take(self, rows: Ints) -> "Demand":
        return Demand(*(column.take(rows, axis=0) for column in self))


def distinct(demand: Demand) -> tuple[Demand, Ints]:
    """The same problem with copies merged and without weightless points, and each other point's row in it."""
    firsts = first_copies(demand)
    weights = sums_by(firsts, demand.weights, len(firsts))
    kept = weights.nonzero()[0]
    if len(kept) == len(weights):
        return demand, firsts
    return demand._replace(weights=weights).take(kept), np.maximum(np.cumsum(weights > 0)[firsts] - 1, 0)
