"""The solver from end to end: a first solution, rounds of local search, and the exact cost."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Rows, plain, sums_by
from streamufl.geometry.neighbours import TREE_DIMS, assign, measurable, nearest
from streamufl.geometry.vectors import distances_to
from streamufl.solver.anywhere.demand import Demand, distinct
from streamufl.solver.anywhere.groups import search_groups
from streamufl.solver.anywhere.patches import search_patches
from streamufl.solver.anywhere.subspace import flat_subspace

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
        measurable(points),
        np.array(weights, np.float64),
        np.zeros(count) if spread is None else np.array(spread, np.float64),
        np.full(count, np.inf) if fallback is None else np.array(fallback, np.float64),
    )
    merged, homes = distinct(demand)
    opening_cost, seed = float(opening_cost), seed % 2**64
    start = None if start is None or len(start) == 0 else plain(start, np.float64)
    facilities, labels = demand.points[:0], None
    if dim > TREE_DIMS and effort > 0 and len(merged.points) >= GROUP_POINTS:
        facilities, labels = _search_wide(merged, start, opening_cost, effort, seed)
    elif len(merged.points):
        facilities = _search_crowded(merged, start, opening_cost, effort, seed)
    placement = _priced(demand, facilities, opening_cost, None if labels is None else labels[homes])
    if start is None or dim > TREE_DIMS:
        return placement
    unchanged = _priced(demand, start.copy(), opening_cost, None)  # The search rounds to single precision.
    return placement if placement.cost <= unchanged.cost else unchanged


def _search_wide(
    demand: Demand, start: Floats | None, opening_cost: float, effort: float, seed: int
) -> tuple[Rows, Ints | None]:
    """The facilities, and where it knows them, the points' labels."""
    if subspace := flat_subspace(demand, seed):
        inside = demand._replace(points=subspace.coordinates(demand.points))
        start = None if start is None else subspace.coordinates(start)
        return subspace.lift(_search_crowded(inside, start, opening_cost, effort, seed)), None
    if start is None:
        start, labels, is_dense = search_groups(demand, opening_cost, effort, seed)
        if not is_dense and np.isinf(demand.fallback).all():
            return start, labels.astype(np.int64)
    return search_patches(demand, start, opening_cost, POLISH * effort, seed), None


def _search_crowded(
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
        return search_patches(demand, start, opening_cost, effort, seed)
    alone = are_alone(slice(None))
    others = (
        []
        if alone.all()
        else [search_patches(demand.take(np.flatnonzero(~alone)), None, opening_cost, effort, seed)]
    )
    return np.concatenate([demand.points[alone], *others])


def _priced(demand: Demand, facilities: Rows, opening_cost: float, labels: Ints | None) -> Placement:
    """Connect the points, by default to the nearest facilities, and drop those that do not pay their way."""
    while True:
        if labels is None:
            labels, distances = assign(demand.points, facilities)
        else:
            distances = distances_to(demand.points, facilities, labels)
        distances = np.sqrt(distances * distances + demand.spread)
        falls_back = distances > demand.fallback
        labels[falls_back], distances[falls_back] = -1, demand.fallback[falls_back]
        paying = slice(None) if demand.weights.all() else demand.weights > 0
        weights, fallback, paid = demand.weights[paying], demand.fallback[paying], distances[paying]
        with np.errstate(invalid="ignore"):  # A point with no facility and no fallback saves nothing.
            savings = sums_by(labels[paying] + 1, weights * (fallback - paid), len(facilities) + 1)[1:]
        useful = facilities.compress(savings > opening_cost, axis=0)
        if len(useful) == len(facilities):
            cost = opening_cost * len(facilities) + float((weights * paid).sum())
            return Placement(cost, facilities, labels, distances)
        facilities, labels = useful, None
