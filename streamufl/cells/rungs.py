"""The cells of a rung. A point of depth 2L or 2L+1 goes to one cell of level L, of side f / (c * 4^L).

    flat row   [1, key (m words), offset in the cell (m words), squared offset + hash of the key]
    wide row   [1, key (g words), position (m words), squared position, hash of the key]

Offsets and positions count in steps of a cell's side / STEPS. The key's first word also holds the level.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.field import add, all_signed, mix, multiply, residue, signed
from streamufl.cells.intrinsics import float_bits, load, power_of_two, shift_right, store
from streamufl.cells.layout import Lane, Layout
from streamufl.jit import inline, kernel

# Steps along a cell's side: more places a centroid better, and leaves fewer bits for the count.
STEPS = 512
LEVEL_BITS = 5
DEEPEST_LEVEL = 20
# Far from the origin a point goes no deeper than its cell's index has this many bits. A wide row needs more
# room, because its sums are of whole positions.
FLAT_INDEX_BITS, WIDE_INDEX_BITS = 50, 38
# A wide cell's sum of squares about its centroid is random when its sums have wrapped around, so above this.
WRAPPED = 2**56


class Cells(NamedTuple):
    """Decoded cells, in the sketch's own space."""

    levels: Ints
    keys: Ints
    counts: Ints
    centroids: Floats
    variances: Floats  # Mean squared distance from the centroid.
    sides: Floats


def cell_rows(layout: Layout, rung: Lane, points: Floats, grid: Floats, depths: Ints) -> tuple[Ints, Ints]:
    """The rows and their hashes. `grid` holds the points in the grid's space, in opening costs."""
    if layout.flat:
        return _flat_rows(grid, depths, rung.scale, tuple(rung.salts))
    return _wide_rows(grid, depths, rung.scale, rung.salts, points, 1 / layout.settings.opening_cost)


def cells_from(rows: Ints, layout: Layout, rung: Lane) -> Cells | None:
    """The cells in peeled rows, or None if their sums outgrew a word."""
    opening_cost = layout.settings.opening_cost
    counts, keys = rows[:, 0], rows[:, 1 : 1 + rung.key_width].copy()
    levels = keys[:, 0] & (2**LEVEL_BITS - 1)
    keys[:, 0] >>= LEVEL_BITS
    sides = opening_cost * np.exp2(-rung.scale - 2.0 * levels)
    sums = all_signed(rows[:, 1 + rung.key_width :][:, : layout.dim])
    steps = sums / counts[:, None]
    if layout.flat:
        variances = rows[:, -1] / counts - (steps**2).sum(axis=1)
        centroids = (keys + 0.5 + (steps + 0.5) / STEPS) * sides[:, None] - layout.shift * opening_cost
    else:
        anchors = np.rint(steps).astype(np.int64)
        squares = _squares_about(anchors, sums, counts.copy(), rows[:, -2].copy())
        if ((squares < 0) | (squares > WRAPPED)).any():
            return None
        variances = squares / counts - ((steps - anchors) ** 2).sum(axis=1)
        centroids = steps * (sides[:, None] / STEPS)
    return Cells(levels, keys, counts, centroids, np.maximum(variances, 0) * (sides / STEPS) ** 2, sides)


@inline
def cell_hash(total: int) -> int:
    """From the sum of a key's words, each times its salt, to 62 bits."""
    return shift_right(mix(total), 2)


@inline
def _level(depth: int, extent: float, spare_bits: int) -> int:
    """The level of a point whose largest coordinate is `extent`."""
    return max(0, min(depth >> 1, (spare_bits - ((float_bits(extent) >> 52) - 1023)) >> 1, DEEPEST_LEVEL))


@kernel
def _flat_rows(grid: Floats, depths: Ints, scale: int, salts: tuple[int, ...]) -> tuple[Ints, Ints]:
    """One row for each point of up to three dimensions."""
    count, dim = len(grid), len(salts) - 1
    width = 2 * dim + 2
    rows, hashes = np.empty((count, width), np.int64), np.empty(count, np.int64)
    for i in range(count):
        extent = 1.0
        for j in range(dim):
            extent = max(extent, abs(load(grid, i * dim + j)))
        level = _level(load(depths, i), extent, FLAT_INDEX_BITS - scale)
        zoom, total, square = power_of_two(scale + 2 * level), salts[dim], 0
        for j in range(dim):
            position = load(grid, i * dim + j) * zoom
            corner = np.floor(position)
            key = int(corner) << LEVEL_BITS | level if j == 0 else int(corner)
            offset = int((position - corner) * STEPS) - STEPS // 2
            store(rows, i * width + 1 + j, key)
            store(rows, i * width + 1 + dim + j, offset)
            total += key * salts[j]
            square += offset * offset
        store(rows, i * width, 1)
        store(rows, i * width + width - 1, cell_hash(total) + square)
        store(hashes, i, cell_hash(total))
    return rows, hashes


@kernel
def _wide_rows(
    grid: Floats, depths: Ints, scale: int, salts: Ints, points: Floats, unit: float
) -> tuple[Ints, Ints]:
    """One row for each point of more than three dimensions."""
    count, grid_dim, dim = len(grid), grid.shape[1], points.shape[1]
    rows, hashes = np.empty((count, grid_dim + dim + 3), np.int64), np.empty(count, np.int64)
    for i in range(count):
        extent = 1.0
        for j in range(grid_dim):
            extent = max(extent, abs(grid[i, j]))
        level = _level(depths[i], extent, WIDE_INDEX_BITS - scale)
        zoom, total = power_of_two(scale + 2 * level), salts[grid_dim]
        for j in range(grid_dim):
            key = int(np.floor(grid[i, j] * zoom))
            rows[i, 1 + j] = key << LEVEL_BITS | level if j == 0 else key
            total += rows[i, 1 + j] * salts[j]
        position = rows[i, 1 + grid_dim : -2]
        for j in range(dim):
            steps = np.rint(load(points, i * dim + j) * unit * (zoom * STEPS))
            store(position, j, int(min(max(steps, -(2.0**61)), 2.0**61)))
        rows[i, 0], rows[i, -2], rows[i, -1] = 1, _squared_norm(position), cell_hash(total)
        hashes[i] = rows[i, -1]
    return rows, hashes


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
    """Turn each sum of |x|^2 into the sum of |x - anchor|^2, which is small enough to read from its residue."""
    for i in range(len(anchors)):
        for j in range(anchors.shape[1]):
            lever = add(multiply(anchors[i, j], counts[i]), residue(-2 * sums[i, j]))
            squares[i] = add(squares[i], multiply(anchors[i, j], lever))
        squares[i] = signed(squares[i])
    return squares
