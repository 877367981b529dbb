"""The discrete search and its bound where the sites are given, each with its own price."""

import math

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.bids import auction, trim
from streamufl.solver.at_sites.exact import MOST_PAIRS, optimal_sites
from streamufl.solver.at_sites.links import Links, joined
from streamufl.solver.at_sites.market import Market, nearest_site, sampled
from streamufl.solver.at_sites.search import ROUND_UP, annealed_sites
from streamufl.solver.bounds.dual import MARGIN
from streamufl.solver.spaces import Space
from streamufl.solver.start import GROWTH, PATIENCE, draw

# The most searches. Each models the problem around the best solution so far, and they end with the first
# that gains nothing.
ROUNDS = 4
# A solution within this share of the relaxation's bound is not worth annealing.
GOOD_ENOUGH = 1e-4


def choose_sites(
    space: Space,
    sites: Ints,
    prices: Floats,
    existing_count: int,
    *,
    effort: float = 1.0,
    seed: int = 0,
    certify: bool = False,
) -> tuple[Ints, float]:
    """The positions in `sites` to open for the points that have weight, and a bound if it is to `certify`.

    The first `existing_count` sites are free, and are in the answer even if they serve nothing.
    """
    clients, free, priced = np.flatnonzero(space.weights), np.flatnonzero(prices == 0), np.flatnonzero(prices)
    fallbacks = nearest_site(space, clients, sites[free])[1]
    everywhere = np.isin(clients, sites).all()
    floors = np.zeros(len(clients)) if everywhere else nearest_site(space, clients, sites[priced])[1]
    floors = np.minimum(floors, fallbacks)
    for row in clients[floors == np.inf][:1]:
        raise InputError("this customer can reach no site", int(row))
    opened, bound, rows = free, float(space.weights[clients] @ floors), floors < fallbacks
    if rows.any():
        demand = clients[rows], space.weights[clients[rows]], floors[rows], fallbacks[rows]
        market, rng = Market(space, sites[priced], prices[priced], *demand), np.random.default_rng(seed)
        best = _rough(market, rng)
        for _ in range(ROUNDS):
            found = _searched(market, best, effort, rng)
            if found.cost >= best.cost:
                break
            best = found
        opened = np.union1d(free, priced[best.sites])
        bound += _bound(market, best, rng) if certify else 0
    used = opened[np.unique(nearest_site(space, clients, sites[opened])[0])]
    return np.union1d(np.arange(existing_count), used), bound * (1 - MARGIN)


def _rough(market: Market, rng: np.random.Generator) -> Assignment:
    """As `rough_solution`, but a client that is drawn opens the site that would suit a cluster around it."""
    best = latest = market.priced(np.empty(0, np.int64))
    failures = 0
    while failures < PATIENCE and latest.cost > 0:
        payments = market.weights * (latest.distances - market.floors)
        odds = market.weights * np.isinf(payments) if latest.cost == np.inf else payments
        if not odds.any():
            break
        drawn = market.clients[draw(odds, 1 + int(GROWTH * len(latest.sites)), rng)]
        load = market.weights.sum() / (len(latest.sites) + len(drawn))
        blocks = market.space.blocks(drawn, market.sites)
        batch = np.concatenate([(load * block + market.prices).argmin(axis=1) for _, block in blocks])
        latest = market.priced(np.union1d(latest.sites, batch))
        gains = latest.cost < best.cost or best.cost == np.inf
        best, failures = (latest, 0) if gains else (best, failures + 1)
    return best


def _searched(market: Market, known: Assignment, effort: float, rng: np.random.Generator) -> Assignment:
    """Relax, round and anneal on one sample, and finish exactly if the problem is small."""
    samples, share = sampled(market, known)
    sample, kept = samples[rng.integers(len(samples))], _kept_sites(market, known, share, rng)
    links = joined(sample.links(market.space, market.sites[kept], sample.ceilings))
    prices, starts = market.prices[kept] / known.cost, kept.searchsorted(known.sites)
    bids, openings = auction(links, sample.shares, sample.ceilings, prices)
    rounded = np.flatnonzero(openings > ROUND_UP)
    trim(links, bids, prices)
    if len(samples) == share == 1:
        found = min(market.priced(kept[rounded]), known, key=lambda solution: solution.cost)
        if found.cost <= (1 + GOOD_ENOUGH) * known.cost * bids.sum():
            return found
    found = market.priced(
        kept[annealed_sites(links, openings, rounded, sample.fallbacks, effort, rng, prices, starts)]
    )
    if len(market.sites) * len(market.clients) > MOST_PAIRS:
        return found
    found, count = min(found, known, key=lambda solution: solution.cost), len(bids)
    fallback = Links(
        np.array([0, count]), np.arange(count, dtype=np.uint32), sample.fallbacks.astype(np.float32)
    )
    opened = optimal_sites(joined([links, fallback]), bids, found.cost / known.cost, np.append(prices, 0))
    return min(found, market.priced(kept[opened[opened < len(kept)]]), key=lambda solution: solution.cost)


def _kept_sites(market: Market, known: Assignment, share: float, rng: np.random.Generator) -> Ints:
    """About that share of the sites: the open ones, their neighbours, and a draw that favours the cheap."""
    half = math.ceil(share * len(market.sites) / 2)
    if share == 1:
        return np.arange(len(market.sites))
    drawn = (market.prices * rng.exponential(size=len(market.sites))).argsort()[:half]
    beside = market.space.nearest(market.sites[known.sites], market.sites, 1 + half // (1 + len(known.sites)))
    return np.unique(np.concatenate([known.sites, drawn, beside[0].ravel()]))


def _bound(market: Market, known: Assignment, rng: np.random.Generator) -> float:
    """The mean over the samples of bids that no site is offered more than its price by."""
    (samples, share), prices, total = sampled(market, known), market.prices / known.cost, 0.0
    for sample in samples:
        kept = _kept_sites(market, known, share, rng)
        links = joined(sample.links(market.space, market.sites[kept], sample.ceilings))
        rivals = auction(links, sample.shares, sample.ceilings, prices[kept])[0], sample.shares.copy()
        for bids in rivals:
            trim(links, bids, prices[kept])
        bids, others = max(rivals, key=np.sum), np.setdiff1d(np.arange(len(prices)), kept)
        for run in sample.links(market.space, market.sites[others], bids) if len(others) else ():
            trim(run, bids, prices[others[: run.rows]])
            others = others[run.rows :]
        total += bids.sum()
    return known.cost * total / len(samples)
