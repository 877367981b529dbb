"""The default method: relax, round, anneal among the sites that the relaxation favours, and refine."""

import math

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.solver.assignment import Assignment, assign, cost_shares, no_demand, sample_by_cost
from streamufl.solver.at_sites.annealing import anneal
from streamufl.solver.at_sites.bids import auction
from streamufl.solver.at_sites.exact import optimum_if_small
from streamufl.solver.at_sites.links import Links
from streamufl.solver.at_sites.model import build_model
from streamufl.solver.at_sites.nudging import nudge
from streamufl.solver.at_sites.recentring import recentre
from streamufl.solver.spaces import Space
from streamufl.solver.start import rough_solution

# Sites kept for the annealing: so many per facility, plus a few. More slow each sweep and are seldom chosen.
CORE_PER_FACILITY = 4
CORE_EXTRA = 64
# The annealing starts from the sites that the relaxation opens further than this.
ROUND_UP = 0.4
# At an effort of 1, the annealing's cycles times its links come to this, within these limits on the cycles.
# Each cycle gains less than the last: 40 instead of 5 gain 0.02% on most inputs, and 0.2% on lattices.
ANNEALING_WORK = 1e6
CYCLES = (3, 40)
# The most rounds of recentring, at an effort of 1.
RECENTRINGS = 4
# Where every pair must be measured, the model is built on a sample: so many points, or so many per facility.
SAMPLE_FLOOR = 20_000
SAMPLE_PER_FACILITY = 16


def solve_by_search(space: Space, opening_cost: float, *, effort: float = 1.0, seed: int = 0) -> Assignment:
    """Choose facilities among the points. Memory is linear in the input, and time grows with `effort`."""
    if not space.weights.any():
        return no_demand(space)
    rng = np.random.default_rng(seed)
    merged, rows = space.merged()
    best = improve(merged, opening_cost, rough_solution(merged, opening_cost, rng), effort, rng, warm=False)
    return assign(space, np.sort(rows[best.sites]), opening_cost)


def improve(
    space: Space,
    opening_cost: float,
    known: Assignment,
    effort: float,
    rng: np.random.Generator,
    *,
    warm: bool,
) -> Assignment:
    """A solution no costlier than the known one. A `warm` search starts from it, not the relaxation."""
    sites, thinned = _annealed(space, opening_cost, known, effort, rng, warm)
    if len(sites):
        found = assign(space, sites, opening_cost)
        known = found if found.cost < known.cost else known
    known = recentre(space, opening_cost, known, math.ceil(RECENTRINGS * effort), rng)
    if thinned:
        known = nudge(space, opening_cost, known, rng)
    return optimum_if_small(space, opening_cost, known)


def _annealed(
    space: Space, opening_cost: float, known: Assignment, effort: float, rng: np.random.Generator, warm: bool
) -> tuple[Ints, bool]:
    """The best sites of a model of the space, and whether that model left points out."""
    rows, sample = _sampled(space, opening_cost, known, rng)
    model = build_model(sample, opening_cost, known.labels[rows], known.distances[rows], rng)
    sites = rows[model.sites]
    _, openings = auction(model.links, model.shares, model.ceilings)
    starts = space.nearest(known.sites, sites)[0][:, 0] if warm else np.flatnonzero(openings > ROUND_UP)
    return sites[annealed_sites(model.links, openings, starts, model.fallbacks, effort, rng)], len(
        sites
    ) < len(space)


def annealed_sites(
    links: Links,
    openings: Floats,
    starts: Ints,
    fallbacks: Floats,
    effort: float,
    rng: np.random.Generator,
    prices: Floats | None = None,
    known: Ints | None = None,
) -> Ints:
    """Anneal from the `starts`, among those, any `known` sites and the ones that the relaxation favours."""
    favoured = (-openings).argsort()[: int(CORE_PER_FACILITY * openings.sum()) + CORE_EXTRA]
    core = np.union1d(starts, favoured if known is None else np.union1d(favoured, known))
    links, prices = links.take(core), links.priced(prices)[core]
    cycles = math.ceil(effort * np.clip(ANNEALING_WORK / (1 + len(links.ends)), *CYCLES))
    return core[anneal(links, fallbacks, np.isin(core, starts), cycles, rng, prices)]


def _sampled(
    space: Space, opening_cost: float, known: Assignment, rng: np.random.Generator
) -> tuple[Ints, Space]:
    """The rows to model, and their space, weighted so that any solution costs about what it does on all."""
    count = max(SAMPLE_FLOOR, SAMPLE_PER_FACILITY * len(known.sites))
    if space.indexed or len(space) <= 2 * count:
        return space.everyone, space
    payments = space.weights * cost_shares(space.weights, known.labels, known.distances, opening_cost)
    rows = sample_by_cost(payments, known.labels, count, rng)
    chances = np.minimum(1, payments[rows] * count / payments.sum())
    return rows, space.subspace(rows, space.weights[rows] / chances)
