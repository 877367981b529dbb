"""The solver as a query uses it: on a bounded amount of work, and with a measure of its own slack."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Rows, sums_by
from streamufl.checks import DEFAULT_EPSILON
from streamufl.estimate.question import Question
from streamufl.estimate.steady import steadied, steadied_discount
from streamufl.estimate.thinning import Coreset, thinned
from streamufl.geometry.earth import arcs
from streamufl.geometry.vectors import distances_to
from streamufl.solver import assign, solve_weighted
from streamufl.solver.sites import Siting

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
    distances: Floats  # Without the spread.

    @property
    def prices(self) -> Floats:
        """What each facility costs to open."""
        prices = np.full(len(self.facilities), self.question.opening_cost)
        if self.question.siting:
            prices[: len(self.sites)] = self.question.siting.prices(self.question.opening_cost)[self.sites]
        return prices

    @property
    def opened(self) -> float:
        return float(self.prices.sum())

    @property
    def payments(self) -> Floats:
        return self.coreset.weights * np.sqrt(self.distances**2 + self.coreset.spread)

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


def place(coreset: Coreset, question: Question) -> Plan:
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
            effort=effort_for(question.epsilon) * (HURRY if len(cells.points) > MANY_CELLS else 1),
        )
        if cells is coreset and siting is None and question.previous is None:
            distances = distances_to(coreset.points, found.facilities, found.labels)
            return Plan(coreset, question, found.facilities, sites, found.labels, distances)
        facilities = found.facilities
        if question.previous is not None:
            facilities = steadied(cells, found, question.previous, question.opening_cost, siting)
        facilities = np.concatenate([siting.existing, facilities]) if siting else facilities
    return Plan(coreset, question, facilities, sites, *served(coreset.points, facilities, question))


def served(points: Rows, facilities: Rows, question: Question) -> tuple[Ints, Floats]:
    """Each point's nearest facility. A given site may be far enough for the Earth's curve to tell."""
    labels, distances = assign(points, facilities)
    unit = question.km_per_unit
    return labels, arcs(distances * unit) / unit if unit and question.siting else distances


def _cells(coreset: Coreset, opening_cost: float, epsilon: float) -> Coreset:
    if len(coreset.points) <= SOLVED_WHOLE:
        return coreset
    cell_cost = CELL_COST * opening_cost * epsilon / DEFAULT_EPSILON
    cells = thinned(coreset, cell_cost)
    if len(cells.points) < SOLVED_WHOLE / 4:  # Few facilities can afford finer cells, and need them.
        cells = thinned(coreset, cell_cost * 4 * len(cells.points) / SOLVED_WHOLE)
    return cells


def _chosen(coreset: Coreset, question: Question, siting: Siting) -> Ints:
    from streamufl.solver.at_sites.choice import choose_sites
    from streamufl.solver.spaces import Euclidean

    prices = siting.prices(question.opening_cost)
    cells = _cells(coreset, float(np.median(prices[siting.existing_count :])), question.epsilon)
    space, sites = Euclidean(cells.points.astype(np.float64), cells.weights).with_sites(siting.points)
    prices = prices * (1 - steadied_discount(siting.points, question.previous))
    return choose_sites(space, sites, prices, siting.existing_count, effort=effort_for(question.epsilon))[0]
