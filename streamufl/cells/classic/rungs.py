"""A rung's cells. A point of depth 2L or 2L+1 is of level L, and goes to one cell, of side f / (c * 4^L).

The first rung takes every point, the second those from level 1 on, and the third from level 2. That loses
little: when a fine rung can hold all its cells but the records cannot, the points are dense enough to
sample.

    flat row   [1, key (m words), offset in the cell (m words), squared offset + hash of the key]
    wide row   [1, key (g words), position (m words), squared position, hash of the key]

Offsets and positions count in steps of a cell's side / STEPS. The low byte of the key's first word holds the
cell's scale, and its level up to 3.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.classic.layout import ClassicLayout
from streamufl.cells.classic.pieces import Pieces
from streamufl.cells.tables.field import add, all_signed, mix, multiply, residue, signed
from streamufl.cells.tables.intrinsics import float_bits, load, power_of_two, shift_right, store
from streamufl.cells.tables.lanes import Lane
from streamufl.cells.tables.table import Chunk, add_rows, new_chunk
from streamufl.jit import inline, kernel

# Steps along a cell's side: more places a centroid better, and leaves fewer bits for the count.
STEPS = 512
# Far from the origin, cells get no finer once their index has this many bits. A wide row needs more room,
# because its sums are of whole positions.
FLAT_INDEX_BITS, WIDE_INDEX_BITS = 50, 38
# A wide cell's sum of squares about its centroid is random when its sums have wrapped around, so above this.
WRAPPED = 2**56


class Positions(NamedTuple):
    """Where the pieces are in a wide sketch's own space."""

    points: Floats
    owners: Ints
    steps_per_unit: float  # In a cell as wide as the opening cost.


class Cells(NamedTuple):
    """Decoded cells, in the sketch's own space."""

    levels: Ints  # Up to 3.
    scales: Ints  # A cell's side is the opening cost over two to this power.
    keys: Ints
    counts: Ints
    centroids: Floats
    variances: Floats  # Mean squared distance from the centroid.
    sides: Floats


def add_cells(arena: Ints, layout: ClassicLayout, rung: Lane, points: Floats, pieces: Pieces) -> None:
    """Add the pieces that are deep enough for the rung."""
    deep = slice(pieces.ends[rung.first_depth])
    grid, counts, depths = pieces.grid[deep], pieces.counts[deep], pieces.depths[deep]
    if layout.flat:
        _add_flat(arena, rung.places, grid, counts, depths, rung.scale, rung.salt_tuple)
    else:
        positions = Positions(points, pieces.owners, STEPS / layout.settings.opening_cost)
        _add_wide(arena, rung.places, grid, counts, depths, rung.scale, rung.salts, positions)


def cells_from(rows: Ints, layout: ClassicLayout, rung: Lane) -> Cells | None:
    """The cells in peeled rows, or None if their sums outgrew a word."""
    opening_cost = layout.settings.opening_cost
    counts, keys = rows[:, 0], rows[:, 1 : 1 + rung.key_width].copy()
    scales, levels = np.divmod(keys[:, 0] & 255, 4)
    keys[:, 0] >>= 8
    sides = opening_cost * np.exp2(-scales)
    sums = all_signed(rows[:, 1 + rung.key_width :][:, : layout.dim])
    steps = sums / counts[:, None]
    if layout.flat:
        variances = rows[:, -1] / counts - (steps**2).sum(axis=1)
        shifted = (keys + 0.5 + (steps + 0.5) / STEPS) * sides[:, None]
        centroids = shifted - opening_cost * np.array(layout.shift)
    else:
        anchors = np.rint(steps).astype(np.int64)
        squares = _squares_about(anchors, sums, counts.copy(), rows[:, -2].copy())
        if ((squares < 0) | (squares > WRAPPED)).any():
            return None
        variances = squares / counts - ((steps - anchors) ** 2).sum(axis=1)
        centroids = steps * (sides[:, None] / STEPS)
    variances = np.maximum(variances, 0) * (sides / STEPS) ** 2
    return Cells(levels, scales, keys, counts, centroids, variances, sides)


@inline
def cell_hash(total: int) -> int:
    """From the sum of a key's words, each times its salt, to 62 bits."""
    return shift_right(mix(total), 2)


@inline
def _grading(depth: int, extent: float, scale: int, index_bits: int) -> tuple[float, int]:
    """Cells per opening cost, and the key's low byte, for a point whose largest coordinate is `extent`."""
    level = depth >> 1
    scale = max(0, min(scale + 2 * level, index_bits - ((float_bits(extent) >> 52) - 1023)))
    return power_of_two(scale), scale << 2 | min(level, 3)


