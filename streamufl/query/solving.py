"""The solver as a query uses it: on a bounded amount of work, and with a measure of its own slack."""

import numpy as np

from streamufl.arrays import Floats, sums_by
from streamufl.cells.settings import FLAT_DIMS
from streamufl.checks import DEFAULT_EPSILON
from streamufl.query.finding import Cause, Doubt, Finding
from streamufl.query.question import Question
from streamufl.query.thinning import Coreset, thinned
from streamufl.solver import Placement, assign, solve_weighted

# Up to this many points the solver takes them as they are.
SOLVED_WHOLE = 15_000
# Beyond it they are thinned to cells of this cost, in opening costs at the default epsilon: 30 or so for each
# facility. Smaller cells give better facilities, more slowly.
CELL_COST = 0.015
# With more cells than this the effort is cut to this share, which costs about 0.15% and saves a third.
MANY_CELLS, HURRY = 100_000, 0.4
# How far above the best known the solver ends at an effort of 1, as a share of the connection cost.
SLACK = 0.015


def spread_share(dim: int) -> float:
    """How much of a cell's variance counts as spread: only what lies across the way to its facility does."""
    return 0.65 if dim <= FLAT_DIMS else 0.85


def effort_for(epsilon: float) -> float:
    return min(10.0, max(0.3, (DEFAULT_EPSILON / epsilon) ** 1.5))


def solver_doubt(connection_cost: float, epsilon: float) -> Doubt:
    """The optimum lies below what the solver finds; what another good solver finds may lie a little above."""
    slack = SLACK * effort_for(epsilon) ** -0.3 * connection_cost
    return Doubt(Cause.SOLVER, below=slack, above=slack)


def place(coreset: Coreset, question: Question) -> Placement:
    """Facilities for the coreset, and what all of it pays. The distances leave out the spread."""
    opening_cost, epsilon, cells = question.opening_cost, question.epsilon, coreset
    if len(coreset.points) > SOLVED_WHOLE:
        # Few facilities can afford finer cells, and need them.
        cell_cost = CELL_COST * opening_cost * epsilon / DEFAULT_EPSILON
        cells = thinned(coreset, cell_cost)
        if len(cells.points) < SOLVED_WHOLE / 4:
            cells = thinned(coreset, cell_cost * 4 * len(cells.points) / SOLVED_WHOLE)
    effort = effort_for(epsilon) * (HURRY if len(cells.points) > MANY_CELLS else 1)
    found = solve_weighted(
        cells.points, cells.weights, opening_cost, spread=cells.spread, start=question.start, effort=effort
    )
    if cells is coreset and not coreset.spread.any():
        return found
    labels, distances = assign(coreset.points, found.facilities)
    connection_cost = (coreset.weights * np.sqrt(distances**2 + coreset.spread)).sum()
    return Placement(
        opening_cost * len(found.facilities) + connection_cost, found.facilities, labels, distances
    )


def finding_of(
    method: str, value: float, coreset: Coreset, placement: Placement, doubts: list[Doubt]
) -> Finding:
    count = len(placement.facilities)
    served = sums_by(placement.labels, coreset.weights, count)
    by_axis = _cost_by_axis(coreset, placement)
    return Finding(method, value, count, doubts, placement.facilities, served, by_axis)


def _cost_by_axis(coreset: Coreset, placement: Placement) -> Floats:
    rows = slice(None, None, 1 + coreset.points.size // 2**22)
    squares = (coreset.points[rows] - placement.facilities[placement.labels[rows]]) ** 2
    distances = placement.distances[rows]
    return (coreset.weights[rows] / np.where(distances > 0, distances, 1)) @ squares
