"""Lengths of rows, and distances between them."""

import numpy as np

from streamufl.arrays import Floats, Ints, Rows
from streamufl.geometry.points import check_directions
from streamufl.native.geometry import lengths
from streamufl.native.solve import paired_distances


def unit_rows(points: Floats) -> Floats:
    check_directions(points)
    return points / lengths(points)[:, None]


def distances_to(points: Rows, targets: Rows, labels: Ints) -> Floats:
    """From each point to the target with its label."""
    return paired_distances(points, np.arange(len(points)), targets, labels)
