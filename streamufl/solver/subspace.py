"""Wide points seen in their few principal directions, where searching is many times cheaper."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats
from streamufl.solver.demand import NARROW, Demand

# Directions kept: more suit data with more facilities, and slow the search in proportion.
RANK = 32
# The directions come from this many points, by this many rounds of subspace iteration.
SAMPLE = 2000
ITERATIONS = 3
# A direction with less than this share of the leading one's variance is rounding noise.
NEGLIGIBLE = 1e-8


class Subspace(NamedTuple):
    origin: Floats
    axes: Floats  # (dim, rank), orthonormal

    def coordinates(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.axes

    def lift(self, coordinates: Floats) -> Floats:
        return self.origin + coordinates @ self.axes.T

    def restrict(self, demand: Demand) -> Demand:
        """The same problem for facilities inside the subspace: a point's way to it becomes spread."""
        centred = demand.points - self.origin
        inside = centred @ self.axes
        outside = np.einsum("ij,ij->i", centred, centred) - np.einsum("ij,ij->i", inside, inside)
        return demand._replace(points=inside, spread=demand.spread + np.maximum(outside, 0))


def principal_subspace(demand: Demand, seed: int) -> Subspace:
    """Roughly the directions in which the weight varies most."""
    rng = np.random.default_rng(seed)
    count, dim = demand.points.shape
    sample = demand.points[rng.choice(count, min(count, SAMPLE), p=demand.weights / demand.weights.sum())]
    origin = sample.mean(axis=0)
    sample -= origin
    axes = rng.standard_normal((dim, RANK))
    for _ in range(ITERATIONS):
        axes, variances, _ = np.linalg.svd(sample.T @ (sample @ axes), full_matrices=False)
    rank = max(NARROW, int((variances > NEGLIGIBLE * variances[0]).sum()))
    return Subspace(origin, axes[:, :rank])
