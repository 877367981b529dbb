"""The model of a problem whose sites are given: each has its own price, and clients need not stand on one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, rows_of
from streamufl.solver.assignment import Assignment, cost_shares
from streamufl.solver.at_sites.links import Links, link_runs, rates_of
from streamufl.solver.at_sites.model import DEAREST, REACH, link_budget
from streamufl.solver.spaces import Costs, Space

# Clients whose links are counted, to tell how many all would have.
PROBES = 256
# Where links are too many, a sample keeps at least this many clients for each facility before sites are left
# out too. Fewer let the facilities fit the sample's noise.
CLIENTS_PER_FACILITY = 300


class Market(NamedTuple):
    """The sites that cost something, and the clients that one of them could serve better than a free one."""

    space: Space
    sites: Ints
    prices: Floats
    clients: Ints
    weights: Floats
    floors: Floats  # No site is nearer to a client than this,
    fallbacks: Floats  # and a free one is this far. Costs count only what a client pays above its floor.

    def priced(self, opened: Ints) -> Assignment:
        """The solution that opens these positions in `sites`, less the idle ones. -1 labels a fallback."""
        labels, distances = nearest_site(self.space, self.clients, self.sites[opened])
        labels[distances >= self.fallbacks] = -1
        used = np.bincount(labels + 1, minlength=len(opened) + 1)[1:] > 0
        labels, distances = np.append(np.cumsum(used) - 1, -1)[labels], np.minimum(distances, self.fallbacks)
        cost = self.prices[opened[used]].sum() + self.weights @ (distances - self.floors)
        return Assignment(float(cost), opened[used], labels, distances)


class Clients(NamedTuple):
    """Some clients, weighted to stand for all. Costs are above the floors, in units of a known solution's."""

    clients: Ints
    floors: Floats
    rates: Floats
    shares: Floats  # These three are as in a `Model`.
    ceilings: Floats
    fallbacks: Floats

    def links(self, space: Space, sites: Ints, limits: Floats) -> Iterator[Links]:
        """The links that cost each client less than its limit."""
        radii = (self.floors + limits / self.rates) * (1 + 1e-9)
        return link_runs(space, sites, self.clients, radii, self.rates, self.floors)


def nearest_site(space: Space, clients: Ints, sites: Ints) -> tuple[Ints, Floats]:
    """Each client's position in `sites` and its distance; -1 and infinity if it can reach none."""
    if not len(sites):
        return np.full(len(clients), -1), np.full(len(clients), np.inf)
    labels, distances = space.nearest(clients, sites)
    return np.where(distances[:, 0] < np.inf, labels[:, 0], -1), distances[:, 0]


def sampled(market: Market, known: Assignment) -> tuple[list[Clients], float]:
    """The clients dealt into samples that fit the budget of links, and the share of the sites that fits too.

    Any solution's cost is the mean of its costs on the samples. A client that pays much is in all of them.
    """
    weights, floors = market.weights, market.floors
    prices, connected = market.prices[known.sites], known.labels >= 0
    shares, dearest = market.fallbacks.copy(), market.fallbacks.copy()
    if connected.any():
        labels, distances = known.labels[connected], known.distances[connected]
        shares[connected] = cost_shares(weights[connected], labels, distances, prices)
        dearest[connected] = distances + DEAREST * prices[labels] / weights[connected]
    dearest = np.minimum(dearest, market.fallbacks)
    radii, beyond = np.minimum(np.maximum(_radii(market, known), shares), dearest)
    shares = np.minimum(shares, radii)
    count, kept = _sample_count(market, known, radii)

    payments = weights * (shares - floors)
    heavy, order = payments > count * payments.mean(), known.labels.argsort(kind="stable")
    light, rates = order[~heavy[order]], rates_of(np.where(heavy, 1, count) * weights, known.cost)
    costs = [rates * (distances - floors) for distances in (shares, radii, beyond)]
    costs[0] = np.maximum(costs[0], 0.01 * costs[1].clip(max=costs[0].mean()))  # A bid of 0 never rises.
    dealt = (np.union1d(light[first::count], np.flatnonzero(heavy)) for first in range(count))
    everyone = Clients(market.clients, floors, rates, *costs)
    return [rows_of(everyone, rows) for rows in dealt], kept


def _radii(market: Market, known: Assignment) -> Floats:
    """How far each client must look to see `REACH` facilities beyond its own, and twice as many."""
    radii = np.full((2, len(market.clients)), np.inf)
    if len(market.sites) * len(market.clients) > link_budget(market.space) and len(known.sites) > REACH:
        distances = market.space.nearest(market.clients, market.sites[known.sites], 2 * REACH + 1)[1]
        radii[0] = distances[:, REACH]
        radii[1] = distances[:, -1] if len(known.sites) > 2 * REACH else np.inf
    return radii


def _sample_count(market: Market, known: Assignment, radii: Floats) -> tuple[int, float]:
    probes = slice(None, None, 1 + len(radii) // PROBES)
    runs = market.space.reached(market.sites, market.clients[probes], radii[probes])
    excess = (
        sum(len(ends) for _, ends, _ in runs) * len(radii) / len(radii[probes]) / link_budget(market.space)
    )
    if excess <= 1 or isinstance(market.space, Costs):  # Its links take no more room than its matrix.
        return 1, 1.0
    harmless = len(radii) / CLIENTS_PER_FACILITY / (1 + len(known.sites))
    count = min(len(radii), math.ceil(min(excess, max(harmless, math.sqrt(excess)))))
    return count, min(1.0, count / excess)
