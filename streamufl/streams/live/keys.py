"""The latest row of each key: in a hash table up to a cap, and in a temporary SQLite database beyond it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from streamufl.arrays import Flags, Ints
from streamufl.cells.tables.field import mix
from streamufl.jit import kernel
from streamufl.streams.storage.backlog import NEVER

# The columns of a row, whose floats are held as their bits. A key that is not a point has the weight 0.
KEY, TIME, EXPIRY, WEIGHT, POINT = range(5)
# Rows that go to or from the database at a time: less overhead, against memory.
PAGE_BYTES = 1 << 20


class Keys:
    """Rows of whole numbers, the first of which is the key."""

    def __init__(self, dim: int, max_bytes: int) -> None:
        self.width = POINT + dim
        self.page = max(1, PAGE_BYTES // (8 * self.width))
        self._room = max(self.page, max_bytes // (8 * self.width + 16))
        self._rows = np.empty((self._room, self.width), np.int64)
        self._index = np.zeros(1 << (2 * self._room - 1).bit_length(), np.int32)  # Each row's number plus 1.
        self._count = 0
        self._disk: sqlite3.Connection | None = None

    def exchange(self, rows: Ints) -> Flags:
        """Store up to a page of rows in turn, and leave in the place of each the row that it replaces.

        A row that is older than its key's stays as it is. Returns which those are.
        """
        return _exchange(self._rows, self._places(rows[:, KEY]), rows)

    def expire(self, keys: Ints, expiries: Ints) -> Ints:
        """Of up to a page of keys, take out and return the rows that still have those expiries."""
        places = self._places(keys)
        places = np.unique(
            places[(self._rows[places, EXPIRY] == expiries) & (self._rows[places, WEIGHT] != 0)]
        )
        rows = self._rows[places]
        self._rows[places, WEIGHT] = 0
        return rows

    def __iter__(self) -> Iterator[Ints]:
        """All the rows that matter, a page at a time."""
        if self._disk is None:
            for start in range(0, self._count, self.page):
                rows = self._rows[start : min(start + self.page, self._count)]
                yield rows[_matter(rows)]
            return
        self._spill()
        with self._database() as disk:
            cursor = disk.execute("SELECT row FROM keys")
            while found := cursor.fetchmany(self.page):
                yield self._unpacked(found)

    def _places(self, keys: Ints) -> Ints:
        """Where the keys' rows are in memory, once they have been brought there."""
        if self._count + len(keys) > self._room:
            self._spill()
        first = self._count
        places, self._count = _places(self._index, self._rows, np.ascontiguousarray(keys), first)
        if self._disk is not None and self._count > first:
            wanted = json.dumps(np.sort(self._rows[first : self._count, KEY]).tolist())
            with self._database() as disk:
                query = "SELECT row FROM json_each(?) CROSS JOIN keys ON keys.key = value"
                stored = self._unpacked(disk.execute(query, [wanted]).fetchall())
            self._rows[_places(self._index, self._rows, stored[:, KEY].copy(), self._count)[0]] = stored
        return places

    def _spill(self) -> None:
        order = self._rows[: self._count, KEY].argsort()
        with self._database() as disk:
            for start in range(0, self._count, self.page):
                rows = self._rows[order[start : start + self.page]]
                kept = rows[matter := _matter(rows)]
                blobs = kept.view(f"V{8 * self.width}").ravel().tolist()
                disk.executemany(
                    "REPLACE INTO keys VALUES (?, ?)", zip(kept[:, KEY].tolist(), blobs, strict=True)
                )
                disk.executemany("DELETE FROM keys WHERE key = ?", rows[~matter, :1].tolist())
        self._index[:], self._count = 0, 0

    def _unpacked(self, found: list[tuple[bytes]]) -> Ints:
        return np.frombuffer(b"".join(blob for (blob,) in found), np.int64).reshape(-1, self.width)

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        """Its file has no name, so that it is gone even when the process is killed."""
        try:
            if self._disk is None:
                self._disk = sqlite3.connect("", check_same_thread=False)
                self._disk.executescript(
                    "PRAGMA journal_mode = OFF; PRAGMA cache_size = -16000;"
                    "CREATE TABLE keys (key INTEGER PRIMARY KEY, row BLOB)"
                )
            with self._disk:
                yield self._disk
        except sqlite3.OperationalError as error:
            raise OSError(None, str(error), "the temporary file of keys, in TMPDIR or /var/tmp") from None


def _matter(rows: Ints) -> Flags:
    """A deleted key is remembered if it has a time, so that a repeat of an older row cannot revive it."""
    return (rows[:, WEIGHT] != 0) | (rows[:, TIME] != -NEVER)


@kernel
def _places(index: np.ndarray, rows: Ints, keys: Ints, count: int) -> tuple[Ints, int]:
    """Find each key by linear probing, or give it the next row, empty. Also returns the rows then in use."""
    places = np.empty(len(keys), np.int64)
    for i, key in enumerate(keys):
        slot = mix(key) & (len(index) - 1)
        while index[slot] and rows[index[slot] - 1, KEY] != key:
            slot = (slot + 1) & (len(index) - 1)
        if not index[slot]:
            rows[count] = 0
            rows[count, KEY], rows[count, TIME] = key, -NEVER
            index[slot] = count = count + 1
        places[i] = index[slot] - 1
    return places, count


@kernel
def _exchange(stored: Ints, places: Ints, rows: Ints) -> Flags:
    """Swap each row with the stored one, unless it is older."""
    is_older = np.zeros(len(rows), np.bool_)
    for i, place in enumerate(places):
        is_older[i] = rows[i, TIME] < stored[place, TIME]
        for column in range(0 if is_older[i] else rows.shape[1]):
            rows[i, column], stored[place, column] = stored[place, column], rows[i, column]
    return is_older
