"""Local search on a model's links: open a site, close one or swap two, with some uphill moves at first."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from streamufl.arrays import Flags, Floats, Ints, Words
from streamufl.geometry.vectors import uniform
from streamufl.jit import inline, kernel
from streamufl.offline.relaxation.links import Links, span

# A move must gain this much of an opening cost more than chance allows, so that rounding cannot cycle.
LEAST_GAIN = 1e-9
# Sweeps after which a descent is cut short. It is a guard against rounding, and is seldom reached.
MOST_DESCENTS = 30
# A cycle's first and last temperature, in opening costs, and its sweeps. Hotter changes more at once than
# can be judged apart; colder never leaves the start.
TEMPERATURES = (0.07, 0.005, 6)


class State(NamedTuple):
    """Where each client connects. One site past the last stands for its fallback."""

    is_open: Flags
    sites: Ints  # Each client's cheapest open site and its second cheapest,
    costs: Floats  # and what they cost it.
    fallbacks: Floats
    prices: Floats
    losses: Floats  # What each site's clients would pay more without it.
    refunds: Floats  # Zero between moves; during one, the part of each loss that the new site makes good.


class Outcome(NamedTuple):
    """A local optimum: the open sites, and each client's site and cost."""

    is_open: Flags
    sites: Ints
    costs: Floats


def anneal(
    links: Links,
    fallbacks: Floats,
    opened: Flags,
    cycles: int,
    rng: np.random.Generator,
    prices: Floats | None = None,
) -> Flags:
    """Heat and cool the solution so many times, keeping what each cycle improves, wherever that is."""
    mirror, slots = links.transposed(len(fallbacks)), links.rows + 1
    costs, sites = np.column_stack([fallbacks, fallbacks]), np.full((len(fallbacks), 2), links.rows)
    prices = links.priced(prices)
    state = State(
        np.zeros(links.rows, bool), sites, costs, fallbacks, prices, np.zeros(slots), np.zeros(slots)
    )
    generator = rng.integers(2**63, size=1, dtype=np.uint64)

    def descend(start: Flags) -> Outcome:
        _toggle_all(links, mirror, state, np.flatnonzero(start != state.is_open))
        for _ in range(MOST_DESCENTS):
            if not _sweep(links, mirror, state, 0.0, generator):
                break
        return Outcome(state.is_open.copy(), sites[:, 0].copy(), costs[:, 0].copy())

    best = descend(opened)
    for _ in range(cycles):
        for temperature in np.geomspace(*TEMPERATURES):
            _sweep(links, mirror, state, temperature, generator)
        best = descend(_best_of_both(best, descend(state.is_open), prices))
    return best.is_open


def _best_of_both(old: Outcome, new: Outcome, prices: Floats) -> Flags:
    """Where the two differ, group the sites that trade clients, and take each group from the cheaper side."""
    differs = np.append(old.is_open != new.is_open, False)
    trading = differs[old.sites] & differs[new.sites]
    trades = coo_array((trading[trading], (old.sites[trading], new.sites[trading])), (len(differs),) * 2)
    count, groups = connected_components(trades, directed=False)
    stakes = np.where(differs[old.sites], old.sites, new.sites)
    changes = np.bincount(groups[stakes], new.costs - old.costs, count)
    changes += np.bincount(groups[:-1], prices * new.is_open - prices * old.is_open, count)
    return np.where(changes[groups[:-1]] <= 0, new.is_open, old.is_open)


@kernel
def _toggle_all(links: Links, mirror: Links, state: State, sites: Ints) -> None:
    """Open the closed ones among the sites, and close the open ones."""
    for site in sites:
        _toggle(links, mirror, state, site)


@kernel
def _sweep(links: Links, mirror: Links, state: State, temperature: float, generator: Words) -> int:
    """Offer every site its best move, by Metropolis's rule, and count the moves made."""
    moves, nowhere = 0, len(state.is_open)
    for site in range(nowhere):
        change, closing = state.losses[site] - state.prices[site], nowhere
        if not state.is_open[site]:
            change, closing = _price_opening(links, state, site)
        if change / state.prices[site] + LEAST_GAIN < -temperature * np.log(1 - uniform(generator)):
            _toggle(links, mirror, state, site)
            if closing != nowhere:
                _toggle(links, mirror, state, closing)
            moves += 1
    return moves


@kernel
def _price_opening(links: Links, state: State, site: int) -> tuple[float, int]:
    """The change in cost from opening a site, and the site best closed with it, if any is."""
    sites, costs, losses, refunds = state.sites, state.costs, state.losses, state.refunds
    gain = 0.0
    for k in span(links, site):
        client, cost = links.ends[k], links.costs[k]
        gain += max(0.0, costs[client, 0] - cost)
        refunds[sites[client, 0]] += max(0.0, costs[client, 1] - max(cost, costs[client, 0]))
    change, closing = 0.0, len(state.is_open)
    for k in span(links, site):
        rival = sites[links.ends[k], 0]
        if rival != len(state.is_open) and losses[rival] - refunds[rival] - state.prices[rival] < change:
            change, closing = losses[rival] - refunds[rival] - state.prices[rival], rival
        refunds[rival] = 0.0
    return change + state.prices[site] - gain, closing


@kernel
def _toggle(links: Links, mirror: Links, state: State, site: int) -> None:
    """Open or close a site, and bring the two cheapest of each of its clients up to date."""
    is_open, sites, costs, fallbacks, _, losses, _ = state
    is_open[site] = not is_open[site]
    for k in span(links, site):
        client = links.ends[k]
        losses[sites[client, 0]] -= costs[client, 1] - costs[client, 0]
        if is_open[site]:
            _consider(sites, costs, client, site, links.costs[k])
        elif site == sites[client, 0] or site == sites[client, 1]:
            sites[client, 0] = sites[client, 1] = len(is_open)
            costs[client, 0] = costs[client, 1] = fallbacks[client]
            for m in span(mirror, client):
                if is_open[mirror.ends[m]]:
                    _consider(sites, costs, client, np.int64(mirror.ends[m]), mirror.costs[m])
        losses[sites[client, 0]] += costs[client, 1] - costs[client, 0]


@inline
def _consider(sites: Ints, costs: Floats, client: np.uint32, site: int | np.int64, cost: float) -> None:
    """Let an open site take the client's first or second place, if it is cheaper."""
    if cost < costs[client, 0]:
        sites[client, 1], costs[client, 1] = sites[client, 0], costs[client, 0]
        sites[client, 0], costs[client, 0] = site, cost
    elif cost < costs[client, 1]:
        sites[client, 1], costs[client, 1] = site, cost
