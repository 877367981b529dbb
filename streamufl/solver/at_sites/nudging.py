"""Swap facilities for the points right beside them, counting every client that would change sides."""

import numpy as np

from streamufl.solver.assignment import Assignment, assign
from streamufl.solver.at_sites.annealing import anneal
from streamufl.solver.at_sites.links import joined_within, link_runs, rates_of
from streamufl.solver.at_sites.model import DEAREST, REACH, link_budget
from streamufl.solver.spaces import Space

# Points beside each facility that may replace it: at most so many, and this share of an average cluster. More
# allow longer moves, at a link from every client to each.
NEIGHBOURS = 24
CLUSTER_SHARE = 1 / 8
# The most rounds. Each starts from the last one's facilities, and gains far less.
ROUNDS = 3
# Annealing finds the moves that need two facilities at once. They gain 0.005%, so only few links get any.
CYCLES = 2
ANNEALED_LINKS = 500_000


def nudge(space: Space, opening_cost: float, solution: Assignment, rng: np.random.Generator) -> Assignment:
    """Win back what a thinned model could not see."""
    clients, budget = np.flatnonzero(space.weights), link_budget(space)
    rates = rates_of(space.weights[clients], opening_cost)
    cluster = len(space) / len(solution.sites)
    count = int(min(NEIGHBOURS, CLUSTER_SHARE * cluster, budget / len(clients) / REACH))
    for _ in range(ROUNDS if count > 1 else 0):
        beside, offsets = space.nearest(solution.sites, space.everyone, count)
        sites = np.union1d(solution.sites, beside)
        radii = (solution.distances * (1 + 1e-9) + 2 * offsets[solution.labels, -1])[clients]
        links = joined_within(
            link_runs(space, sites, clients, np.minimum(radii, DEAREST / rates), rates), budget
        )
        if links is None:
            break
        cycles = CYCLES if len(links.ends) <= ANNEALED_LINKS else 0
        opened = anneal(links, np.full(len(clients), DEAREST), np.isin(sites, solution.sites), cycles, rng)
        found = assign(space, sites[opened], opening_cost) if opened.any() else solution
        if found.cost >= solution.cost:
            break
        solution = found
    return solution
