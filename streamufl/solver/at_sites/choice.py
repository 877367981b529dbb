"""The discrete search and its bound where the sites are given, each with its own price."""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.errors import InputError
from streamufl.solver.at_sites.market import Market, nearest_site
from streamufl.solver.at_sites.search import search
from streamufl.solver.bounds.discrete import market_bound
from streamufl.solver.bounds.dual import MARGIN
from streamufl.solver.spaces import Space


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
    offered = sites[priced]
    on_points = (np.diff(offered) > 0).all() and np.isin(clients, offered).all()
    clients = offered if on_points else clients
    closest, floors = (
        (np.arange(len(clients)), np.zeros(len(clients)))
        if on_points
        else nearest_site(space, clients, offered)
    )
    weights, fallbacks = space.weights[clients], nearest_site(space, clients, sites[free])[1]
    floors = np.minimum(floors, fallbacks)
    for row in clients[floors == np.inf][:1]:
        raise InputError("this customer can reach no site", int(row))
    opened, bound, rows = free, float(weights @ floors), np.flatnonzero((floors < fallbacks) & (weights > 0))
    if len(rows):
        market = Market(space, offered, prices[priced], clients, weights, closest, floors, fallbacks)
        market, rng = market if on_points else market.among(rows, weights[rows]), np.random.default_rng(seed)
        best = search(market, effort, rng)
        opened = np.union1d(free, priced[best.sites])
        bound += market_bound(market, best, rng) if certify else 0
    used = opened[np.unique(nearest_site(space, clients[weights > 0], sites[opened])[0])]
    return np.union1d(np.arange(existing_count), used), bound * (1 - MARGIN)
