"""A lower bound on the cost of facilities that may stand anywhere."""

import numpy as np

from streamufl.arrays import Floats
from streamufl.native.solve import bidders_medians
from streamufl.solver import assign
from streamufl.solver.at_sites.bids import auction
from streamufl.solver.at_sites.links import joined, link_runs
from streamufl.solver.at_sites.model import Model
from streamufl.solver.bounds import boxes
from streamufl.solver.bounds.dual import boxed_bound, uniform_model
from streamufl.solver.bounds.samples import bound_by_samples
from streamufl.solver.spaces import Euclidean

# Rounds that add the best places between the points as sites. They gain 0.1 to 0.4% and double the time, so a
# model of more links than this has none.
REFINEMENTS = 2
REFINED_LINKS = 1_500_000
# Those places are sought from the sites that are open this far, in so many steps. More of either gain little.
FAVOURED = 0.02
MEDIAN_STEPS = 8
# Rows that the three main axes are fitted to. More find them more exactly, and take longer.
AXIS_SAMPLE = 512
# Data whose shadow on those axes keeps this share of the connection cost are bounded through the shadow. The
# other way, through samples, keeps about as much.
FLAT = 0.75


def ambient_bound(space: Euclidean, opening_cost: float, facilities: Floats, *, seed: int = 0) -> float:
    """No facilities anywhere cost less, measured by chords. Good `facilities` tighten the bound a little."""
    demand = np.flatnonzero(space.weights)
    if len(demand) == 0:
        return 0.0
    rng = np.random.default_rng(seed)
    chords = Euclidean(space.points, space.weights, space.fallbacks)
    merged, _ = chords.subspace(demand, space.weights[demand]).merged()
    bound = _bound_in_few_dims if merged.dim <= boxes.DIMS else _bound_in_many_dims
    return bound(merged, opening_cost, facilities, rng)


def _bound_in_many_dims(
    space: Euclidean, opening_cost: float, facilities: Floats, rng: np.random.Generator
) -> float:
    """An orthogonal projection lengthens no distance, so a bound on the points' shadow holds for them too."""
    labels, distances = assign(space.points, facilities)
    centre = space.points.mean(axis=0)
    centred = space.points - centre
    sample = centred[rng.permutation(len(space))[:AXIS_SAMPLE]]
    axes = np.linalg.svd(sample, full_matrices=False)[2][: boxes.DIMS].T
    shadow, facilities = centred @ axes, (facilities - centre) @ axes
    kept = space.weights @ np.linalg.norm(shadow - facilities[labels], axis=1)
    rounding = 8 * space.dim * np.finfo(np.float64).eps * (space.weights @ np.linalg.norm(centred, axis=1))
    if kept - rounding <= FLAT * (space.weights @ distances):
        return bound_by_samples(space, opening_cost, labels, distances, rng)
    flat, _ = Euclidean(shadow, space.weights, space.fallbacks).merged()
    bound = _bound_in_few_dims(flat, opening_cost, facilities, rng)
    return max(opening_cost * space.fewest_facilities, bound - float(rounding))


def _bound_in_few_dims(
    space: Euclidean, opening_cost: float, facilities: Floats, rng: np.random.Generator
) -> float:
    """Hold the auction among the points and the best places between them, then check everywhere else."""
    model = uniform_model(space, opening_cost, *assign(space.points, facilities), rng)
    clients, places = space.points[model.clients], facilities
    for _ in range(REFINEMENTS if len(model.links.ends) <= REFINED_LINKS else 0):
        model = _with_sites(model, places, clients)
        bids, openings, *_ = auction(model)
        favoured, model = np.flatnonzero(openings > FAVOURED), model._replace(shares=bids)
        places = bidders_medians(model.links, favoured, clients, model.rates, bids, MEDIAN_STEPS)
    return boxed_bound(space.points, _with_sites(model, places, clients), discrete=False)


def _with_sites(model: Model, places: Floats, clients: Floats) -> Model:
    both, sites = Euclidean(clients, model.rates).with_sites(places)
    runs = link_runs(both, sites, np.arange(len(clients)), model.ceilings / model.rates, model.rates)
    links = joined([model.links, *runs])
    return model._replace(links=links, prices=np.ones(links.rows))
