"""Fewer points for the solver: those that are cheap to move together become one cell."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.geometry.neighbours import measurable
from streamufl.jit import kernel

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
    rows = np.hstack([coreset.weights[:, None], coreset.spread[:, None], points], dtype=points.dtype)
    cells = _thin(rows, cell_cost)
    if len(cells) > WORTHWHILE * len(rows):
        return coreset
    return Coreset(cells[:, 2:].copy(), cells[:, 0].astype(np.float64), cells[:, 1].astype(np.float64))


@kernel
def _thin(rows: Floats, cell_cost: float) -> Floats:
    """Rows are [weight, spread, coordinates]. They are reordered, and the first few become the cells."""
    width = rows.shape[1]
    ends: Ints = np.empty(len(rows) + 1, np.int64)
    sums, squares = np.empty(width), np.empty(width)
    ends[0], pending, start, cells = len(rows), 1, 0, 0
    while pending:
        end = ends[pending - 1]
        weight, spread = _moments(rows, start, end, sums, squares)
        axis, variance = 2, 0.0
        for j in range(2, width):
            variance += squares[j]
            axis = j if squares[j] > squares[axis] else axis
        middle = (
            end if weight * np.sqrt(variance) <= cell_cost else _split(rows, start, end, axis, sums[axis])
        )
        if start < middle < end:
            ends[pending] = middle
            pending += 1
        else:
            rows[cells, 0], rows[cells, 1] = weight, spread + variance
            for j in range(2, width):
                rows[cells, j] = sums[j]
            pending, start, cells = pending - 1, end, cells + 1
    return rows[:cells]


@kernel
def _moments(rows: Floats, start: int, end: int, means: Floats, variances: Floats) -> tuple[float, float]:
    """Fill in each coordinate's mean and variance. Returns the weight and the mean spread."""
    weight = spread = 0.0
    for j in range(2, rows.shape[1]):
        means[j] = variances[j] = 0.0
    for i in range(start, end):
        weight += rows[i, 0]
        spread += rows[i, 0] * rows[i, 1]
        for j in range(2, rows.shape[1]):
            offset = rows[i, j] - rows[start, j]
            means[j] += rows[i, 0] * offset
            variances[j] += rows[i, 0] * offset * offset
    for j in range(2, rows.shape[1]):
        variances[j] = max(variances[j] / weight - (means[j] / weight) ** 2, 0.0)
        means[j] = means[j] / weight + rows[start, j]
    return weight, spread / weight


@kernel
def _split(rows: Floats, start: int, end: int, axis: int, threshold: float) -> int:
    """Move the rows below the threshold to the front, and return where the others begin."""
    for i in range(start, end):
        below = rows[i, axis] < threshold
        for j in range(rows.shape[1]):
            rows[start, j], rows[i, j] = rows[i, j], rows[start, j]
        start += below
    return start
