"""The optimum of a small instance, by HiGHS on the links that a lower bound cannot rule out."""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.native.solve import offers
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.links import Links, joined
from streamufl.solver.at_sites.model import Model

# The most links left for HiGHS to choose among. All inputs of up to 32 points pass. Past it HiGHS may take
# seconds to gain a hundredth of a percent.
MOST_LINKS = 1056
# Branch-and-bound nodes. More would prove the hardest small inputs optimal, at seconds each.
MOST_NODES = 200
# Room for the rounding of costs to float32, relative to the solution's cost.
ROUNDING = 1e-6


def optimal_sites(model: Model, bids: Floats, known: Assignment) -> Ints:
    """The best sites of a complete model, given feasible bids; the known ones if too many links are left."""
    count = len(bids)
    fallback = Links(np.array([0, count]), np.arange(count, dtype=np.uint32), model.fallbacks.astype("f4"))
    links, prices = joined([model.links, fallback]), np.append(model.prices, 0)
    # A solution costs the sum of the bids, plus the slack of each open site and of each link in use.
    everyone = np.arange(links.rows)
    sites = np.repeat(everyone, np.diff(links.starts))
    slack = (prices - offers(links, everyone, bids))[sites] + np.maximum(links.costs - bids[links.ends], 0)
    usable = np.flatnonzero(slack <= known.cost / model.unit * (1 + ROUNDING) - bids.sum())
    if len(usable) > MOST_LINKS or np.isin(sites[usable], [*known.sites, len(model.sites)]).all():
        return known.sites
    opened = _open_by_highs(links, sites[usable], usable, count, prices)
    return opened[opened < len(model.sites)]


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
