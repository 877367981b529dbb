"""The search: relax, round, anneal among the sites that the relaxation favours, and refine."""

import math

import numpy as np

from streamufl.solver.assignment import Assignment, assign, cost_shares, no_demand, sample_by_cost
from streamufl.solver.at_sites.bids import auction
from streamufl.solver.at_sites.exact import finished
from streamufl.solver.at_sites.market import Market, cheapest, uniform_market
from streamufl.solver.at_sites.model import build_model, surcharged
from streamufl.solver.at_sites.refining import nudge, recentre
from streamufl.solver.at_sites.rough import completed, rough_plan
from streamufl.solver.at_sites.rounding import annealed
from streamufl.solver.spaces import Space

# The most searches. Each models the problem around the best solution so far, and they end with the first
# that gains less than this share of the travel. The uniform problem needs only one.
ROUNDS, LEAST_GAIN = 4, 1e-3
# A model with so many links is not searched again if its bound leaves no more than that to gain.
MANY_LINKS = 1e6
# A solution within this share of its travel from the relaxation's bound is not worth annealing.
GOOD_ENOUGH = 1e-4
# The annealing starts from the sites that the relaxation opens further than this.
ROUND_UP = 0.4
# The most rounds of recentring, at an effort of 1.
RECENTRINGS = 4
# Where every pair must be measured, the model is built on a sample: so many points, or so many per facility.
SAMPLE_FLOOR = 20_000
SAMPLE_PER_FACILITY = 16


def solve_by_search(space: Space, opening_cost: float, *, effort: float = 1.0, seed: int = 0) -> Assignment:
    """Choose facilities among the points. Memory is linear in the input, and time grows with `effort`."""
    if not space.weights.any():
        return no_demand(space)
    merged, rows = space.merged()
    best = search(uniform_market(merged, opening_cost), effort, np.random.default_rng(seed))[0]
    return assign(space, np.sort(rows[best.sites]), opening_cost)


def search(
    market: Market, effort: float, rng: np.random.Generator, start: Assignment | None = None
) -> tuple[Assignment, bool]:
    """A good solution, and whether it is proven best. With a `start`, the annealing begins there."""
    best = rough_plan(market, rng) if start is None else start
    for turn in range(1 if market.uniform else math.ceil(ROUNDS * min(1, effort))):
        if not best.cost:
            break
        before, bound = best.cost, -np.inf
        cautious = market.limit < np.inf and best.distances.max() < market.penalty
        model = build_model(*_sampled(market, best, rng), rng, cautious=cautious)
        relaxation, sites, whole = auction(model), model.sites, model.market is market and not model.thinned
        if model.market is not market:
            sites = market.sites.searchsorted(model.market.sites[sites])
        known, rounded = np.isin(sites, best.sites), relaxation.openings > ROUND_UP
        if whole and not market.uniform:
            bound = model.unit * relaxation.bound(model)
            if market.counted[sites[rounded]].sum() == market.quota:
                best = cheapest(best, market.priced(sites[rounded]))
            if best.cost - bound <= GOOD_ENOUGH * market.travel(best):
                break
        starts = known if start is not None or turn > 1 else rounded
        found = market.priced(sites[annealed(model, relaxation, starts, known, effort, rng)])
        best = cheapest(best, completed(market, found, rng))
        best = recentre(market, best, math.ceil(RECENTRINGS * effort), rng) if market.on_points else best
        best = best if whole else nudge(market, best, rng)
        left = best.cost - bound if len(model.links.ends) > MANY_LINKS else np.inf
        if min(before - best.cost, left) <= LEAST_GAIN * market.travel(best):
            break
    return finished(market, best, rng)


def _sampled(market: Market, known: Assignment, rng: np.random.Generator) -> tuple[Market, Assignment]:
    """The points to model, weighted so that any solution costs about what it does on all."""
    count = max(SAMPLE_FLOOR, SAMPLE_PER_FACILITY * len(known.sites))
    scanned = market.on_points and not market.space.indexed
    if not scanned or market.limit < np.inf or len(market.clients) <= 2 * count:
        return market, known
    weights, labels, distances = market.weights, known.labels, known.distances
    payments = weights * cost_shares(weights, labels, distances, surcharged(market, known)[1].mean())
    rows = np.union1d(sample_by_cost(payments, labels, count, rng), known.sites)
    chances = np.minimum(1, payments[rows] * count / payments.sum())
    chances[rows.searchsorted(known.sites)] = 1
    part = market.among(rows, weights[rows] / chances)
    part = part._replace(
        sites=part.clients,
        prices=market.prices[rows],
        closest=np.arange(len(rows)),
        counted=market.counted[rows],
    )
    return part, Assignment(known.cost, rows.searchsorted(known.sites), labels[rows], distances[rows])
