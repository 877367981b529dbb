"""What the discrete and the ambient bound share: a model's bids as a bound on the whole market."""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.assignment import Assignment
from streamufl.solver.at_sites.bids import auction, trim
from streamufl.solver.at_sites.links import rates_of
from streamufl.solver.at_sites.market import uniform_market
from streamufl.solver.at_sites.model import Model, build_model
from streamufl.solver.bounds.boxes import feasible_bids
from streamufl.solver.spaces import Space

# Bids are checked against costs that rounding may have raised: float32 links by 6e-8, distances and sums by
# less. The optimum rises by no more than the costs do, so taking off this share restores the bound.
MARGIN = 1e-6


def uniform_model(
    space: Space, opening_cost: float, labels: Ints, distances: Floats, rng: np.random.Generator
) -> Model:
    """The model of the uniform problem around facilities that may stand anywhere."""
    guide = Assignment(np.nan, np.zeros(labels.max() + 1, np.int64), labels, distances)
    return build_model(uniform_market(space, opening_cost), guide, rng)


def scanned_bound(model: Model, rng: np.random.Generator) -> float:
    """The discrete bound in any metric. Where the model left some out, every site is checked afresh."""
    market, bids = model.market, _trimmed_bids(model)
    if model.thinned:
        rates, radii = _spread(model, bids)
        bids, sites = rates * (radii - market.floors), rng.permutation(len(market.sites))
        for run in market.links(sites, radii, model.unit):
            trim(run, bids, market.prices[sites[: run.rows]] / model.unit)
            sites = sites[run.rows :]
    return _certified(model, bids)


def boxed_bound(points: Floats, model: Model, *, discrete: bool) -> float:
    """The uniform bound in up to three dimensions, checked box by box at every point or at every place."""
    rates, radii = _spread(model, _trimmed_bids(model))
    return _certified(model, rates * feasible_bids(points, rates, radii, discrete=discrete))


def _trimmed_bids(model: Model) -> Floats:
    """Feasible bids: the auction's or, where too many distances tie for it to settle, the solution's."""
    rivals = auction(model)[0], np.minimum(model.shares, model.ceilings)
    for bids in rivals:
        trim(model.links, bids, model.prices)
    return max(rivals, key=np.sum)


def _spread(model: Model, bids: Floats) -> tuple[Floats, Floats]:
    """The rate of each of the market's clients, and its leader's bid as a distance; none without weight."""
    market, leaders = model.market, model.clients[model.leaders]
    radii = (bids / model.rates)[model.leaders] + market.floors[leaders]
    capped = radii >= (1 - MARGIN) * market.fallbacks[leaders]  # It bids all that it may, and so do they.
    radii = radii + market.floors - market.floors[leaders]
    radii = np.where(capped & (market.fallbacks < np.inf), market.fallbacks, radii.clip(max=market.fallbacks))
    return rates_of(market.weights, model.unit), np.where(market.weights > 0, radii, market.floors)


def _certified(model: Model, bids: Floats) -> float:
    """The bound that feasible bids prove. A client without a fallback needs at least one facility."""
    market = model.market
    one = market.prices.min() if np.isinf(market.fallbacks[market.weights > 0]).any() else 0
    return float(max(one, model.unit * bids.sum() * (1 - MARGIN)))
