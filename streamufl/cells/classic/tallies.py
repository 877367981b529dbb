"""Tallies: small cells, kept for a sample of the patches that tile each level's grid.

A level's cells have side f / (TOP_RESOLUTION * 4^level), and it takes the points that are deep enough for it.
The regions lane keeps every cell of its patches. The census lane keeps one count for each, a block.

    census row    [1, key]             key = patch's name (27 bits) | level (5) | cell (15) | check (16)
    regions row   [1, key, moments]    moments = squared offset | offset along each axis

The moments share one word, so they can be read only while a cell's count is small. A cell with a large count
is dense, and its cost is read at a finer level anyway.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.classic.layout import BLOCK_SPAN
from streamufl.cells.classic.pieces import Pieces
from streamufl.cells.tables.field import mix
from streamufl.cells.tables.intrinsics import leading_zeros, load, power_of_two, shift_right, store
from streamufl.cells.tables.lanes import Lane
from streamufl.cells.tables.table import CHUNK_WORDS, Chunk, add_rows, new_chunk
from streamufl.jit import inline, kernel

# Cells per opening cost at level 0. A point never pays more than f, so no cost reaches further than this.
TOP_RESOLUTION = 6
# The least depth of the points that each level takes. Smaller depths sample better and make more cells.
LEVEL_DEPTHS = (0, 0, 0, *range(1, 30, 2))
# Steps along a cell's side in which offsets count.
OFFSET_STEPS = 8

_NAME_BITS, _LEVEL_BITS, _CELL_BITS, CHECK_BITS = 27, 5, 15, 16


class Tallies(NamedTuple):
    """Decoded tallies. Lengths are in cell sides."""

    patches: Ints  # Equal for the cells of one patch.
    levels: Ints
    cells: Ints  # Coordinates within the patch.
    counts: Ints
    offsets: Floats  # Of the centroid from the cell's corner.
    variances: Floats


class Tiling(NamedTuple):
    """One level of one lane."""

    level: int
    zoom: float  # Patches per opening cost.
    along: int  # Cells along a patch's side.
    least_depth: int  # Of the patches that are sampled.


def add_tallies(arena: Ints, lane: Lane, pieces: Pieces) -> None:
    """Add each piece at every level that takes it, if it falls in a sampled patch there."""
    top = (TOP_RESOLUTION / lane.scale, _cells_along(lane), lane.first_depth)
    _add(arena, lane.places, pieces.grid, pieces.counts, pieces.ends, pieces.box, top, lane.salt_tuple)


def tallies_from(rows: Ints, lane: Lane) -> Tallies:
    """The tallies in peeled rows. A cell whose moments are lost is taken to be evenly filled."""
    rows, dim, along = rows[rows[:, 1].argsort()], lane.key_width, _cells_along(lane)
    counts = rows[:, 0]
    patches, cells = np.divmod(rows[:, 1] >> CHECK_BITS, 2**_CELL_BITS)
    coordinates = cells[:, None] // along ** np.arange(dim) % along
    offsets, variances = np.full(coordinates.shape, 0.5), np.full(len(rows), dim / 12)
    if along > 1:
        bits = _field_bits(dim)
        known = counts < 2**bits // OFFSET_STEPS
        moments, known_counts = rows[known, 2], counts[known]
        sums = moments[:, None] >> bits * np.arange(dim) & (2**bits - 1)
        offsets[known] = (sums / known_counts[:, None] + 0.5) / OFFSET_STEPS
        squares = (2 * (moments >> bits * dim) / known_counts + dim / 4) / OFFSET_STEPS**2
        variances[known] = np.maximum(squares - ((offsets[known] - 0.5) ** 2).sum(axis=1), 0)
    return Tallies(patches, patches % 2**_LEVEL_BITS, coordinates, counts, offsets, variances)


def _cells_along(lane: Lane) -> int:
    return 1 if lane.scale == BLOCK_SPAN else lane.scale


@inline
def _field_bits(dim: int) -> int:
    """Bits of the moments for each axis. The squared offset takes two more."""
    return 60 // (dim + 1)


@inline
def tally_hash(key: int, salt: int) -> int:
    """A key's hash. Its low bits are the key's check."""
    return mix((key >> CHECK_BITS) + salt)


@kernel
def _add(
    arena: Ints,
    tables: Ints,
    grid: Floats,
    counts: Ints,
    ends: Ints,
    box: Floats,
    top: tuple[float, int, int],
    salts: tuple[int, ...],
) -> None:
    """For each level and chunk: hash each point's patch, pick the sampled ones, and add their rows."""
    zoom, along, least_depth = top
    width = 3 if along > 1 else 2
    chunk = new_chunk(width, 4 * CHUNK_WORDS)  # Few points are picked, so this is seldom a quarter full.
    size = len(chunk.rows)
    draws, picked = np.empty(size, np.int64), np.empty(size, np.int64)
    depths, row_counts = np.empty(size, np.int64), np.empty(size, np.int64)
    for level, depth in enumerate(LEVEL_DEPTHS):
        tiling = Tiling(level, zoom * power_of_two(2 * level), along, least_depth)
        if ends[depth] == 0 or _passes_over(box, tiling, salts):
            continue
        for start in range(0, ends[depth], size):
            points = grid[start : min(start + size, ends[depth])]
            found = _pick(points, tiling, salts, draws, picked)
            for k in range(found):
                store(row_counts, k, load(counts, start + load(picked, k)))
            if along == 1:
                found = _join_runs(draws, picked, row_counts, found)
            _write_rows(chunk, points, picked[:found], draws, tiling, salts)
            for k in range(found):
                store(depths, k, leading_zeros(load(draws, load(picked, k)) | 1))
            add_rows(arena, tables, chunk, width, depths, row_counts[:found])


