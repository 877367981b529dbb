"""A first solution of a market, which only sets the scale of its model."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.market import Market
from streamufl.solver.start import GROWTH, PATIENCE, draw, rough_solution


def rough_plan(market: Market, rng: np.random.Generator) -> Assignment:
    """As `rough_solution`: open sites in growing batches, for clients that are drawn by what they pay."""
    if market.uniform and len(market.sites) == len(market.space) and np.isinf(market.fallbacks).all():
        return rough_solution(market.space, market.prices[0], rng)
    if market.quota:
        return _with_quota(market, rng)
    best = latest = market.priced(np.empty(0, np.int64))
    failures = 0
    while failures < PATIENCE and latest.cost > 0:
        payments = market.weights * (latest.distances - market.floors)
        odds = market.weights * np.isinf(payments) if latest.cost == np.inf else payments
        if not odds.any():
            break
        drawn = draw(odds, 1 + int(GROWTH * len(latest.sites)), rng)
        load = market.weights.sum() / (len(latest.sites) + len(drawn))
        latest = market.priced(np.union1d(latest.sites, _suited(market, drawn, load)))
        gains = latest.cost < best.cost or best.cost == np.inf
        best, failures = (latest, 0) if gains else (best, failures + 1)
    return best


def completed(market: Market, found: Assignment, rng: np.random.Generator) -> Assignment:
    """The solution with sites added for any clients that it leaves out of reach."""
    rows = np.flatnonzero(found.distances == np.inf)
    if not len(rows):
        return found
    added = rough_plan(market.among(rows, market.weights[rows]), rng)
    return market.priced(np.union1d(found.sites, added.sites))


def _suited(market: Market, rows: Ints, load: float) -> Ints:
    """For each of these clients, the site that would serve that much weight there most cheaply."""
    if not np.ptp(market.prices):
        return market.closest[rows]
    blocks = market.space.blocks(market.clients[rows], market.sites)
    costs = (np.where(block <= market.limit, load * block + market.prices, np.inf) for _, block in blocks)
    return np.concatenate([block.argmin(axis=1) for block in costs])


def _with_quota(market: Market, rng: np.random.Generator) -> Assignment:
    """Open the sites that are not counted, then those nearest to drawn clients, and last the cheapest."""
    latest = market.priced(np.flatnonzero(~market.counted))
    while missing := market.quota - (count := int(market.counted[latest.sites].sum())):
        closed = np.setdiff1d(np.flatnonzero(market.counted), latest.sites)
        odds, batch = market.weights * (latest.distances - market.floors).clip(0), closed[:0]
        if odds.any():
            drawn = draw(odds, min(missing, 1 + int(GROWTH * count)), rng)
            batch = np.intersect1d(market.closest[drawn], closed)
        batch = batch if len(batch) else closed[market.prices[closed].argsort()[:missing]]
        latest = market.priced(np.union1d(latest.sites, batch))
    return latest
