"""Where the weight lies within each coarse cell, however unevenly the points share it.

A cell is halved again and again, along each axis in turn. A split's balance is the weight above it less the
weight below. Every balance is added, with a random sign, to three of one array's counters: a count sketch.
The large balances stand out from the noise of the small ones, so the tree can be read wherever it is heavy.
"""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.cells.compact.layout import COARSE_STEP, SPLIT_LEVELS
from streamufl.cells.tables.field import add, all_signed, mix, residue
from streamufl.cells.tables.intrinsics import load, prefetch, shift_right, store
from streamufl.cells.tables.lanes import PROBES
from streamufl.jit import inline, kernel

# Counters for each split that is read. Fewer read finer cells, and begin to read the noise.
COUNTERS_PER_SPLIT = 3
# The most splits that are read, which bounds a query's time.
MOST_SPLITS = 500_000
# A weight under this many times the noise is taken for none. Less scatters weight, and more gathers it.
FAINT = 1.5
# Readings of the whole tree, each of which takes noise out of the next.
PASSES = 14


class Leaves(NamedTuple):
    centres: Floats
    sides: Floats  # Along each axis.
    weights: Floats
    noise: float  # Of a weight.


class Halves(NamedTuple):
    """Cells in the order in which they were found. Those that are split have two children, side by side."""

    names: Ints  # A hash of the cell, as of the last time that all its sides were equal,
    paths: Ints  # and after a leading 1, the halves that were taken since.
    depths: Ints
    children: Ints  # The first, or 0.
    weights: Floats
    balances: Floats
    centres: Floats


@kernel
def add_splits(counters: Ints, points: Floats, counts: Ints, salt: int) -> None:
    """A level's splits share a cache line in each probe. All of a point's lines are asked for first."""
    dim = points.shape[1]
    places, signs = np.empty((2, SPLIT_LEVELS * dim * PROBES), np.int64)
    scaled, steps = np.empty(dim), np.empty(dim, np.int64)
    for i, count in enumerate(counts):
        for axis in range(dim):
            scaled[axis] = points[i, axis] * 2.0**-COARSE_STEP
            within = scaled[axis] - np.rint(scaled[axis]) + 0.5
            steps[axis] = min(int(within * 2**SPLIT_LEVELS), 2**SPLIT_LEVELS - 1)
        name, found = _root(scaled, salt), 0
        for level in range(SPLIT_LEVELS - 1, -1, -1):
            path = 1
            for axis in range(dim):
                half = load(steps, axis) >> level & 1
                for probe in range(PROBES):
                    place, sign = _counter(name, path, probe, len(counters))
                    prefetch(counters, place)
                    store(places, found, place)
                    store(signs, found, sign * (2 * half - 1))
                    found += 1
                path = 2 * path + half
            name = mix(name + path)
        for k in range(found):
            place = load(places, k)
            store(counters, place, add(load(counters, place), residue(count * load(signs, k))))


def leaves(counters: Ints, roots: Floats, weights: Floats, salt: int) -> Leaves:
    """Grow the tree from the coarse cells, heavy cells first, as far as the noise and the room allow."""
    rest, (count, dim) = all_signed(counters).astype(np.float64), roots.shape
    room = count + 2 * min(MOST_SPLITS, len(counters) // COUNTERS_PER_SPLIT)
    names, paths, depths, children = np.zeros((4, room), np.int64)
    tree = Halves(names, paths, depths, children, np.zeros(room), np.zeros(room), np.zeros((room, dim)))
    tree.weights[:count], tree.centres[:count], tree.paths[:count] = weights, roots, 1
    _name_roots(tree, count, salt)
    for turn in range(PASSES):
        noise = float(np.quantile(np.abs(rest[: 1 << 16]), 0.6))
        # Heavy cells get the room first.
        least = weights.sum() / room * 2.0 ** (9 - turn)
        count = _read(tree, count, rest, max(least, FAINT * noise), FAINT * noise)
    kept = np.flatnonzero((tree.children[:count] == 0) & (tree.weights[:count] > 0))
    halvings = (tree.depths[kept, None] + dim - 1 - np.arange(dim)) // dim
    return Leaves(tree.centres[kept], np.exp2(COARSE_STEP - halvings), tree.weights[kept], noise)


@inline
def _root(point: Floats, salt: int) -> int:
    name = salt
    for coordinate in point:
        name = mix(name + int(np.rint(coordinate)))
    return name


@inline
def _counter(name: int, path: int, probe: int, size: int) -> tuple[int, int]:
    """Where a split's balance goes, and with what sign."""
    hashed = mix(name + 16 * (probe + 1))
    line = shift_right(shift_right(hashed, 32) * (size >> 3), 32)
    return line << 3 | (hashed ^ path) & 7, (hashed >> 2 + path & 2) - 1


@kernel
def _name_roots(tree: Halves, count: int, salt: int) -> None:
    """As `add_splits` does."""
    for cell in range(count):
        tree.names[cell] = _root(tree.centres[cell] * 2.0**-COARSE_STEP, salt)


@kernel
def _read(tree: Halves, count: int, rest: Floats, least: float, faint: float) -> int:
    """Correct each balance by the median of what is left in its counters. Returns the new number of cells."""
    cell, dim = -1, tree.centres.shape[1]
    places, signs = np.empty(PROBES, np.int64), np.empty(PROBES)
    while (cell := cell + 1) < count:
        weight, depth = tree.weights[cell], tree.depths[cell]
        if not tree.children[cell]:
            if weight < least or weight <= 0 or depth == dim * SPLIT_LEVELS or count + 2 > len(tree.names):
                continue
            tree.children[cell], count = count, count + 2
            _halve(tree, cell)
        for probe in range(PROBES):
            places[probe], signs[probe] = _counter(tree.names[cell], tree.paths[cell], probe, len(rest))
        a, b, c = signs[0] * rest[places[0]], signs[1] * rest[places[1]], signs[2] * rest[places[2]]
        balance = tree.balances[cell] + max(min(a, b), min(max(a, b), c))
        if abs(balance) > weight - faint:
            balance = np.copysign(weight, balance)
        for probe in range(PROBES):
            rest[places[probe]] -= signs[probe] * (balance - tree.balances[cell])
        tree.balances[cell], low = balance, tree.children[cell]
        tree.weights[low], tree.weights[low + 1] = (weight - balance) / 2, (weight + balance) / 2
    return count


@inline
def _halve(tree: Halves, cell: int) -> None:
    dim, depth = tree.centres.shape[1], tree.depths[cell]
    for half in range(2):
        child, path = tree.children[cell] + half, 2 * tree.paths[cell] + half
        is_square = (depth + 1) % dim == 0
        tree.names[child] = mix(tree.names[cell] + path) if is_square else tree.names[cell]
        tree.paths[child], tree.depths[child] = 1 if is_square else path, depth + 1
        for axis in range(dim):
            step = (half - 0.5) * 2.0 ** (COARSE_STEP - 1 - depth // dim) * (axis == depth % dim)
            tree.centres[child, axis] = tree.centres[cell, axis] + step
