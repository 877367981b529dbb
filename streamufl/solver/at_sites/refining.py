"""Small moves that are judged on all the clients, to win back what a thinned model could not see."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.annealing import Annealing, Quota
from streamufl.solver.at_sites.links import joined_within, rates_of
from streamufl.solver.at_sites.market import Market, cheapest
from streamufl.solver.at_sites.model import DEAREST, REACH, link_budget, surcharged
from streamufl.solver.spaces import Costs

# Points tried per facility in a round of recentring. Its reassignment costs about as much as so many trials.
TRIALS = 12
# Those rounds end once one gains less than this share of the cost.
LEAST_GAIN = 5e-5
# Sites beside each facility that may replace it: at most so many, and this share of an average cluster. More
# allow longer moves, at a link from every client to each.
NEIGHBOURS = 24
CLUSTER_SHARE = 1 / 8
# The most rounds of nudging. Each starts from the last one's facilities, and gains far less.
ROUNDS = 3
# Annealing finds the moves that need two facilities at once. They gain 0.005%, so only few links get any.
CYCLES = 2
ANNEALED_LINKS = 500_000


def recentre(market: Market, solution: Assignment, rounds: int, rng: np.random.Generator) -> Assignment:
    """Move each facility to a better point of its own cluster. The sites must stand on the clients."""
    for _ in range(rounds if len(solution.sites) else 0):
        before, solution = solution.cost, cheapest(solution, market.priced(_medoids(market, solution, rng)))
        if before - solution.cost < LEAST_GAIN * before:
            break
    return solution


def _medoids(market: Market, solution: Assignment, rng: np.random.Generator) -> Ints:
    """Try members of each cluster, with their ranks by distance spread evenly over a logarithmic scale."""
    _, sites, labels, distances = solution
    members, sizes = np.lexsort((distances, labels)), np.bincount(labels, minlength=len(sites))
    firsts = np.cumsum(sizes) - sizes
    costs = market.prices[sites] + np.bincount(labels, market.weights * distances, len(sites))
    for trial in range(TRIALS):
        ranks = np.maximum(sizes ** ((trial + rng.random(len(sites))) / TRIALS), trial + 1).astype(np.int64)
        tried = members[firsts + np.minimum(ranks, sizes - 1)]
        distances = market.space.paired(market.clients, market.sites[tried][labels])
        paid = np.bincount(labels, market.weights * market.capped(distances), len(sites))
        paid += market.prices[tried]
        paid[(labels[tried] != np.arange(len(sites))) | (market.counted[tried] != market.counted[sites])] = (
            np.inf
        )
        sites, costs = np.where(paid < costs, tried, sites), np.minimum(paid, costs)
    return sites if len(np.unique(sites)) == len(sites) else solution.sites


def nudge(market: Market, solution: Assignment, rng: np.random.Generator) -> Assignment:
    """Swap facilities for the sites right beside them, counting every client that would change sides."""
    rows, budget = np.flatnonzero(market.weights), link_budget(market.space)
    part, cluster = market.among(rows, market.weights[rows]), len(market.sites) / max(1, len(solution.sites))
    count = int(min(NEIGHBOURS, CLUSTER_SHARE * cluster, budget / len(rows) / REACH))
    for _ in range(
        ROUNDS if count > 1 and len(solution.sites) and not isinstance(market.space, Costs) else 0
    ):
        beside, offsets = market.space.nearest(market.sites[solution.sites], market.sites, count)
        sites, (premium, prices) = np.union1d(solution.sites, beside), surcharged(market, solution)
        labels, distances, unit = solution.labels[rows], solution.distances[rows], float(prices.mean())
        rates = rates_of(part.weights, unit)
        dearest = np.inf if market.quota else distances + DEAREST * prices[labels] / unit / rates
        dearest = np.minimum(dearest, part.fallbacks)
        radii = np.minimum(distances * (1 + 1e-9) + 2 * offsets[labels, -1], dearest)
        links = joined_within(part.links(sites, radii, unit), budget)
        if links is None:
            break
        cycles = CYCLES if len(links.ends) <= ANNEALED_LINKS else 0
        fallbacks, starts = rates * (dearest - part.floors), np.isin(sites, solution.sites)
        prices, counted = market.prices[sites] / unit, market.counted[sites]
        quota = (
            Quota(counted, market.quota, (prices + counted * premium / unit).clip(0.1))
            if market.quota
            else None
        )
        found = market.priced(sites[Annealing(links, fallbacks, prices, starts, rng, quota).anneal(cycles)])
        if not found.cost < solution.cost or not len(found.sites):
            return cheapest(solution, found)
        solution = found
    return solution
