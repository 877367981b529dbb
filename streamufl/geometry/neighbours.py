"""Each point's nearest targets: exactly, or nearly so in about linear time.

Matrix products only rule targets out. Every distance that is returned was measured from differences, so an
offset from the origin costs no accuracy.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamufl.arrays import Floats, Ints, Rows, plain
from streamufl.native.solve import lifted, rank_by_floors, rank_by_tree

# A plain scan beats a matrix product up to this many targets, or this many point-target coordinates.
SCAN_TARGETS = 12
SCAN_WORK = 100_000
# A k-d tree prunes well up to this dimension; above it a matrix product is faster.
TREE_DIMS = 8
# Entries in one block of the matrix product: larger blocks call BLAS less often and fall out of cache.
BLOCK_ENTRIES = 1 << 19
# `nearby` deals the targets into lists of about this length, and each point searches this many of them. More
# of either miss fewer neighbours, and take longer in proportion. It scans up to `FEW` targets whole.
LIST_LENGTH, PROBES = 250, 6
FEW = 2 * LIST_LENGTH * PROBES
# The lists' centres come from so many steps of k-means, on a sample of so many targets a list.
LIST_STEPS, LIST_SAMPLE = 3, 32
# Coordinates of these magnitudes can be squared in single precision.
SINGLE_RANGE = 1e-9, 1e15


class Ranking(NamedTuple):
    """The best targets so far for each point, nearest first."""

    labels: NDArray[np.int32]
    squares: Floats


def measurable(points: Rows) -> Rows:
    """The points for a kernel: float32 if they are wide float32 of a safe magnitude, and else float64."""
    single = points.dtype == np.float32 and points.size and points.shape[1] > TREE_DIMS
    single = single and SINGLE_RANGE[0] < max(points.max(), -points.min()) < SINGLE_RANGE[1]
    return plain(points, np.float32 if single else np.float64)


def assign(points: Rows, facilities: Rows) -> tuple[Ints, Floats]:
    """Each point's nearest facility and its distance; -1 and infinity if there are no facilities."""
    labels, distances = nearest(points, facilities, 1)
    return labels[:, 0], distances[:, 0]


def nearest(points: Rows, targets: Rows, count: int) -> tuple[Ints, Floats]:
    """Labels and distances, each (n, count), of the nearest targets in order; -1 and infinity pad."""
    labels, distances = _search(measurable(points), measurable(targets), count, None)
    return labels.astype(np.int64), distances


def nearby(points: Rows, targets: Rows, count: int, seed: int = 0) -> tuple[NDArray[np.int32], Floats]:
    """Like `nearest`, but among many wide targets it misses some, and is then about linear in time.

    A target that is much nearer than most is seldom missed. `nearby(points, points, k + 1)` is a graph of k
    neighbours, after each point itself or a copy of it.
    """
    same, points = points is targets, measurable(points)
    rng = np.random.default_rng(seed) if points.shape[1] > TREE_DIMS else None
    return _search(points, points if same else measurable(targets), count, rng)


def _search(points: Rows, targets: Rows, count: int, rng: "np.random.Generator | None") -> tuple[Any, Floats]:
    found = Ranking(np.full((len(points), count), -1, np.int32), np.full((len(points), count), np.inf))
    rows, columns = np.arange(len(points)), np.arange(len(targets))
    if points.shape[1] <= TREE_DIMS:
        rank_by_tree(points, targets, found)
    elif rng is None:
        _scan(points, rows, targets, columns, found)
    else:
        _probe(points, rows, targets, columns, found, rng)
    return found.labels, np.sqrt(found.squares, out=found.squares)


def _probe(
    points: Rows, rows: Ints, targets: Rows, columns: Ints, found: Ranking, rng: "np.random.Generator"
) -> None:
    """Rank for each of `rows` only those `columns` that lie in its nearest clusters.

    A cluster that is still large is clustered again.
    """
    if len(columns) <= FEW or len(rows) <= LIST_LENGTH:
        return _scan(points, rows, targets, columns, found)
    centres = _list_centres(targets[rng.choice(columns, len(columns) // LIST_LENGTH * LIST_SAMPLE)], rng)
    asking = points if len(rows) == len(points) else points[rows]
    probes = _search(asking, centres, PROBES, rng)[0]
    listed = targets if len(columns) == len(targets) else targets[columns]
    homes = probes[:, 0] if listed is asking else _search(listed, centres, 1, rng)[0]
    del asking, listed
    for visits, members in zip(_places(probes, len(centres)), _places(homes, len(centres)), strict=True):
        if 2 * len(members) > len(columns):  # Clustering did not separate these targets.
            _scan(points, rows[visits // PROBES], targets, columns[members], found)
        else:
            _probe(points, rows[visits // PROBES], targets, columns[members], found, rng)


def _places(labels: NDArray[np.int32], count: int) -> list[Ints]:
    """For each label below `count`, the positions at which it occurs in the flattened array."""
    keys = (labels.ravel() + 1).astype(np.min_scalar_type(count))  # Short keys are sorted in linear time.
    return np.split(keys.argsort(kind="stable"), np.bincount(keys, minlength=count + 1).cumsum())[1:-1]


def _list_centres(sample: Rows, rng: "np.random.Generator") -> Rows:
    centres = sample[::LIST_SAMPLE].copy()
    for _ in range(LIST_STEPS):
        homes = _search(sample, centres, 1, rng)[0]
        for centre, members in zip(centres, _places(homes, len(centres)), strict=True):
            centre += (sample[members] - centre).sum(axis=0) / (len(members) + 1)
    return centres


def _scan(points: Rows, rows: Ints, targets: Rows, columns: Ints, found: Ranking) -> None:
    """Rank all `columns` for each of `rows`.

    A matrix product gives lower bounds on the squared distances, so that few need to be measured exactly.
    """
    dim, width = points.shape[1], len(columns)
    if width <= SCAN_TARGETS or len(rows) * width * dim <= SCAN_WORK:
        return rank_by_floors(points, rows, targets, columns, np.empty((0, 0), np.float32), 1.0, found)
    sample = targets[columns[:: 1 + len(columns) // 15]].astype(np.float64)
    origin = np.sort(sample, axis=0)[len(sample) // 2]
    scale = 1 / max(float(np.abs(sample - origin).max()), 1e-150)
    right = lifted(targets, columns, origin, -scale, False)
    step = max(128, BLOCK_ENTRIES // max(width, dim))
    for start in range(0, len(rows), step):
        block = rows[start : start + step]
        floors = lifted(points, block, origin, scale, True) @ right.T
        rank_by_floors(points, block, targets, columns, floors, scale * scale / 2, found)