@inline
def _passes_over(box: Floats, tiling: Tiling, salts: tuple[int, ...]) -> bool:
    """Whether the box spans at most two patches along each axis, and none of them is sampled."""
    dim, sampled = len(salts) - 1, 0
    for corner in range(2**dim):
        total = salts[dim] * (tiling.level + 1)
        for j in range(dim):
            low, high = _patch_index(box[0, j] * tiling.zoom), _patch_index(box[1, j] * tiling.zoom)
            sampled += high - 1 > low
            total += (high if corner >> j & 1 else low) * salts[j]
        sampled += leading_zeros(mix(total)) >= tiling.least_depth
    return sampled == 0


@inline
def _pick(points: Floats, tiling: Tiling, salts: tuple[int, ...], draws: Ints, picked: Ints) -> int:
    """Fill in every point's draw, and list the points of sampled patches. Returns their number."""
    for i in range(len(points)):
        store(draws, i, _draw(points, i, tiling, salts))
    found = 0
    for i in range(len(points)):
        store(picked, found, i)
        found += shift_right(load(draws, i), 64 - tiling.least_depth) == 0
    return found


@inline
def _join_runs(draws: Ints, picked: Ints, counts: Ints, found: int) -> int:
    """Make one entry of picked points that follow each other in one patch. Returns how many are left."""
    left = total = last = 0
    for k in range(found):
        i = load(picked, k)
        same = (k > 0) & (load(draws, i) == last)
        left, total, last = left + 1 - same, total * same + load(counts, k), load(draws, i)
        store(picked, left - 1, i)
        store(counts, left - 1, total)
    return left


@inline
def _draw(points: Floats, i: int, tiling: Tiling, salts: tuple[int, ...]) -> int:
    """The hash of a point's patch, which gives the patch its depth and its name."""
    dim = len(salts) - 1
    total = salts[dim] * (tiling.level + 1)
    for j in range(dim):
        total += _patch_index(load(points, i * dim + j) * tiling.zoom) * salts[j]
    return mix(total)


@inline
def _write_rows(
    chunk: Chunk, points: Floats, picked: Ints, draws: Ints, tiling: Tiling, salts: tuple[int, ...]
) -> None:
    """The row and the hash of each picked point."""
    dim, rows, hashes = len(salts) - 1, chunk.rows, chunk.hashes
    width = rows.shape[1]
    for k in range(len(picked)):
        i, cell, moments, square = load(picked, k), 0, 0, 0
        if tiling.along > 1:
            for j in range(dim - 1, -1, -1):
                index, offset = _place_in_patch(load(points, i * dim + j) * tiling.zoom, tiling.along)
                cell, moments = cell * tiling.along + index, moments << _field_bits(dim) | offset
                centred = offset - OFFSET_STEPS // 2
                square += centred * (centred + 1) >> 1  # (|offset - middle|^2 - 1/4) / 2
            store(rows, width * k + 2, square << _field_bits(dim) * dim | moments)
        name = load(draws, i) & (2**_NAME_BITS - 1)
        key = ((name << _LEVEL_BITS | tiling.level) << _CELL_BITS | cell) << CHECK_BITS
        hashed = tally_hash(key, salts[dim])
        store(rows, width * k, 1)
        store(rows, width * k + 1, key | hashed & (2**CHECK_BITS - 1))
        store(hashes, k, hashed)


@inline
def _patch_index(position: float) -> int:
    """Held within a word however deep the level."""
    return int(min(max(np.floor(position), -(2.0**62)), 2.0**62))


@inline
def _place_in_patch(position: float, along: int) -> tuple[int, int]:
    """Along one axis: which cell of its patch a point is in, and its offset there."""
    steps = min(int((position - np.floor(position)) * (along * OFFSET_STEPS)), along * OFFSET_STEPS - 1)
    return steps // OFFSET_STEPS, steps & (OFFSET_STEPS - 1)
