"""A logical replication connection, and the messages of PostgreSQL's built-in pgoutput (version 1)."""

import select
import struct
import time
from typing import Any, NamedTuple

import psycopg
from psycopg import pq, sql

# Seconds between messages to the server while there is nothing to say, so that a dead link is noticed.
STATUS_SECONDS = 5
# Stands for a TOASTed value that an update left as it was, and so did not send.
UNCHANGED = object()

Row = dict[str, Any]


class Change(NamedTuple):
    """`old` has the key alone unless the table's replica identity is full. A truncation has neither row."""

    relation: int
    old: Row | None
    new: Row | None


class Began(NamedTuple):
    """A transaction starts, whose commit has this position and time."""

    position: int
    time: int


class Reached(NamedTuple):
    """All before this position has been sent, and no transaction is open."""

    position: int


class Described(NamedTuple):
    """The columns that a table's changes have from here on, and those that an old row has."""

    relation: int
    columns: list[str]
    identity: list[str]


Item = Change | Began | Reached | Described


def lsn_number(text: str) -> int:
    high, low = text.split("/")
    return int(high, 16) << 32 | int(low, 16)


def lsn_text(number: int) -> str:
    return f"{number >> 32:X}/{number & 0xFFFFFFFF:X}"


class Replication:
    """What a slot sends, from its confirmed position on. `began` is the latest transaction."""

    def __init__(self, connection: psycopg.Connection[Any], slot: str, publication: str) -> None:
        self._link, self._received, self._spoke = connection.pgconn, 0, 0.0
        self.began: Began | None = None
        self._columns: dict[int, list[str]] = {}
        self._within = False
        command = sql.SQL(
            "START_REPLICATION SLOT {} LOGICAL 0/0 (proto_version '1', publication_names {})"
        ).format(
            sql.Identifier(slot),
            sql.SQL("'" + sql.Identifier(publication).as_string(connection).replace("'", "''") + "'"),
        )
        self._check(self._link.exec_(command.as_bytes(connection)), pq.ExecStatus.COPY_BOTH)

    def next(self, seconds: float = STATUS_SECONDS) -> list[Item]:
        """What the next message says or, if none comes in time, how far the server has come."""
        if time.monotonic() - self._spoke > STATUS_SECONDS:
            self._status(0)
        size, data = self._link.get_copy_data(1)
        if size == 0:
            if select.select([self._link.socket], [], [], seconds)[0]:
                self._link.consume_input()
            size, data = self._link.get_copy_data(1)
        if size < 0:
            self._check(self._link.get_result(), None)
        message = bytes(data) if size else b""
        if message[:1] == b"w":
            return self._decoded(message[25:])
        if message:  # A keepalive.
            end, _, wants_reply = struct.unpack_from(">QQ?", message, 1)
            self._received = max(self._received, end)
            if wants_reply:
                self._status(0)
        return [] if self._within else [Reached(self._received)]

    def confirm(self, position: int) -> None:
        """Tell the server that its log up to `position` may be freed.

        A second status of 0 follows. Without it, a server that shuts down would wait until we confirm all
        that it has sent, which we must not do before a checkpoint holds it.
        """
        self._status(position)
        self._status(0)

    def _status(self, flushed: int) -> None:
        self._link.put_copy_data(struct.pack(">cQQQQ?", b"r", self._received, flushed, 0, 0, False))
        self._link.flush()
        self._spoke = time.monotonic()

    def _check(self, result: Any, due: Any) -> None:
        if result is None or result.status == pq.ExecStatus.COMMAND_OK:
            raise psycopg.OperationalError("the server ended the replication")
        if result.status != due:
            error = psycopg.errors.error_from_result(result)
            raise error if error.sqlstate else psycopg.OperationalError(str(error))

    def _decoded(self, message: bytes) -> list[Item]:
        kind = message[:1]
        if kind == b"B":
            self._within, self.began = True, Began(*struct.unpack_from(">Qq", message, 1))
            return [self.began]
        if kind == b"C":
            end = int.from_bytes(message[10:18])
            self._within, self._received = False, max(self._received, end)
            return [Reached(end)]
        if kind == b"R":
            described = _described(message)
            self._columns[described.relation] = described.columns
            return [described]
        if kind == b"T":
            return [Change(relation, None, None) for (relation,) in struct.iter_unpack(">I", message[6:])]
        if kind in b"IUD":
            relation, rows, at = int.from_bytes(message[1:5]), {}, 5
            while at < len(message):
                is_new = message[at] == ord("N")
                rows[is_new], at = _row(message, at + 3, self._columns[relation])
            return [Change(relation, rows.get(False), rows.get(True))]
        return []


def _described(message: bytes) -> Described:
    at, described = (
        message.index(0, message.index(0, 5) + 1) + 4,
        Described(int.from_bytes(message[1:5]), [], []),
    )
    while at < len(message):
        end = message.index(0, at + 1)
        described.columns.append(name := message[at + 1 : end].decode())
        if message[at] & 1:
            described.identity.append(name)
        at = end + 9
    return described


def _row(message: bytes, at: int, columns: list[str]) -> tuple[Row, int]:
    row: Row = {}
    for name in columns:
        kind, at = message[at], at + 1
        if kind == ord("t"):
            start = at + 4
            at = start + int.from_bytes(message[at:start])
            row[name] = message[start:at].decode()
        else:
            row[name] = UNCHANGED if kind == ord("u") else None
    return row, at
