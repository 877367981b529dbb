"""The answer from a tiling, in memory that does not grow with the number of facilities.

Give every point a price: its distance to its facility, or the amount t at which that facility's points just
pay for it, whichever is more. The prices sum to the value. The piece of a price between FLOOR and CEILING of
a level's cell sides is that level's layer, and one level's floor is the next one's ceiling. A layer depends
only on what lies within about CEILING sides, because a point that may pay that instead of connecting looks no
further.

So each sampled region is solved for its level's layer, and a stratified ratio estimator carries the result
over to the census of blocks. Distances are in a level's cell sides and costs in opening costs, so all levels
look alike.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl import factors
from streamufl.arrays import Flags, Floats, Ints, rows_of, sums_by
from streamufl.estimate.finding import UNSEEN, Cause, Doubt, Finding, bracketed, solver_doubt
from streamufl.estimate.methods.sample import lacking_weight
from streamufl.estimate.question import Question
from streamufl.estimate.solving import effort_for
from streamufl.estimate.strata import Blocks, calibrated
from streamufl.solver import solve_weighted
from streamufl.solver.shares import payment_levels
from streamufl.summary import BLOCK_SPAN, LEVEL_DEPTHS, TOP_RESOLUTION, Summary, Tallies

CEILING = float(TOP_RESOLUTION)
FLOOR = CEILING / 4
# The first level that counts only a sample of the points.
FIRST_SAMPLED = LEVEL_DEPTHS.count(0)
# Newton steps for a facility's t.
NEWTON_STEPS = 6


class Layer(NamedTuple):
    """For each cell or block, its part of four totals."""

    cost: Floats
    leeway: Floats  # From the least to the most that the cost may be, given the unknown shapes of the cells.
    facilities: Floats
    beyond: Floats  # The most that it may pay above CEILING, which only the top level has no layer for.


def from_parts(summary: Summary, question: Question) -> Finding | None:
    if question.siting or (tiling := summary.tiling) is None or (sample := summary.sample) is None:
        return None
    opening_cost, (cells, span, tallies, rate) = question.opening_cost, tiling
    ratio, dim = summary.opening_cost / opening_cost, cells.cells.shape[1]
    # The sampled levels seldom see a heavy point, and so miss a share of its cost.
    losses = np.clip((summary.indivisible * ratio - 1) / factors.STARVING_WEIGHT, 0, 1)
    if len(tallies.weights) < factors.LEAST_SAMPLE or (losses == 1).all():
        return None
    solved, is_inner = _solved_blocks(cells, span, ratio, effort_for(question.epsilon) / 2)
    masses = _masses(tallies, ratio)
    guesses = _smooth_layers(masses, tallies.levels, dim)
    # Blocks on a region's border pay too much, so they serve only as the prior for the inner ones.
    census = _blocks(tallies.tiles, tallies.levels, masses, np.column_stack(guesses))
    census = census._replace(totals=calibrated(census, solved).totals)
    totals, region_noise, guessed = calibrated(census, rows_of(solved, is_inner))

    scale = opening_cost / rate
    cost, leeway, opened, beyond = scale * totals.sum(axis=0)
    census_noise = math.sqrt(1 - rate) * np.linalg.norm(totals[:, 0])
    noise = scale * math.hypot(region_noise, factors.GUESS_ERROR * guessed, census_noise)
    loss = np.average(losses, weights=sample.weights)
    most = opening_cost * np.minimum(sample.weights * ratio * 4.0**-FIRST_SAMPLED, 1) / sample.rate
    missed = min(scale * totals[tallies.levels >= FIRST_SAMPLED, 0].sum() * loss / (1 - loss), most.sum())
    top = masses[tallies.levels == 0]
    likely_beyond = min(beyond, scale * top @ np.maximum(smooth_prices(top, dim) - CEILING, 0))
    # Weight that the sample lacks lies on heavy points, of which the levels saw no more than it did.
    unseen = most @ (losses == 1) + lacking_weight(sample, summary.weight) * cost
    doubts = [
        Doubt(Cause.REGIONS, 0, UNSEEN * scale, noise),
        bracketed(Cause.CELLS, -leeway / 2, likely_beyond, beyond),
        Doubt(Cause.REPEATS, missed, missed / (1 - loss) + unseen),
        solver_doubt(max(cost - opened, 0), question.epsilon),
    ]
    return Finding(
        "parts", cost + missed + likely_beyond, (opened + likely_beyond / (dim + 1)) / opening_cost, doubts
    )


def _masses(tallies: Tallies, ratio: float) -> Floats:
    """What it costs to move each tally's points by a cell's side, scaled up from the level's sample.

    `ratio` is the sketch's opening cost over the question's.
    """
    depths = np.take(LEVEL_DEPTHS, tallies.levels, mode="clip")
    return tallies.weights * np.exp2(depths - 2.0 * tallies.levels) * (ratio / TOP_RESOLUTION)


def _solved_blocks(cells: Tallies, span: int, ratio: float, effort: float) -> tuple[Blocks, Flags]:
    """The blocks of the sampled regions, and which of them are not on a border."""
    masses, across, places = _masses(cells, ratio), span // BLOCK_SPAN, cells.cells // BLOCK_SPAN
    names = cells.tiles * across ** places.shape[1] + places @ across ** np.arange(places.shape[1])
    _, first, homes = np.unique(names, return_index=True, return_inverse=True)
    totals = np.column_stack(
        [sums_by(homes, column) for column in _solved_layers(cells, masses, span, effort)]
    )
    is_inner = np.count_nonzero(places[first] % (across - 1) == 0, axis=1) == 0
    return _blocks(cells.tiles[first], cells.levels[first], sums_by(homes, masses), totals), is_inner


def _blocks(regions: Ints, levels: Ints, masses: Floats, totals: Floats) -> Blocks:
    """A stratum holds the blocks of one level whose masses are within a factor of two."""
    return Blocks(regions, np.frexp(masses)[1] * len(LEVEL_DEPTHS) + levels, masses, totals)


def _solved_layers(cells: Tallies, masses: Floats, span: int, effort: float) -> Layer:
    """Solves all the regions that can afford a facility at once, laid out too far apart to meet."""
    dim, regions = cells.cells.shape[1], np.unique(cells.tiles, return_inverse=True)[1]
    rows = np.flatnonzero(sums_by(regions, masses)[regions] * CEILING > 1)
    side = math.ceil((len(rows) and regions.max() + 1) ** (1 / dim)) + 1
    corners = regions[rows, None] // side ** np.arange(dim) % side
    points = cells.cells[rows] + cells.offsets[rows] + corners * (span + 4 * CEILING)
    spread, ceilings = factors.SPREAD_SHARE * cells.variances[rows], np.full(len(rows), CEILING)
    placement = solve_weighted(points, masses[rows], 1.0, spread=spread, fallback=ceilings, effort=effort)

    is_served = placement.labels >= 0
    rows, labels, distances = rows[is_served], placement.labels[is_served], placement.distances[is_served]
    levels = payment_levels(masses[rows], labels, distances, 1.0, NEWTON_STEPS)
    prices, beyond = np.full(len(masses), CEILING), _beyond(masses, cells.levels)
    prices[rows], beyond[rows] = np.maximum(distances, levels), 0
    # At the top level, a point that pays the ceiling pays for a facility of its own.
    leeway, facilities = np.zeros(len(masses)), np.minimum(CEILING * masses, 1) * (cells.levels == 0)
    squares = np.maximum(distances**2 - spread[is_served], 0)
    leeway[rows] = (
        masses[rows] * (np.sqrt(squares + cells.variances[rows]) - np.sqrt(squares)) * (prices[rows] > FLOOR)
    )
    facilities[rows] = masses[rows] * np.maximum(levels - distances, 0) * (levels > FLOOR - 1e-9)
    return Layer(_cost(masses, prices), leeway, facilities, beyond)


def _smooth_layers(masses: Floats, levels: Ints, dim: int) -> Layer:
    """A prediction of blocks' layers from their masses alone."""
    radii = smooth_prices(masses, dim)
    facilities = masses * radii / (dim + 1) * ((radii > FLOOR) & (radii <= CEILING))
    return Layer(
        factors.ROUGHNESS * _cost(masses, radii), np.zeros(len(masses)), facilities, _beyond(masses, levels)
    )


def smooth_prices(masses: Floats, dim: int) -> Floats:
    """Among even blocks of this mass, each point pays the radius of a facility's ball."""
    ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    return ((dim + 1) * BLOCK_SPAN**dim / (ball * masses)) ** (1 / (dim + 1))


def _cost(masses: Floats, prices: Floats) -> Floats:
    return masses * (np.clip(prices, FLOOR, CEILING) - FLOOR)


def _beyond(masses: Floats, levels: Ints) -> Floats:
    return np.maximum(1 - CEILING * masses, 0) * (levels == 0)
