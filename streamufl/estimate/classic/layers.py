"""The value as a sum of layers, each of which is local and can be read from one level's cells.

Give every point a price: its distance to its facility, or the level t at which that facility's points just
pay for it, whichever is more. The prices sum to the value. The piece of a price between FLOOR and CEILING of
a level's cell sides is that level's layer, and one level's floor is the next one's ceiling. A layer depends
only on what lies within about CEILING sides, because a point that may pay that instead of connecting looks no
further.

Here distances are in a level's cell sides and costs in opening costs, so all levels look alike.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.estimate import factors
from streamufl.geometry.neighbours import nearest
from streamufl.layouts.classic.layout import BLOCK_SPAN
from streamufl.layouts.classic.tallies import TOP_RESOLUTION, Tallies
from streamufl.solver import solve_weighted
from streamufl.solver.shares import payment_levels

CEILING = float(TOP_RESOLUTION)
FLOOR = CEILING / 4
# Newton steps for a facility's level t.
LEVEL_STEPS = 6


class Layer(NamedTuple):
    """For each cell or block, its part of four totals."""

    cost: Floats
    leeway: Floats  # How much the cost varies with the unknown shapes of the cells.
    facilities: Floats
    beyond: Floats  # The most that it may pay above CEILING, which only the top level has no layer for.


def solved_layers(cells: Tallies, masses: Floats, grains: Floats, span: int, effort: float) -> Layer:
    """Solve all the regions at once, laid out too far apart to meet.

    `grains` says, for each cell, how much more mass a sampled point stands for at the next level than here.
    """
    dim = cells.cells.shape[1]
    _, regions = np.unique(cells.patches, return_inverse=True)
    hopeful = np.flatnonzero(np.bincount(regions, masses)[regions] * CEILING > 1)
    side = math.ceil((len(hopeful) and regions.max() + 1) ** (1 / dim)) + 1
    corners = regions[hopeful, None] // side ** np.arange(dim) % side
    points = cells.cells[hopeful] + cells.offsets[hopeful] + corners * (span + 4 * CEILING)
    spread, ceilings = factors.SPREAD_SHARES[0] * cells.variances[hopeful], np.full(len(points), CEILING)
    placement = solve_weighted(points, masses[hopeful], 1.0, spread=spread, fallback=ceilings, effort=effort)

    served = placement.labels >= 0
    rows, labels = hopeful[served], placement.labels[served]
    least, distances, most = _mean_distances(points[served], cells.variances[rows], placement.facilities)
    levels = payment_levels(masses[rows], labels, distances, 1.0, LEVEL_STEPS)
    prices, beyond = np.full(len(masses), CEILING), _beyond(masses, cells.levels)
    prices[rows], beyond[rows] = np.maximum(distances, levels), 0
    # At the top level, a point that pays the ceiling pays for a facility of its own.
    leeway, facilities = np.zeros(len(masses)), np.minimum(CEILING * masses, 1) * (cells.levels == 0)
    leeway[rows] = masses[rows] * (most - least) * (prices[rows] > FLOOR)
    facilities[rows] = masses[rows] * np.maximum(levels - distances, 0) * (levels > FLOOR - 1e-9)
    costs = _cost(masses, prices)
    costs[rows] += masses[rows] * _lost_below(labels, masses[rows], prices[rows], grains[rows])
    return Layer(costs, leeway, facilities, beyond)


def smooth_layers(masses: Floats, levels: Ints, dim: int) -> Layer:
    """The layers of blocks, were the data smooth."""
    radii = smooth_prices(masses, dim)
    facilities = masses * radii / (dim + 1) * ((radii > FLOOR) & (radii <= CEILING))
    return Layer(_cost(masses, radii), np.zeros(len(masses)), facilities, _beyond(masses, levels))


def smooth_prices(masses: Floats, dim: int) -> Floats:
    """Amid ground as dense as a block of this mass, each point pays the radius of a facility's ball."""
    ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    return ((dim + 1) * BLOCK_SPAN**dim / (ball * masses)) ** (1 / (dim + 1))


def _cost(masses: Floats, prices: Floats) -> Floats:
    return masses * (np.clip(prices, FLOOR, CEILING) - FLOOR)


def _beyond(masses: Floats, levels: Ints) -> Floats:
    return np.maximum(1 - CEILING * masses, 0) * (levels == 0)


def _mean_distances(
    centroids: Floats, variances: Floats, facilities: Floats
) -> tuple[Floats, Floats, Floats]:
    """From each cell's points to their facilities: at the least, as for a round cloud, and at the most.

    Only the variance across the way to a facility lengthens it. A cell between two facilities pays less than
    its centroid's distance suggests, since each of its points takes the nearer.
    """
    dim = centroids.shape[1]
    first, second = nearest(centroids, facilities, 2)[1].T
    nearness = variances / (variances + first**2 + 1e-12)

    def distances(afar: float, within: float) -> Floats:
        return np.sqrt(first**2 + variances * (afar + (within - afar) * nearness))

    choice = _mean_excess(second - first, factors.RIVAL_SLOPE * np.sqrt(variances / dim))
    return (
        distances(0, factors.LEAST_WITHIN) - choice,
        distances(1 - 1 / dim, factors.USUAL_WITHIN[dim - 1]) - choice,
        distances(1, 1),
    )


def _mean_excess(gaps: Floats, deviations: Floats) -> Floats:
    """By how much normal noise exceeds a gap, on average. A softplus of this width comes close."""
    widths = 0.575 * deviations + 1e-12
    return widths * np.log1p(np.exp(-gaps / widths))


def _lost_below(labels: Ints, masses: Floats, prices: Floats, grains: Floats) -> Floats:
    """The price that the next level will lose for points near FLOOR, which this level makes good.

    Its smaller sample makes their prices noisy, and its ceiling cuts off the upward errors only. The noise is
    large where a price is mostly a share of the opening cost, as in a tight cluster.
    """
    opening_shares = 1 / sums_by(labels, masses * prices)[labels]
    noise = FLOOR * opening_shares**2 * np.sqrt(grains / sums_by(labels, masses)[labels])
    return _mean_excess(np.abs(prices - FLOOR), noise)
