"""A block's weight on its way to the cells: placed on the grid, and sorted so that the deepest comes first.

Each rung and each level of tallies takes the pieces from some depth on, which is then a prefix.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.intrinsics import load, store
from streamufl.cells.layout import DEPTHS, FLAT_REACH, Layout
from streamufl.cells.records import ID_BITS, Records, record_rows
from streamufl.geometry.projection import project
from streamufl.jit import kernel


class Pieces(NamedTuple):
    owners: Ints  # Each piece's row in the block.
    grid: Floats  # Its place in the randomly shifted space of the grids, in opening costs.
    counts: Ints
    depths: Ints
    ends: Ints  # By depth, how many pieces are at least that deep.
    box: Floats  # The least and the greatest of `grid` along each axis.


def pieces_of(layout: Layout, block: Records, depths: Ints) -> Pieces:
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
    sizes, ends, total = np.zeros((4, DEPTHS), np.int64), np.empty(DEPTHS, np.int64), 0
    for i in range(count):  # Four counters for each depth, so that an update need not wait for the last.
        counter = (i & 3) * DEPTHS + load(depths, i)
        store(sizes, counter, load(sizes, counter) + 1)
    for depth in range(DEPTHS - 1, -1, -1):
        for turn in range(4):
            sizes[turn, depth], total = total, total + sizes[turn, depth]
        ends[depth] = total
    order, grid = np.empty(count, np.int64), np.empty((count, dim))
    for i in range(count):
        counter = (i & 3) * DEPTHS + load(depths, i)
        store(order, load(sizes, counter), i)
        store(sizes, counter, load(sizes, counter) + 1)
    sorted_counts, sorted_depths = np.empty(count, np.int64), np.empty(count, np.int64)
    for place in range(count):
        store(sorted_counts, place, load(counts, load(order, place)))
        store(sorted_depths, place, load(depths, load(order, place)))
    box = np.empty((2, dim))
    for j in range(dim):
        low, high = np.inf, -np.inf
        for place in range(count):
            position = load(points, load(order, place) * dim + j) * unit + shift[j]
            position = min(max(position, -2 * FLAT_REACH), 2 * FLAT_REACH)
            store(grid, place * dim + j, position)
            low, high = min(low, position), max(high, position)
        box[0, j], box[1, j] = low, high
    return order, grid, sorted_counts, sorted_depths, ends, box