@kernel
def _add_flat(
    arena: Ints, tables: Ints, grid: Floats, counts: Ints, depths: Ints, scale: int, salts: tuple[int, ...]
) -> None:
    """Add points of up to three dimensions, a chunk at a time."""
    chunk = new_chunk(2 * len(salts))
    for start in range(0, len(grid), len(chunk.rows)):
        part = slice(start, start + len(chunk.rows))
        _flat_rows(grid[part], depths[part], scale, salts, chunk)
        add_rows(arena, tables, chunk, 2 * len(salts), depths[part], counts[part])


@kernel
def _add_wide(
    arena: Ints,
    tables: Ints,
    grid: Floats,
    counts: Ints,
    depths: Ints,
    scale: int,
    salts: Ints,
    positions: Positions,
) -> None:
    """Add points of more than three dimensions, a chunk at a time."""
    points, owners, steps_per_unit = positions
    width = grid.shape[1] + points.shape[1] + 3
    chunk = new_chunk(width)
    for start in range(0, len(grid), len(chunk.rows)):
        part = slice(start, start + len(chunk.rows))
        _wide_rows(
            grid[part], depths[part], scale, salts, Positions(points, owners[part], steps_per_unit), chunk
        )
        add_rows(arena, tables, chunk, width, depths[part], counts[part])


@inline
def _flat_rows(grid: Floats, depths: Ints, scale: int, salts: tuple[int, ...], chunk: Chunk) -> None:
    """One row for each point."""
    count, dim = len(grid), len(salts) - 1
    rows, hashes, width = chunk.rows, chunk.hashes, 2 * dim + 2
    for i in range(count):
        extent = 1.0
        for j in range(dim):
            extent = max(extent, abs(load(grid, i * dim + j)))
        zoom, grade = _grading(load(depths, i), extent, scale, FLAT_INDEX_BITS)
        total, square = salts[dim], 0
        for j in range(dim):
            position = load(grid, i * dim + j) * zoom
            corner = np.floor(position)
            key = int(corner) << 8 | grade if j == 0 else int(corner)
            offset = int((position - corner) * STEPS) - STEPS // 2
            store(rows, i * width + 1 + j, key)
            store(rows, i * width + 1 + dim + j, offset)
            total += key * salts[j]
            square += offset * offset
        store(rows, i * width, 1)
        store(rows, i * width + width - 1, cell_hash(total) + square)
        store(hashes, i, cell_hash(total))


@inline
def _wide_rows(
    grid: Floats, depths: Ints, scale: int, salts: Ints, positions: Positions, chunk: Chunk
) -> None:
    """One row for each point."""
    points, owners, steps_per_unit = positions
    count, grid_dim, dim = len(grid), grid.shape[1], points.shape[1]
    rows, hashes = chunk.rows, chunk.hashes
    for i in range(count):
        extent = 1.0
        for j in range(grid_dim):
            extent = max(extent, abs(grid[i, j]))
        zoom, grade = _grading(depths[i], extent, scale, WIDE_INDEX_BITS)
        total = load(salts, grid_dim)
        for j in range(grid_dim):
            key = int(np.floor(grid[i, j] * zoom))
            rows[i, 1 + j] = key << 8 | grade if j == 0 else key
            total += rows[i, 1 + j] * salts[j]
        position, point = rows[i, 1 + grid_dim : -2], points[owners[i]]
        for j in range(dim):
            steps = np.rint(load(point, j) * (steps_per_unit * zoom))
            store(position, j, int(min(max(steps, -(2.0**61)), 2.0**61)))
        rows[i, 0], rows[i, -2], rows[i, -1] = 1, _squared_norm(position), cell_hash(total)
        hashes[i] = rows[i, -1]


@inline
def _squared_norm(vector: Ints) -> int:
    """As a residue. Plain sums will do unless the vector is very long."""
    total = bits = 0
    for j in range(len(vector)):
        total += load(vector, j) * load(vector, j)
        bits |= abs(load(vector, j))
    if float(bits) * float(bits) * len(vector) < 2.0**62:
        return total
    total = 0
    for value in vector:
        total = add(total, multiply(value, value))
    return total


@kernel
def _squares_about(anchors: Ints, sums: Ints, counts: Ints, squares: Ints) -> Ints:
    """Turn each sum of |x|^2 into that of |x - anchor|^2, which is small enough to read from its residue."""
    for i in range(len(anchors)):
        for j in range(anchors.shape[1]):
            lever = add(multiply(anchors[i, j], counts[i]), residue(-2 * sums[i, j]))
            squares[i] = add(squares[i], multiply(anchors[i, j], lever))
        squares[i] = signed(squares[i])
    return squares
