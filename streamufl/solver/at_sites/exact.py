"""The optimum of a small model, by HiGHS on the sites and links that a lower bound cannot rule out."""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.native.solve import offers, silence_c_output
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.bids import auction
from streamufl.solver.at_sites.market import Market, cheapest
from streamufl.solver.at_sites.model import Model, build_model

# The largest instances tried, in pairs of a site and a client, and in links left for HiGHS to choose among.
# All inputs of up to 32 points pass both. Past them HiGHS may take seconds to gain a hundredth of a percent.
FEW_PAIRS = 100_000
MOST_LINKS = 1056
# HiGHS is not tried on more than so many clients if the relaxation is this far off: it takes too long.
HARD_CLIENTS, HARD_GAP = 60, 0.03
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


def finished(market: Market, known: Assignment, rng: np.random.Generator) -> tuple[Assignment, bool]:
    """The optimum if the market is small enough, else the known solution; and whether it is proven best."""
    if not known.cost or len(market.sites) * np.count_nonzero(market.weights) > FEW_PAIRS:
        return known, not known.cost
    model = build_model(market, known, rng, complete=True)
    relaxation, cost = auction(model), known.cost / model.unit
    gap, bids = cost - relaxation.bound(model), relaxation.bids
    gap += ROUNDING * (cost + bids.sum())
    slacks = relaxation.prices - offers(model.links, model.sites, bids)
    # If the bound rules out every other site, only closings are left, and the search has tried those.
    settled = not market.quota and np.count_nonzero(slacks <= gap) == len(known.sites)
    if settled or (gap > HARD_GAP * cost and len(bids) > HARD_CLIENTS):
        return known, False
    real = (market.prices[known.sites].sum() + market.travel(known)) / model.unit
    exact = optimum(model, bids, slacks, gap, real)
    if exact is None:
        return known, False
    found = market.priced(exact.opened)
    return cheapest(known, found), exact.proven and found.cost <= known.cost * (1 + ROUNDING)


def optimum(model: Model, bids: Floats, slacks: Floats, gap: float, cost: float) -> Optimum | None:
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
    if usable.sum() > MOST_LINKS:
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
    silence_c_output(True)
    try:
        return milp(
            objective, integrality=integral, bounds=Bounds(0, 1), constraints=constraints, options=options
        )
    finally:
        silence_c_output(False)
