"""Seeded spaces of every kind, each with its table of distances worked out independently of the package."""

import numpy as np
from scipy.spatial.distance import cdist

from streamufl.arrays import Floats
from streamufl.solver.spaces import Space
from streamufl.solver.spaces.inputs import make_space

KINDS = ("line", "plane", "solid", "five", "many", "globe", "manhattan")
DIMS = {"line": 1, "solid": 3, "five": 5, "many": 20}


def example(kind: str, count: int, seed: int = 0) -> tuple[Space, Floats]:
    """Unevenly weighted points about 1 apart. A fifth of them weigh nothing, and a tenth are copies."""
    rng = np.random.default_rng(seed)
    points = rng.random((count, DIMS.get(kind, 2))) ** 2 * 4 / np.sqrt(DIMS.get(kind, 2))
    points[: count // 10] = points[count - count // 10 :]
    weights = rng.lognormal(size=count) * (np.arange(count) % 5 != 4)
    if kind == "manhattan":
        table = cdist(points, points, "cityblock")
        return make_space(table, weights, "precomputed"), table
    if kind == "globe":
        degrees = points * (60, 120) - (85, 170)
        latitude, longitude = np.radians(degrees).T
        across = np.outer(np.cos(latitude), np.cos(latitude)) * _haversines(longitude)
        table = 2 * 6371.0088 * np.arcsin(np.sqrt(_haversines(latitude) + across))
        return make_space(degrees, weights / 6000, "great_circle"), table
    return make_space(points, weights), cdist(points, points)


def _haversines(angles: Floats) -> Floats:
    return np.sin((angles[:, None] - angles) / 2) ** 2
