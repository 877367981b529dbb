"""Tallies: cells that hold a count alone, kept for a sample of the patches that tile each level's grid.

A level's cells have side f / (TOP_RESOLUTION * 4^level), and it takes the points that are deep enough for it.
The regions lane keeps every cell of its patches. The census lane keeps one count for each, a block.

    row   [1, key]      key = patch's name (27 bits) | level (5) | cell in the patch (15) | check (16)
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.field import mix
from streamufl.cells.intrinsics import leading_zeros, load, store
from streamufl.cells.layout import BLOCK_SPAN, Lane
from streamufl.jit import inline, kernel

# Cells per opening cost at level 0. A point never pays more than f, so no cost reaches further than this.
TOP_RESOLUTION = 6
# The least depth of the points that each level takes. Smaller depths sample better and make more cells.
LEVEL_DEPTHS = (0, 0, 0, *range(1, 30, 2))

_NAME_BITS, _LEVEL_BITS, _CELL_BITS, CHECK_BITS = 27, 5, 15, 16


class Tallies(NamedTuple):
    patches: Ints  # Equal for the cells of one patch.
    levels: Ints
    cells: Ints  # Coordinates within the patch.
    counts: Ints


def tally_rows(lane: Lane, grid: Floats, counts: Ints, depths: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Rows, hashes, depths and counts: one for each level at which a point falls in a sampled patch."""
    zoom, least_depth = TOP_RESOLUTION / lane.scale, lane.tables[0].depths.start
    return _rows(grid, counts, depths, zoom, _cells_along(lane), least_depth, tuple(lane.salts))


def tallies_from(rows: Ints, lane: Lane) -> Tallies:
    """The tallies in peeled rows, in the order of their keys."""
    rows = rows[rows[:, 1].argsort()]
    patches, cells = np.divmod(rows[:, 1] >> CHECK_BITS, 2**_CELL_BITS)
    along = _cells_along(lane)
    coordinates = cells[:, None] // along ** np.arange(lane.key_width) % along
    return Tallies(patches, patches % 2**_LEVEL_BITS, coordinates, rows[:, 0])


def _cells_along(lane: Lane) -> int:
    return 1 if lane.scale == BLOCK_SPAN else lane.scale


@inline
def tally_hash(key: int, salt: int) -> int:
    """A key's hash. Its low bits are the key's check."""
    return mix((key >> CHECK_BITS) + salt)


@kernel
def _rows(
    grid: Floats, counts: Ints, depths: Ints, zoom: float, along: int, least_depth: int, salts: tuple[int, ...]
) -> tuple[Ints, Ints, Ints, Ints]:
    """Level by level: hash every point's patch, pick out the sampled ones, and make their rows."""
    count, dim = len(grid), len(salts) - 1
    room = 0
    for i in range(count):
        room += 3 + (load(depths, i) + 1 >> 1)
    rows = np.empty((room, 2), np.int64)
    hashes, row_depths, row_counts = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    draws, picked = np.empty(count, np.int64), np.empty(count, np.int64)
    filled = 0
    for level, depth in enumerate(LEVEL_DEPTHS):
        if depth > 0:
            grid, counts, depths = _deep_enough(grid, counts, depths, depth, dim)
        for i in range(len(grid)):
            total = salts[dim] * (level + 1)
            for j in range(dim):
                total += _patch_index(load(grid, i * dim + j) * zoom) * salts[j]
            store(draws, i, mix(total))
        found = 0
        for i in range(len(grid)):
            store(picked, found, i)
            found += leading_zeros(load(draws, i)) >= least_depth
        for k in range(found):
            i, cell = load(picked, k), 0
            for j in range(dim - 1, -1, -1):
                position = load(grid, i * dim + j) * zoom
                cell = cell * along + min(int((position - np.floor(position)) * along), along - 1)
            name = load(draws, i) & (2**_NAME_BITS - 1)
            key = ((name << _LEVEL_BITS | level) << _CELL_BITS | cell) << CHECK_BITS
            hashed = tally_hash(key, salts[dim])
            store(rows, 2 * filled, 1)
            store(rows, 2 * filled + 1, key | hashed & (2**CHECK_BITS - 1))
            store(hashes, filled, hashed)
            store(row_depths, filled, leading_zeros(load(draws, i) | 1))
            store(row_counts, filled, load(counts, i))
            filled += 1
        zoom *= 4
    return rows[:filled], hashes[:filled], row_depths[:filled], row_counts[:filled]


@inline
def _patch_index(position: float) -> int:
    """The index of the patch, held within a word however deep the level."""
    return int(min(max(np.floor(position), -(2.0**62)), 2.0**62))


@inline
def _deep_enough(grid: Floats, counts: Ints, depths: Ints, depth: int, dim: int) -> tuple[Floats, Ints, Ints]:
    """The points of at least this depth."""
    deep_grid, deep_counts, deep_depths = np.empty_like(grid), np.empty_like(counts), np.empty_like(depths)
    found = 0
    for i in range(len(grid)):
        for j in range(dim):
            store(deep_grid, found * dim + j, load(grid, i * dim + j))
        store(deep_counts, found, load(counts, i))
        store(deep_depths, found, load(depths, i))
        found += load(depths, i) >= depth
    return deep_grid[:found], deep_counts[:found], deep_depths[:found]
