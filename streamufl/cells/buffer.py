"""Single points wait here until they make a batch, since a call into the kernels costs more than a point."""

from array import array
from math import hypot
from typing import Any

import numpy as np

from streamufl.cells.layout import BUFFER_FRACTION, Layout
from streamufl.cells.records import Records
from streamufl.geometry.earth import MAX_LATITUDE, MAX_LONGITUDE

# The most points that wait: more spreads a batch's fixed cost thinner, and makes the call that flushes longer.
MOST_WAITING = 4096


class Buffer:
    def __init__(self, layout: Layout) -> None:
        self._dim, self._geo, self._reach = layout.settings.dim, layout.settings.geo, layout.reach
        self._shapes = ((self._dim,), (1, self._dim))
        self._values = array("d")  # For each point its coordinates, then its count.
        room = layout.settings.max_bytes // BUFFER_FRACTION // 8 // (self._dim + 1)
        self._room = min(room, MOST_WAITING) * (self._dim + 1)

    @property
    def nbytes(self) -> int:
        return 8 * len(self._values)

    @property
    def full(self) -> bool:
        return len(self._values) >= self._room

    def offer(self, point: Any, count: int) -> bool:
        """Keep what is plainly one good point. Anything else is left to the checks of a batch."""
        kind = type(point)
        if kind is np.ndarray and point.shape in self._shapes and point.dtype.kind in "fiu":
            point = point.ravel().tolist()
        elif kind is not list and kind is not tuple:
            return False
        try:
            if len(point) != self._dim:
                return False
            size = hypot(*point)
        except (TypeError, OverflowError):
            return False
        if self._geo:
            if not (abs(point[0]) <= MAX_LATITUDE and abs(point[1]) <= MAX_LONGITUDE):
                return False
        elif not size <= self._reach:
            return False
        self._values.fromlist([*point, count])
        return True

    def drain(self) -> Records:
        rows = np.array(self._values).reshape(-1, self._dim + 1)
        del self._values[:]
        return Records(rows[:, :-1], rows[:, -1].astype(np.int64), np.zeros(len(rows), np.int64))
