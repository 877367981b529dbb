"""Names for the array types that the package passes around, and a few things that numpy spells awkwardly."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[Any]  # Points, in single or double precision.
Ints = NDArray[np.int64]
Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]

Columns = TypeVar("Columns", bound=tuple[Any, ...])


def plain(array: Any, dtype: type) -> NDArray[Any]:
    """In the one memory layout that kernels take, copied only if need be."""
    return np.require(array, dtype, ["C", "A"])


def sums_by(groups: Ints, values: Any, count: int = 0) -> Floats:
    """For each group number, the sum of its values."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def rows_of(columns: Columns, rows: Any) -> Columns:
    """The same rows of every array in a named tuple."""
    return type(columns)(*(column[rows] for column in columns))


def distinct(numbers: Ints) -> tuple[list[int], Ints]:
    """The different numbers in order, and each one's index among them. A narrow range needs no sorting."""
    if not len(numbers):
        return [], numbers
    least = int(numbers.min())
    if int(numbers.max()) - least > 8 * len(numbers):
        found, codes = np.unique(numbers, return_inverse=True)
        return found.tolist(), codes
    counts = np.bincount(steps := numbers - least)
    present = np.flatnonzero(counts)
    counts[present] = np.arange(len(present))
    return (present + least).tolist(), counts[steps]
