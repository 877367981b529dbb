"""The exact nearest facilities of each point, in linear memory."""

import numpy as np

from streamufl.arrays import Floats, Ints, plain
from streamufl.jit import kernel
from streamufl.solver.vectors import squared_distance

# A plain scan beats building an index up to this many facilities, or this many point-facility coordinates.
SCAN_FACILITIES = 32
SCAN_WORK = 100_000
# A k-d tree prunes well up to this dimension; above it a matrix product is faster.
TREE_DIMENSION = 8
# Entries in one block of the matrix product: larger blocks call BLAS less often and fall out of cache.
BLOCK_ENTRIES = 1 << 19


def assign(points: Floats, facilities: Floats) -> tuple[Ints, Floats]:
    """Each point's nearest facility and its distance; -1 and infinity if there are no facilities."""
    labels, distances = nearest(plain(points, np.float64), plain(facilities, np.float64), 1)
    return labels[:, 0], distances[:, 0]


def nearest(points: Floats, facilities: Floats, count: int) -> tuple[Ints, Floats]:
    """Labels and distances, each (n, count), of the nearest facilities in order; -1 and infinity pad."""
    scan = len(facilities) <= max(SCAN_FACILITIES, count) or points.size * len(facilities) <= SCAN_WORK
    if not scan and points.shape[1] <= TREE_DIMENSION:
        from scipy.spatial import KDTree

        distances, labels = KDTree(facilities).query(points, range(1, count + 1))
        return labels.astype(np.int64, copy=False), distances
    labels, squares = np.full((len(points), count), -1), np.full((len(points), count), np.inf)
    if scan:
        _rank(points, facilities, np.empty((0, 0)), labels, squares)
    else:
        _rank_by_products(points, facilities, labels, squares)
    return labels, np.sqrt(squares, out=squares)


def _rank_by_products(points: Floats, facilities: Floats, labels: Ints, squares: Floats) -> None:
    """Let BLAS bound each squared distance from below, rounding included, so that few need measuring."""
    origin = facilities.mean(axis=0)
    shrink = 1 - 4 * (points.shape[1] + 4) * np.finfo(np.float64).eps

    def lifted(rows: Floats, scale: float, norm_column: int) -> Floats:
        lift = np.ones((len(rows), rows.shape[1] + 2))
        centred = np.subtract(rows, origin, out=lift[:, 2:])
        lift[:, norm_column] = shrink * np.einsum("ij,ij->i", centred, centred)
        centred *= scale
        return lift

    right = lifted(facilities, -2.0, 0).T
    step = max(16, BLOCK_ENTRIES // max(facilities.shape))
    for start in range(0, len(points), step):
        block = slice(start, start + step)
        _rank(points[block], facilities, lifted(points[block], 1.0, 1) @ right, labels[block], squares[block])


@kernel
def _rank(points: Floats, facilities: Floats, floors: Floats, labels: Ints, squares: Floats) -> None:
    """Insert each facility in each point's sorted list, unless its floor (if there are any) rules it out."""
    last = labels.shape[1] - 1
    for i in range(len(points)):
        worst = np.inf
        for j in range(len(facilities)):
            if len(floors) and floors[i, j] >= worst:
                continue
            square = squared_distance(points, i, facilities, j)
            if square < worst:
                place = last
                while place > 0 and squares[i, place - 1] > square:
                    squares[i, place], labels[i, place] = squares[i, place - 1], labels[i, place - 1]
                    place -= 1
                squares[i, place], labels[i, place] = square, j
                worst = squares[i, last]
