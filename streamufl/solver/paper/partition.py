"""Algorithms 2 and 3: mend the hierarchy's bad cuts, then gather parts of bounded value bottom up."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.solver.assignment import Assignment, cost_shares, groups, sample_by_cost
from streamufl.solver.paper.hierarchy import random_hierarchy
from streamufl.solver.spaces import Space
from streamufl.solver.start import rough_solution

# The least value of a part, in opening costs. Larger parts lose less at their borders, and are fewer.
KAPPA = 128.0
# The hierarchy is built on this many points per facility, and on all of an input no larger than the floor.
# The others follow the nearest of them. More gives rounder clusters and takes longer.
LANDMARKS_PER_FACILITY = 4
LANDMARKS_FLOOR = 1024


class Partition(NamedTuple):
    parts: list[Ints]
    values: Floats  # What each part's points pay in `start`, in opening costs.
    start: Assignment


def decompose(
    space: Space, opening_cost: float, *, epsilon: float = 0.05, kappa: float = KAPPA, seed: int = 0
) -> Partition:
    """Split the points into parts that can be solved apart. All but the last reach a value of `kappa`."""
    rng = np.random.default_rng(seed)
    start = rough_solution(space, opening_cost, rng)
    if len(start.sites) == 0:
        parts = [space.everyone] if len(space) else []
        return Partition(parts, np.zeros(len(parts)), start)
    values = space.weights * cost_shares(space.weights, start.labels, start.distances, opening_cost)
    values /= opening_cost

    landmarks, leaders = _landmarks(space, start, values, rng)
    gaps = space.nearest(start.sites, start.sites, 2)[1][:, -1]
    finest = gaps[gaps > 0].min(initial=np.inf)  # Copies of a point may both be sites.
    hierarchy = random_hierarchy(space.subspace(landmarks, space.weights[landmarks]), finest, rng)
    levels = (mend_cuts(level.clusters[leaders], start, epsilon * level.diameter) for level in hierarchy)
    owners = gather_parts(levels, values, kappa)
    return Partition(groups(owners), sums_by(owners, values), start)


def mend_cuts(clusters: Ints, start: Assignment, reach: float) -> Ints:
    """Algorithm 2 on one level: a point within `reach` of its facility joins that facility's cluster."""
    return np.where(start.distances <= reach, clusters[start.sites][start.labels], clusters)


def gather_parts(levels: Iterable[Ints], values: Floats, kappa: float) -> Ints:
    """Algorithm 3: each point's part. What is left of a cluster becomes one once its value reaches kappa."""
    owners, left, count = np.empty(len(values), np.int64), np.arange(len(values)), 0
    for level in levels:
        clusters = level[left]
        full = np.bincount(clusters, values[left]) >= kappa
        taken = full[clusters]
        owners[left[taken]] = count + np.cumsum(full)[clusters[taken]] - 1
        left, count = left[~taken], count + int(full.sum())
    owners[left] = count
    return owners


def _landmarks(
    space: Space, start: Assignment, values: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The points that the hierarchy is built on, and for every point the position of the nearest of them."""
    count = max(LANDMARKS_FLOOR, LANDMARKS_PER_FACILITY * len(start.sites))
    if len(space) <= count:
        return space.everyone, space.everyone
    landmarks = np.union1d(start.sites, sample_by_cost(values, start.labels, count, rng))
    return landmarks, space.nearest(space.everyone, landmarks)[0][:, 0]
