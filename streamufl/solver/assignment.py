"""A solution whose facilities stand on input points, and each point's share of a solution's cost."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.shares import payment_levels
from streamufl.solver.spaces import Space

# Newton steps for the level that a facility's points pay up to.
LEVEL_STEPS = 8


class Assignment(NamedTuple):
    cost: float
    sites: Ints  # The points that are facilities.
    labels: Ints  # For each point, the position in `sites` of its facility.
    distances: Floats


def assign(space: Space, sites: Ints, opening_cost: float) -> Assignment:
    """Serve every point from its nearest site."""
    labels, distances = space.nearest(space.everyone, sites)
    return priced(space, sites, labels[:, 0], distances[:, 0], opening_cost)


def priced(space: Space, sites: Ints, labels: Ints, distances: Floats, opening_cost: float) -> Assignment:
    """Add up the cost, after closing the sites that serve no weight."""
    used = np.bincount(labels, space.weights, len(sites)) > 0
    if not used.all():
        sites, stranded = sites[used], np.flatnonzero(~used[labels])
        labels, distances = (np.cumsum(used) - 1)[labels], distances.copy()
        nearest, gaps = space.nearest(stranded, sites)
        labels[stranded], distances[stranded] = nearest[:, 0], gaps[:, 0]
    return Assignment(opening_cost * len(sites) + float(space.weights @ distances), sites, labels, distances)


def no_demand(space: Space) -> Assignment:
    """The solution for a space without weight: nothing opens, and every label is -1."""
    return Assignment(0.0, np.empty(0, np.int64), np.full(len(space), -1), np.full(len(space), np.inf))


def groups(labels: Ints) -> list[Ints]:
    """The rows of each label in turn."""
    return np.split(labels.argsort(kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def cost_shares(weights: Floats, labels: Ints, distances: Floats, opening_cost: Any) -> Floats:
    """What a unit of weight at each point pays, so that the payments add up to the solution's cost.

    A point pays max(distance, level), where its facility's level makes the surplus equal the opening cost,
    of which there may be one for each facility.
    """
    return np.maximum(distances, payment_levels(weights, labels, distances, opening_cost, LEVEL_STEPS))


def sample_by_cost(costs: Floats, labels: Ints, count: int, rng: np.random.Generator) -> Ints:
    """At most `count` points, spread evenly over the clusters' costs.

    A point that costs a `count`th of the total is certain. Points in spatial order are spread in space too.
    """
    order = labels.argsort(kind="stable")
    totals = np.cumsum(costs[order])
    marks = (np.arange(1, count + 1) - rng.random()) / count * totals[-1]
    return np.unique(order[totals.searchsorted(marks)])
