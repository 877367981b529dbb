"""Single points wait here until they make a batch, since a call into the kernels costs more than a point."""

import struct
from math import hypot
from typing import Any

import numpy as np
from numpy import ndarray

from streamufl.cells.batch import MAX_COUNT, Records
from streamufl.cells.settings import Settings
from streamufl.cells.tables.lanes import BUFFER_FRACTION
from streamufl.geometry.earth import MAX_LATITUDE, MAX_LONGITUDE

# The most points that wait: more spreads a batch's fixed cost thinner, and makes the flushing call longer.
MOST_WAITING = 4096
# Heavier points do not wait, so that those which do cannot carry the total far.
HEAVIEST_WAITING = 1 << 20


class Buffer:
    """Any thread may offer a point without a lock, because extending a bytearray is atomic."""

    def __init__(self, settings: Settings) -> None:
        self._dim, self._geo = settings.dim, settings.geo
        self._reach = MAX_LATITUDE if settings.geo else settings.reach
        self._shapes = ((settings.dim,), (1, settings.dim))
        self._pack = struct.Struct(f"{settings.dim + 1}d").pack
        self.rows = bytearray()  # For each point its count, then its coordinates.
        row_bytes = 8 * (settings.dim + 1)
        # Weights that count in steps, and vectors that must not be zero, are left to the checks of a batch.
        is_plain = not (settings.weight_step or settings.normalize)
        room = settings.max_bytes // BUFFER_FRACTION // row_bytes if is_plain else 0
        self.room = min(room, MOST_WAITING) * row_bytes
        self._open = False

    def open_unless_near_limit(self, total: int) -> None:
        """Near the limit on the total, every point must be checked against it at once."""
        self._open = self.room > 0 and abs(total) < MAX_COUNT - 2 * MOST_WAITING * HEAVIEST_WAITING

    def offer(self, point: Any, count: int) -> bool:
        """Keep what is plainly one good point. Anything else is left to the checks of a batch."""
        kind = type(point)
        if kind is not list and kind is not tuple:
            if kind is not ndarray or point.shape not in self._shapes or point.dtype.kind not in "fiu":
                return False
            point = point.tolist() if point.ndim == 1 else point.tolist()[0]
        try:
            if (
                self._open
                and len(point) == self._dim
                and (hypot(*point) <= self._reach or self._on_globe(point))
            ):
                self.rows += self._pack(count, *point)
                return True
        except (TypeError, OverflowError):
            pass
        return False

    def net_count(self) -> int:
        return int(np.frombuffer(bytes(self.rows))[:: self._dim + 1].sum())

    def drain(self) -> Records:
        waiting = bytes(self.rows)
        del self.rows[: len(waiting)]
        rows = np.frombuffer(waiting).reshape(-1, self._dim + 1)
        return Records(rows[:, 1:], rows[:, 0].astype(np.int64), np.zeros(len(rows), np.int64))

    def _on_globe(self, point: Any) -> bool:
        return self._geo and abs(point[0]) <= MAX_LATITUDE and abs(point[1]) <= MAX_LONGITUDE
