"""The Lagrangian relaxation for capacities and for unreached demand, solved by the volume algorithm.

Each client bids, as in `bids.py`, but a site collects offers only up to its capacity. Whatever the bids, no
plan costs less than their sum plus the least total of price less offers over the sets of sites that may open.
Demand that may stay unreached takes back the highest bids. The algorithm is subgradient ascent along a
running mean of subgradients (Barahona and Anbil, Mathematical Programming 87, 2000).
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.native.solve import limited_offers
from streamufl.solver.assignment import sample_by_cost
from streamufl.solver.at_sites.links import joined, rates_of
from streamufl.solver.at_sites.market import Market
from streamufl.solver.at_sites.model import Model, leaders_among, link_budget
from streamufl.solver.spaces import Costs

# Clients that a model keeps: so many per facility, or the floor. More are more exact, and slower.
CLIENTS_PER_FACILITY, CLIENTS_FLOOR = 25, 3000
# The most steps. Half as many lose about 0.1% of the bound.
STEPS = 600
# The weight of the newest subgradient in the mean, first and last.
NOVELTY = (0.2, 0.02)
# The step shrinks after so many failures in a row, and the ascent ends when it is this short.
PATIENCE, SHORTEST = 10, 1e-4


class Ascent(NamedTuple):
    bound: float
    bids: Floats
    slacks: Floats  # Opening a site raises the bound by this much.
    openings: Floats  # How often each site was open, which tends to the linear relaxation's solution.


def wide_model(market: Market, facilities: int, unit: float, pinned: Ints, rng: np.random.Generator) -> Model:
    """A model without floors, of few clients with long links: a full site may send its clients far."""
    space, weights, most = market.space, market.weights, max(CLIENTS_FLOOR, CLIENTS_PER_FACILITY * facilities)
    kept = weights > 0
    if kept.sum() > most and not isinstance(space, Costs):
        odds = weights * (market.floors + (market.floors.mean() or 1))
        kept = np.isin(
            np.arange(len(kept)), np.append(sample_by_cost(odds, market.closest, most, rng), pinned)
        )
    clients, leaders = np.flatnonzero(kept), leaders_among(market, kept)[0]
    floors, market = market.floors[clients], market._replace(floors=np.zeros(len(kept)))
    part, sites = market.among(clients, sums_by(leaders, weights)), np.arange(len(market.sites))
    if market.on_points:
        sites = np.union1d(clients, np.flatnonzero(~market.counted) if market.quota else pinned)
        sites = sites if market.counted[sites].sum() >= market.quota else np.arange(len(market.sites))
    radii, seen = part.fallbacks, max(8, int(link_budget(space) / len(clients)))
    if seen < len(sites) and not isinstance(space, Costs):
        radii = np.minimum(
            radii, space.nearest(part.clients, market.sites[sites], seen)[1][:, -1] * (1 + 1e-9)
        )
    links, rates = joined(part.links(sites, radii, unit)), rates_of(part.weights, unit)
    prices, fallbacks = market.prices[sites] / unit, rates * part.fallbacks
    return Model(
        market, unit, sites, prices, clients, leaders, rates, links, rates * floors, rates * radii, fallbacks
    )


def ascend(model: Model, unreached: float, upper: float) -> Ascent:
    """Raise the bound on plans that leave at most that weight unreached. One of them costs `upper`."""
    market, links, everyone = model.market, model.links, np.arange(model.links.rows)
    part = market.among(model.clients, model.rates * model.unit)._replace(
        prices=model.prices,
        counted=market.counted[model.sites],
        capacities=None if market.capacities is None else market.capacities[model.sites],
    )
    room, fewest = capacities_of(part), fewest_sites(part, unreached)

    def evaluated(bids: Floats) -> tuple[Ascent, Floats]:
        offers = limited_offers(links, everyone, room, part.weights, bids)[0]
        found, left = relaxed(part, bids, model.prices - offers, unreached, fewest)
        taken = limited_offers(links, np.flatnonzero(found.openings), room, part.weights, bids)[1]
        return found, 1 - left - taken

    scales = part.weights / part.weights.sum()
    first = model.shares + scales * max(0, upper - model.shares.sum()) / 2
    best, slope = evaluated(np.minimum(first, model.ceilings))
    openings, step, failures = best.openings, 0.2, 0
    for novelty in np.geomspace(*NOVELTY, STEPS):
        slope[(best.bids >= model.ceilings) & (slope > 0)] = 0
        norm = scales @ slope**2
        if step < SHORTEST or norm < 1e-12 or best.bound >= upper * (1 - 1e-7):
            break
        bids = best.bids + step * (upper - best.bound) / norm * scales * slope
        found, latest = evaluated(bids.clip(0, model.ceilings))
        slope += novelty * (latest - slope)
        openings = openings + novelty / 2 * (found.openings - openings)
        if found.bound > best.bound:
            best, failures, step = found, 0, min(2, step * (1.1 if scales @ (latest * slope) > 0 else 1))
        elif (failures := failures + 1) == PATIENCE:
            failures, step = 0, step * 0.66
    return best._replace(openings=openings)


def relaxed(
    market: Market, bids: Floats, reduced: Floats, unreached: float, fewest: int
) -> tuple[Ascent, Floats]:
    """The bound, given each site's price less its offers, and each client's share that stays unreached."""
    left = np.zeros(len(bids))
    if unreached:
        rows = np.flatnonzero((market.fallbacks >= market.penalty) & (market.weights > 0))
        rows = rows[(-bids[rows] / market.weights[rows]).argsort()]
        weights = market.weights[rows]
        left[rows] = (1 + (unreached - np.cumsum(weights)) / weights).clip(0, 1)
    opened = (reduced <= 0) & ~market.counted
    rivals = np.flatnonzero(market.counted if market.quota else market.prices > 0)
    needed = rivals[reduced[rivals].argsort()[: market.quota or fewest]]
    opened[needed] = True
    slacks = (reduced - reduced[needed].max(initial=0)).clip(0)
    return Ascent(float(bids @ (1 - left) + reduced[opened].sum()), bids, slacks, opened.astype(float)), left


def capacities_of(market: Market) -> Floats:
    return np.full(len(market.prices), np.inf) if market.capacities is None else market.capacities


def needed_capacity(market: Market, unreached: float) -> float:
    """The weight that has no fallback but to go unserved, less what may."""
    return float(market.weights[market.fallbacks >= market.penalty].sum() * (1 - 1e-12) - unreached)


def fewest_sites(market: Market, unreached: float) -> int:
    """How many of the sites that cost something must open, to have enough capacity."""
    room, free = capacities_of(market), market.prices == 0
    totals = np.cumsum(np.append(room[free].sum(), np.sort(room[~free])[::-1]))
    return int(totals.searchsorted(needed_capacity(market, unreached)))
