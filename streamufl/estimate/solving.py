"""The solver as a query uses it: on a bounded amount of work, and with a measure of its own slack."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Rows, sums_by
from streamufl.checks import DEFAULT_EPSILON
from streamufl.errors import InputError
from streamufl.estimate import constrained
from streamufl.estimate.question import Question
from streamufl.estimate.steady import ROUNDING, STEADINESS, put_back, same_places, steadied, steadied_discount
from streamufl.estimate.surface import on_surface
from streamufl.estimate.thinning import Coreset, thinned
from streamufl.geometry.earth import arcs
from streamufl.geometry.vectors import distances_to
from streamufl.solver import Placement, assign, solve_weighted
from streamufl.solver.at_sites.problem import Flows
from streamufl.solver.choosing import choose_under
from streamufl.solver.sites import Siting
from streamufl.solver.spaces import Euclidean

# Up to this many points the solver takes them as they are.
SOLVED_WHOLE = 15_000
# Beyond it they are thinned to cells of this cost, in opening costs at the default epsilon: 30 or so for each
# facility. Smaller cells give better facilities, more slowly.
CELL_COST = 0.015
# With more cells than this the effort is cut to this share, which costs about 0.15% and saves a third.
MANY_CELLS, HURRY = 100_000, 0.4


class Plan(NamedTuple):
    """Facilities for a coreset. Those on the question's sites come first."""

    coreset: Coreset
    question: Question
    facilities: Rows
    sites: Ints  # Rows of the siting.
    labels: Ints
    distances: Floats  # Without the spread. Unreached weight counts as 0.
    missed: Floats | None = None  # The unreached part of each weight, if there can be any.
    flows: Flows | None = None  # Under capacities. `labels` and `distances` then sum up each point's.

    @property
    def unreached(self) -> Floats:
        return np.zeros(len(self.labels)) if self.missed is None else self.missed

    @property
    def prices(self) -> Floats:
        """What each facility costs to open."""
        prices = np.full(len(self.facilities), self.question.price)
        if self.question.siting:
            prices[: len(self.sites)] = self.question.siting.prices(self.question.opening_cost)[self.sites]
        return prices

    @property
    def opened(self) -> float:
        return float(self.prices.sum())

    @property
    def payments(self) -> Floats:
        spread = self.coreset.spread
        spread = spread if self.missed is None else spread * (self.missed < self.coreset.weights)
        return self.coreset.weights * np.sqrt(self.distances**2 + spread)

    @property
    def connection(self) -> float:
        return float(self.payments.sum())

    @property
    def cost(self) -> float:
        return self.opened + self.connection

    @property
    def loads(self) -> Floats:
        return sums_by(self.labels, self.coreset.weights, len(self.facilities))

    @property
    def shares(self) -> Floats:
        """What a unit of each point's weight pays, with its part of the opening cost."""
        return self.distances + self.prices[self.labels] / self.loads[self.labels]


def effort_for(epsilon: float) -> float:
    return min(10.0, max(0.3, (DEFAULT_EPSILON / epsilon) ** 1.5))


def place(coreset: Coreset, question: Question, effort: float = 1.0) -> Plan:
    """`effort` scales the search for facilities anywhere in the plain problem."""
    if question.terms.constraints and len(coreset.points):
        return _constrained(coreset, question)
    siting, sites = question.siting, np.arange(question.siting.existing_count if question.siting else 0)
    if not len(coreset.points) or (siting and not siting.anywhere and len(siting.points) == len(sites)):
        facilities = siting.existing if siting else coreset.points
    elif siting and not siting.anywhere:
        sites = _chosen(coreset, question, siting)
        facilities = siting.points[sites]
    else:
        cells = _cells(coreset, question.opening_cost, question.epsilon)
        found = solve_weighted(
            cells.points,
            cells.weights,
            question.opening_cost,
            spread=cells.spread,
            fallback=siting and np.sqrt(assign(cells.points, siting.existing)[1] ** 2 + cells.spread),
            start=question.previous,
            effort=effort * effort_for(question.epsilon) * (HURRY if len(cells.points) > MANY_CELLS else 1),
        )
        found = on_surface(found, cells, question)
        if cells is coreset and siting is None and question.previous is None and not question.km_per_unit:
            distances = distances_to(coreset.points, found.facilities, found.labels)
            return Plan(coreset, question, found.facilities, sites, found.labels, distances)
        facilities = found.facilities
        if question.previous is not None:
            facilities = steadied(cells, found, question.previous, question.opening_cost, siting)
        facilities = np.concatenate([siting.existing, facilities]) if siting else facilities
    return Plan(coreset, question, facilities, sites, *served(coreset.points, facilities, question))


