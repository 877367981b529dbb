"""The arithmetic that kernels share."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from streamufl.arrays import Floats, Ints, Rows, Words
from streamufl.geometry.points import check_directions
from streamufl.jit import inline, kernel


def _add_in_any_order(_context: Any, total: Any, term: Any) -> Any:
    """An addition that the compiler may reorder, so that a sum over many coordinates is vectorised."""
    kind = max(total, term)
    return kind(kind, kind), lambda _c, builder, _s, terms: builder.fadd(*terms, flags=("reassoc",))


add_in_any_order: Any = intrinsic(_add_in_any_order)


@inline
def squared_distance(these: Floats, i: int, those: Floats, j: int) -> float:
    """Between row i of one array and row j of another, in the precision of the finer."""
    total = these.dtype.type(0)
    for axis in range(these.shape[1]):
        gap = these[i, axis] - those[j, axis]
        total = add_in_any_order(total, gap * gap)
    return total


@kernel
def lengths(points: Rows) -> Floats:
    """Added up in one order, so that a row's length has the same bits in any batch and on any machine."""
    count, dim = points.shape
    found = np.empty(count)
    for i in range(count):
        a = b = c = d = 0.0
        for axis in range(0, dim - 3, 4):
            a += np.float64(points[i, axis]) ** 2
            b += np.float64(points[i, axis + 1]) ** 2
            c += np.float64(points[i, axis + 2]) ** 2
            d += np.float64(points[i, axis + 3]) ** 2
        for axis in range(dim & -4, dim):
            a += np.float64(points[i, axis]) ** 2
        found[i] = np.sqrt(a + b + (c + d))
    return found


def unit_rows(points: Floats) -> Floats:
    check_directions(points)
    return points / lengths(points)[:, None]


@kernel
def distances_to(points: Rows, targets: Rows, labels: Ints) -> Floats:
    """From each point to the target with its label."""
    found = np.empty(len(points))
    for i, label in enumerate(labels):
        found[i] = np.sqrt(squared_distance(points, i, targets, label))
    return found


@inline
def copy_row(source: Floats, i: int, target: Floats, j: int) -> None:
    """Row i of the source becomes row j of the target."""
    for axis in range(source.shape[1]):
        target[j, axis] = source[i, axis]


@inline
def scramble(word: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def uniform(generator: Words) -> float:
    """The next number in [0, 1) from a one-word generator."""
    generator[0] += np.uint64(0x9E3779B97F4A7C15)
    return (scramble(generator[0]) >> np.uint64(11)) * 2.0**-53
