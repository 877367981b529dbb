"""The value as a sum of layers, each of which is local and can be read from one level's cells.

Give every point a price: its distance to its facility, or the level t at which that facility's points just pay
for it, whichever is more. The prices sum to the value. Cut each price at 6, 24, 96, ... cell sides of the finest
level. The piece between FLOOR and CEILING cell sides of a level is that level's layer. It depends only on what
lies within about CEILING sides, because a point that may pay CEILING instead of connecting looks no further.

Here distances are in a level's cell sides and costs in opening costs, so all levels look alike.
"""

import math
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.layout import BLOCK_SPAN
from streamufl.cells.tallies import TOP_RESOLUTION, Tallies
from streamufl.query.solving import spread_share
from streamufl.solver import solve_weighted

CEILING = float(TOP_RESOLUTION)
FLOOR = CEILING / 4
# Newton steps for a facility's level t. The function is piecewise linear, and a few steps settle it.
LEVEL_STEPS = 6


class Layer(NamedTuple):
    """For each cell or block, its part of four totals."""

    cost: Floats
    leeway: Floats  # How much the cost varies with the unknown shapes of the cells.
    facilities: Floats
    beyond: Floats  # The most that it may pay above CEILING, which only the top level has no layer for.


def solved_layers(cells: Tallies, masses: Floats, span: int, effort: float) -> Layer:
    """Solve all the regions at once, laid out too far apart to meet."""
    dim = cells.cells.shape[1]
    _, regions = np.unique(cells.patches, return_inverse=True)
    hopeful = np.flatnonzero(np.bincount(regions, masses)[regions] * CEILING > 1)
    side = math.ceil((len(hopeful) and regions.max() + 1) ** (1 / dim)) + 1
    corners = regions[hopeful, None] // side ** np.arange(dim) % side
    points = cells.cells[hopeful] + cells.offsets[hopeful] + corners * (span + 4 * CEILING)
    spread, ceilings = spread_share(dim) * cells.variances[hopeful], np.full(len(points), CEILING)
    placement = solve_weighted(points, masses[hopeful], 1.0, spread=spread, fallback=ceilings, effort=effort)

    served = placement.labels >= 0
    rows, labels, distances = hopeful[served], placement.labels[served], placement.distances[served]
    levels = _facility_levels(labels, masses[rows], distances)[labels]
    prices, beyond = np.full(len(masses), CEILING), np.maximum(1 - CEILING * masses, 0) * (cells.levels == 0)
    prices[rows], beyond[rows] = np.maximum(distances, levels), 0
    leeway, facilities = np.zeros(len(masses)), np.zeros(len(masses))
    leeway[rows] = (
        masses[rows] * _leeway(distances**2 - spread[served], cells.variances[rows]) * (prices[rows] > FLOOR)
    )
    facilities[rows] = masses[rows] * np.maximum(levels - distances, 0) * (levels > FLOOR)
    return Layer(_cost(masses, prices), leeway, facilities, beyond)


def smooth_layers(masses: Floats, levels: Ints, dim: int) -> Layer:
    """What blocks would pay if the ground about each were as dense as it is: balls of one radius, the price."""
    ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    radii = ((dim + 1) * BLOCK_SPAN**dim / (ball * masses)) ** (1 / (dim + 1))
    facilities = masses * radii / (dim + 1) * ((radii > FLOOR) & (radii <= CEILING))
    return Layer(
        _cost(masses, radii),
        np.zeros(len(masses)),
        facilities,
        np.maximum(1 - CEILING * masses, 0) * (levels == 0),
    )


def _cost(masses: Floats, prices: Floats) -> Floats:
    return masses * (np.clip(prices, FLOOR, CEILING) - FLOOR)


def _leeway(squares: Floats, variances: Floats) -> Floats:
    """The range of a cell's mean distance. Seen from afar its variance may add nothing, but from within it must."""
    squares = np.maximum(squares, 0)
    return np.sqrt(squares + variances) - np.sqrt(
        squares + variances**2 / (2 * (squares + variances) + 1e-12)
    )


def _facility_levels(labels: Ints, masses: Floats, distances: Floats) -> Floats:
    """For each facility, the t at which the sum of mass * max(0, t - distance) is 1."""
    paying = masses
    for _ in range(LEVEL_STEPS):
        levels = (1 + np.bincount(labels, paying * distances)) / np.bincount(labels, paying)
        paying = masses * (distances <= levels[labels])
    return levels
