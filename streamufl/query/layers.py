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
from streamufl.cells.layout import BLOCK_SPAN
from streamufl.cells.tallies import TOP_RESOLUTION, Tallies
from streamufl.query.solving import spread_share
from streamufl.solver import solve_weighted

CEILING = float(TOP_RESOLUTION)
FLOOR = CEILING / 4
# How much of a cell's variance adds to its squared distance from a facility far away, and from one at its
# centroid: at the least, as usual and at the most. A cell far away is often shared with another facility.
SHAPES = ((0.0, 0.5), (0.3, 0.9), (1.0, 1.0))
# Newton steps for a facility's level t. The function is piecewise linear, and a few steps settle it.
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
    spread, ceilings = spread_share(dim) * cells.variances[hopeful], np.full(len(points), CEILING)
    placement = solve_weighted(points, masses[hopeful], 1.0, spread=spread, fallback=ceilings, effort=effort)

    served = placement.labels >= 0
    rows, labels = hopeful[served], placement.labels[served]
    squares = np.maximum(placement.distances[served] ** 2 - spread[served], 0)
    least, distances, most = (_mean_distances(squares, cells.variances[rows], *shares) for shares in SHAPES)
    levels = _facility_levels(labels, masses[rows], distances)[labels]
    prices, beyond = np.full(len(masses), CEILING), np.maximum(1 - CEILING * masses, 0) * (cells.levels == 0)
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
    beyond = np.maximum(1 - CEILING * masses, 0) * (levels == 0)
    return Layer(_cost(masses, radii), np.zeros(len(masses)), facilities, beyond)


def smooth_prices(masses: Floats, dim: int) -> Floats:
    """Amid ground as dense as a block of this mass, each point pays the radius of a facility's ball."""
    ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    return ((dim + 1) * BLOCK_SPAN**dim / (ball * masses)) ** (1 / (dim + 1))


def _cost(masses: Floats, prices: Floats) -> Floats:
    return masses * (np.clip(prices, FLOOR, CEILING) - FLOOR)


def _mean_distances(squares: Floats, variances: Floats, afar: float, within: float) -> Floats:
    """From facilities to the points of cells whose centroids are at these squared distances."""
    nearness = variances / (variances + squares + 1e-12)
    return np.sqrt(squares + variances * (afar + (within - afar) * nearness))


def _lost_below(labels: Ints, masses: Floats, prices: Floats, grains: Floats) -> Floats:
    """The price that the next level will lose for points near FLOOR, which this level makes good.

    Its smaller sample makes their prices noisy, and its ceiling cuts off the upward errors only. The noise is
    large where a price is mostly a share of the opening cost, as in a tight cluster.
    """
    opening_shares = 1 / sums_by(labels, masses * prices)[labels]
    noise = FLOOR * opening_shares**2 * np.sqrt(grains / sums_by(labels, masses)[labels]) + 1e-12
    width = 0.575 * noise  # With it, the softplus below is the mean of max(0, x) for a normal x.
    return width * np.log1p(np.exp(-np.abs(prices - FLOOR) / width))


def _facility_levels(labels: Ints, masses: Floats, distances: Floats) -> Floats:
    """For each facility, the t at which the sum of mass * max(0, t - distance) is 1."""
    paying = masses
    for _ in range(LEVEL_STEPS):
        levels = (1 + np.bincount(labels, paying * distances)) / np.bincount(labels, paying)
        paying = masses * (distances <= levels[labels])
    return levels
