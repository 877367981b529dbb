"""Lengths of rows, and distances between them."""

import numpy as np

from streamufl.arrays import Floats, Ints, Rows
from streamufl.geometry.points import check_directions
from streamufl.jit import kernel
from streamufl.native.solve import paired_distances


@kernel
def lengths(points: Rows) -> Floats:
    """Added up in one order, so that a row's length has the same bits in any batch and on any machine."""
    count, dim = points.shape
    found = np.empty(count)
    for i in range(count):
        a = b = c = d = 0.0
        for axis in range(0, dim - 3, 4):
            a += np.float64(points[i, axis]) ** 2
            b += np.float64(points[i, axis + 1]) ** 2
            c += np.float64(points[i, axis + 2]) ** 2
            d += np.float64(points[i, axis + 3]) ** 2
        for axis in range(dim & -4, dim):
            a += np.float64(points[i, axis]) ** 2
        found[i] = np.sqrt(a + b + (c + d))
    return found


def unit_rows(points: Floats) -> Floats:
    check_directions(points)
    return points / lengths(points)[:, None]


def distances_to(points: Rows, targets: Rows, labels: Ints) -> Floats:
    """From each point to the target with its label."""
    return paired_distances(points, np.arange(len(points)), targets, labels)
