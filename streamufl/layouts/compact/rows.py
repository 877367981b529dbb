"""Cells from the rows that were peeled. `native/compact/rows.hpp` draws the rows."""

from typing import NamedTuple

import numpy as np

from streamufl.arrays import Floats, Ints, Rows
from streamufl.layouts.compact.layout import Grid
from streamufl.native.compact import CHECK_BITS, FINEST_STEP, MARK_BITS, decode_cells


class Decoded(NamedTuple):
    centres: Rows  # Wrapped, if the grid wraps.
    counts: Ints
    sides: Floats
    marks: Ints


def decode(rows: Ints, grid: Grid, centres: Rows) -> Decoded:
    """Decode peeled rows, writing their cells into `centres`. The order does not depend on the peeling's."""
    order = rows[:, -1].argsort(kind="stable")
    trailers = rows[order, -1]
    sides = np.exp2((trailers >> MARK_BITS + CHECK_BITS) + FINEST_STEP)
    decode_cells(rows, order, sides, grid.bits, centres)
    return Decoded(centres, rows[order, 0], sides, trailers >> CHECK_BITS & 2**MARK_BITS - 1)
