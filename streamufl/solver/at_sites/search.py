"""The search: relax, round, anneal among the sites that the relaxation favours, and refine."""

import math

import numpy as np

from streamufl.arrays import Flags, Floats, Ints
from streamufl.solver.assignment import Assignment, assign, cost_shares, no_demand, sample_by_cost
from streamufl.solver.at_sites.annealing import anneal
from streamufl.solver.at_sites.bids import auction, trim
from streamufl.solver.at_sites.exact import optimal_sites
from streamufl.solver.at_sites.market import Market, cheapest, uniform_market
from streamufl.solver.at_sites.model import FEW_PAIRS, Model, build_model
from streamufl.solver.at_sites.refining import nudge, recentre
from streamufl.solver.spaces import Space
from streamufl.solver.start import GROWTH, PATIENCE, draw, rough_solution

# The most searches. Each models the problem around the best solution so far, and they end with the first
# that gains less than this share. The uniform problem needs only one.
ROUNDS, LEAST_GAIN = 4, 1e-4
# Sites kept for the annealing: so many per facility, plus a few. More slow each sweep and are seldom chosen.
CORE_PER_FACILITY = 4
CORE_EXTRA = 64
# The annealing starts from the sites that the relaxation opens further than this.
ROUND_UP = 0.4
# At an effort of 1, the annealing's cycles times its links come to this, within these limits on the cycles.
# Each cycle gains less than the last: 40 instead of 5 gain 0.02% on most inputs, and 0.2% on lattices.
ANNEALING_WORK = 1e6
CYCLES = (3, 40)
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
    best = search(uniform_market(merged, opening_cost), effort, np.random.default_rng(seed))
    return assign(space, np.sort(rows[best.sites]), opening_cost)


def search(
    market: Market, effort: float, rng: np.random.Generator, start: Assignment | None = None
) -> Assignment:
    """A good solution. With a `start`, the annealing begins there and the result costs no more."""
    best = _rough(market, rng) if start is None else start
    for _ in range(1 if market.uniform else ROUNDS):
        before, model = best.cost, build_model(*_sampled(market, best, rng), rng)
        bids, openings = auction(model)
        sites, whole = model.sites, model.market is market and not model.thinned
        if model.market is not market:
            sites = market.sites.searchsorted(model.market.sites[sites])
        if whole and (not market.uniform or len(sites) * len(bids) <= FEW_PAIRS):
            trim(model.links, bids, model.prices)
            best = cheapest(best, market.priced(sites[openings > ROUND_UP]))
            if best.cost <= (1 + LEAST_GAIN) * model.unit * bids.sum():
                break
        known = np.isin(sites, best.sites)
        starts = openings > ROUND_UP if start is None else known
        best = cheapest(best, market.priced(sites[_annealed(model, openings, starts, known, effort, rng)]))
        best = recentre(market, best, math.ceil(RECENTRINGS * effort), rng) if market.on_points else best
        best = best if whole else nudge(market, best, rng)
        if best.cost > (1 - LEAST_GAIN) * before:
            break
    if whole and len(model.sites) * len(model.clients) <= FEW_PAIRS:
        best = cheapest(best, market.priced(optimal_sites(model, bids, best)))
    return best


def _rough(market: Market, rng: np.random.Generator) -> Assignment:
    """As `rough_solution`, but a client that is drawn opens the site that would suit a cluster around it."""
    if market.uniform and len(market.sites) == len(market.space) and np.isinf(market.fallbacks).all():
        return rough_solution(market.space, market.prices[0], rng)
    best = latest = market.priced(np.empty(0, np.int64))
    failures = 0
    while failures < PATIENCE and latest.cost > 0:
        payments = market.weights * (latest.distances - market.floors)
        odds = market.weights * np.isinf(payments) if latest.cost == np.inf else payments
        if not odds.any():
            break
        drawn = draw(odds, 1 + int(GROWTH * len(latest.sites)), rng)
        batch = market.closest[drawn]
        if np.ptp(market.prices):
            load = market.weights.sum() / (len(latest.sites) + len(drawn))
            blocks = market.space.blocks(market.clients[drawn], market.sites)
            batch = np.concatenate([(load * block + market.prices).argmin(axis=1) for _, block in blocks])
        latest = market.priced(np.union1d(latest.sites, batch))
        gains = latest.cost < best.cost or best.cost == np.inf
        best, failures = (latest, 0) if gains else (best, failures + 1)
    return best


def _annealed(
    model: Model, openings: Floats, starts: Flags, known: Flags, effort: float, rng: np.random.Generator
) -> Ints:
    """Anneal from the `starts`, among those, the `known` sites and the ones that the relaxation favours."""
    favoured = (-openings).argsort()[: int(CORE_PER_FACILITY * openings.sum()) + CORE_EXTRA]
    core = np.union1d(favoured, np.flatnonzero(starts if model.market.uniform else starts | known))
    links = model.links.take(core)
    cycles = math.ceil(effort * np.clip(ANNEALING_WORK / (1 + len(links.ends)), *CYCLES))
    return core[anneal(links, model.fallbacks, model.prices[core], starts[core], cycles, rng)]


def _sampled(market: Market, known: Assignment, rng: np.random.Generator) -> tuple[Market, Assignment]:
    """The points to model, weighted so that any solution costs about what it does on all."""
    count = max(SAMPLE_FLOOR, SAMPLE_PER_FACILITY * len(known.sites))
    if market.space.indexed or not market.on_points or len(market.clients) <= 2 * count:
        return market, known
    weights, labels, distances = market.weights, known.labels, known.distances
    payments = weights * cost_shares(weights, labels, distances, market.prices.mean())
    rows = np.union1d(sample_by_cost(payments, labels, count, rng), known.sites)
    chances = np.minimum(1, payments[rows] * count / payments.sum())
    chances[rows.searchsorted(known.sites)] = 1
    part = market.among(rows, weights[rows] / chances)
    part = part._replace(sites=part.clients, prices=market.prices[rows], closest=np.arange(len(rows)))
    return part, Assignment(known.cost, rows.searchsorted(known.sites), labels[rows], distances[rows])
