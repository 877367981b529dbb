"""Demand assigned to a set of open sites within their capacities."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, rows_of
from streamufl.native.solve import pack, transport
from streamufl.solver.at_sites.links import Links, rates_of
from streamufl.solver.at_sites.market import Market
from streamufl.solver.at_sites.model import link_budget

# A flow below this share of the total demand, and of its client's, is rounding.
DUST, CLIENT_DUST = 1e-12, 1e-6
# The work of trying one client's moves while packing.
PACKING_WORK = 20
# Each client is offered at least so many sites at first, and so many times more whenever some are left out.
FEWEST_OPTIONS, WIDENING = 4, 4


class Shipments(NamedTuple):
    clients: Ints
    places: Ints  # Positions among the open sites. The one after the last is the client's fallback.
    amounts: Floats


class Allocation(NamedTuple):
    cost: float  # With prices and penalties. If it is infinite, the rest means nothing.
    opened: Ints
    tolls: Floats  # What a unit more of each open site's capacity would save.
    shipments: Shipments
    work: int  # Steps that it took to find, each about as long as reading a link.


class Supply(NamedTuple):
    links: Links
    capacities: Floats
    demands: Floats
    fallbacks: Floats

    def divided(self, opened: Ints, price: float, tolls: Floats, cutoff: float = np.inf) -> Allocation:
        """The best allocation that may split clients, unless with that `price` it passes the `cutoff`."""
        cost, tolls, clients, places, amounts, work = transport(self, opened, tolls, cutoff - price)
        return Allocation(price + cost, opened, tolls, Shipments(clients, places, amounts), work)

    def packed(self, divided: Allocation, price: float, sweeps: int, seed: int) -> Allocation:
        """A good allocation of whole clients, starting with each at the site that serves most of it."""
        clients, places, amounts = divided.shipments
        if len(clients) == len(self.demands):
            return divided
        order, start = amounts.argsort(), np.empty(len(self.demands), np.int64)
        start[clients[order]] = places[order]
        return self.repacked(divided, start, price, sweeps, seed)

    def repacked(self, divided: Allocation, start: Ints, price: float, sweeps: int, seed: int) -> Allocation:
        cost, places = pack(self, divided.opened, divided.tolls, start, sweeps, seed)
        shipments = Shipments(np.arange(len(places)), places, self.demands)
        return Allocation(
            price + cost, divided.opened, divided.tolls, shipments, PACKING_WORK * sweeps * len(places)
        )


def without_dust(found: Allocation, demands: Floats) -> Allocation:
    clients, _, amounts = found.shipments
    real = amounts > np.minimum(DUST * demands.sum(), CLIENT_DUST * demands[clients])
    return found._replace(shipments=rows_of(found.shipments, real))


def stranded(market: Market, found: Allocation) -> Shipments:
    """The demand that no site serves."""
    clients, places, _ = shipments = without_dust(found, market.weights).shipments
    return rows_of(shipments, (places == len(found.opened)) & (market.fallbacks[clients] >= market.penalty))


def allocated(market: Market, opened: Ints, tolls: Floats, unit: float, sweeps: int, seed: int) -> Allocation:
    """Assign all of a market's clients. Each chooses among the sites that are cheapest at these `tolls`."""
    assert market.capacities is not None
    price, everyone = market.prices[opened].sum() / unit, np.arange(len(opened))
    fallbacks = rates_of(market.weights, unit) * market.fallbacks
    count = max(FEWEST_OPTIONS, int(link_budget(market.space) / len(market.clients) / 4))
    while True:
        links = _cheapest_links(market, opened, tolls * unit, count, unit)
        supply = Supply(links, market.capacities[opened], market.weights, fallbacks)
        found = supply.divided(everyone, price, tolls)
        if count >= len(opened) or not len(stranded(market, found).clients):
            return (found if market.split else supply.packed(found, price, sweeps, seed))._replace(
                opened=opened
            )
        count *= WIDENING


def _cheapest_links(market: Market, opened: Ints, tolls: Floats, count: int, unit: float) -> Links:
    parts = [(opened[:0], opened[:0], np.zeros(0))]
    for span, block in market.space.blocks(market.clients, market.sites[opened]) if len(opened) else ():
        tolled = np.where(
            (block <= market.limit) & (block < market.fallbacks[span, None]), block + tolls, np.inf
        )
        last = np.partition(tolled, min(count, len(opened)) - 1)[:, min(count, len(opened)) - 1, None]
        rows, columns = np.nonzero((tolled <= last) & (tolled < np.inf))
        parts.append((columns, rows + span.start, block[rows, columns]))
    sites, clients, distances = map(np.concatenate, zip(*parts, strict=True))
    order, costs = sites.argsort(kind="stable"), distances * rates_of(market.weights, unit)[clients]
    starts = np.append(0, np.cumsum(np.bincount(sites, minlength=len(opened))))
    return Links(starts, clients[order].astype(np.uint32), costs[order].astype(np.float32))
