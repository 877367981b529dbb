"""Fewer points for the solver: those that are cheap to move together become one cell."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.geometry.neighbours import measurable
from streamufl.native.solve import thin

# Cells are not worth their blur unless they are under this share of the points.
WORTHWHILE = 0.7


class Coreset(NamedTuple):
    """Weighted points. Each stands for points at a mean squared distance of `spread` from it."""

    points: Floats
    weights: Floats
    spread: Floats


def thinned(coreset: Coreset, cell_cost: float) -> Coreset:
    """Keep halving the points until gathering each group at its centroid costs under `cell_cost`."""
    points = measurable(coreset.points)
    rows = np.empty((len(points), 2 + points.shape[1]), points.dtype)
    rows[:, 0], rows[:, 1], rows[:, 2:] = coreset.weights, coreset.spread, points
    cells = rows[: thin(rows, float(cell_cost))]
    if len(cells) > WORTHWHILE * len(rows):
        return coreset
    return Coreset(cells[:, 2:].copy(), cells[:, 0].astype(np.float64), cells[:, 1].astype(np.float64))
