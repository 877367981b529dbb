"""Single points wait here until they make a batch, since a call into the kernels costs more than a point."""

import numpy as np

from streamufl.geometry.earth import MAX_LATITUDE, MAX_LONGITUDE
from streamufl.layouts.batch import Records
from streamufl.layouts.tables.lanes import BUFFER_FRACTION
from streamufl.native.buffer import PointBuffer
from streamufl.settings import Settings

# The most points that wait: more spreads a batch's fixed cost thinner, and makes the flushing call longer.
MOST_WAITING = 8192
# Heavier points bypass the buffer, which bounds how much the waiting points can add to the total weight.
HEAVIEST_WAITING = 1 << 20


class Buffer:
    """Any thread may offer a point without a lock. A point that is refused goes through a batch's checks."""

    def __init__(self, settings: Settings) -> None:
        self._dim, self._max_count = settings.dim, settings.max_count
        limits = [MAX_LATITUDE, MAX_LONGITUDE] if settings.geo else [settings.reach] * settings.dim
        self.waiting = PointBuffer(np.array(limits, np.float64), np.ndarray)
        # Rounding weights to steps and refusing zero vectors are done only for batches.
        is_plain = not (settings.weight_step or settings.normalize)
        self._room = is_plain * min(
            settings.max_bytes // BUFFER_FRACTION // (8 * self._dim + 8), MOST_WAITING
        )

    @property
    def nbytes(self) -> int:
        return len(self.waiting) * (8 * self._dim + 8)

    def open_unless_near_limit(self, total: int) -> None:
        """Near the limit on the total, every point must be checked against it at once."""
        self.waiting.room = self._room * (abs(total) < self._max_count - 2 * MOST_WAITING * HEAVIEST_WAITING)

    def drain(self) -> Records:
        coordinates, counts = self.waiting.drain()
        return Records(coordinates.reshape(-1, self._dim), counts, np.zeros_like(counts))
