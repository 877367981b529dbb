"""`solve`: check the arguments, run the chosen method, and certify its answer."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from streamufl.checks import (
    DEFAULT_EPSILON,
    MAX_DIM,
    real_number,
    true_or_false,
    whole_number,
)
from streamufl.errors import InputError, option, spelled
from streamufl.geometry.points import column_names, in_memory, is_table
from streamufl.geometry.vectors import unit_rows
from streamufl.readers.tables import given_points
from streamufl.solver import cases
from streamufl.solver.at_sites.problem import nearest_site
from streamufl.solver.paper.partition import KAPPA
from streamufl.solver.pricing import solution
from streamufl.solver.sites import Sites, Siting, checked_amounts, checked_siting, filled, numbered_siting
from streamufl.solver.solution import Solution
from streamufl.solver.spaces import Costs, Euclidean
from streamufl.solver.spaces.inputs import Metric, make_space
from streamufl.solver.terms import Terms, checked_terms, completed

METHODS = ("search", "paper")
MAX_THREADS = 1024


def solve(
    points: Any,
    opening_cost: Any = None,
    discrete: bool = False,
    *,
    k: int | str | None = None,
    weights: ArrayLike | None = None,
    existing: Any = None,
    candidates: Any = None,
    max_distance: float | None = None,
    within: ArrayLike | None = None,
    distance_cost: float | None = None,
    may_close: bool = False,
    capacities: Any = None,
    split: bool = False,
    geo: bool = False,
    normalize: bool = False,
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
        points: An (n, dim) array; a table, whose columns go by name with `geo`; or what `metric` calls for.
        opening_cost: What a facility costs, in units of distance times weight. With `candidates` or
            "costs" there may be one for each site. Candidates that all have their own need none.
        discrete: Whether facilities must stand on input points.
        k: Exactly so many new facilities, and then `opening_cost` is optional. 0 prices the existing ones.
            "fewest" asks for as few as can keep to `max_distance`, as does giving no price at all.
        weights: A number of at least 0 for each point. By default, a table's column of weights.
        existing: Facilities that are open already, as points or `Sites`.
        candidates: The only places where new facilities may open, likewise. If there are none, nothing opens.
            Under a matrix or a function, both hold row or column numbers.
        max_distance: The longest trip. The plan reaches as much demand as it can, and only then is cheap.
        within: Distances for which to report the share of the demand that is served within each.
        distance_cost: What a unit of weight pays for a unit of distance. All costs are then in that money.
        may_close: Whether existing facilities may close to save their running costs.
        capacities: The most weight that a site can serve: one number for all, or one for each candidate.
        split: Whether capacities may divide a point's weight among several facilities.
        normalize: Scale each point and site to length 1, so that only its direction counts.
        geo: Points and facilities are latitude and longitude, and distances kilometres along the Earth.
        metric: "euclidean", "great_circle" (the same as `geo`), or, if `discrete`, "precomputed" for a square
            matrix of distances or a function of two of the points. With "costs", `points` is a matrix of
            customers by sites, in which infinity means unreachable.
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
    >>> solve([[0, 0], [0, 1], [9, 9]], max_distance=1).facility_count
    2
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r:.60}")
    discrete = true_or_false("discrete", discrete)
    if method != "paper" and (kappa is not None or projection_dim is not None):
        raise InputError("kappa and projection_dim belong to the method 'paper'; choose it or leave them out")
    if discrete and projection_dim is not None:
        raise InputError("the discrete scheme does not project; leave projection_dim out")
    request = cases.Request(
        np.nan,
        method,
        real_number("epsilon", epsilon, 1e-4, 0.999),
        KAPPA if kappa is None else real_number("kappa", kappa, 1e-3, 1e18),
        None if projection_dim is None else whole_number("projection_dim", projection_dim, 1, MAX_DIM),
        real_number("effort", effort, 1e-3, 1e4),
        bool(certify),
        whole_number("seed", seed, -(2**63), 2**64 - 1) % 2**64,
        whole_number("threads", threads, 1, MAX_THREADS),
        None,
        checked_terms(k, max_distance, within, distance_cost, may_close, split),
    )
    unread = request.terms.unread(candidates is not None or metric == "costs")
    metric = chosen_metric(metric, geo)
    has_coordinates = not callable(metric) and metric not in ("precomputed", "costs")
    if true_or_false("normalize", normalize) and metric != "euclidean":
        raise InputError(f"{spelled('normalize')} needs plain coordinates, not the globe or a matrix")
    if not (has_coordinates or discrete or metric == "costs"):
        raise InputError("a matrix or a function knows no places but the points; pass discrete=True")
    if not has_coordinates:
        points, weights, own = (
            _cost_table(points, weights) if metric == "costs" else (points, weights, Sites(()))
        )
        space = make_space(points, weights, metric)
        count = space.table.shape[1] if isinstance(space, Costs) else len(space)
        siting, is_sited = None, isinstance(space, Costs) or existing is not None or candidates is not None
        if is_sited or request.terms.constraints or capacities is not None:
            if np.ndim(opening_cost):
                listed = checked_amounts(own.opening_costs, count, "prices")
                prices = filled(listed, checked_amounts(opening_cost, count, "opening_cost"))
                own, opening_cost = replace(own, opening_costs=prices), None
            if np.ndim(capacities):
                own, capacities = replace(own, capacities=capacities), None
            siting = numbered_siting(existing, candidates, count, own, unread)
        request = _completed(request, siting, opening_cost, capacities, discrete)
        if isinstance(space, Costs) and request.siting and request.terms.max_distance is None:
            request = request._replace(terms=_with_gaps(space, request.siting, request.terms))
        found = cases.on_numbers(space, request) if siting else cases.on_points(space, None, request)
        return solution(space, found, request, None)

    geo = metric == "great_circle"
    table, weights, like = given_points(points, weights, 2 if geo else None, geo)
    coordinates = np.ascontiguousarray(table, np.float64)
    siting = checked_siting(
        existing,
        candidates,
        coordinates.shape[1] if geo or len(coordinates) else None,
        geo,
        normalize,
        like,
        unread,
    )
    if siting and not len(coordinates):
        coordinates = siting.points[:0]
    coordinates = unit_rows(coordinates) if normalize else coordinates
    space = make_space(coordinates, weights, metric)
    assert isinstance(space, Euclidean)
    request = _completed(request, siting, opening_cost, capacities, discrete)
    if request.siting and not request.siting.anywhere:
        found = cases.on_places(space, coordinates, request)
    elif discrete:
        is_plain = not (request.siting or request.terms.constraints)
        found = (cases.on_points if is_plain else cases.on_places)(space, coordinates, request)
    else:
        found = cases.anywhere(space, request)
    return solution(space, found, request, coordinates)


def chosen_metric(metric: Metric, geo: bool) -> Metric:
    if isinstance(metric, str) and metric == "cosine":
        raise InputError(
            f"there is no cosine metric; give {option('normalize', True)} instead, which measures between "
            "unit vectors: their distance is sqrt(2 - 2 cos)",
            setting="metric",
        )
    if geo and metric not in ("euclidean", "great_circle"):
        raise InputError(f"geo measures along the Earth, so it cannot go with the metric {metric!r:.60}")
    return "great_circle" if geo else metric


def _cost_table(costs: Any, weights: Any) -> tuple[Any, Any, Sites]:
    """The matrix, the weights, and the names and prices of the sites, all of which a table may hold."""
    costs = in_memory(costs) if is_table(costs) else costs
    if not (header := column_names(costs)) or not len(costs) or not isinstance(header[0], str):
        return costs, weights, Sites((), header or None)
    from streamufl.readers.tables.arguments import table_costs

    table = table_costs(costs)
    return (
        table.costs,
        table.weights if weights is None else weights,
        Sites((), table.sites, table.opening_costs, table.capacities),
    )


def _with_gaps(costs: Costs, siting: Siting, terms: Terms) -> Terms:
    """Infinite costs limit distance. The plain problem has no room for a customer whom they cut off."""
    if terms.constraints:
        return terms._replace(max_distance=math.inf) if costs.table.max(initial=0) == math.inf else terms
    customers = np.flatnonzero(costs.weights)
    if len(rows := customers[nearest_site(costs, customers, len(costs.table) + siting.numbers)[0] < 0]):
        others = f", nor can {len(rows) - 1:,} more" * (len(rows) > 1)
        advice = f"{option('max_distance', math.inf)} plans for the rest, and lists those that are left out"
        raise InputError(f"this customer can reach no site{others}; {advice}", int(rows[0]))
    return terms


def _completed(
    request: cases.Request, siting: Siting | None, opening_cost: Any, capacities: Any, discrete: bool
) -> cases.Request:
    if request.method == "paper" and siting and not request.terms.constraints:
        raise InputError("the method 'paper' knows no existing facilities, candidates or costs; use 'search'")
    terms, siting, price = completed(request.terms, siting, opening_cost, capacities, discrete)
    for name in terms.constraints if request.method == "paper" else ():
        raise InputError(f"the method 'paper' knows no {spelled(name)}; use 'search'", setting=name)
    return request._replace(opening_cost=price, siting=siting, terms=terms)
