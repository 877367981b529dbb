"""The solver as a query uses it under a count, a limit on distance, closing or capacities."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Rows
from streamufl.estimate.question import Question
from streamufl.estimate.surface import raised
from streamufl.estimate.thinning import Coreset
from streamufl.geometry.earth import RADIUS_KM
from streamufl.solver.anywhere.demand import Demand
from streamufl.solver.anywhere.planning import Planner
from streamufl.solver.at_sites.problem import Flows
from streamufl.solver.choosing import choose_under
from streamufl.solver.sites import Siting
from streamufl.solver.spaces import Euclidean, GreatCircle
from streamufl.solver.what_if import Alternatives

# A query's effort on facilities anywhere, as a share of what `solve` spends at the same effort.
# Under a limit on distance it spends all of it, since less leaves several per cent too many facilities.
QUERY_EFFORT = 0.3


class Arranged(NamedTuple):
    """Those on the question's sites come first."""

    facilities: Rows
    sites: Ints


def arranged(cells: Coreset, question: Question, effort: float, start: Floats | None) -> Arranged:
    siting, unit = question.siting or Siting.none(cells.points.shape[1]), question.km_per_unit
    if not siting.anywhere:
        space, sites, count, capacities, terms = alternatives(cells, question, siting.points[:0])
        prices = siting.own_costs * (unit or 1)
        rows = choose_under(terms, space, sites, prices, count, capacities, effort=min(effort, 1)).opened
        return Arranged(siting.points[rows], rows)
    points, weights, spread = (column[cells.weights > 0].astype(np.float64) for column in cells)
    demand = Demand(points, weights, spread, np.full(len(points), np.inf))
    radius = unit and RADIUS_KM / unit
    planner = Planner(demand, siting.existing, siting.own_costs, question.price, question.terms, radius)
    kept, new, _ = planner.plan(min(effort * (1 if question.terms.max_distance else QUERY_EFFORT), 1), start)
    return Arranged(
        np.concatenate([siting.existing[kept], raised(new, siting.existing[kept], cells, question)]), kept
    )


def alternatives(coreset: Coreset, question: Question, new: Rows) -> Alternatives:
    """The question's sites and then these places. On the globe, distances are kilometres."""
    siting, unit = question.siting or Siting.none(new.shape[1]), question.km_per_unit or 1
    space = (GreatCircle if question.km_per_unit else Euclidean)(
        coreset.points * np.float64(unit), coreset.weights
    )
    capacities = question.terms.capacities(siting)
    if capacities is not None and question.weight:  # A sample's weights need not add up to the live weight.
        capacities = capacities * (coreset.weights.sum() / question.weight * (1 + 1e-12))
    return Alternatives(
        *space.with_sites(np.concatenate([siting.points, new]) * unit),
        siting.existing_count,
        capacities,
        question.terms.in_units(1 / unit),
    )


def shared_out(coreset: Coreset, question: Question, sites: Ints) -> Flows:
    """Who is served where, if these sites are open and have capacities."""
    flows = alternatives(coreset, question, coreset.points[:0]).assignment(sites).flows
    return flows._replace(distances=flows.distances / (question.km_per_unit or 1))
