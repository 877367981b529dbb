"""`solve` on checked input, by where new facilities may stand: anywhere, on the points, or on given sites."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.earth import arcs, to_cartesian
from streamufl.solver import assign
from streamufl.solver.anywhere.search import solve_by_search as search_anywhere
from streamufl.solver.anywhere.surface import surfaced
from streamufl.solver.at_sites.choice import choose_sites
from streamufl.solver.at_sites.market import nearest_site
from streamufl.solver.at_sites.search import solve_by_search
from streamufl.solver.bounds import ambient_bound, discrete_bound
from streamufl.solver.paper import ambient, discrete
from streamufl.solver.sites import Siting, facility_table, served
from streamufl.solver.solution import Solution
from streamufl.solver.spaces import Costs, Euclidean, GreatCircle, Space


class Request(NamedTuple):
    """The checked arguments that choose and steer the method."""

    opening_cost: float  # NaN if every site has its own.
    method: str
    epsilon: float
    kappa: float
    projection_dim: int | None
    effort: float
    certify: bool
    seed: int
    threads: int
    siting: Siting | None


class Found(NamedTuple):
    """Facilities as the caller gets them, and how they serve the points."""

    facilities: np.ndarray
    sites: Ints | None
    labels: Ints
    distances: Floats
    bound: float
    rows: Ints | None = None  # Of the siting, for the facilities that stand on it.
    alone: Floats | None = None  # Each point's distance to the existing facilities.


def on_points(space: Space, coordinates: Floats | None, request: Request) -> Found:
    opening_cost, method, epsilon, kappa, _, effort, certify, seed, *_ = request
    if method == "paper":
        found = discrete.solve_by_parts(
            space, opening_cost, epsilon=epsilon, kappa=kappa, effort=effort, seed=seed
        )
    else:
        found = solve_by_search(space, opening_cost, effort=effort, seed=seed)
    bound = discrete_bound(space, opening_cost, found.sites, seed=seed) if certify else 0.0
    facilities = found.sites if coordinates is None else coordinates[found.sites]
    return Found(facilities, found.sites, found.labels, found.distances, bound)


def anywhere(space: Euclidean, request: Request) -> Found:
    demand, siting = _demand(space), request.siting
    existing = (
        siting.existing if siting else np.empty((0, 2 if isinstance(space, GreatCircle) else space.dim))
    )
    if siting:
        demand.fallbacks = assign(demand.points, _embedded(space, existing))[1]
    new = _place(demand, request) if len(demand) else demand.points
    if isinstance(demand, GreatCircle):
        new = _surfaced(demand, new)
    facilities = np.concatenate([existing, new])
    places = _embedded(space, facilities)
    bound = ambient_bound(demand, request.opening_cost, places, seed=request.seed) if request.certify else 0.0
    alone = _nearest(space, existing)[1] if siting else None
    return Found(facilities, None, *_nearest(space, facilities), bound, np.arange(len(existing)), alone)


def on_places(space: Euclidean, coordinates: Floats, siting: Siting, request: Request) -> Found:
    """On candidates that have coordinates or, if there are none, on the points."""
    merged, firsts = space.merged()
    both, sites = merged.with_sites(_embedded(space, siting.points))
    places, prices, count = siting.points, siting.prices(request.opening_cost), siting.existing_count
    if siting.anywhere:
        places, sites = np.concatenate([places, coordinates[firsts]]), np.append(sites, merged.everyone)
        prices = np.append(prices, np.full(len(merged), request.opening_cost))
    rows, bound = _choose(both, sites, prices, count, request)
    chosen = firsts[rows[count:] - count] if siting.anywhere else rows[count:] - count
    alone = _nearest(space, siting.existing)[1] if count else None
    return Found(
        places[rows], chosen, *_nearest(space, places[rows]), bound, rows[rows < len(siting.points)], alone
    )


def on_numbers(space: Space, siting: Siting, request: Request) -> Found:
    """On the rows of a square matrix, or the columns of a matrix of costs, that the siting numbers."""
    numbers, count = siting.points[:, 0].astype(np.int64), siting.existing_count
    first = len(space.table) if isinstance(space, Costs) else 0
    customers = np.arange(first) if isinstance(space, Costs) else space.everyone
    rows, bound = _choose(space, first + numbers, siting.prices(request.opening_cost), count, request)
    alone = nearest_site(space, customers, first + numbers[:count])[1] if count else None
    labels, distances = nearest_site(space, customers, first + numbers[rows])
    return Found(numbers[rows], numbers[rows], labels, distances, bound, rows, alone)


def solution(space: Space, found: Found, request: Request) -> Solution:
    """Price the very facilities that the caller gets. Rounding must not lift the bound above their cost."""
    siting, weights = request.siting, space.weights[: len(found.labels)]
    loads, paid = served(weights, found.labels, found.distances, len(found.facilities))
    table = facility_table(siting, found.rows, request.opening_cost, loads, paid)
    cost = float(table["opening_cost"].sum() + paid.sum())
    cheapest = siting.prices(request.opening_cost).min() if siting else request.opening_cost
    count, saving = siting.existing_count if siting else 0, None
    if found.alone is not None:
        saving = float(weights[weights > 0] @ found.alone[weights > 0]) - cost if len(loads) > count else 0.0
    return Solution(
        cost=cost,
        lower_bound=float(min(cost, max(found.bound, cheapest))),
        opening_cost=None if np.isnan(request.opening_cost) else request.opening_cost,
        method=request.method,
        facilities=found.facilities,
        sites=found.sites,
        facility_weights=loads,
        labels=found.labels,
        distances=found.distances,
        existing_count=count,
        saving=saving,
        facility_table=table,
    )


def _choose(
    space: Space, sites: Ints, prices: Floats, existing_count: int, request: Request
) -> tuple[Ints, float]:
    return choose_sites(
        space,
        sites,
        prices,
        existing_count,
        effort=request.effort,
        seed=request.seed,
        certify=request.certify,
    )


def _embedded(space: Euclidean, coordinates: Floats) -> Floats:
    return to_cartesian(coordinates) if isinstance(space, GreatCircle) else coordinates


def _nearest(space: Euclidean, facilities: Floats) -> tuple[Ints, Floats]:
    labels, distances = assign(space.points, _embedded(space, facilities))
    return labels, arcs(distances) if isinstance(space, GreatCircle) and len(facilities) else distances


def _demand(space: Euclidean) -> Euclidean:
    """The distinct points that have weight, sorted, so that the order of the input does not matter."""
    rows = space.weights.nonzero()[0]
    first, copies = distinct_rows(space.points[rows])
    return space.subspace(rows[first], sums_by(copies, space.weights[rows]))


def _place(demand: Euclidean, request: Request) -> Floats:
    opening_cost, method, epsilon, kappa, projection_dim, effort, _, seed, threads, _ = request
    chords = Euclidean(demand.points, demand.weights)
    common: dict[str, Any] = {"effort": effort, "seed": seed, "threads": threads}
    if method == "search":
        return search_anywhere(chords, opening_cost, fallback=demand.fallbacks, **common)
    return ambient.solve_by_parts(
        chords, opening_cost, epsilon=epsilon, kappa=kappa, projection_dim=projection_dim, **common
    )


def _surfaced(demand: GreatCircle, places: Floats) -> Floats:
    """Latitudes and longitudes for new facilities, settled among the points that they serve."""
    if demand.fallbacks is not None:
        rows = np.flatnonzero(assign(demand.points, places)[1] < demand.fallbacks)
        demand = demand.subspace(rows, demand.weights[rows])
    return surfaced(demand, places) if len(places) else np.empty((0, 2))
