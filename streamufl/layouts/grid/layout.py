"""The levels of the tree, and where points lie in it. Every constant here is part of the file format.

A point's place is a 64-bit whole number on each axis. A cell is the places that agree in all but their lowest
bits. An event adds its weight, times a power of two that grows with the cell's side, to three counters for
each cell that holds it. Weight times side is what misplacing a cell would cost, so one threshold of noise
suits all levels, and the counters go to whichever scales the data has.
"""

import numpy as np

from streamufl.arrays import Floats, Ints, Words, plain
from streamufl.geometry.earth import MAX_LATITUDE
from streamufl.geometry.randomness import random_words
from streamufl.native import grid as native
from streamufl.settings import Settings

# Places in an opening cost, and in a degree.
PLACES_PER_COST, PLACES_PER_DEGREE = 2.0**32, 2.0**28
# log2 of the side of the root and of the finest cells, in places. On the globe those are 2.6 cm wide.
PLANE_SIDES, GLOBE_SIDES = (64, 0), (38, 6)
# By dimension, the halvings from a cell to its children. They go to the axes in turn.
HALVINGS = {1: 2, 2: 4, 3: 4}
# A counter can then hold a weight of 10^12 four times over, as the cells of several levels may share it.
LARGEST_SCALE = 22


class GridLayout:
    """The tree of a sketch with these settings.

    Attributes:
        shifts: For each level from the root down, log2 of a cell's side on each axis, in places.
        scales: For each level, log2 of what a unit of weight adds to a counter.
        added_by_one: What a unit of weight adds to all the counters together.
        origin: The place of the coordinate 0. It is random, so that no input lines up with the cells.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, dim = settings, settings.dim
        top, bottom = GLOBE_SIDES if settings.geo else PLANE_SIDES
        halvings = np.arange(0, dim * (top - bottom) + 1, HALVINGS[dim])[:, None]
        self.shifts: Ints = top - (halvings + np.arange(dim)) // dim
        # The scale is the side over 2^7 down to a side of 2^14. Below that too few bits are left for it to
        # keep pace, and it is the side's square root.
        sides = self.shifts.sum(axis=1) // dim
        self.scales: Ints = np.minimum(np.maximum(sides - 7, sides // 2), LARGEST_SCALE)
        words = random_words(settings.seed, "grid hashes", 9 + 3 * len(sides))
        self.tree = native.Tree(np.column_stack([self.shifts, self.scales]), words, settings.max_bytes)
        self.added_by_one = 3 * int((1 << self.scales[1:]).sum())
        self.zoom = PLACES_PER_DEGREE if settings.geo else PLACES_PER_COST / settings.opening_cost
        self.origin: Words = (random_words(settings.seed, "grid shift", dim) >> 69 - top) + 2 ** (top - 1)

    def add(self, counters: Ints, points: np.ndarray, counts: Ints) -> None:
        """`counts` has one for each point, or one for all."""
        frame = self.zoom, self.origin, self.settings.geo
        native.add_points(counters.view(np.uint64), self.tree, *frame, plain(points, np.float64), counts)

    @property
    def limits(self) -> Floats:
        """On each axis, the farthest that a point can be from 0."""
        return np.array(
            [MAX_LATITUDE, 180.0] if self.settings.geo else [self.settings.reach] * self.settings.dim
        )

    def places_of(self, point: Floats) -> Words:
        return self.origin + np.floor(point * self.zoom).astype(np.int64).view(np.uint64)

    def points_at(self, places: Words) -> Floats:
        return (places - self.origin).view(np.int64) / self.zoom
