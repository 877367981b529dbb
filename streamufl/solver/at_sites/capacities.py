"""The search under capacities: choose the sites on a model of few clients, then assign all the clients."""

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.solver.at_sites.ascent import capacities_of, wide_model
from streamufl.solver.at_sites.market import Market, cheapest
from streamufl.solver.at_sites.problem import nearest_site
from streamufl.solver.at_sites.sets import Allocated, SetSearch, enough
from streamufl.solver.at_sites.transport import Allocation, allocated, stranded, without_dust

# Sweeps of packing when all the clients are assigned. They are many and small then, and easy to fit.
SWEEPS = 100
# A thinned model is rebuilt at most so often, each time with up to so many of the clients that it missed.
ROUNDS, PINNED = 2, 1000


def allocate(market: Market, start: Ints, effort: float, rng: np.random.Generator) -> Allocated:
    """A good plan for a market with capacities. `start` is a plan that ignores them."""
    if not market.split and (market.weights == np.floor(market.weights)).all():
        market = market._replace(capacities=np.floor(capacities_of(market)))
    is_open = enough(market, np.isin(np.arange(len(market.sites)), start), _thrift(market))
    unit = float(market.prices[is_open].sum() + market.weights @ market.floors) or float(market.prices.max())
    unit, pinned, plans = unit or market.penalty * market.weights.sum() / 1e8, start[:0], []
    for _ in range(ROUNDS):
        model = wide_model(market, int(is_open.sum()), unit, pinned, rng)
        found = SetSearch(model, effort, rng).solved(is_open)
        if not model.thinned and (model.ceilings == model.fallbacks).all():
            return found._replace(allocation=without_dust(found.allocation, market.weights))
        best = found.allocation
        plan = allocated(market, best.opened, best.tolls, unit, SWEEPS, int(rng.integers(2**63)))
        plans.append(_mended(market, plan, unit))
        is_open = np.isin(np.arange(len(is_open)), plans[-1].opened)
        labels = nearest_site(market.space, market.clients, market.sites[best.opened], market.limit)[0]
        lost = np.flatnonzero((labels < 0) & (market.fallbacks >= market.penalty))
        lost = lost[~np.isin(model.clients[model.leaders[lost]], lost)]
        if not len(lost):
            break
        pinned = np.append(pinned, rng.permutation(lost)[:PINNED])
    return Allocated(without_dust(cheapest(*plans), market.weights), False, 0.0)


def _mended(market: Market, best: Allocation, unit: float) -> Allocation:
    """Open closed sites that cover the unserved clients, for as long as that serves more."""
    while not market.quota and len((unserved := stranded(market, best)).clients):
        lost, _, left = unserved
        added, closed = best.opened[:0], np.setdiff1d(np.arange(len(market.sites)), best.opened)
        nearest = nearest_site(market.space, market.clients[lost], market.sites[closed], market.limit)[0]
        lost, left, nearest = lost[nearest >= 0], left[nearest >= 0], nearest[nearest >= 0]
        while len(lost):
            site = closed[sums_by(nearest, left).argmax()]
            others = (
                nearest_site(market.space, market.clients[lost], market.sites[[site]], market.limit)[0] < 0
            )
            added, lost, left, nearest = np.append(added, site), lost[others], left[others], nearest[others]
        if not len(added):
            break
        tolls = np.append(best.tolls, np.zeros(len(added)))
        found = allocated(market, np.append(best.opened, added), tolls, unit, SWEEPS, 0)
        if found.cost >= best.cost:
            break
        best = found
    return best


def _thrift(market: Market) -> Floats:
    """Each site's capacity for its price."""
    room = capacities_of(market).clip(max=market.weights.sum())
    return room / (market.prices + (market.prices.mean() or 1) / 1e3)
