"""A lower bound on the cost of facilities that stand on given sites, or on input points."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.bids import auction
from streamufl.solver.at_sites.market import Market, uniform_market
from streamufl.solver.at_sites.model import build_model
from streamufl.solver.at_sites.problem import nearest_site
from streamufl.solver.bounds import boxes
from streamufl.solver.bounds.dual import boxed_bound, scanned_bound
from streamufl.solver.bounds.samples import bound_by_samples, sample_count
from streamufl.solver.spaces import Euclidean, Space

# Checking site by site takes time in the pairs within clusters. It is the tightest way, and is used up to
# so many pairs per point, or up to the floor.
PAIRS_PER_POINT = 100
PAIRS_FLOOR = 5e7


def discrete_bound(space: Space, opening_cost: float, sites: Ints, *, seed: int = 0) -> float:
    """No choice of facilities among the points costs less. Good `sites` make the work a little lighter."""
    if not space.weights.any():
        return 0.0
    merged, rows = space.merged()
    labels, distances = nearest_site(space, rows, sites)
    guide = Assignment(np.nan, np.zeros(len(sites), np.int64), labels, distances)
    return market_bound(uniform_market(merged, opening_cost), guide, np.random.default_rng(seed))


def market_bound(market: Market, known: Assignment, rng: np.random.Generator) -> float:
    """No solution of the market costs less. A fixed count is traded for a premium on the counted sites."""
    if market.quota:
        model = build_model(market, known, rng)
        relaxation, least = auction(model), 1e-12 * model.unit  # Prices must be positive.
        prices = (market.prices + market.counted * relaxation.premium * model.unit).clip(least)
        free = market._replace(prices=prices, counted=np.zeros_like(market.counted), quota=0)
        return market_bound(free, known, rng) + model.unit * relaxation.offset(model) - least * len(prices)
    space, labels = market.space, known.labels
    if isinstance(space, Euclidean) and market.uniform:
        crowded = (np.bincount(labels) ** 2).sum() > max(PAIRS_FLOOR, PAIRS_PER_POINT * len(labels))
        if crowded and space.dim <= boxes.DIMS:
            return boxed_bound(space.points[market.clients], build_model(market, known, rng), discrete=True)
        if (crowded or not space.indexed) and sample_count(labels) > 1:
            fallbacks = None if np.isinf(market.fallbacks).all() else market.fallbacks
            points = Euclidean(space.points[market.clients], market.weights, fallbacks)
            return bound_by_samples(points, market.prices[0], labels, known.distances, rng)
    return scanned_bound(build_model(market, known, rng), rng)
