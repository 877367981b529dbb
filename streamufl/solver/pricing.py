"""From the facilities that a method found to the `Solution` that the caller gets."""

import numpy as np

from streamufl.arrays import Floats
from streamufl.solver.at_sites.problem import Flows
from streamufl.solver.cases import Found, Request
from streamufl.solver.outcome import Openings, Trips, coordinate_columns, service, site_tables
from streamufl.solver.solution import Solution
from streamufl.solver.spaces import GreatCircle, Space


def solution(space: Space, found: Found, request: Request, coordinates: Floats | None) -> Solution:
    """Price the very facilities that the caller gets. Rounding must not lift the bound above their cost."""
    siting, terms, geo = request.siting, request.terms, isinstance(space, GreatCircle)
    found, flows, missed = _served(space.weights[: len(found.labels)], found, request)
    trips, alternatives = Trips(*flows[1:]), found.alternatives
    opened = Openings(
        len(found.facilities),
        found.opened[found.opened < len(siting.points)] if siting else found.opened[:0],
        None if coordinates is None else found.facilities,
        alternatives.losses(found.opened) if alternatives else None,
    )
    table, turned_down = site_tables(terms, siting, request.opening_cost, opened, trips, geo)
    if coordinates is None:
        table["site"] = found.facilities
    rent, travel = float(table["opening_cost"].sum()), terms.rate * float(trips.weights @ trips.distances)
    cost = rent + travel
    today = _today(found, request, missed, cost)
    cheapest = np.nan_to_num(siting.prices(request.opening_cost).min() if siting else request.opening_cost)
    cheapest = table["opening_cost"].min(initial=cheapest)
    rows = np.flatnonzero(missed)
    places = coordinate_columns(None if coordinates is None else coordinates[rows], geo)
    return Solution(
        cost=cost,
        lower_bound=float(min(cost, max(terms.rate * found.bound, cheapest))),
        opening_cost=None if np.isnan(request.opening_cost) else request.opening_cost,
        method=request.method,
        facilities=found.facilities,
        sites=found.sites,
        facility_weights=table["weight"],
        labels=found.labels,
        distances=found.distances,
        existing_count=int(table["existing"].sum()),
        saving=None if today is None else today - cost,
        facility_table=table,
        flows=dict(zip(("row", "facility", "weight", "distance"), flows, strict=True))
        if terms.split
        else None,
        least_unreached=min(found.choice.least_unreached, float(missed.sum())) if found.choice else 0.0,
        facility_cost=rent,
        travel_cost=travel,
        unreached_table=None
        if terms.max_distance is None
        else places | {"row": rows, "weight": missed[rows]},
        today=today,
        turned_down=turned_down,
        **service(terms, trips, float(missed.sum())),
    )


def _today(found: Found, request: Request, missed: Floats, cost: float) -> float | None:
    """What the existing facilities alone cost for the demand that the plan reaches."""
    siting, alternatives = request.siting, found.alternatives
    if not (siting and siting.existing_count and alternatives):
        return None
    if np.array_equal(found.opened, np.arange(siting.existing_count)):
        return cost
    weights = alternatives.space.weights  # A choice is made on merged copies, and has their unreached weight.
    missed = found.choice.unreached if found.choice else np.pad(missed, (0, len(weights) - len(missed)))
    running = float(siting.prices(0)[: siting.existing_count].sum())
    return running + request.terms.rate * alternatives.today(weights - missed)


def _served(weights: Floats, found: Found, request: Request) -> tuple[Found, Flows, Floats]:
    """With each point's real facility; who is served where; and the weight of each point that is not."""
    labels = np.where(found.distances > request.terms.limit, -1, found.labels)
    if request.terms.capacity is None or found.choice is None:
        rows = np.flatnonzero((weights > 0) & (labels >= 0))
        flows = Flows(rows, labels[rows], weights[rows], found.distances[rows])
        return found._replace(labels=labels), flows, weights * (labels < 0)
    flows, labels, distances = found.choice.flows, np.where(weights > 0, -1, labels), found.distances.copy()
    rows, largest = np.unique(flows.customers, return_index=True)
    labels[rows], distances[rows] = flows.facilities[largest], flows.distances[largest]
    return found._replace(labels=labels, distances=distances), flows, found.choice.unreached[: len(weights)]
