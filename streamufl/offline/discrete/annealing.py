"""Local search on a model's links: open a site, close one or swap two, with some uphill moves at first."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words
from streamufl.jit import kernel
from streamufl.offline.relaxation.links import Links, span
from streamufl.solver.vectors import uniform

# A move must gain this much of an opening cost more than chance allows, so that rounding cannot cycle.
LEAST_GAIN = 1e-9
# The first and last temperatures, in opening costs: hotter forgets the start, colder never leaves it.
TEMPERATURES = (0.02, 0.002)


class State(NamedTuple):
    """Where each client connects. One site past the last stands for its fallback."""

    is_open: Flags
    sites: Ints
    costs: Floats  # Each client's cheapest open site and its second cheapest.
    fallbacks: Floats
    losses: Floats  # What each site's clients would pay more without it.
    refunds: Floats  # Zero between moves; during one, the part of each loss that the new site makes good.


def anneal(links: Links, fallbacks: Floats, opened: Flags, sweeps: int, rng: np.random.Generator) -> Flags:
    """The cheapest set of open sites met in a search from `opened`. No single move improves it."""
    mirror, slots = links.transposed(len(fallbacks)), links.rows + 1
    costs = np.column_stack([fallbacks, fallbacks])
    sites = np.full(len(costs), links.rows)
    state = State(np.zeros(links.rows, bool), sites, costs, fallbacks, np.zeros(slots), np.zeros(slots))
    for site in np.flatnonzero(opened):
        _toggle(links, mirror, state, site)
    generator = rng.integers(2**63, size=1, dtype=np.uint64)

    def descend() -> tuple[float, Flags]:
        while _sweep(links, mirror, state, 0.0, generator):
            pass
        return state.is_open.sum() + costs[:, 0].sum(), state.is_open.copy()

    first = descend()
    for temperature in np.geomspace(*TEMPERATURES, sweeps):
        _sweep(links, mirror, state, temperature, generator)
    return min(first, descend(), key=lambda outcome: outcome[0])[1]


@kernel
def _sweep(links: Links, mirror: Links, state: State, temperature: float, generator: Words) -> int:
    """Offer every site its best move, by Metropolis's rule, and count the moves made."""
    moves, nowhere = 0, len(state.is_open)
    for site in range(nowhere):
        change, closing = state.losses[site] - 1, nowhere
        if not state.is_open[site]:
            change, closing = _price_opening(links, state, site)
        if change + LEAST_GAIN < -temperature * np.log(1 - uniform(generator)):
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
        refunds[sites[client]] += max(0.0, costs[client, 1] - max(cost, costs[client, 0]))
    price, closing = 1.0, len(state.is_open)
    for k in span(links, site):
        rival = sites[links.ends[k]]
        if losses[rival] - refunds[rival] < price and rival != len(state.is_open):
            price, closing = losses[rival] - refunds[rival], rival
        refunds[rival] = 0.0
    return price - gain, closing


@kernel
def _toggle(links: Links, mirror: Links, state: State, site: int) -> None:
    """Open or close a site, and find the two cheapest again for each client that may notice."""
    is_open, sites, costs, fallbacks, losses, _ = state
    is_open[site] = not is_open[site]
    for k in span(links, site):
        client = links.ends[k]
        if links.costs[k] > costs[client, 1]:
            continue
        losses[sites[client]] -= costs[client, 1] - costs[client, 0]
        best = len(is_open)
        least = next_least = fallbacks[client]
        for m in span(mirror, client):
            if is_open[mirror.ends[m]] and mirror.costs[m] < next_least:
                next_least = mirror.costs[m]
                if next_least < least:
                    best, least, next_least = mirror.ends[m], next_least, least
        sites[client], costs[client, 0], costs[client, 1] = best, least, next_least
        losses[best] += next_least - least
