"""What the discrete and the ambient bound share: a model's bids as a bound on the whole space."""

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.at_sites.bids import auction, trim
from streamufl.solver.at_sites.links import link_runs, rates_of
from streamufl.solver.at_sites.model import Model, build_model
from streamufl.solver.bounds.boxes import feasible_bids
from streamufl.solver.spaces import Euclidean, Space

# Bids are checked against costs that rounding may have raised: float32 links by 6e-8, distances and sums by
# less. The optimum rises by no more than the costs do, so taking off this share restores the bound.
MARGIN = 1e-6


def scanned_bound(
    space: Space, opening_cost: float, labels: Ints, distances: Floats, rng: np.random.Generator
) -> float:
    """The discrete bound in any metric. Where the model left points out, every site is checked afresh."""
    model = build_model(space, opening_cost, labels, distances, rng)
    bids = _trimmed_bids(model)
    if len(model.sites) < len(space):
        rates, radii = _spread(space, opening_cost, model, bids)
        bids = rates * radii
        for run in link_runs(space, rng.permutation(len(space)), space.everyone, radii, rates):
            trim(run, bids)
    return _certified(space, bids, opening_cost)


def boxed_bound(space: Euclidean, opening_cost: float, model: Model, *, discrete: bool) -> float:
    """The bound in up to three dimensions, checked box by box at every point or at every place."""
    rates, radii = _spread(space, opening_cost, model, _trimmed_bids(model))
    return _certified(
        space, rates * feasible_bids(space.points, rates, radii, discrete=discrete), opening_cost
    )


def _trimmed_bids(model: Model) -> Floats:
    """Feasible bids: the auction's or, where too many distances tie for it to settle, the solution's."""
    rivals = auction(model.links, model.shares, model.ceilings)[0], np.minimum(model.shares, model.ceilings)
    for bids in rivals:
        trim(model.links, bids)
    return max(rivals, key=np.sum)


def _spread(space: Space, opening_cost: float, model: Model, bids: Floats) -> tuple[Floats, Floats]:
    """Each point's rate, and its client's bid as a distance; 0 for a point without weight."""
    rates = rates_of(space.weights, opening_cost)
    radii = (bids / model.rates)[model.leaders]
    if space.fallbacks is not None:  # Where a client bids all that it may, so do its points.
        capped = radii >= (1 - MARGIN) * space.fallbacks[model.clients[model.leaders]]
        radii = np.where(capped, space.fallbacks, np.minimum(radii, space.fallbacks))
    return rates, np.where(space.weights > 0, radii, 0)


def _certified(space: Space, bids: Floats, opening_cost: float) -> float:
    """The bound that feasible bids prove."""
    return opening_cost * max(space.fewest_facilities, float(bids.sum()) * (1 - MARGIN))
