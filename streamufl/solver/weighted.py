"""The solver from end to end: a first solution, sweeps of local search, and the exact cost."""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Words
from streamufl.solver.bisection import first_facilities
from streamufl.solver.demand import NARROW, Demand, distinct, padded
from streamufl.solver.nearest import assign, nearest
from streamufl.solver.network import new_network
from streamufl.solver.search import Plan, sweep

T = dict(size=7, trials=6, hope=4.0, tol=3e-3, visits=2, extra=6)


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
    Time grows with `effort`: 0.2 is quick, 1 suits a query and 10 an offline solve. The input is trusted to be
    finite and non-negative, and equal arguments give equal results.
    """
    count, dim = points.shape
    demand = Demand(
        padded(points),
        np.require(weights, np.float64, "CW"),
        np.zeros(count) if spread is None else np.require(spread, np.float64, "CW"),
        np.full(count, np.inf) if fallback is None else np.require(fallback, np.float64, "CW"),
    )
    merged = distinct(demand)
    opening_cost = float(opening_cost)
    if len(merged.points):
        generator = np.array([seed % 2**64], np.uint64)
        cold = start is None or len(start) == 0
        facilities = first_facilities(merged, opening_cost, generator) if cold else padded(start)
        facilities = _search(merged, facilities, opening_cost, effort, generator)
    else:
        facilities = demand.points[:0]
    placement = _priced(demand, facilities, opening_cost)
    return placement._replace(facilities=np.ascontiguousarray(placement.facilities[:, :dim]))


def _search(
    demand: Demand, facilities: Floats, opening_cost: float, effort: float, generator: Words
) -> Floats:
    nearest_two, _ = nearest(demand.points, facilities, 2)
    order = nearest_two[:, 0].argsort(kind="stable")
    demand = demand.take(order)
    network = new_network(facilities, nearest_two.take(order, axis=0), spare=len(order))
    rounds = max(1, round(T["visits"] * effort))
    plan = Plan(T["size"], max(2, round(T["trials"] * min(1.0, math.sqrt(effort)))), T["hope"], T["tol"])
    visits = np.where(network.is_open, rounds, 0)
    for _ in range(rounds + T["extra"]):
        if not sweep(demand, network, opening_cost, plan, visits, generator):
            break
    sweep(demand, network, opening_cost, Plan(1, 0, 1.0, 1e-6), np.ones_like(visits), generator)
    return network.facilities[network.is_open]


def _priced(demand: Demand, facilities: Floats, opening_cost: float) -> Placement:
    """Connect every point to its nearest facility, and drop the facilities that do not pay their way."""
    labels, distances = assign(demand.points, facilities)
    distances = np.hypot(distances, np.sqrt(demand.spread))
    served = distances <= demand.fallback
    distances = np.minimum(distances, demand.fallback)
    weighed = demand.weights > 0
    if len(facilities):
        paying = served & weighed
        savings = (demand.fallback[paying] - distances[paying]) * demand.weights[paying]
        useful = np.bincount(labels[paying], savings, len(facilities)) > opening_cost
        if not useful.all():
            return _priced(demand, facilities[useful], opening_cost)
    cost = opening_cost * len(facilities) + float((demand.weights[weighed] * distances[weighed]).sum())
    return Placement(cost, facilities, np.where(served, labels, -1), distances)
