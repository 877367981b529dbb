"""The solver from end to end: a first solution, rounds of local search, and the exact cost."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Words
from streamufl.jit import kernel
from streamufl.solver.bisection import first_facilities
from streamufl.solver.demand import Demand, distinct, padded
from streamufl.solver.nearest import nearest
from streamufl.solver.network import new_network
from streamufl.solver.search import SETTLE_ONLY, schedule, search
from streamufl.solver.subspace import RANK, principal_subspace

# A round that changes the number of facilities by over this share is not counted, so that a poor start
# recovers. There are at most this many such rounds.
UPHEAVAL = 0.3
EXTRA_ROUNDS = 8
# From this many points on, sorting them by facility saves more in cache misses than it takes.
SORT_POINTS = 5000
# From this many coordinates in all, looking for a subspace can repay its few milliseconds.
SUBSPACE_ENTRIES = 100_000
# The search never leaves a subspace if flattening the points into it saves at most this share of the cost.
FLAT_LOSS = 1e-4
# Otherwise it begins there if its start costs at most this share more there.
SUBSPACE_LOSS = 0.02
# The share of any effort above 1 that is then spent again in all dimensions.
FULL_SPACE_SHARE = 0.2


class Placement(NamedTuple):
    """Facilities and their true cost. A point that pays its fallback has the label -1."""

    cost: float
    facilities: Floats
    labels: Ints
    distances: Floats


def solve_weighted(
    points: Floats,
    weights: Floats,
    opening_cost: float,
    *,
    spread: Floats | None = None,
    fallback: Floats | None = None,
    start: Floats | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> Placement:
    """Place facilities so that their opening costs plus the points' weighted distances are small.

    Point i lies sqrt(|points[i] - c|^2 + spread[i]) from a facility c, and may pay fallback[i] per unit of
    weight instead of connecting. The search begins at `start`, if given, and never ends above its cost.
    Time grows with `effort`: 0 only moves facilities to medians, 0.2 is quick, 1 suits a query and 10 an
    offline solve. The input is trusted to be finite and non-negative, and equal arguments give equal results.
    """
    count, dim = points.shape
    demand = Demand(
        padded(points),
        np.array(weights, np.float64),
        np.zeros(count) if spread is None else np.array(spread, np.float64),
        np.full(count, np.inf) if fallback is None else np.array(fallback, np.float64),
    )
    merged = distinct(demand)
    opening_cost = float(opening_cost)
    facilities = demand.points[:0]
    if len(merged.points):
        generator = np.array([seed % 2**64], np.uint64)
        start = None if start is None or len(start) == 0 else padded(start)
        wide = effort > 0 and dim >= 2 * RANK and merged.points.size >= SUBSPACE_ENTRIES
        facilities = (_search_wide if wide else _search)(merged, start, opening_cost, effort, generator)
    cost, facilities, labels, distances = _priced(demand, facilities, opening_cost)
    return Placement(cost, np.ascontiguousarray(facilities[:, :dim]), labels, distances)


def _search(
    demand: Demand, start: Floats | None, opening_cost: float, effort: float, generator: Words
) -> Floats:
    """Each round finds every point's two nearest facilities anew, since the search lets them go stale."""
    facilities = first_facilities(demand, opening_cost, generator) if start is None else start
    rounds, plan = schedule(effort)
    for _ in range(rounds + EXTRA_ROUNDS):
        nearest_two, _ = nearest(demand.points, facilities, 2)
        if len(nearest_two) >= SORT_POINTS:
            order = nearest_two[:, 0].argsort(kind="stable")
            demand, nearest_two = demand.take(order), nearest_two.take(order, axis=0)
        network = new_network(facilities, nearest_two)
        search(demand, network, opening_cost, plan, generator)
        before, facilities = len(facilities), network.facilities.compress(network.is_open, axis=0)
        rounds -= abs(len(facilities) - before) <= 2 + UPHEAVAL * before
        if rounds == 0:
            break
    search(demand, network, opening_cost, SETTLE_ONLY, generator)
    return network.facilities.compress(network.is_open, axis=0)


def _search_wide(
    demand: Demand, start: Floats | None, opening_cost: float, effort: float, generator: Words
) -> Floats:
    """Do as much of the search in a few dimensions as those hold well: all of it, most of it, or none."""

    def cost(served: Demand, facilities: Floats) -> float:
        return _priced(served, facilities, opening_cost).cost

    subspace = principal_subspace(demand, int(generator[0]))
    inside = subspace.restrict(demand)
    if start is None:
        draft = first_facilities(inside, opening_cost, generator)
        if cost(inside, draft) <= (1 + FLAT_LOSS) * cost(inside._replace(spread=demand.spread), draft):
            return subspace.lift(_search(inside, draft, opening_cost, effort, generator))
        start = first_facilities(demand, opening_cost, generator)
    shadow, start_cost = subspace.coordinates(start), cost(demand, start)
    if cost(inside, shadow) <= (1 + SUBSPACE_LOSS) * start_cost:
        found = subspace.lift(_search(inside, shadow, opening_cost, effort, generator))
        found = _search(demand, found, opening_cost, max(0.0, FULL_SPACE_SHARE * (effort - 1)), generator)
        return found if cost(demand, found) < start_cost else start
    return _search(demand, start, opening_cost, effort, generator)


def _priced(demand: Demand, facilities: Floats, opening_cost: float) -> Placement:
    """Connect every point to its nearest facility, and drop the facilities that do not pay their way."""
    while True:
        ranks, gaps = nearest(demand.points, facilities, 1)
        labels, distances = ranks.ravel(), gaps.ravel()
        savings = np.zeros(len(facilities))
        paid = _bill(demand, labels, distances, savings)
        useful = facilities.compress(savings > opening_cost, axis=0)
        if len(useful) == len(facilities):
            return Placement(opening_cost * len(facilities) + paid, facilities, labels, distances)
        facilities = useful


@kernel
def _bill(demand: Demand, labels: Ints, distances: Floats, savings: Floats) -> float:
    """Apply spread and fallbacks, add up what each facility saves its points, and return what they pay."""
    _, weights, spread, fallback = demand
    paid = 0.0
    for i in range(len(labels)):
        distances[i] = math.sqrt(distances[i] * distances[i] + spread[i])
        if distances[i] > fallback[i]:
            labels[i], distances[i] = -1, fallback[i]
        if weights[i] > 0:
            paid += weights[i] * distances[i]
            if labels[i] >= 0:
                savings[labels[i]] += weights[i] * (fallback[i] - distances[i])
    return paid
