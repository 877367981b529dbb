"""`solve` on checked input, by where new facilities may stand: anywhere, on the points, or on given sites."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.errors import InputError, spelled
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.earth import RADIUS_KM, arcs, to_cartesian, to_degrees
from streamufl.solver import assign
from streamufl.solver.anywhere.demand import Demand
from streamufl.solver.anywhere.planning import Placed, Planner
from streamufl.solver.anywhere.surface import surfaced_beside
from streamufl.solver.at_sites.problem import Choice, nearest_site
from streamufl.solver.at_sites.search import solve_by_search
from streamufl.solver.bounds import ambient_bound, discrete_bound
from streamufl.solver.choosing import choose_under
from streamufl.solver.paper import ambient, discrete
from streamufl.solver.sites import Siting
from streamufl.solver.spaces import Costs, Euclidean, GreatCircle, Space
from streamufl.solver.terms import Terms
from streamufl.solver.what_if import Alternatives


class Request(NamedTuple):
    """The checked arguments that choose and steer the method."""

    opening_cost: float  # NaN if there is none for all sites.
    method: str
    epsilon: float
    kappa: float
    projection_dim: int | None
    effort: float
    certify: bool
    seed: int
    threads: int
    siting: Siting | None
    terms: Terms

    @property
    def price(self) -> float:
        """Of a facility that has none of its own, in units of weight times distance."""
        return float(np.nan_to_num(self.opening_cost)) / self.terms.rate


class Found(NamedTuple):
    """Facilities as the caller gets them, and the nearest to each point. The bound is not in money."""

    facilities: np.ndarray
    sites: Ints | None
    labels: Ints
    distances: Floats
    bound: float
    # The siting's sites and any others in one space with the points, and which of them the facilities are.
    alternatives: Alternatives | None = None
    opened: Ints = np.empty(0, np.int64)
    choice: Choice | None = None


def on_points(space: Space, coordinates: Floats | None, request: Request) -> Found:
    _, method, epsilon, kappa, _, effort, certify, seed, *_ = request
    if method == "paper":
        found = discrete.solve_by_parts(
            space, request.price, epsilon=epsilon, kappa=kappa, effort=effort, seed=seed
        )
    else:
        found = solve_by_search(space, request.price, effort=effort, seed=seed)
    bound = discrete_bound(space, request.price, found.sites, seed=seed) if certify else 0.0
    facilities = found.sites if coordinates is None else coordinates[found.sites]
    return Found(facilities, found.sites, found.labels, found.distances, bound)


def anywhere(space: Euclidean, request: Request) -> Found:
    demand, terms, is_globe = _demand(space), request.terms, isinstance(space, GreatCircle)
    siting = request.siting or Siting.none(2 if is_globe else space.dim)
    _check_count(terms, len(demand))
    planner = Planner(
        Demand(demand.points, demand.weights, np.zeros(len(demand)), np.full(len(demand), np.inf)),
        _embedded(space, siting.existing),
        siting.prices(0) / terms.rate,
        request.price,
        terms,
        RADIUS_KM if is_globe else None,
        request.seed,
        request.threads,
    )
    placed = planner.plan(request.effort) if request.method == "search" else _by_parts(demand, request)
    new = placed.new
    if isinstance(demand, GreatCircle):
        new = surfaced_beside(demand, new, planner.existing[placed.kept], terms.max_distance)
    if missing := len(demand) and (terms.k or 0) - min(len(new), terms.k or 0):  # They would save nothing.
        idle = demand.points[(-assign(demand.points, _embedded(space, new))[1]).argsort()[:missing]]
        new = np.concatenate([new, to_degrees(idle) if is_globe else idle])
    facilities = np.concatenate([siting.existing[placed.kept], new])
    found = Found(facilities, None, *_nearest(space, facilities), 0.0)
    if request.certify:
        unreached = float(space.weights @ (found.distances > terms.limit))
        found = found._replace(bound=_bound(demand, planner, placed, _embedded(space, facilities), unreached))
    if not (request.siting or terms.constraints):
        return found
    both, sites = space.with_sites(_embedded(space, np.concatenate([siting.existing, new])))
    return found._replace(
        alternatives=Alternatives(both, sites, siting.existing_count, None, terms),
        opened=np.append(placed.kept, siting.existing_count + np.arange(len(new))),
    )


def on_places(space: Euclidean, coordinates: Floats, request: Request) -> Found:
    """On candidates that have coordinates or, if there are none, on the points."""
    siting, terms = request.siting or Siting.none(coordinates.shape[1]), request.terms
    merged, firsts = space.merged()
    places, prices, capacities = siting.points, siting.prices(request.opening_cost), terms.capacities(siting)
    # Under capacities, copies of a point may go to different facilities.
    both, sites = (merged if capacities is None else space).with_sites(_embedded(space, places))
    if siting.anywhere:
        _check_count(terms, len(merged))
        terms = terms if len(merged) else terms._replace(k=None)
        places = np.concatenate([places, coordinates[firsts]])
        sites = np.append(sites, merged.everyone if capacities is None else firsts)
        prices = np.append(prices, np.full(len(merged), request.opening_cost))
        if capacities is not None:
            capacities = np.append(capacities, np.full(len(merged), terms.capacity))
    alternatives = Alternatives(both, sites, siting.existing_count, capacities, terms)
    choice = _choose(alternatives, prices, request)
    new = choice.opened[choice.opened >= siting.existing_count] - siting.existing_count
    facilities = places[choice.opened]
    chosen = firsts[new] if siting.anywhere else new
    return Found(
        facilities,
        chosen,
        *_nearest(space, facilities),
        choice.lower_bound,
        alternatives,
        choice.opened,
        choice,
    )


def on_numbers(space: Space, request: Request) -> Found:
    """On the rows of a square matrix, or the columns of a matrix of costs, that the siting numbers."""
    siting, terms = request.siting, request.terms
    assert siting is not None
    first = len(space.table) if isinstance(space, Costs) else 0
    customers = np.arange(first) if isinstance(space, Costs) else space.everyone
    sites = first + siting.numbers
    alternatives = Alternatives(space, sites, siting.existing_count, terms.capacities(siting), terms)
    choice = _choose(alternatives, siting.prices(request.opening_cost), request)
    numbers, nearest = siting.numbers[choice.opened], nearest_site(space, customers, sites[choice.opened])
    return Found(numbers, numbers, *nearest, choice.lower_bound, alternatives, choice.opened, choice)


def _choose(alternatives: Alternatives, prices: Floats, request: Request) -> Choice:
    space, sites, existing_count, capacities, terms = alternatives
    return choose_under(
        terms,
        space,
        sites,
        prices / terms.rate,
        existing_count,
        capacities,
        effort=request.effort,
        seed=request.seed,
        certify=request.certify,
    )


def _check_count(terms: Terms, places: int) -> None:
    if 0 < places < (terms.k or 0):
        raise InputError(
            f"{spelled('k')} is {terms.k:,}, but the points are at only {places:,} distinct place(s)",
            setting="k",
        )


def _bound(
    demand: Euclidean, planner: Planner, placed: Placed, facilities: Floats, unreached: float
) -> float:
    """From the plain problem, in which every existing facility stays for nothing and no trip is too long.

    With a count, its opening cost is a Lagrange multiplier. Where demand stays unreached, any point may pay
    the limit instead of travelling, and what the unreached ones would pay is taken off.
    """
    terms, price, running = planner.terms, planner.opening_cost, planner.running_costs
    count = len(facilities) - len(placed.kept)
    fixed = price * count * terms.is_counted + running.sum() * (not terms.may_close)
    if not len(demand) or (terms.is_counted and not placed.price):
        return float(fixed)
    price = placed.price if terms.is_counted else price
    around = demand.subspace(demand.everyone, demand.weights)
    around.fallbacks = assign(demand.points, planner.existing)[1] if len(running) else None
    if unreached:
        around.fallbacks = np.minimum(assign(demand.points, planner.existing)[1], terms.limit)
    bound = ambient_bound(around, price, facilities, seed=planner.seed) - price * count * terms.is_counted
    bound -= unreached * terms.limit
    if terms.may_close and not terms.is_counted and running.min() > 0:  # Or each is a new one, at less.
        bound = max(bound, ambient_bound(demand, min(price, running.min()), facilities, seed=planner.seed))
    return float(fixed + max(bound, 0))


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


def _by_parts(demand: Euclidean, request: Request) -> Placed:
    names = "epsilon", "kappa", "projection_dim", "effort", "seed", "threads"
    steering: dict[str, Any] = {name: getattr(request, name) for name in names}
    chords = Euclidean(demand.points, demand.weights)
    new = ambient.solve_by_parts(chords, request.price, **steering) if len(demand) else demand.points
    return Placed(np.empty(0, np.int64), new, request.price)
