"""A lower bound under capacities, or on the plans that reach as much demand as a given one."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.native.solve import limited_offers
from streamufl.solver.at_sites.ascent import ascend, capacities_of, fewest_sites, relaxed, wide_model
from streamufl.solver.at_sites.links import rates_of
from streamufl.solver.at_sites.market import Market
from streamufl.solver.bounds.dual import MARGIN


def lagrangian_bound(
    market: Market, opened: Ints, unreached: float, cost: float, rng: np.random.Generator
) -> float:
    """No plan that leaves at most that weight unreached costs less, floors included. One has that `cost`."""
    if cost <= 0:
        return 0.0
    model = wide_model(market, len(opened), cost, opened[:0], rng)
    market, bids = model.market, ascend(model, unreached, 1.0).bids
    # The model's bids are spread over all the clients, and offered to all the sites.
    radii = np.minimum((bids / model.rates)[model.leaders], market.fallbacks) * (market.weights > 0)
    bids, room = radii * rates_of(market.weights, cost), capacities_of(market)
    offers, first = np.zeros(len(room)), 0
    for run in market.links(np.arange(len(room)), radii, cost):
        rows, first = slice(first, first + run.rows), first + run.rows
        offers[rows] = limited_offers(run, np.arange(run.rows), room[rows], market.weights, bids)[0]
    found = relaxed(market, bids, market.prices / cost - offers, unreached, fewest_sites(market, unreached))[
        0
    ]
    return cost * (found.bound - MARGIN * bids.sum() / 4)
