"""Move each facility to a better point of its own cluster, judged on all the points."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.solver.assignment import Assignment, assign
from streamufl.solver.spaces import Space

# Points tried per facility in a round. A round's reassignment costs about as much as this many trials.
TRIALS = 12
# Rounds end once one gains less than this share of the cost.
LEAST_GAIN = 5e-5


def recentre(
    space: Space, opening_cost: float, solution: Assignment, rounds: int, rng: np.random.Generator
) -> Assignment:
    for _ in range(rounds):
        before, solution = solution.cost, assign(space, _better_sites(space, solution, rng), opening_cost)
        if before - solution.cost < LEAST_GAIN * before:
            break
    return solution


def _better_sites(space: Space, solution: Assignment, rng: np.random.Generator) -> Ints:
    """Try members of each cluster, with their ranks by distance spread evenly over a logarithmic scale."""
    _, sites, labels, distances = solution
    members, sizes = np.lexsort((distances, labels)), np.bincount(labels)
    firsts, costs = np.cumsum(sizes) - sizes, np.bincount(labels, space.weights * distances)
    for trial in range(TRIALS):
        ranks = np.maximum(sizes ** ((trial + rng.random(len(sites))) / TRIALS), trial + 1).astype(np.int64)
        tried = members[firsts + np.minimum(ranks, sizes - 1)]
        tried_costs = np.bincount(labels, space.weights * space.paired(space.everyone, tried[labels]))
        sites, costs = np.where(tried_costs < costs, tried, sites), np.minimum(tried_costs, costs)
    return sites
