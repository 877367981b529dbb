"""The arithmetic that the solver's kernels share."""

from typing import Any

import numpy as np
from numba import float64
from numba.extending import intrinsic

from streamufl.arrays import Floats, Words
from streamufl.jit import inline


def _add_in_any_order(_context: Any, _total: Any, _term: Any) -> Any:
    """An addition that the compiler may reorder, so that a sum over many coordinates is vectorised."""
    return float64(float64, float64), lambda _c, builder, _s, terms: builder.fadd(*terms, flags=("reassoc",))


add_in_any_order: Any = intrinsic(_add_in_any_order)


@inline
def squared_distance(these: Floats, i: int, those: Floats, j: int) -> float:
    """Between row i of one array and row j of another."""
    total = 0.0
    for axis in range(these.shape[1]):
        gap = these[i, axis] - those[j, axis]
        total = add_in_any_order(total, gap * gap)
    return total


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
