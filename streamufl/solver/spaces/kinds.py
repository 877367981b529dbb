"""Weighted metric spaces. The offline algorithms reach distances only through these few bulk questions."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from streamufl.arrays import Floats, Ints, sums_by
from streamufl.geometry.copies import distinct_rows
from streamufl.geometry.earth import RADIUS_KM, arcs
from streamufl.geometry.neighbours import TREE_DIMS, nearest
from streamufl.native.solve import Balls, paired_distances, products_to_distances, spatial_order

# Distances held at once by a scan of all pairs: larger blocks suit BLAS, smaller ones the cache.
BLOCK_ENTRIES = 1 << 21
# A squared distance this small beside the squared norms has lost digits to cancellation, and is redone.
CANCELLATION = 1e-4
# Past this share of a matrix's columns, copying whole rows is quicker than picking entries.
WHOLE_ROWS = 0.1
# Matches that a tree gathers before it hands them over.
CHUNK = 1 << 18

Matches = tuple[Ints, Ints, Floats]


class Space(ABC):
    """Points numbered from 0, with weights. `rows` and `columns` are arrays of those numbers."""

    weights: Floats
    # Each point's distance to the existing facilities, if there are any. Only the ambient bound heeds it.
    fallbacks: Floats | None = None

    @property
    def indexed(self) -> bool:
        """Are near points found without measuring every pair?"""
        return False

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def fewest_facilities(self) -> int:
        """How many must open, if any point has weight."""
        return int(self.fallbacks is None)

    @cached_property
    def everyone(self) -> Ints:
        return np.arange(len(self))

    def subspace(self, rows: Ints, weights: Floats) -> Self:
        """The given points alone, with new weights."""
        raise NotImplementedError

    def weighing(self, weights: Floats) -> Self:
        """The same points with other weights."""
        other = copy.copy(self)
        other.weights = weights
        return other

    def merged(self) -> tuple[Self, Ints]:
        """The same problem, in a form that is quicker to solve, and the rows that stand for its points."""
        return self, self.everyone

    def paired(self, rows: Ints, columns: Ints) -> Floats:
        """The distance from each row to the column in the same position."""
        raise NotImplementedError

    @abstractmethod
    def blocks(self, rows: Ints, columns: Ints) -> Iterator[tuple[slice, Floats]]:
        """The table of distances from rows to columns, a slice of the rows at a time."""

    def nearest(self, rows: Ints, columns: Ints, count: int = 1) -> tuple[Ints, Floats]:
        """For each row, the positions in `columns` of its `count` nearest, nearest first, and how far."""
        count = min(count, len(columns))
        positions, distances = np.empty((len(rows), count), np.int64), np.empty((len(rows), count))
        for span, block in self.blocks(rows, columns):
            best = block.argmin(axis=1)[:, None] if count == 1 else block.argpartition(count - 1)[:, :count]
            near = np.take_along_axis(block, best, 1)
            order = near.argsort()
            positions[span], distances[span] = (np.take_along_axis(a, order, 1) for a in (best, near))
        return positions, distances

    def within(self, rows: Ints, columns: Ints, radius: float) -> Ints:
        """Every (position in rows, position in columns) at most `radius` apart, sorted by the first."""
        pairs = [
            np.argwhere(block <= radius) + np.array([span.start, 0])
            for span, block in self.blocks(rows, columns)
        ]
        return np.concatenate([np.empty((0, 2), np.int64), *pairs])

    def reached(self, rows: Ints, columns: Ints, radii: Floats) -> Iterator[Matches]:
        """For runs of rows: how many columns are nearer to each than their radius, which, and how far."""
        for _, block in self.blocks(rows, columns):
            inside = block < radii
            places = np.flatnonzero(inside)
            yield np.count_nonzero(inside, axis=1), places % len(columns), block.take(places)


class Matrix(Space):
    """Distances looked up in a symmetric table. Nothing relies on the triangle inequality for validity."""

    def __init__(self, table: Floats, weights: Floats) -> None:
        self.table, self.weights = table, weights

    def subspace(self, rows: Ints, weights: Floats) -> Self:
        return type(self)(self.table[np.ix_(rows, rows)], weights)

    def paired(self, rows: Ints, columns: Ints) -> Floats:
        return self.table[rows, columns].astype(np.float64)

    def blocks(self, rows: Ints, columns: Ints) -> Iterator[tuple[slice, Floats]]:
        whole_rows = len(columns) > WHOLE_ROWS * len(self)
        for span in spans(len(rows), len(self) if whole_rows else len(columns)):
            block = (
                self.table[rows[span]].take(columns, 1)
                if whole_rows
                else self.table[np.ix_(rows[span], columns)]
            )
            yield span, block.astype(np.float64, copy=False)


class Costs(Space):
    """A table of customers by sites, in which infinity is out of reach. The sites are numbered last.

    It knows no distance between two customers or two sites.
    """

    def __init__(self, table: Floats, weights: Floats) -> None:
        self.table, self.weights = table, np.concatenate([weights, np.zeros(table.shape[1])])

    def blocks(self, rows: Ints, columns: Ints) -> Iterator[tuple[slice, Floats]]:
        customers = len(self.table)
        for span in spans(len(rows), len(columns)):
            if rows[0] < customers:
                block = self.table[np.ix_(rows[span], columns - customers)]
            else:
                block = self.table[np.ix_(columns, rows[span] - customers)].T
            yield span, np.ascontiguousarray(block, np.float64)


class Euclidean(Space):
    """Straight lines between the rows of `points`."""

    def __init__(self, points: Floats, weights: Floats, fallbacks: Floats | None = None) -> None:
        self.points, self.weights, self.fallbacks = points, weights, fallbacks

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def indexed(self) -> bool:
        return self.dim <= TREE_DIMS

    def subspace(self, rows: Ints, weights: Floats) -> Self:
        return type(self)(
            self.points[rows], weights, None if self.fallbacks is None else self.fallbacks[rows]
        )

    def with_sites(self, places: Floats) -> tuple[Self, Ints]:
        """These points followed by the places, which have no weight, and the places' rows."""
        both = type(self)(
            np.concatenate([self.points, places]), np.append(self.weights, np.zeros(len(places)))
        )
        return both, both.everyone[len(self) :]

    def merged(self) -> tuple[Self, Ints]:
        """Copies of a point become one, and neighbours in space become neighbours in memory."""
        rows, copies = distinct_rows(self.points)
        order = spatial_order(self.points[rows]) if self.indexed else rows.argsort()
        weights = sums_by(copies, self.weights)
        merged = self.subspace(rows[order], weights[order])
        if merged.fallbacks is not None and self.fallbacks is not None:  # Copies in a shadow may differ.
            np.minimum.at(merged.fallbacks, order.argsort()[copies], self.fallbacks)
        return merged, rows[order]

    def paired(self, rows: Ints, columns: Ints) -> Floats:
        return self._from_chords(paired_distances(self.points, rows, self.points, columns))

    def blocks(self, rows: Ints, columns: Ints) -> Iterator[tuple[slice, Floats]]:
        targets = self.points[columns]
        centre = targets.mean(axis=0)
        targets -= centre
        target_norms = np.einsum("ij,ij->i", targets, targets)
        for span in spans(len(rows), max(len(columns), self.dim)):
            sources = self.points[rows[span]] - centre
            block = sources @ targets.T
            norms = np.einsum("ij,ij->i", sources, sources)
            products_to_distances(block, norms, target_norms, self.points, rows[span], columns, CANCELLATION)
            yield span, self._from_chords(block)

    def nearest(self, rows: Ints, columns: Ints, count: int = 1) -> tuple[Ints, Floats]:
        points = self.points if rows is self.everyone else self.points[rows]
        positions, chords = nearest(points, self.points[columns], min(count, len(columns)))
        return positions, self._from_chords(chords)

    def within(self, rows: Ints, columns: Ints, radius: float) -> Ints:
        if not self.indexed:
            return super().within(rows, columns, radius)
        reach = np.nextafter(self._to_chords(np.full(len(columns), radius)), np.inf)
        counts, ends, _ = Balls(self.points[columns], reach).holding(
            self.points[rows], len(rows) * len(columns)
        )
        return np.column_stack([np.repeat(np.arange(len(rows)), counts), ends])

    def reached(self, rows: Ints, columns: Ints, radii: Floats) -> Iterator[Matches]:
        if not self.indexed:
            yield from super().reached(rows, columns, radii)
            return
        points, balls = self.points[rows], Balls(self.points[columns], self._to_chords(radii))
        while len(points):
            counts, ends, chords = balls.holding(points, CHUNK)
            yield counts, ends, self._from_chords(chords)
            points = points[len(counts) :]

    def _from_chords(self, chords: Floats) -> Floats:
        return chords

    def _to_chords(self, distances: Floats) -> Floats:
        return distances


class GreatCircle(Euclidean):
    """Kilometres along the Earth between Earth-centred points. Arcs rank as chords do, and are no shorter."""

    def _from_chords(self, chords: Floats) -> Floats:
        return arcs(chords)

    def _to_chords(self, distances: Floats) -> Floats:
        angles = np.minimum(distances / (2 * RADIUS_KM), np.pi / 2)
        return np.where(angles < np.pi / 2, 2 * RADIUS_KM * np.sin(angles), np.inf)


def spans(rows: int, width: int) -> Iterator[slice]:
    """Cut `rows` rows of `width` entries into blocks that fit `BLOCK_ENTRIES`."""
    step = max(1, BLOCK_ENTRIES // max(1, width))
    return (slice(start, start + step) for start in range(0, rows, step))
