"""From a group for each point to facilities: merge the cheapest groups, let points trade places, repeat."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamufl.arrays import Floats, Rows
from streamufl.geometry.hadamard import transformed
from streamufl.geometry.neighbours import nearby
from streamufl.native.solve import find_partners, merge, recentre, trade
from streamufl.solver.anywhere.demand import Demand

NONE = -1
Labels = NDArray[np.int32]

# Links of a point in the graph, and the nearest centres that a point or a group considers. More find better
# moves, at a cost in proportion.
NEIGHBOURS, CANDIDATES = 10, 4
# The share of the groups that may merge in one step: less keeps closer to the cheapest order, in more steps.
MERGING = 0.5
# Growth ends once a step removes under this share of the groups.
STALLED = 0.01
# Where all distances are alike, a pair at one facility pays 1/sqrt(2) of what each later member will. Pairs
# are discounted by that factor, or no group would ever begin.
PAIR_DISCOUNT = 0.5**0.5
# Clumps of near copies link only among themselves, so from this mean size on the centres are linked too.
CLUMP = 8
# Trades between two searches for the nearest centres, which cost far more.
SWEEPS = 3
# Much wider points are grouped in a projection to this many dimensions, and only then settled in all of them.
DRAFT_DIMS = 96


class Groups(NamedTuple):
    """There is room for a group for each point. `recentre` packs those in use at the front."""

    labels: Labels  # Each point's group, or NONE if it is to get one of its own.
    centres: Rows
    sizes: Labels
    weights: Floats
    paid: Floats  # The sum of the members' weighted distances.


class Grouped(NamedTuple):
    facilities: Rows
    labels: Labels
    is_dense: bool  # Neighbours are much nearer than facilities, as they are in few dimensions.


def search_groups(demand: Demand, opening_cost: float, effort: float, seed: int) -> Grouped:
    draft = demand
    if demand.points.shape[1] > 2 * DRAFT_DIMS:
        draft = demand._replace(
            points=transformed(demand.points, DRAFT_DIMS, seed).astype(demand.points.dtype)
        )
    links, gaps = nearby(draft.points, draft.points, NEIGHBOURS + 1, seed)
    spacing = demand.weights @ np.minimum(gaps[:, 1], opening_cost / demand.weights)
    del gaps
    groups = _grown(draft, links, opening_cost, seed)
    if draft is not demand:
        groups = groups._replace(centres=np.empty_like(demand.points))
        members = np.unique(groups.labels, return_index=True)[1]
        groups.centres[: len(members)] = demand.points[members]
        recentre(demand, groups, 3)
    for _ in range(min(4, 1 + round(effort))):
        count = _settle(demand, groups, links, opening_cost, seed)
    return Grouped(groups.centres[:count].copy(), groups.labels, 2 * spacing < groups.paid[:count].sum())


def _grown(demand: Demand, links: Labels, opening_cost: float, seed: int) -> Groups:
    room = len(demand.weights)
    labels, sizes = np.full(room, NONE, np.int32), np.zeros(room, np.int32)
    groups = Groups(labels, np.empty_like(demand.points), sizes, np.zeros(room), np.zeros(room))
    count = recentre(demand, groups, 1)
    while True:
        rivals = trade(demand, groups, links, groups.labels, np.inf)
        _merge_cheapest(groups, count, rivals, opening_cost, PAIR_DISCOUNT, CLUMP * count < len(rivals), seed)
        before, count = count, recentre(demand, groups, 1)
        if before - count <= STALLED * count:
            return groups


def _settle(demand: Demand, groups: Groups, links: Labels, opening_cost: float, seed: int) -> int:
    """One round of every move at its true price. Returns the number of groups."""
    for _ in range(SWEEPS):
        trade(demand, groups, links, groups.labels, opening_cost)
    count = recentre(demand, groups, 1)
    near = nearby(demand.points, groups.centres[:count], CANDIDATES, seed)[0]
    for _ in range(SWEEPS):
        rivals = trade(demand, groups, near, np.arange(count, dtype=np.int32), opening_cost)
    _merge_cheapest(groups, count, rivals, opening_cost, 1.0, True, seed)
    return recentre(demand, groups, 2)


def _merge_cheapest(
    groups: Groups,
    count: int,
    rivals: Labels,
    opening_cost: float,
    discount: float,
    by_centres: bool,
    seed: int,
) -> None:
    partners, prices = np.full(count, NONE, np.int32), np.full(count, np.inf)
    find_partners(groups, groups.labels, rivals, discount, (partners, prices))
    if by_centres:
        centres = groups.centres[:count]
        for others in nearby(centres, centres, CANDIDATES + 1, seed)[0].T:
            find_partners(
                groups, np.arange(count, dtype=np.int32), others.copy(), discount, (partners, prices)
            )
    queue = prices.argsort(kind="stable")[: 1 + int(MERGING * count)]
    limit = min(opening_cost, float(prices[queue[-1]]))
    merge(groups, queue[prices[queue] <= limit], partners, discount, limit)
