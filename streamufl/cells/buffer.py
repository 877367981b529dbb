"""Single points wait here until they make a batch, since a call into the kernels costs more than a point."""

from math import hypot
from struct import Struct
from typing import Any

import numpy as np

from streamufl.cells.layout import BUFFER_FRACTION, Layout
from streamufl.cells.records import Records
from streamufl.geometry.earth import MAX_LATITUDE, MAX_LONGITUDE

# The most points that wait: more spreads a batch's fixed cost thinner, and makes the flushing call longer.
MOST_WAITING = 4096


class Buffer:
    def __init__(self, layout: Layout) -> None:
        settings = layout.settings
        self._dim, self._geo, self._reach = settings.dim, settings.geo, layout.reach
        self._shapes = ((settings.dim,), (1, settings.dim))
        self._pack = Struct(f"{settings.dim + 1}d").pack
        self._rows = bytearray()  # For each point its count, then its coordinates.
        row_bytes = 8 * (settings.dim + 1)
        # Weights that count in steps are left to the checks of a batch.
        room = 0 if settings.weight_step else settings.max_bytes // BUFFER_FRACTION // row_bytes
        self._room = min(room, MOST_WAITING) * row_bytes
        self.full = False

    @property
    def nbytes(self) -> int:
        return len(self._rows)

    def offer(self, point: Any, count: int) -> bool:
        """Keep what is plainly one good point. Anything else is left to the checks of a batch."""
        kind = type(point)
        if kind is np.ndarray and point.shape in self._shapes and point.dtype.kind in "fiu":
            point = point.tolist() if point.ndim == 1 else point.tolist()[0]
        elif kind is not list and kind is not tuple:
            return False
        try:
            if len(point) != self._dim or not self._room:
                return False
            size = hypot(*point)
        except (TypeError, OverflowError):
            return False
        if self._geo:
            if not (abs(point[0]) <= MAX_LATITUDE and abs(point[1]) <= MAX_LONGITUDE):
                return False
        elif not size <= self._reach:
            return False
        self._rows += self._pack(count, *point)
        self.full = len(self._rows) >= self._room
        return True

    def drain(self) -> Records:
        rows = np.frombuffer(self._rows).reshape(-1, self._dim + 1)
        self._rows, self.full = bytearray(), False
        return Records(rows[:, 1:], rows[:, 0].astype(np.int64), np.zeros(len(rows), np.int64))
