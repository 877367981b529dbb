"""Rows of [count, a cell's packed indices, seal], in and out of the tables.

From the top, the seal holds the cell's side, a mark that tells apart the points and ids within one cell, and
bits of the row's hash, which prove that a slot holds a single row.
"""

from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Rows
from streamufl.cells.batch import ID_BITS
from streamufl.cells.compact.layout import FINEST_STEP, Grid
from streamufl.cells.tables.field import LOW_63_BITS, inverse, mix, multiply, signed
from streamufl.cells.tables.intrinsics import (
    float_bits,
    leading_zeros,
    load,
    power_of_two,
    shift_right,
    store,
)
from streamufl.cells.tables.lanes import PROBES, Lane, Table
from streamufl.cells.tables.peeling import Peeled, peeled, take_rows
from streamufl.cells.tables.table import LOOKAHEAD, Chunk, add_rows
from streamufl.jit import inline, kernel

MARK_BITS, CHECK_BITS = 20, 35
# Adding this leaves the nearest whole number in a float's low bits.
_ROUNDER = 1.5 * 2.0**52


class Encoded(NamedTuple):
    rows: Ints
    hashes: Ints
    depths: Ints


class Decoded(NamedTuple):
    centres: Rows  # Wrapped, if the grid wraps.
    counts: Ints
    sides: Floats
    marks: Ints


def encode(points: Floats, marks: Ints, grid: Grid, lane: Lane) -> Encoded:
    """The cells of the points' first `grid.dim` coordinates."""
    count = len(points)
    encoded = Encoded(
        np.empty((count, lane.width), np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    )
    _encode(points, marks, grid, lane.salts, encoded)
    return encoded


def add(arena: Ints, lane: Lane, encoded: Encoded, counts: Ints) -> None:
    """The rows are used up."""
    _add(arena, lane.places, encoded, counts)


def peel(arena: Ints, lane: Lane, table: Table) -> Peeled:
    return peeled(lane.slots(arena, table), lambda slots: _take(slots, lane.salts))


def decode(rows: Ints, grid: Grid, centres: Rows) -> Decoded:
    """Into `centres`, and in an order that depends on the rows alone."""
    order = rows[:, -1].argsort(kind="stable")
    seals = rows[order, -1]
    sides = np.exp2((seals >> MARK_BITS + CHECK_BITS) + FINEST_STEP)
    _decode(rows, order, sides, grid.bits, centres)
    return Decoded(centres, rows[order, 0], sides, seals >> CHECK_BITS & 2**MARK_BITS - 1)


@kernel
def names_of(points: Floats, tags: Ints, salt: int) -> Ints:
    """A hash of each point's exact coordinates and its id."""
    count, dim = points.shape
    names = np.empty(count, np.int64)
    for i in range(count):
        total = 0
        for axis in range(dim):
            bits = float_bits(load(points, i * dim + axis) + 0.0)
            total += bits ^ shift_right(bits, 1 + axis % 32)
        names[i] = mix(mix(total ^ salt) + (tags[i] & 2**ID_BITS - 1))
    return names


@kernel
def in_regions(
    points: Floats, names: Ints, side: float, shift: Floats, halvings: int, salt: int, least: int
) -> tuple[Ints, Ints]:
    """The points that are kept, at one in 2**halvings, in regions at least so deep; and those depths."""
    kept, depths, count = np.empty(len(points), np.int64), np.empty(len(points), np.int64), 0
    for i in range(len(points)):
        if (names[i] >> MARK_BITS) & (1 << halvings) - 1 == 0:
            hashed = salt
            for axis in range(len(shift)):
                hashed = mix(hashed + float_bits(np.floor(points[i, axis] / side + shift[axis]) + 0.0))
            kept[count], depths[count] = i, leading_zeros(hashed | 1)
            count += depths[count] >= least
    return kept[:count], depths[:count]


@kernel
def _encode(points: Floats, marks: Ints, grid: Grid, salts: Ints, encoded: Encoded) -> None:
    """Word j of a row holds the indices j, j + words, j + 2 words and so on."""
    rows, hashes, depths = encoded
    width, stride = rows.shape[1], points.shape[1]
    words, mask = width - 2, (1 << grid.bits) - 1
    for i in range(len(points)):
        largest: Any = 0
        for axis in range(grid.dim):
            largest = max(largest, np.int32(float_bits(load(points, i * stride + axis) * 1.01) >> 52 & 2047))
        step = min(max(largest - 1021 - grid.bits, grid.finest), grid.coarsest)
        scale, start = power_of_two(-step), i * width + 1
        for word in range(words):
            store(rows, start + word, 0)
        for first in range(0, grid.dim, words):
            up = first // words * grid.bits
            for word in range(min(words, grid.dim - first)):
                index = float_bits(load(points, i * stride + first + word) * scale + _ROUNDER) & mask
                store(rows, start + word, load(rows, start + word) | index << up)
        head = (step - FINEST_STEP) << MARK_BITS | marks[i] & 2**MARK_BITS - 1
        hashed = _hash(rows, start, words, head, salts)
        rows[i, 0], rows[i, -1] = 1, head << CHECK_BITS | hashed & 2**CHECK_BITS - 1
        hashes[i], depths[i] = hashed, leading_zeros(mix(hashed) | 1)


@inline
def _hash(rows: Ints, start: int, words: int, head: int, salts: Ints) -> int:
    total = head * load(salts, words)
    for word in range(words):
        packed = load(rows, start + word)
        total += (packed ^ packed >> 29) * load(salts, word)
    return mix(total + load(salts, words + 1)) & LOW_63_BITS


@kernel
def _add(arena: Ints, tables: Ints, encoded: Encoded, counts: Ints) -> None:
    """Add each row, times its count, to the table of its depth."""
    rows, hashes, depths = encoded
    places = np.zeros((PROBES, len(rows) + LOOKAHEAD), np.int64)
    add_rows(arena, tables, Chunk(rows, hashes, places), rows.shape[1], depths, counts)


@kernel
def _take(slots: Ints, salts: Ints) -> Ints:
    """Take out every row that can be reached."""
    return take_rows(slots, _read, salts)


@inline
def _read(slot: Ints, row: Ints, salts: Ints) -> tuple[int, bool]:
    count = row[0] = signed(slot[0])
    reciprocal = inverse(count)
    for word in range(1, len(slot)):
        row[word] = slot[word] if count == 1 else multiply(slot[word], reciprocal)
    hashed = _hash(row, 1, len(row) - 2, row[-1] >> CHECK_BITS, salts)
    return hashed, (hashed ^ row[-1]) & 2**CHECK_BITS - 1 == 0


@kernel
def _decode(rows: Ints, order: Ints, sides: Floats, bits: int, centres: Rows) -> None:
    """Unpack the indices, as signed numbers."""
    words, dim = rows.shape[1] - 2, centres.shape[1]
    for i, row in enumerate(order):
        for first in range(0, dim, words):
            up = 64 - (first // words + 1) * bits
            for word in range(min(words, dim - first)):
                centres[i, first + word] = (rows[row, 1 + word] << up >> 64 - bits) * sides[i]
