"""The optimum of a small instance, by HiGHS on the links that a lower bound cannot rule out."""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.native.solve import offers
from streamufl.solver.assignment import Assignment, assign, cost_shares
from streamufl.solver.at_sites.bids import auction, trim
from streamufl.solver.at_sites.links import Links, joined, link_runs, rates_of
from streamufl.solver.at_sites.model import DEAREST
from streamufl.solver.spaces import Space

# The largest instances tried, in pairs of a site and a client, and in links left for HiGHS to choose among.
# All inputs of up to 32 points pass both. Past them HiGHS may take seconds to gain a hundredth of a percent.
MOST_PAIRS = 100_000
MOST_LINKS = 1024
# Branch-and-bound nodes. More would prove the hardest small inputs optimal, at seconds each.
MOST_NODES = 200
# Room for the rounding of costs to float32, relative to the solution's cost.
ROUNDING = 1e-6


def optimum_if_small(space: Space, opening_cost: float, known: Assignment) -> Assignment:
    """An optimal solution if the instance is small enough, and otherwise the known one."""
    clients = np.flatnonzero(space.weights)
    if len(space) * len(clients) > MOST_PAIRS:
        return known
    rates, upper = rates_of(space.weights[clients], opening_cost), known.cost / opening_cost
    links = joined(link_runs(space, space.everyone, clients, upper / rates, rates))
    shares = rates * cost_shares(space.weights, known.labels, known.distances, opening_cost)[clients]
    bids, _ = auction(links, shares, np.full(len(clients), min(upper, DEAREST)))
    trim(links, bids)
    opened = optimal_sites(links, bids, upper, links.priced(None))
    found = assign(space, opened, opening_cost) if len(opened) else known
    return found if found.cost < known.cost else known


def optimal_sites(links: Links, bids: Floats, upper: float, prices: Floats) -> Ints:
    """The best sites, given feasible bids and a known solution's cost; none if too many links stay usable."""
    # A solution costs the sum of the bids, plus the slack of each open site and of each link in use.
    everyone = np.arange(links.rows)
    sites = np.repeat(everyone, np.diff(links.starts))
    slack = (prices - offers(links, everyone, bids))[sites] + np.maximum(links.costs - bids[links.ends], 0)
    usable = np.flatnonzero(slack <= upper * (1 + ROUNDING) - bids.sum())
    if not 0 < len(usable) <= MOST_LINKS:
        return everyone[:0]
    return _open_by_highs(links, sites[usable], usable, len(bids), prices)


def _open_by_highs(links: Links, sites: Ints, usable: Ints, clients: int, prices: Floats) -> Ints:
    """Solve the textbook programme: a variable for each site, then one for each usable link."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array, eye_array, hstack

    count, ones = len(usable), np.ones(len(usable))
    places, rows = np.unique(sites, return_inverse=True)
    shape = (clients, len(places) + count)
    served = coo_array((ones, (links.ends[usable], len(places) + np.arange(count))), shape)
    needs_site = hstack([coo_array((-ones, (np.arange(count), rows))), eye_array(count)])
    result = milp(
        np.concatenate([prices[places], links.costs[usable]]),
        integrality=np.arange(shape[1]) < len(places),
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(served, lb=1), LinearConstraint(needs_site, ub=0)],
        options={"mip_rel_gap": 0, "node_limit": MOST_NODES},
    )
    return places[:0] if result.x is None else places[result.x[: len(places)] > 0.5]
