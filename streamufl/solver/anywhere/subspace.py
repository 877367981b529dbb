"""Wide points that lie in a few directions, where searching is many times cheaper."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Rows
from streamufl.geometry.neighbours import TREE_DIMS
from streamufl.solver.anywhere.demand import Demand

# The directions come from this many points.
SAMPLE = 200
# What is less than this share of the widest extent is rounding, even in single precision.
NEGLIGIBLE = 2e-6
# What is more than this share of it among a few points is not, which most data show at little cost.
CLEARLY = 1e-2


class Subspace(NamedTuple):
    origin: Floats
    axes: Floats  # (dim, rank), orthonormal

    def coordinates(self, points: Rows) -> Floats:
        return (points - self.origin) @ self.axes

    def lift(self, coordinates: Floats) -> Floats:
        return self.origin + coordinates @ self.axes.T


def flat_subspace(demand: Demand, seed: int) -> Subspace | None:
    """One of a few dimensions that holds every point, if there is one."""
    points = demand.points
    sample = points[np.random.default_rng(seed).choice(len(points), SAMPLE)].astype(np.float64)
    if np.linalg.matrix_rank(sample[1 : 2 * TREE_DIMS] - sample[0], rtol=CLEARLY) > TREE_DIMS:
        return None
    origin = sample.mean(axis=0)
    _, extents, axes = np.linalg.svd(sample - origin, full_matrices=False)
    rank = max(1, int((extents > NEGLIGIBLE * extents[0]).sum()))
    if rank > TREE_DIMS:
        return None
    subspace, leeway = Subspace(origin, axes[:rank].T), NEGLIGIBLE * extents[0] / SAMPLE**0.5
    blocks = np.array_split(points, 1 + points.size // 2**20)
    is_flat = all(
        np.abs(subspace.lift(subspace.coordinates(block)) - block).max() <= leeway for block in blocks
    )
    return subspace if is_flat else None
