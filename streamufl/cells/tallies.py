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
from streamufl.cells.field import mix
from streamufl.cells.intrinsics import leading_zeros, load, shift_right, store
from streamufl.cells.layout import BLOCK_SPAN, Lane
from streamufl.cells.pieces import Pieces
from streamufl.cells.table import add_rows, new_chunk
from streamufl.jit import inline, kernel

# Cells per opening cost at level 0. A point never pays more than f, so no cost reaches further than this.
TOP_RESOLUTION = 6
# The least depth of the points that each level takes. Smaller depths sample better and make more cells.
LEVEL_DEPTHS = (0, 0, 0, *range(1, 30, 2))
# Steps along a cell's side in which offsets count.
STEPS = 8

_NAME_BITS, _LEVEL_BITS, _CELL_BITS, CHECK_BITS = 27, 5, 15, 16


class Tallies(NamedTuple):
    """Decoded tallies. Lengths are in cell sides."""

    patches: Ints  # Equal for the cells of one patch.
    levels: Ints
    cells: Ints  # Coordinates within the patch.
    counts: Ints
    offsets: Floats  # Of the centroid from the cell's corner.
    variances: Floats


def add_tallies(arena: Ints, lane: Lane, pieces: Pieces) -> None:
    """Add each point at every level that takes it, and where it falls in a sampled patch."""
    tiling = (TOP_RESOLUTION / lane.scale, _cells_along(lane), lane.first_depth)
    _add(arena, lane.places, pieces.grid, pieces.counts, pieces.ends, *tiling, lane.salt_tuple)


def tallies_from(rows: Ints, lane: Lane) -> Tallies:
    """The tallies in peeled rows. A cell whose moments are lost is taken to be evenly filled."""
    rows, dim, along = rows[rows[:, 1].argsort()], lane.key_width, _cells_along(lane)
    counts = rows[:, 0]
    patches, cells = np.divmod(rows[:, 1] >> CHECK_BITS, 2**_CELL_BITS)
    coordinates = cells[:, None] // along ** np.arange(dim) % along
    offsets, variances = np.full(coordinates.shape, 0.5), np.full(len(rows), dim / 12)
    if along > 1:
        bits = _field_bits(dim)
        known = counts < 2**bits // STEPS
        moments, known_counts = rows[known, 2], counts[known]
        sums = moments[:, None] >> bits * np.arange(dim) & (2**bits - 1)
        offsets[known] = (sums / known_counts[:, None] + 0.5) / STEPS
        squares = (2 * (moments >> bits * dim) / known_counts + dim / 4) / STEPS**2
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
    zoom: float,
    along: int,
    least_depth: int,
    salts: tuple[int, ...],
) -> None:
    """Level by level and a chunk at a time: hash each point's patch, pick the sampled ones, and add their rows."""
    dim, width = len(salts) - 1, 3 if along > 1 else 2
    chunk = new_chunk(width)
    size = len(chunk.rows)
    draws, picked = np.empty(size, np.int64), np.empty(size, np.int64)
    row_depths, row_counts = np.empty(size, np.int64), np.empty(size, np.int64)
    for level, depth in enumerate(LEVEL_DEPTHS):
        for start in range(0, ends[depth], size):
            count = min(size, ends[depth] - start)
            for i in range(count):
                total = salts[dim] * (level + 1)
                for j in range(dim):
                    total += _patch_index(load(grid, (start + i) * dim + j) * zoom) * salts[j]
                store(draws, i, mix(total))
            found = 0
            for i in range(count):
                store(picked, found, i)
                found += shift_right(load(draws, i), 64 - least_depth) == 0
            for k in range(found):
                i = load(picked, k)
                cell, moments = _place_in_patch(grid, start + i, dim, zoom, along)
                name = load(draws, i) & (2**_NAME_BITS - 1)
                key = ((name << _LEVEL_BITS | level) << _CELL_BITS | cell) << CHECK_BITS
                hashed = tally_hash(key, salts[dim])
                store(chunk.rows, width * k + width - 1, moments)
                store(chunk.rows, width * k, 1)
                store(chunk.rows, width * k + 1, key | hashed & (2**CHECK_BITS - 1))
                store(chunk.hashes, k, hashed)
                store(row_depths, k, leading_zeros(load(draws, i) | 1))
                store(row_counts, k, load(counts, start + i))
            add_rows(arena, tables, chunk, width, row_depths, row_counts[:found])
        zoom *= 4


@inline
def _patch_index(position: float) -> int:
    """Held within a word however deep the level."""
    return int(min(max(np.floor(position), -(2.0**62)), 2.0**62))


@inline
def _place_in_patch(grid: Floats, point: int, dim: int, zoom: float, along: int) -> tuple[int, int]:
    """The number of the point's cell, and its moments there."""
    cell = moments = square = 0
    for j in range(dim - 1, -1, -1):
        position = load(grid, point * dim + j) * zoom
        steps = min(int((position - np.floor(position)) * (along * STEPS)), along * STEPS - 1)
        offset = steps & (STEPS - 1)
        cell = cell * along + steps // STEPS
        moments = moments << _field_bits(dim) | offset
        square += (offset - STEPS // 2) * (offset - STEPS // 2 + 1) >> 1  # (|offset - middle|^2 - 1/4) / 2
    return cell, square << _field_bits(dim) * dim | moments
