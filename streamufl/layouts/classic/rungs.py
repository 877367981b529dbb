"""A rung's cells, each with its count, centroid and variance. `native/classic/rungs.hpp` draws the rows."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints
from streamufl.layouts.classic.layout import ClassicLayout
from streamufl.layouts.tables.field import all_signed
from streamufl.layouts.tables.lanes import Lane
from streamufl.native.classic import CELL_STEPS, Pieces, add_flat_cells, add_wide_cells, squares_about

# If a wide cell's sums have overflowed, its sum of squares about the centroid is a random word, and so almost
# surely above this.
WRAPPED = 2**56


class Cells(NamedTuple):
    """Decoded cells, in the sketch's own space."""

    levels: Ints  # Up to 3.
    scales: Ints  # A cell's side is the opening cost over two to this power.
    keys: Ints
    counts: Ints
    centroids: Floats
    variances: Floats  # Mean squared distance from the centroid.
    sides: Floats


def add_cells(arena: Ints, layout: ClassicLayout, rung: Lane, points: Floats, pieces: Pieces) -> None:
    """Add the pieces that are deep enough for the rung."""
    if layout.flat:
        add_flat_cells(arena, rung.native, rung.scale, pieces)
    else:
        add_wide_cells(arena, rung.native, rung.scale, pieces, points, layout.settings.opening_cost)


def cells_from(rows: Ints, layout: ClassicLayout, rung: Lane) -> Cells | None:
    """The cells in peeled rows, or None if their sums outgrew a word."""
    opening_cost = layout.settings.opening_cost
    counts, keys = rows[:, 0], rows[:, 1 : 1 + rung.key_width].copy()
    scales, levels = np.divmod(keys[:, 0] & 255, 4)
    keys[:, 0] >>= 8
    sides = opening_cost * np.exp2(-scales)
    sums = all_signed(rows[:, 1 + rung.key_width :][:, : layout.dim])
    steps = sums / counts[:, None]
    if layout.flat:
        variances = rows[:, -1] / counts - (steps**2).sum(axis=1)
        shifted = (keys + 0.5 + (steps + 0.5) / CELL_STEPS) * sides[:, None]
        centroids = shifted - opening_cost * layout.shift
    else:
        anchors = np.rint(steps).astype(np.int64)
        squares = squares_about(anchors, sums, counts, rows[:, -2])
        if ((squares < 0) | (squares > WRAPPED)).any():
            return None
        variances = squares / counts - ((steps - anchors) ** 2).sum(axis=1)
        centroids = steps * (sides[:, None] / CELL_STEPS)
    variances = np.maximum(variances, 0) * (sides / CELL_STEPS) ** 2
    return Cells(levels, scales, keys, counts, centroids, variances, sides)
