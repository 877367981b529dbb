"""A block's weight on its way to the cells: placed on the grid, and sorted so that the deepest comes first.

Each rung and each level of tallies takes the pieces from some depth on, which is then a prefix.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.batch import ID_BITS, Records
from streamufl.cells.classic.layout import ClassicLayout
from streamufl.cells.classic.records import record_rows
from streamufl.cells.settings import FLAT_REACH
from streamufl.cells.tables.intrinsics import load, store
from streamufl.cells.tables.lanes import DEPTHS
from streamufl.geometry.projection import project
from streamufl.jit import inline, kernel

# Per opening cost: few enough that a float holds any place exactly in these steps.
_BOX_STEPS = 1024


class Pieces(NamedTuple):
    owners: Ints  # Each piece's row in the block.
    grid: Floats  # Its place in the randomly shifted space of the grids, in opening costs.
    counts: Ints
    depths: Ints
    ends: Ints  # By depth, how many pieces are at least that deep.
    box: Floats  # A corner below all of `grid`, and one above.


def pieces_of(layout: ClassicLayout, block: Records, depths: Ints) -> Pieces:
    points, counts, tags = block
    settings = layout.settings
    if layout.grid_dim < layout.dim:
        points = project(points, layout.grid_dim, layout.quantum, settings.seed)
    grain = max(1, round(1 / (settings.weight_step or 1)))
    if tags.max() >> ID_BITS <= grain:
        return Pieces(*_sorted(points, counts, depths, 1 / settings.opening_cost, layout.shift))
    owners, counts, depths = _split(block, record_rows(block, layout.records)[1], grain)
    pieces = Pieces(*_sorted(points[owners], counts, depths, 1 / settings.opening_cost, layout.shift))
    return pieces._replace(owners=owners[pieces.owners])


def _split(block: Records, fingerprints: Ints, grain: int) -> tuple[Ints, Ints, Ints]:
    """Spread each tagged record's weight over depths, as if it were that many points sampled apart.

    A record of weight w leaves about w * 2^-i at depth i or deeper, in whole grains, so heavier records go
    deeper. One of a grain or less, or without a tag, goes whole to the depth that its fingerprint draws.
    Returns the row, count and depth of every piece.
    """
    weights = np.where(block.tags == 0, np.abs(block.counts), block.tags >> ID_BITS)
    grains = np.where(block.tags == 0, weights, np.minimum(weights, grain))
    owners = np.flatnonzero(block.counts)
    left, pieces = weights[owners], []
    for depth in range(DEPTHS):
        deeper = _kept(weights[owners], grains[owners], fingerprints[owners], depth + 1)
        here = np.flatnonzero(left > deeper)
        copies = block.counts[owners[here]] // weights[owners[here]]
        pieces.append((owners[here], (left - deeper)[here] * copies, np.full(len(here), depth)))
        owners, left = owners[deeper > 0], deeper[deeper > 0]
        if not len(owners):
            break
    owners, counts, depths = map(np.concatenate, zip(*pieces, strict=True))
    return owners, counts, depths


def _kept(weights: Ints, grains: Ints, fingerprints: Ints, depth: int) -> Ints:
    """The weight at `depth` or deeper, rounded up or down to whole grains as the fingerprint says."""
    draws = (fingerprints >> 10) * 2.0**-53
    whole_grains = np.ceil(weights / grains * 2.0**-depth - draws).astype(np.int64)
    return whole_grains * grains * (depth < DEPTHS)


@kernel
def _sorted(
    points: Floats, counts: Ints, depths: Ints, unit: float, shift: tuple[float, ...]
) -> tuple[Ints, Floats, Ints, Ints, Ints, Floats]:
    """A counting sort by depth. Only a projection of points at the very limit can need the clamp."""
    count, dim = len(points), len(shift)
    ends, places = np.zeros(DEPTHS, np.int64), np.zeros(DEPTHS, np.int64)
    for i in range(count):
        store(ends, load(depths, i), load(ends, load(depths, i)) + 1)
    for depth in range(DEPTHS - 2, -1, -1):
        places[depth] = ends[depth + 1]
        ends[depth] += ends[depth + 1]
    order, grid = np.empty(count, np.int64), np.empty((count, dim))
    sorted_counts, sorted_depths = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):
        depth = load(depths, i)
        place = load(places, depth)
        store(places, depth, place + 1)
        store(order, place, i)
        store(sorted_counts, place, load(counts, i))
        store(sorted_depths, place, depth)
        for j in range(dim):
            position = load(points, i * dim + j) * unit + shift[j]
            store(grid, place * dim + j, min(max(position, -2 * FLAT_REACH), 2 * FLAT_REACH))
    return order, grid, sorted_counts, sorted_depths, ends, _box(grid, dim)


@inline
def _box(grid: Floats, dim: int) -> Floats:
    """Rounded outwards. It works in whole numbers, whose least and greatest can be found many at a time."""
    box = np.empty((2, dim))
    for j in range(dim):
        low, high = 2**62, -(2**62)
        for i in range(len(grid)):
            steps = int(load(grid, i * dim + j) * _BOX_STEPS)
            low, high = min(low, steps), max(high, steps)
        box[0, j], box[1, j] = (low - 1) / _BOX_STEPS, (high + 1) / _BOX_STEPS
    return box
