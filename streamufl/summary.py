"""What a layout hands to the estimators: its bytes, decoded into plain arrays.

Every length and point in a summary is in its `view`, where distances are Euclidean, and every weight is in
the caller's unit. A layout subclasses `Summary` and overrides the parts that it has, each marked `@part`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Rows
from streamufl.settings import Settings
from streamufl.view import View

Part = TypeVar("Part")

# The geometry of a `Tiling`, which is part of the classic file format.
# Cells along one opening cost at level 0, and along a block. Each level's cells are a quarter as wide.
TOP_RESOLUTION, BLOCK_SPAN = 6, 4
# Level i counts a random 2^-LEVEL_DEPTHS[i] of the weight.
LEVEL_DEPTHS = (0, 0, 0, *range(1, 30, 2))


class Sample(NamedTuple):
    """Distinct points, each present with probability `rate`, in random order. At a rate of 1 it is all."""

    points: Rows
    weights: Floats
    rate: float
    sides: Floats | None = None  # If points were rounded to the centres of cubes, their sides.
    marks: Ints | None = None  # A short hash, by which a point is recognised in another sample.
    indivisible: Floats | None = None  # The weight that the other parts sample as one, if not the whole.


class Leaves(NamedTuple):
    """Disjoint boxes that together hold all the weight."""

    centres: Floats
    sides: Floats  # A row for each box, and a column for each axis.
    weights: Floats
    noise: float | Floats  # The typical error of a weight, or of each.
    offsets: float | Floats = 0.0  # From each centre to the likely centroid of its weight.
    is_finest: bool | Flags = False  # Then all the weight of a box may lie at any one place in it.

    @property
    def half_diagonals(self) -> Floats:
        return np.linalg.norm(self.sides, axis=1) / 2

    @property
    def variances(self) -> Floats:
        """The mean squared distance from the centre, if a box is evenly filled."""
        return (self.sides**2).sum(axis=1) / 12


class Hierarchy(NamedTuple):
    """Cells of nested grids. Each point is counted in one; each finer grid counts a quarter as many."""

    scales: Ints  # A cell's side is the sketch's opening cost over two to this power.
    keys: Ints  # Its position in the grid of that scale.
    weights: Floats
    centroids: Floats
    variances: Floats  # Mean squared distance from the centroid.
    rounding: Floats  # The most by which a coordinate of the centroid is off.
    refinement: float  # How many times finer the grids are than the coarsest of a default flat sketch.


class Tallies(NamedTuple):
    """The cells of some tiles, which are cubes in the grid of one level. Lengths are in cell sides."""

    tiles: Ints  # Equal for the cells of one tile.
    levels: Ints
    cells: Ints  # Coordinates within the tile.
    weights: Floats
    offsets: Floats  # Of the centroid from the cell's corner.
    variances: Floats


class Tiling(NamedTuple):
    """Two samples of space: a few whole regions cell by cell, and a census of many small blocks."""

    regions: Tallies
    region_span: int  # Cells along a region.
    census: Tallies
    census_rate: float


class Regions(NamedTuple):
    """The points of a sample of whole regions, on the first few axes alone."""

    sample: Sample  # Its rate is that of the points within a sampled region.
    rate: float  # The chance that a region is sampled.
    side: float
    places: (
        Floats  # The points on the axes that regions are cut along, where the borders lie at whole numbers.
    )
    view: View  # It has the summary's unit, but may wrap in its own way.


class Witnesses(NamedTuple):
    """A few points both before and after the projection, which show what it did to distances."""

    originals: Floats
    images: Floats
    sides: Floats  # Of the cubes to whose centres the originals were rounded.


class Wrapping(NamedTuple):
    """Coordinates are known only modulo the view's period, so far points may look near."""

    suspects: Ints  # Rows of the sample that may lie outside the first period.
    false_neighbours: float  # The share of points whose nearest neighbour is really far; 1 if unknown.


def part(decode: Callable[[Any], Part]) -> Part:
    """Marks a method that decodes a part. It runs once, when a query first reads the part."""
    return cast(Part, cached_property(decode))


class Summary:
    """A part is None where the layout lacks it, or where it has overflowed.

    Reading a part raises UnmatchedDeleteError if it shows a delete without an insert.
    """

    view = View()
    is_orthogonal = False  # The projection, if any, is a rotation that drops axes, and not a Gaussian matrix.
    sample: Sample | None = None
    coarse: Sample | None = None  # Of wide cells, among which an outlier is as likely as a dense cluster.
    leaves: Leaves | None = None
    hierarchy: Hierarchy | None = None
    tiling: Tiling | None = None
    regions: list[Regions] | None = None  # Of several sizes, from the widest, whose points are sampled most.
    witnesses: Witnesses | None = None
    wrapping: Wrapping | None = None

    def __init__(self, settings: Settings, total: int) -> None:
        self.settings = settings
        self.weight_step = settings.weight_step or 1
        self.weight = total * self.weight_step

    def hierarchy_within(self, refinement: float) -> Hierarchy | None:
        """The hierarchy at no more than this refinement, in the same cells as that of a fuller sketch."""
        return None

    def grid_leaves(self, least_cost: float) -> Leaves | None:
        """Of a tree of grids, which need not split a cell whose weight times side is below `least_cost`."""
        return None

    @property
    def opening_cost(self) -> float:
        """The one that the sketch was made for."""
        return self.settings.opening_cost / self.view.unit

    @property
    def indivisible(self) -> Floats:
        """For each point of the sample, the weight that the other parts can only sample as one."""
        if self.sample is None:
            return np.empty(0)
        return self.sample.weights if self.sample.indivisible is None else self.sample.indivisible

    @property
    def most_points(self) -> float:
        """An upper bound on the number of distinct live points."""
        is_all = self.sample is not None and self.sample.rate == 1
        return len(self.sample.points) if self.sample and is_all else self.weight / self.weight_step
