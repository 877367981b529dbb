"""Tallies: small cells, kept for a sample of the tiles that tile each level's grid.

A level's cells have side f / (TOP_RESOLUTION * 4^level), and it takes the points that are deep enough for it.
The regions lane keeps every cell of its tiles. The census lane keeps one count for each, a block.
`native/classic/tallies.hpp` draws the rows.

The moments share one word, so they can be read only while a cell's count is small. A cell with a large count
is dense, and its cost is read at a finer level anyway.
"""

import numpy as np

from streamufl.arrays import Ints
from streamufl.layouts.tables.lanes import Lane
from streamufl.native import classic as native
from streamufl.native.classic import CELL_BITS, CHECK_BITS, LEVEL_BITS, OFFSET_STEPS, Pieces
from streamufl.summary import BLOCK_SPAN, LEVEL_DEPTHS, TOP_RESOLUTION, Tallies


def add_tallies(arena: Ints, lane: Lane, pieces: Pieces) -> None:
    """Add each piece at every level that takes it, if it falls in a sampled patch there."""
    zoom = TOP_RESOLUTION / lane.scale
    native.add_tallies(arena, lane.native, zoom, _cells_along(lane), np.array(LEVEL_DEPTHS), pieces)


def tallies_from(rows: Ints, lane: Lane, weight_step: float = 1) -> Tallies:
    """The tallies in peeled rows. A cell whose moments are lost is taken to be evenly filled."""
    rows, dim, along = rows[rows[:, 1].argsort()], lane.key_width, _cells_along(lane)
    counts = rows[:, 0]
    tiles, cells = np.divmod(rows[:, 1] >> CHECK_BITS, 2**CELL_BITS)
    coordinates = cells[:, None] // along ** np.arange(dim) % along
    offsets, variances = np.full(coordinates.shape, 0.5), np.full(len(rows), dim / 12)
    if along > 1:
        bits = 60 // (dim + 1)  # For each axis. The squared offset takes two more.
        known = counts < 2**bits // OFFSET_STEPS
        moments, known_counts = rows[known, 2], counts[known]
        sums = moments[:, None] >> bits * np.arange(dim) & (2**bits - 1)
        offsets[known] = (sums / known_counts[:, None] + 0.5) / OFFSET_STEPS
        squares = (2 * (moments >> bits * dim) / known_counts + dim / 4) / OFFSET_STEPS**2
        variances[known] = np.maximum(squares - ((offsets[known] - 0.5) ** 2).sum(axis=1), 0)
    return Tallies(
        tiles, tiles % 2**LEVEL_BITS, coordinates, counts.astype(np.float64) * weight_step, offsets, variances
    )


def _cells_along(lane: Lane) -> int:
    return 1 if lane.scale == BLOCK_SPAN else lane.scale
