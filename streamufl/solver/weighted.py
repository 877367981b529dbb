"""The solver from end to end: a first solution, rounds of local search, and the exact cost."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Rows, plain
from streamufl.geometry.neighbours import TREE_DIMS, assign, nearby, nearest
from streamufl.geometry.vectors import distances_to
from streamufl.jit import kernel
from streamufl.solver.demand import Demand, distinct, padded
from streamufl.solver.groups.search import search_groups
from streamufl.solver.patches.bisection import first_facilities
from streamufl.solver.patches.network import new_network
from streamufl.solver.patches.search import SETTLE_ONLY, schedule, search
from streamufl.solver.subspace import flat_subspace

# A round that changes the number of facilities by over this share is not counted, so that a poor start
# recovers. There are at most this many such rounds.
UPHEAVAL = 0.3
EXTRA_ROUNDS = 8
# From this many points on, sorting them by facility saves more in cache misses than it takes.
SORT_POINTS = 5000
# Wide points are searched in groups from this many on. Fewer are searched better, and soon enough, in
# patches.
GROUP_POINTS = 3000
# Groups of dense points are then polished in patches, with this share of the effort.
POLISH = 0.3
# Lone points are set aside if this many, drawn evenly, show that they are over this share of all.
LONE_PROBES, LONE_SHARE = 64, 0.2


class Placement(NamedTuple):
    """Facilities and their true cost. A point that pays its fallback has the label -1."""

    cost: float
    facilities: Floats
    labels: Ints
    distances: Floats


def solve_weighted(
    points: Rows,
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
    merged, homes = distinct(demand)
    opening_cost, seed = float(opening_cost), seed % 2**64
    start = None if start is None or len(start) == 0 else padded(start).astype(np.float64)
    facilities, labels = demand.points[:0], None
    if dim > TREE_DIMS and effort > 0 and len(merged.points) >= GROUP_POINTS:
        facilities, labels = _search_wide(merged, start, opening_cost, effort, seed)
    elif len(merged.points):
        facilities = _search_company(merged, start, opening_cost, effort, seed)
    placement = _priced(demand, facilities, opening_cost, None if labels is None else labels[homes])
    return placement._replace(facilities=np.ascontiguousarray(placement.facilities[:, :dim]))


def _search_wide(
    demand: Demand, start: Floats | None, opening_cost: float, effort: float, seed: int
) -> tuple[Rows, Ints | None]:
    """The facilities, and where it knows them, the points' labels."""
    if subspace := flat_subspace(demand, seed):
        inside = demand._replace(points=subspace.coordinates(demand.points))
        start = None if start is None else subspace.coordinates(start)
        return subspace.lift(_search_company(inside, start, opening_cost, effort, seed)), None
    if start is None:
        start, labels, is_dense = search_groups(demand, opening_cost, effort, seed)
        if not is_dense and np.isinf(demand.fallback).all():
            return start, labels.astype(np.int64)
    return _search(demand, start, opening_cost, POLISH * effort, seed), None


def _search_company(
    demand: Demand, start: Floats | None, opening_cost: float, effort: float, seed: int
) -> Rows:
    """Nobody pays more than an opening cost, so a point that is far enough from all others stays alone."""
    reach = opening_cost / demand.weights + opening_cost / demand.weights.min()

    def are_alone(rows: slice) -> Flags:
        return nearest(demand.points[rows], demand.points, 2)[1][:, 1] > reach[rows]

    if (
        start is not None
        or len(reach) < GROUP_POINTS
        or are_alone(slice(None, None, len(reach) // LONE_PROBES)).mean() < LONE_SHARE
    ):
        return _search(demand, start, opening_cost, effort, seed)
    alone = are_alone(slice(None))
    others = (
        []
        if alone.all()
        else [_search(demand.take(np.flatnonzero(~alone)), None, opening_cost, effort, seed)]
    )
    return np.concatenate([demand.points[alone], *others])


def _search(demand: Demand, start: Floats | None, opening_cost: float, effort: float, seed: int) -> Floats:
    """Each round finds every point's two nearest facilities anew, since the search lets them go stale."""
    demand, generator = demand._replace(points=plain(demand.points, np.float64)), np.array([seed], np.uint64)
    facilities = first_facilities(demand, opening_cost, generator) if start is None else start
    rounds, plan = schedule(effort)
    for _ in range(rounds + EXTRA_ROUNDS):
        nearest_two = nearby(demand.points, facilities, 2)[0].astype(np.int64)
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


def _priced(demand: Demand, facilities: Rows, opening_cost: float, labels: Ints | None) -> Placement:
    """Connect the points, by default to the nearest facilities, and drop those that do not pay their way."""
    while True:
        if labels is None:
            labels, distances = assign(demand.points, facilities)
        else:
            distances = distances_to(demand.points, facilities, labels)
        savings = np.zeros(len(facilities))
        paid = _bill(demand, labels, distances, savings)
        useful = facilities.compress(savings > opening_cost, axis=0)
        if len(useful) == len(facilities):
            return Placement(opening_cost * len(facilities) + paid, facilities, labels, distances)
        facilities, labels = useful, None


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
