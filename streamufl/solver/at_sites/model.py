"""From a space and a solution on it to a model of linear size: who may connect where, and at what cost."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, sums_by
from streamufl.solver.assignment import cost_shares, sample_by_cost
from streamufl.solver.at_sites.links import Links, joined_within, link_runs, rates_of
from streamufl.solver.spaces import Space, spans

# Links to aim at, at 8 bytes each: so many per point, or the floor. More keep more of a crowded cluster.
LINKS_PER_POINT = 24
LINKS_FLOOR = 4e6
# A client is linked to the ground of this many facilities. Fewer may cut the optimum off; more are slower.
REACH = 3
# That ground is measured by sample points, so many per facility: more give steadier radii and take longer.
MARKS = 3
# No client pays more than for a site of its own. It may bid a little more, to push that site open.
DEAREST = 1.25


class Model(NamedTuple):
    """Each client carries the weight of the points nearest to it. Costs are in units of the opening cost."""

    sites: Ints
    clients: Ints
    leaders: Ints  # For each point of the space, the position of its client.
    rates: Floats  # What a unit of distance costs each client.
    links: Links
    shares: Floats  # What each client pays in the solution that the model was built around.
    ceilings: Floats  # A site that a client has no link to costs it this much or more,
    fallbacks: Floats  # and typically this much.


def build_model(
    space: Space, opening_cost: float, labels: Ints, distances: Floats, rng: np.random.Generator
) -> Model:
    """Model a space that has some weight. The solution given, a rough one will do, only sets the scale."""
    # A client's radius is at least what it pays now, because marks crowd where the solution is poor.
    floors = cost_shares(space.weights, labels, distances, opening_cost)
    payments = space.weights * floors
    # A cluster's pairs are its points times those of them that have weight.
    sizes = np.sqrt(np.bincount(labels) * np.bincount(labels, space.weights > 0))
    marks = sample_by_cost(payments, labels, MARKS * int((sizes > 0).sum()), rng)
    budget = link_budget(space)
    detail = _affordable_detail(sizes, budget / REACH)
    while True:
        sites, leaders = _thinned(space, payments, labels, sizes > detail, detail, rng)
        weights = sums_by(leaders, space.weights, len(sites))
        clients, rates = sites[weights > 0], rates_of(weights[weights > 0], opening_cost)
        radii, beyond = np.minimum(
            np.maximum(_radii(space, clients, marks), floors[clients]), DEAREST / rates
        )
        if space.fallbacks is not None:
            radii = np.minimum(radii, space.fallbacks[clients])
        runs = link_runs(space, sites, clients, radii, rates)
        links = joined_within(runs, 2 * budget if floors.any() or detail > 1 else np.inf)
        if links is not None:
            leaders = np.maximum(np.cumsum(weights > 0) - 1, 0)[leaders]
            shares = np.bincount(leaders, payments) / opening_cost
            return Model(sites, clients, leaders, rates, links, shares, radii * rates, beyond * rates)
        # Too many links. Where all distances are alike the floors are to blame, and otherwise the detail.
        floors, detail = np.zeros_like(floors), detail if floors.any() else detail / 2


def link_budget(space: Space) -> float:
    return max(LINKS_FLOOR, LINKS_PER_POINT * len(space))


def _affordable_detail(sizes: Floats, pairs: float) -> float:
    """The most points that a cluster may keep, if the clusters may hold so many pairs between them."""
    squares = np.sort(sizes) ** 2
    if squares.sum() <= pairs:
        return float(sizes.max())
    left = pairs - (np.cumsum(squares) - squares)
    return float(np.sqrt((left / np.arange(len(sizes), 0, -1)).max()))


def _thinned(
    space: Space, payments: Floats, labels: Ints, crowded: Flags, detail: float, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """About `detail` points of each crowded cluster and all the others, and each point's nearest of these."""
    if not crowded.any():
        return space.everyone, space.everyone
    sample = sample_by_cost(payments * crowded[labels], labels, 1 + int(detail * crowded.sum()), rng)
    kept = ~crowded[labels]
    kept[sample] = True
    sites, leaders, dropped = np.flatnonzero(kept), np.cumsum(kept) - 1, np.flatnonzero(~kept)
    leaders[dropped] = space.nearest(dropped, sites)[0][:, 0]
    return sites, leaders


def _radii(space: Space, clients: Ints, marks: Ints) -> Floats:
    """How far each client must look to see the ground of `REACH` facilities, and of twice as many."""
    count = MARKS * REACH
    radii = np.full((2, len(clients)), np.inf)
    if len(marks) > count:
        for span in spans(len(clients), 2 * count):
            near, far = space.nearest(clients[span], marks, 2 * count)[1][:, [count - 1, -1]].T
            # Sites right on the radius are linked too, unless so many tie that the fallback says it all.
            radii[:, span] = np.minimum(near * (1 + 1e-9), far), far
    return radii
