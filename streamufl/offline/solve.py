"""`solve`: check the arguments, run the chosen method, and certify its answer."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.checks import (
    DEFAULT_EPSILON,
    MAX_DIM,
    checked_opening_cost,
    real_number,
    true_or_false,
    whole_number,
)
from streamufl.errors import InputError
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.earth import to_cartesian
from streamufl.geometry.points import as_points
from streamufl.offline import ambient
from streamufl.offline import discrete as on_points
from streamufl.offline.ambient.surface import surfaced
from streamufl.offline.bounds import ambient_bound, discrete_bound
from streamufl.offline.decomposition import KAPPA
from streamufl.offline.solution import Solution
from streamufl.offline.spaces import Euclidean, GreatCircle, Space, arcs
from streamufl.offline.spaces.inputs import Metric, make_space
from streamufl.solver import assign

METHODS = ("search", "paper")
MAX_THREADS = 1024


class _Request(NamedTuple):
    """The checked arguments that choose and steer the method."""

    opening_cost: float
    method: str
    epsilon: float
    kappa: float
    projection_dim: int | None
    effort: float
    certify: bool
    seed: int
    threads: int


def solve(
    points: Any,
    opening_cost: float,
    discrete: bool = False,
    *,
    weights: ArrayLike | None = None,
    geo: bool = False,
    metric: Metric = "euclidean",
    method: str = "search",
    epsilon: float = DEFAULT_EPSILON,
    kappa: float | None = None,
    projection_dim: int | None = None,
    effort: float = 1.0,
    certify: bool = True,
    seed: int = 0,
    threads: int = 1,
) -> Solution:
    """Place facilities so that their opening costs plus the points' distances to them are small.

    Args:
        points: An (n, dim) array or table; or what `metric` calls for.
        opening_cost: What a facility costs, in units of distance times weight.
        discrete: Whether facilities must stand on input points.
        weights: A number of at least 0 for each point.
        geo: Points and facilities are latitude and longitude, and distances kilometres along the Earth.
        metric: "euclidean", "great_circle" (the same as `geo`), or, if `discrete`, "precomputed" for a square
            matrix of distances or a function of two of the points.
        method: "search", which measures best, or "paper" for Algorithms 1 to 5.
        epsilon, kappa, projection_dim: For "paper": the accuracy to aim for, the least value of a part in
            opening costs, and the dimension that parts are clustered in.
        effort: Scales the length of the search.
        certify: Whether to work out `lower_bound`. If not, it is just one opening cost.
        seed: Equal arguments give equal results.
        threads: Threads for the ambient methods. Their number does not change the result.

    >>> found = solve([[0, 0], [0, 1], [9, 9]], opening_cost=2)
    >>> round(found.cost, 9), found.facility_count
    (5.0, 2)
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r:.60}")
    discrete = true_or_false("discrete", discrete)
    if method != "paper" and (kappa is not None or projection_dim is not None):
        raise InputError("kappa and projection_dim belong to the method 'paper'; choose it or leave them out")
    if discrete and projection_dim is not None:
        raise InputError("the discrete scheme does not project; leave projection_dim out")
    request = _Request(
        checked_opening_cost(opening_cost),
        method,
        real_number("epsilon", epsilon, 1e-4, 0.999),
        KAPPA if kappa is None else real_number("kappa", kappa, 1e-3, 1e18),
        None if projection_dim is None else whole_number("projection_dim", projection_dim, 1, MAX_DIM),
        real_number("effort", effort, 1e-3, 1e4),
        bool(certify),
        whole_number("seed", seed, -(2**63), 2**64 - 1) % 2**64,
        whole_number("threads", threads, 1, MAX_THREADS),
    )
    metric = chosen_metric(metric, geo)
    if callable(metric) or metric == "precomputed":
        if not discrete:
            raise InputError("a matrix or a function knows no places but the points; pass discrete=True")
        return _solve_discrete(make_space(points, weights, metric), None, request)
    coordinates = as_points(points, 2 if metric == "great_circle" else None)
    space = make_space(coordinates, weights, metric)
    assert isinstance(space, Euclidean)
    return _solve_discrete(space, coordinates, request) if discrete else _solve_ambient(space, request)


def chosen_metric(metric: Metric, geo: bool) -> Metric:
    if geo and metric not in ("euclidean", "great_circle"):
        raise InputError(f"geo measures along the Earth, so it cannot go with the metric {metric!r:.60}")
    return "great_circle" if geo else metric


def _solve_discrete(space: Space, coordinates: Floats | None, request: _Request) -> Solution:
    opening_cost, method, epsilon, kappa, _, effort, certify, seed, _ = request
    if method == "paper":
        found = on_points.solve_by_parts(
            space, opening_cost, epsilon=epsilon, kappa=kappa, effort=effort, seed=seed
        )
    else:
        found = on_points.solve_by_search(space, opening_cost, effort=effort, seed=seed)
    bound = discrete_bound(space, opening_cost, found.sites, seed=seed) if certify else 0.0
    facilities = found.sites if coordinates is None else coordinates[found.sites]
    return _solution(space, facilities, found.sites, found.labels, found.distances, bound, request)


def _solve_ambient(space: Euclidean, request: _Request) -> Solution:
    demand = _demand(space)
    places = facilities = _place(demand, request) if len(demand) else demand.points
    if isinstance(demand, GreatCircle):
        facilities = surfaced(demand, places) if len(places) else np.empty((0, 2))
        places = to_cartesian(facilities)
    labels, distances = assign(space.points, places)
    if isinstance(space, GreatCircle) and len(places):
        distances = arcs(distances)
    bound = ambient_bound(demand, request.opening_cost, places, seed=request.seed) if request.certify else 0.0
    return _solution(space, facilities, None, labels, distances, bound, request)


def _demand(space: Euclidean) -> Euclidean:
    """The distinct points that have weight, sorted, so that the order of the input does not matter."""
    rows = space.weights.nonzero()[0]
    first, copies = distinct_rows(space.points[rows])
    return space.subspace(rows[first], sums_by(copies, space.weights[rows]))


def _place(demand: Euclidean, request: _Request) -> Floats:
    opening_cost, method, epsilon, kappa, projection_dim, effort, _, seed, threads = request
    chords = Euclidean(demand.points, demand.weights)
    common: dict[str, Any] = {"effort": effort, "seed": seed, "threads": threads}
    if method == "search":
        return ambient.solve_by_search(chords, opening_cost, **common)
    return ambient.solve_by_parts(
        chords, opening_cost, epsilon=epsilon, kappa=kappa, projection_dim=projection_dim, **common
    )


def _solution(
    space: Space,
    facilities: np.ndarray,
    sites: Ints | None,
    labels: Ints,
    distances: Floats,
    bound: float,
    request: _Request,
) -> Solution:
    """Price the very facilities that the caller gets. Rounding must not lift the bound above their cost."""
    weighed = space.weights > 0
    served = sums_by(labels[weighed], space.weights[weighed], len(facilities))
    cost = request.opening_cost * len(facilities) + float(space.weights[weighed] @ distances[weighed])
    bound = min(cost, max(bound, request.opening_cost))
    return Solution(
        cost, float(bound), request.opening_cost, request.method, facilities, sites, served, labels, distances
    )
