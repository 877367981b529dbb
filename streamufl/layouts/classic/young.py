"""The exact hash map of a classic sketch with few points. It grows on demand, to take little memory."""

import numpy as np

from streamufl.arrays import Ints
from streamufl.layouts.tables.field import all_signed
from streamufl.native.classic import add_to_map

# The map is rebuilt when it is this full, to be at most this full: emptier is faster and larger.
REBUILD_LOAD, FRESH_LOAD = 0.75, 0.6


class YoungMap:
    """Open addressing over rows of [count, codes, fingerprint]. A slot is free while its fingerprint is 0."""

    def __init__(self, width: int, max_bytes: int) -> None:
        self._slots = np.zeros((0, width), np.int64)
        self._used = 0
        self._most_slots = max_bytes // (8 * width)

    @property
    def nbytes(self) -> int:
        return self._slots.nbytes

    @property
    def capacity(self) -> int:
        return int(self._most_slots * FRESH_LOAD)

    def add(self, rows: Ints, counts: Ints) -> bool:
        """Add the rows, or return False and change nothing if they might not fit."""
        if self._used + len(rows) > REBUILD_LOAD * len(self._slots):
            live = self.rows()
            if len(live) + len(rows) > self.capacity:
                return False
            size = min(self._most_slots, 3 * (len(live) + len(rows)) + 8)
            self._slots = np.zeros((size, rows.shape[1]), np.int64)
            self._used = add_to_map(self._slots, live, live[:, 0].copy())
        self._used += add_to_map(self._slots, rows, counts)
        return True

    def rows(self) -> Ints:
        """The rows whose count is not zero."""
        rows = self._slots.compress(self._slots[:, 0] != 0, axis=0)
        rows[:, 0] = all_signed(rows[:, 0])
        return rows