def served(points: Rows, facilities: Rows, question: Question) -> tuple[Ints, Floats]:
    """Each point's nearest facility, and how far that is: on the globe, along its surface."""
    labels, distances = assign(points, facilities)
    unit = question.km_per_unit
    return labels, arcs(distances * unit) / unit if unit and len(facilities) else distances


def repriced(plan: Plan, points: Rows, weights: Floats) -> Floats:
    """What a unit of weight pays at other points that stand for the same demand."""
    question = plan.question
    if (
        question.terms.capacity is None and not plan.unreached.any()
    ):  # Or else facilities would move for them.
        return served(points, plan.facilities, question)[1]
    return _fixed(
        Coreset(points, weights, np.zeros(len(points))), question, plan.facilities, plan.sites
    ).distances


def _constrained(coreset: Coreset, question: Question) -> Plan:
    """The previous plan stays if it still meets the question, and costs little more than a new one."""
    siting, terms, previous = question.siting, question.terms, question.previous
    cells = coreset if terms.max_distance else _cells(coreset, question.opening_cost, question.epsilon)
    listed = siting.points if siting else coreset.points[:0]
    start = None if previous is None else previous[same_places(previous, listed) < 0]
    plan = _fixed(
        coreset, question, *constrained.arranged(cells, question, effort_for(question.epsilon), start)
    )
    if previous is None or start is None or (len(start) and siting and not siting.anywhere):
        return plan
    sites = np.flatnonzero(same_places(listed, previous) >= 0)
    count = siting.existing_count if siting else 0
    new, kept = len(start) + (sites >= count).sum(), (sites < count).sum()
    if (terms.is_counted and new != len(plan.facilities) - (plan.sites < count).sum()) or (
        kept < count and not terms.may_close
    ):
        return plan
    try:
        old = _fixed(coreset, question, np.concatenate([listed[sites], start]), sites)
    except InputError:  # The demand has outgrown its capacities.
        return plan
    is_as_good = old.unreached.sum() <= (1 + STEADINESS) * plan.unreached.sum()
    if is_as_good and len(old.facilities) and old.cost <= (1 + STEADINESS) * plan.cost:
        return old
    fixed, free = np.split(plan.facilities, [len(plan.sites)])
    if terms.max_distance or not (len(free) and len(start)):
        return plan
    found = Placement(plan.cost, free, plan.labels - len(fixed), np.sqrt(plan.distances**2 + coreset.spread))
    return _fixed(coreset, question, np.concatenate([fixed, put_back(coreset, found, start)]), plan.sites)


def _fixed(coreset: Coreset, question: Question, facilities: Rows, sites: Ints) -> Plan:
    """How these facilities serve under the question's terms. An unreached point keeps the nearest's label."""
    labels, distances = served(coreset.points, facilities, question)
    if question.terms.capacity is None or not len(facilities):
        is_far = distances > question.terms.limit
        missed = coreset.weights * is_far
        return Plan(coreset, question, facilities, sites, labels, np.where(is_far, 0, distances), missed)
    flows, count = constrained.shared_out(coreset, question, sites), len(labels)
    labels[flows.customers[::-1]] = flows.facilities[::-1]
    missed = coreset.weights - sums_by(flows.customers, flows.weights, count)
    missed[missed < ROUNDING * coreset.weights] = 0
    paid = sums_by(flows.customers, flows.weights * flows.distances, count)
    return Plan(coreset, question, facilities, sites, labels, paid / coreset.weights, missed, flows)


def _cells(coreset: Coreset, opening_cost: float, epsilon: float) -> Coreset:
    if len(coreset.points) <= SOLVED_WHOLE:
        return coreset
    cell_cost = CELL_COST * opening_cost * epsilon / DEFAULT_EPSILON
    cells = thinned(coreset, cell_cost)
    if len(cells.points) < SOLVED_WHOLE / 4:  # Few facilities can afford finer cells, and need them.
        cells = thinned(coreset, cell_cost * 4 * len(cells.points) / SOLVED_WHOLE)
    return cells


def _chosen(coreset: Coreset, question: Question, siting: Siting) -> Ints:
    prices = siting.prices(question.opening_cost)
    cells = _cells(coreset, float(np.median(prices[siting.existing_count :])), question.epsilon)
    space, sites = Euclidean(cells.points.astype(np.float64), cells.weights).with_sites(siting.points)
    prices = prices * (1 - steadied_discount(siting.points, question.previous))
    effort = effort_for(question.epsilon)
    return choose_under(question.terms, space, sites, prices, siting.existing_count, effort=effort).opened
