"""The latest row of each key: in a hash table up to a cap, and in a temporary SQLite database beyond it."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from streamufl.arrays import Flags, Ints
from streamufl.errors import spelled
from streamufl.native.streams import exchange_rows, find_keys
from streamufl.streams.storage.backlog import NEVER

# The columns of a row, whose floats are held as their bits. A key that is not a point has the weight 0.
KEY, TIME, EXPIRY, WEIGHT, POINT = range(5)
# Rows that go to or from the database at a time: less overhead, against memory.
PAGE_BYTES = 1 << 20


class Keys:
    """Each key's latest row, as int64 words of which the first is the key.

    A key that is no point is remembered if it has a time, so that a repeat of an older row cannot revive it.

    Attributes:
        horizon: a column and a moment. Such a key is forgotten once that column is at most that moment.
    """

    horizon = (TIME, -NEVER)
    _credit = 0  # Rows that may go to the database before it is next cleared of forgotten keys.

    def __init__(self, dim: int, max_bytes: int) -> None:
        self.width = POINT + dim
        self.page = max(1, PAGE_BYTES // (8 * self.width))
        self._room = max(self.page, max_bytes // (8 * self.width + 16))
        self._rows = np.empty((self._room, self.width), np.int64)
        self._index = np.zeros(1 << (2 * self._room - 1).bit_length(), np.int32)  # Each row's number plus 1.
        self._count = 0
        self._disk: sqlite3.Connection | None = None

    def exchange(self, rows: Ints, moments: Ints | None = None) -> Flags:
        """Store up to a page of rows in order, and overwrite each in `rows` with the row that it replaces.

        A row that is older than its key's stored row is not stored, unless the stored one has expired by that
        row's moment. Returns which rows were not stored.
        """
        moments = np.full(len(rows), -NEVER) if moments is None else moments
        return exchange_rows(self._rows, self._places(rows[:, KEY]), rows, moments).view(np.bool_)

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
                yield rows[self._matter(rows)]
            return
        self._spill()
        yield from self._stored()

    def _matter(self, rows: Ints) -> Flags:
        column, moment = self.horizon
        return (rows[:, WEIGHT] != 0) | ((rows[:, TIME] != -NEVER) & (rows[:, column] > moment))

    def _stored(self) -> Iterator[Ints]:
        """The database's rows that matter. The others are deleted on the way."""
        with self._database() as disk:
            cursor = disk.execute("SELECT row FROM keys")
            while found := cursor.fetchmany(self.page):
                matter = self._matter(rows := self._unpacked(found))
                disk.executemany("DELETE FROM keys WHERE key = ?", rows[~matter, :1].tolist())
                yield rows[matter]

    def _places(self, keys: Ints) -> Ints:
        """Where the keys' rows are in memory, once they have been brought there."""
        if self._count + len(keys) > self._room:
            self._spill()
        first = self._count
        places, self._count = find_keys(self._index, self._rows, first, keys, -NEVER)
        if self._disk is not None and self._count > first:
            wanted = json.dumps(np.sort(self._rows[first : self._count, KEY]).tolist())
            with self._database() as disk:
                query = "SELECT row FROM json_each(?) CROSS JOIN keys ON keys.key = value"
                stored = self._unpacked(disk.execute(query, [wanted]).fetchall())
            self._rows[find_keys(self._index, self._rows, self._count, stored[:, KEY], -NEVER)[0]] = stored
        return places

    def _spill(self) -> None:
        order = self._rows[: self._count, KEY].argsort()
        with self._database() as disk:
            for start in range(0, self._count, self.page):
                rows = self._rows[order[start : start + self.page]]
                kept = rows[matter := self._matter(rows)]
                blobs = kept.view(f"V{8 * self.width}").ravel().tolist()
                disk.executemany(
                    "REPLACE INTO keys VALUES (?, ?)", zip(kept[:, KEY].tolist(), blobs, strict=True)
                )
                disk.executemany("DELETE FROM keys WHERE key = ?", rows[~matter, :1].tolist())
        self._credit -= self._count
        self._index[:], self._count = 0, 0
        if self._credit < 0 and self.horizon != Keys.horizon:
            self._credit = sum(map(len, self._stored()))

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
            reason = (
                f"the keys have outgrown memory, and their temporary file cannot be written ({error}). "
                "The disk may be full, or a quota or a limit on file sizes reached: make room, "
                f"name another folder in SQLITE_TMPDIR, or raise {spelled('max_bytes')}"
            )
            raise OSError(None, reason, _temporary_folder()) from None


def _temporary_folder() -> str:
    """Where SQLite keeps a temporary database on Unix."""
    folders = [*map(os.environ.get, ("SQLITE_TMPDIR", "TMPDIR")), "/var/tmp", "/usr/tmp", "/tmp"]
    return next((path for path in folders if path and os.access(path, os.W_OK | os.X_OK)), ".")
