"""The optimum of a small model, by HiGHS on the sites and links that a lower bound cannot rule out."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.at_sites.model import Model

# The most links left for HiGHS to choose among. All inputs of up to 32 points pass. Past it HiGHS may take
# seconds to gain a hundredth of a percent.
MOST_LINKS = 1056
# Branch-and-bound nodes. More would prove the hardest small inputs optimal, at seconds each.
MOST_NODES = 200
# Room for the rounding of costs to float32, relative to the solution's cost.
ROUNDING = 1e-6
# The objective is scaled to about this, because HiGHS stops at an absolute gap of 1e-6.
SCALE = 1e4


class Optimum(NamedTuple):
    opened: Ints
    labels: Ints  # The site that serves most of each client; the number after the last is its fallback.
    proven: bool  # False if HiGHS ran out of nodes.


def optimum(
    model: Model, bids: Floats, slacks: Floats, gap: float, cost: float, most_links: int = MOST_LINKS
) -> Optimum | None:
    """The best solution of a model that has all its links, or None if too many stay in question.

    A solution exceeds a lower bound by at least the `slacks` of its sites and by what its links cost above
    their `bids`. A known one exceeds it by `gap`, and has that `cost` apart from penalties.
    """
    market, links, count = model.market, model.links, len(bids)
    sites = np.repeat(np.arange(links.rows + 1), np.append(np.diff(links.starts), count))
    clients: Ints = np.append(links.ends, np.arange(count))
    costs: Floats = np.append(links.costs, model.fallbacks)
    divisible = market.capacities is not None and market.split
    slacks = np.append(slacks, 0)
    usable = slacks[sites] + np.maximum(costs - bids[clients], 0) * (not divisible) <= gap
    stranding = (sites == links.rows) & (market.fallbacks >= market.penalty)[model.clients[clients]]
    usable &= ~stranding | (gap == np.inf) | (market.capacities is None)
    if usable.sum() > most_links:
        return None
    places, weights = np.flatnonzero(slacks <= gap), model.rates / model.rates.sum()
    costs[stranding] = -(model.rates * market.floors[model.clients])[clients[stranding]]
    objective = np.append(np.append(model.prices, 0)[places], costs[usable]) * SCALE / (cost or 1)
    missed = np.append(np.zeros(len(places)), (stranding * weights[clients])[usable]) * SCALE
    rows = _constraints(model, places, places.searchsorted(sites[usable]), clients[usable], weights)
    integral = (np.arange(len(objective)) < len(places)) | (market.capacities is not None and not divisible)
    proven = True
    if missed.any():
        if (first := _highs(missed, rows, integral)).x is None:
            return None
        rows, proven = [*rows, (missed, -np.inf, first.fun + 1e-6)], first.success
    if (result := _highs(objective.clip(-1e12, 1e12), rows, integral)).x is None:
        return None
    opened, used = places[result.x[: len(places)] > 0.5], result.x[len(places) :].argsort()
    labels = np.empty(count, np.int64)
    labels[clients[usable][used]] = sites[usable][used]
    return Optimum(opened[opened < links.rows], labels, proven and result.success)


def _constraints(model: Model, places: Ints, sites: Ints, clients: Ints, weights: Floats) -> list[Any]:
    """The textbook program, as (matrix, least, most): a variable for each place, then one for each link."""
    from scipy.sparse import coo_array

    market, links, ones = model.market, np.arange(len(sites)), np.ones(len(sites))

    def matrix(height: int, rows: Ints, columns: Ints, values: Floats) -> Any:
        return coo_array((values, (rows, columns)), (height, len(places) + len(links)))

    shares = len(places) + links
    rows = [
        (matrix(len(weights), clients, shares, ones), 1, 1),
        (matrix(len(links), links, shares, ones) - matrix(len(links), links, sites, ones), -np.inf, 0),
    ]
    if market.quota:
        counted = np.flatnonzero(market.counted[model.sites[places[:-1]]])
        rows.append((matrix(1, 0 * counted, counted, np.ones(len(counted))), market.quota, market.quota))
    if market.capacities is not None:
        room = np.append(market.capacities[model.sites] / market.weights.sum(), 1).clip(max=1)[places]
        each = np.arange(len(places))
        loads = matrix(len(places), sites, shares, weights[clients]) - matrix(len(places), each, each, room)
        rows.append((loads * len(weights), -np.inf, 0))
    return rows


def _highs(objective: Floats, rows: list[Any], integral: Any) -> Any:
    from scipy.optimize import Bounds, LinearConstraint, milp

    constraints = [LinearConstraint(*row) for row in rows]
    options = {"mip_rel_gap": 0, "node_limit": MOST_NODES}
    return milp(
        objective, integrality=integral, bounds=Bounds(0, 1), constraints=constraints, options=options
    )
