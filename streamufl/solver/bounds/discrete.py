"""A lower bound on the cost of facilities that stand on input points."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.solver.at_sites.model import build_model
from streamufl.solver.bounds import boxes
from streamufl.solver.bounds.dual import boxed_bound, scanned_bound
from streamufl.solver.bounds.samples import bound_by_samples, sample_count
from streamufl.solver.spaces import Euclidean, Space

# Checking site by site takes time in the pairs within clusters. It is the tightest way, and is used up to
# so many pairs per point, or up to the floor.
PAIRS_PER_POINT = 100
PAIRS_FLOOR = 5e7


def discrete_bound(space: Space, opening_cost: float, sites: Ints, *, seed: int = 0) -> float:
    """No choice of facilities among the points costs less. Good `sites` make the work a little lighter."""
    if not space.weights.any():
        return 0.0
    rng = np.random.default_rng(seed)
    merged, rows = space.merged()
    positions, gaps = space.nearest(rows, sites)
    labels, distances = positions[:, 0], gaps[:, 0]
    if isinstance(merged, Euclidean):
        pairs = (np.bincount(labels) ** 2).sum()
        crowded = pairs > max(PAIRS_FLOOR, PAIRS_PER_POINT * len(merged))
        if crowded and merged.dim <= boxes.DIMS:
            model = build_model(merged, opening_cost, labels, distances, rng)
            return boxed_bound(merged, opening_cost, model, discrete=True)
        if (crowded or not merged.indexed) and sample_count(labels) > 1:
            return bound_by_samples(merged, opening_cost, labels, distances, rng)
    return scanned_bound(merged, opening_cost, labels, distances, rng)
