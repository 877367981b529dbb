"""From a caller's points, weights and metric to a checked `Space`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from streamufl.arrays import Flags, Floats, plain
from streamufl.errors import InputError
from streamufl.geometry.earth import to_cartesian
from streamufl.geometry.points import as_numbers, as_table, check_range, is_table
from streamufl.solver import LARGEST
from streamufl.solver.spaces import Costs, Euclidean, GreatCircle, Matrix, Space, spans

Metric = str | Callable[[Any, Any], float]
METRICS = ("euclidean", "great_circle", "precomputed", "costs")

# A matrix may miss symmetry and a zero diagonal by this share of its largest entry: float32 rounding.
# The smaller of two mirror entries then counts.
MATRIX_TOLERANCE = 1e-6
# A callable is asked about every pair and its answers are stored: 200 million calls and 3.2 GB here.
CALLABLE_POINTS = 20_000


def make_space(points: Any, weights: ArrayLike | None = None, metric: Metric = "euclidean") -> Space:
    """Check the input and wrap it. `points` holds coordinates, a matrix, or the callable's items."""
    if callable(metric):
        items = _items(points)
        checked_weights = _weights(weights, len(items))
        return Matrix(_tabulate(items, metric), checked_weights)
    if not isinstance(metric, str) or metric not in METRICS:
        raise InputError(f"metric must be one of {', '.join(METRICS)} or a function, not {metric!r}")
    if metric == "costs":
        table = _costs(points)
        return Costs(table, _weights(weights, len(table)))
    if metric == "precomputed":
        table = _matrix(points)
        return Matrix(table, _weights(weights, len(table)))
    coordinates = checked_points(points, 2 if metric == "great_circle" else None)
    checked_weights = _weights(weights, len(coordinates))
    if metric == "euclidean":
        return Euclidean(coordinates, checked_weights)
    return GreatCircle(to_cartesian(coordinates), checked_weights)


def checked_points(points: Any, dim: int | None = None) -> Floats:
    coordinates = plain(as_table(points, dim), np.float64)
    check_range(coordinates, LARGEST)
    return coordinates


def _require(good: Flags, values: Floats, complaint: str, first_row: int = 0) -> None:
    """Refuse the first entry that is not good, naming its row, and its column if it has one."""
    if not good.all():
        place = np.unravel_index(good.argmin(), good.shape)
        column = f" in column {place[1]}" if len(place) > 1 else ""
        raise InputError(complaint.format(f"{values[place]:g}{column}"), first_row + int(place[0]))


def _weights(weights: ArrayLike | None, count: int) -> Floats:
    if weights is None:
        return np.ones(count)
    array = as_numbers(weights, "weights")
    if array.shape not in ((), (count,)):
        raise InputError(f"weights must have shape ({count},), one for each point, not {array.shape}")
    array = np.broadcast_to(array, count).astype(np.float64)
    _require((array >= 0) & (array <= LARGEST), array, f"weight {{}} is not a number from 0 to {LARGEST:g}")
    return array


def _costs(costs: Any) -> Floats:
    table = as_numbers(costs, "costs") if isinstance(costs, np.ndarray | list | tuple) else as_table(costs)
    table = table if table.dtype == np.float32 else table.astype(np.float64, copy=False)
    if table.ndim != 2 or not table.shape[1]:
        raise InputError(
            f"costs need a row for each customer and a column for each site, not the shape {table.shape}"
        )
    for span in spans(*table.shape):
        usable = (table[span] >= 0) & ((table[span] <= np.float64(LARGEST)) | (table[span] == np.inf))
        complaint = (
            f"cost {{}} is neither a number from 0 to {LARGEST:g} nor infinity, which means unreachable"
        )
        _require(usable, table[span], complaint, span.start)
    return table


def _matrix(distances: Any) -> Floats:
    table = as_table(distances) if is_table(distances) else as_numbers(distances, "precomputed distances")
    table = table if table.dtype == np.float32 else table.astype(np.float64, copy=False)
    if table.size == 0 and table.ndim and len(table) == 0:
        return np.empty((0, 0))
    if table.ndim != 2 or table.shape[0] != table.shape[1]:
        hint = "; expand a condensed one with scipy's squareform" if table.ndim == 1 else ""
        raise InputError(f"a precomputed matrix must be square, not of shape {table.shape}{hint}")
    for span in spans(*table.shape):
        _require_distances(table[span], span.start)
    slack = MATRIX_TOLERANCE * table.max()
    _require(table.diagonal() <= slack, table.diagonal(), "the distance from a point to itself is {}, not 0")
    symmetric = True
    for span in spans(*table.shape):
        block, mirror = table[span, : span.stop], table[: span.stop, span].T
        if not np.array_equal(block, mirror):
            complaint = "distance {} differs from its mirror image, but the matrix must be symmetric"
            _require(np.abs(block - mirror) <= slack, block, complaint, span.start)
            symmetric = False
    return table if symmetric else np.minimum(table, table.T)


def _require_distances(block: Floats, first_row: int) -> None:
    usable = (block >= 0) & (block <= np.float64(LARGEST))
    _require(usable, block, f"distance {{}} is not a number from 0 to {LARGEST:g}", first_row)


def _items(points: Any) -> list[Any]:
    """What the callable will be given: the rows of an array or table, or the elements of a sequence."""
    try:
        items = list(np.asarray(points) if hasattr(points, "__array__") else points)
    except TypeError:
        raise InputError(f"points must be a sequence, not {type(points).__name__}") from None
    if len(items) > CALLABLE_POINTS:
        raise InputError(
            f"a metric function is called for every pair, so it takes at most {CALLABLE_POINTS:,} points, "
            f"not {len(items):,}; use coordinates or a precomputed matrix"
        )
    return items


def _tabulate(items: list[Any], metric: Callable[[Any, Any], float]) -> Floats:
    table = np.zeros((len(items), len(items)))
    for row in range(1, len(items)):
        answers = as_numbers([metric(items[row], other) for other in items[:row]], "the metric's answers")
        if answers.size != row:
            raise InputError(
                f"the metric must return one number, not an array of shape {answers.shape[1:]}", row
            )
        _require_distances(answers.reshape(1, row), row)
        table[row, :row] = table[:row, row] = answers.ravel()
    return table
