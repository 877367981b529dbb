"""A lower bound on the cost of facilities that may stand anywhere."""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.jit import kernel
from streamufl.offline.bounds import boxes
from streamufl.offline.bounds.dual import certified, spread
from streamufl.offline.bounds.samples import bound_by_samples
from streamufl.offline.relaxation.bids import auction, trim
from streamufl.offline.relaxation.links import Links, joined, link_runs, span
from streamufl.offline.relaxation.model import Model, build_model
from streamufl.offline.spaces import Euclidean
from streamufl.solver import assign
from streamufl.solver.vectors import squared_distance

T = dict(rounds=2, op=0.02, steps=8)
# Rows that the three main axes are fitted to. More find them more exactly, in time that grows with their square.
AXIS_SAMPLE = 512


def ambient_bound(space: Euclidean, opening_cost: float, facilities: Floats, *, seed: int = 0) -> float:
    """No facilities anywhere cost less, measured by chords. The better `facilities` are, the tighter it is."""
    demand = np.flatnonzero(space.weights)
    if len(demand) == 0:
        return 0.0
    rng = np.random.default_rng(seed)
    merged, _ = Euclidean(space.points[demand], space.weights[demand]).merged()
    if merged.dim <= boxes.DIMS:
        return _bound_by_boxes(merged, opening_cost, facilities, rng)

    # A projection shortens every distance, so a bound on the shadow holds too. It wins on nearly flat data.
    labels, distances = assign(merged.points, facilities)
    centre = merged.points.mean(axis=0)
    axes = np.linalg.svd(merged.points[rng.permutation(len(merged))[:AXIS_SAMPLE]] - centre, False)[2]
    centred = merged.points - centre
    shadow, shadow_facilities = centred @ axes[: boxes.DIMS].T, (facilities - centre) @ axes[: boxes.DIMS].T
    shortened = np.linalg.norm(shadow - shadow_facilities[labels], axis=1)
    if merged.weights @ shortened < FLAT * (merged.weights @ distances):
        return bound_by_samples(merged, opening_cost, labels, distances, rng)
    rounding = 8 * merged.dim * np.finfo(np.float64).eps * (merged.weights @ np.linalg.norm(centred, axis=1))
    bound = ambient_bound(Euclidean(shadow, merged.weights), opening_cost, shadow_facilities, seed=seed)
    return max(opening_cost, bound - float(rounding))


def _bound_by_boxes(
    space: Euclidean, opening_cost: float, facilities: Floats, rng: np.random.Generator
) -> float:
    """Auction among the points and the places that would be offered most, then check everywhere else."""
    model = build_model(space, opening_cost, *assign(space.points, facilities), rng)
    clients = space.points[model.clients]
    links, bids = joined([model.links, _links_to(facilities, clients, model)]), model.shares
    for _ in range(T["rounds"]):
        bids, openings = auction(links, bids, model.ceilings)
        favoured = np.flatnonzero(openings > T["op"])
        peaks = np.zeros((len(favoured), space.dim))
        _climb(links, favoured, clients, model.rates, bids, peaks, T["steps"])
        links = joined([links, _links_to(peaks, clients, model)])
    bids, _ = auction(links, bids, model.ceilings)
    trim(links, bids)
    rates, bids = spread(space, opening_cost, model, bids)
    return certified(boxes.feasible_total(space.points, rates, bids, discrete=False), opening_cost)


def _links_to(places: Floats, clients: Floats, model: Model) -> Links:
    both = Euclidean(np.concatenate([clients, places]), np.zeros(len(clients) + len(places)))
    ends, sites = np.split(both.everyone, [len(clients)])
    return joined(link_runs(both, sites, ends, model.ceilings / model.rates, model.rates))


@kernel
def _climb(
    links: Links, sites: Ints, clients: Floats, rates: Floats, bids: Floats, peaks: Floats, steps
) -> None:
    """From the mean of each site's bidders, take Weiszfeld steps towards the median of those still in reach."""
    pulled = np.empty(clients.shape[1])
    for peak, site in enumerate(sites):
        for step in range(steps):
            total = 0.0
            pulled[:] = 0.0
            for k in span(links, site):
                j = links.ends[k]
                distance = np.sqrt(squared_distance(clients, j, peaks, peak)) if step else 1.0
                if (rates[j] * distance if step else links.costs[k]) < bids[j]:
                    pull = rates[j] / max(distance, 1e-9 * bids[j] / rates[j] * (step > 0))
                    total += pull
                    for axis in range(len(pulled)):
                        pulled[axis] += pull * (clients[j, axis] - peaks[peak, axis])
            for axis in range(len(pulled) * (0 < total < np.inf)):
                peaks[peak, axis] += pulled[axis] / total


FLAT = 0.7
