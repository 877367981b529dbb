"""A PostgreSQL table: a consistent snapshot, and then its changes by logical replication.

Values come as PostgreSQL prints them, and mean what they would in a CSV file. Where replication cannot say
what happened, as when a partition is detached or the slot is lost, the table is read afresh.
"""

import re
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np
import psycopg
from psycopg import sql

from streamufl.errors import InputError
from streamufl.readers.frames import Frame
from streamufl.readers.options import Options
from streamufl.readers.servers import catalog, without_secrets
from streamufl.readers.servers.pgoutput import Change, Replication, lsn_number
from streamufl.readers.servers.rows import Rows
from streamufl.readers.servers.slots import Slot
from streamufl.readers.sources.inputs import Input
from streamufl.readers.state import FileState
from streamufl.streams.events import Bookmark, Bookmarks, Events

# Seconds for which changes gather into a batch, between looks at the table's outline, and between attempts
# to reconnect; and for how long those go on.
GATHER_SECONDS, OUTLINE_SECONDS, RETRY_SECONDS, PATIENCE_SECONDS = 0.05, 1, 0.5, 600

# So that a value is printed in one way, and that a long query here does not look like a dead link there.
_SETTINGS = {"extra_float_digits": "3", "datestyle": "ISO", "timezone": "UTC", "wal_sender_timeout": "0"}
_PUBLICATION = re.compile(r"(?<=[?&])publication=([^&]*)&?")


def connect(url: str, options: Options) -> Input:
    return PostgresTable(url, options)


class PostgresTable(Input):
    def __init__(self, url: str, options: Options) -> None:
        publication = _PUBLICATION.search(url)
        self._url, self._options = _PUBLICATION.sub("", url).rstrip("?&"), options
        self._place = without_secrets(url)
        run, bookmark = options.resume or (None, None)
        self._slot = Slot(run, publication and unquote(publication[1]))
        self._bookmark, self._confirmed = bookmark, 0
        self._is_needed = bookmark is not None  # Whether a checkpoint needs the slot.
        self._marks: deque[Callable[[Events], Bookmarks]] = deque()
        self._closing, self._is_halfway = threading.Event(), False
        self._state: FileState | None = None
        try:
            with self._connect() as connection:
                self._table = catalog.relation(connection, options.table, self._place)
                self._place += f" {self._table.name}"
                catalog.require_readable(connection, self._table, self._place)
        except psycopg.Error as error:
            raise self._refusal(error) from None
        self.keyed = bool(self._table.key)

    def tables(self, begin: Callable[[str], FileState]) -> Iterator[tuple[FileState, Iterable[Frame]]]:
        self._state = state = begin(self._place)
        yield state, self._frames(state)

    def completed(self, batches: Iterator[Events]) -> Iterator[Events]:
        return (replace(events, bookmarks=self._marks.popleft()(events)) for events in batches)

    def confirm(self, bookmark: Bookmark) -> None:
        if not self._is_needed and self._state:
            self._state.note(
                "a slot now keeps the server's log for this checkpoint. "
                f"When it is no longer wanted, run: {self._slot.how_to_drop}"
            )
        self._confirmed, self._is_needed = bookmark["position"], True

    def close(self) -> None:
        if self._closing.is_set() or not self._slot.name:
            return self._closing.set()
        self._closing.set()
        with suppress(psycopg.Error), self._connect() as connection:
            self._slot.release(connection, self._confirmed if self._is_needed else None)

    def _connect(self, **more: Any) -> catalog.Connection:
        connection = psycopg.connect(
            self._url,
            autocommit=True,
            prepare_threshold=None,
            client_encoding="UTF8",
            fallback_application_name="streamufl",
            **more,
        )
        for name, value in _SETTINGS.items():
            connection.execute(sql.SQL("SET {} = {}").format(sql.Identifier(name), value))
        return connection

    def _refusal(self, error: psycopg.Error) -> InputError:
        """A URL that does not parse is quoted in the error, password and all."""
        reason = " ".join(str(error).split())
        if isinstance(error, psycopg.ProgrammingError) and not error.sqlstate:
            reason = "the URL is not valid; percent-encode any special character in it"
        elif self._url.count("@") > 1 or re.search(r"://[^@]*/[^@?]*@", self._url):
            reason = "cannot connect; in a password, write @ as %40 and / as %2F"
        for setting in ("max_replication_slots", "max_wal_senders"):
            reason += f"; run ALTER SYSTEM SET {setting} = 20; and restart the server" * (setting in reason)
        return InputError(f"{self._place}: {reason}")

    def _frames(self, state: FileState) -> Iterator[Frame]:
        failing_since = None
        try:
            while not self._closing.is_set():
                try:
                    with self._connect() as connection:
                        for frame in self._session(connection, state):
                            failing_since = None
                            yield frame
                    if not self._options.follow and self._bookmark is not None:
                        return
                except psycopg.Error as error:
                    is_passing = isinstance(error, psycopg.OperationalError) and (error.sqlstate or "57")[
                        :2
                    ] in ("08", "55", "57")
                    if failing_since is None and is_passing and not self._closing.is_set():
                        failing_since = time.monotonic()
                        state.note("the connection is lost or the slot is busy, so this run tries again")
                    if (
                        not is_passing
                        or time.monotonic() - (failing_since or time.monotonic()) > PATIENCE_SECONDS
                    ):
                        raise self._refusal(error) from None
                    self._closing.wait(RETRY_SECONDS)
        finally:
            if not self._options.resume:
                self.close()

    def _session(self, connection: catalog.Connection, state: FileState) -> Iterator[Frame]:
        """Ends without a bookmark if the table must be read afresh."""
        options, slot = self._options, self._slot
        table = catalog.relation(connection, options.table, self._place)
        if bool(table.key) != self.keyed:
            raise InputError(f"{self._place} has gained or lost its primary key, so the run must start over")
        rows = Rows(connection, table, state, (self._bookmark or {}).get("columns"))
        if not (options.follow or options.resume):
            yield from self._snapshot(rows, {}, None)
            return
        catalog.require_followable(connection, table, rows.used, slot.given is None, self._place)
        with closing(self._connect(replication="database")) as stream:
            ((system, _, end, _),) = stream.execute("IDENTIFY_SYSTEM")
            origin = {"system": system, "columns": rows.names, "outline": table.outline(rows.used)}
            mark = None if self._is_halfway else self._bookmark
            if self._bookmark and not (
                mark
                and mark.items() >= origin.items()
                and slot.lasting
                and slot.reaches(connection, mark["position"])
            ):
                state.note(
                    "the table's changes cannot be followed from where they were left, so it is read afresh"
                )
                mark = None
            if mark is None:
                self._bookmark, self._confirmed = None, 0
                position, snapshot = slot.create(connection, stream, table)
                yield from self._snapshot(
                    rows, mark := origin | {"position": position}, snapshot, lambda: slot.keep(stream)
                )
            elif mark["position"] > self._confirmed and options.resume and mark == options.resume.bookmark:
                self._confirmed = mark["position"]
            replication = Replication(stream, slot.name, slot.publication, mark["position"])
            yield from self._changes(replication, rows, mark, None if options.follow else lsn_number(end))

    def _snapshot(
        self, rows: Rows, mark: Bookmark, name: str | None, done: Callable[[], None] = lambda: None
    ) -> Iterator[Frame]:
        """It counts as one transaction, which begins by deleting all."""
        yield self._marked(Frame({}, np.empty(0, np.int64), truncates=True), mark, [])
        for frame in rows.snapshot(name):
            yield self._marked(frame, mark, [])
        done()
        yield self._marked(rows.take(), mark, [(rows.count, mark.get("position", 0))])

    def _changes(
        self, replication: Replication, rows: Rows, mark: Bookmark, end: int | None
    ) -> Iterator[Frame]:
        position, confirmed, looked = mark["position"], 0, time.monotonic()
        cut: set[int] = set()
        while not self._closing.is_set():
            commits: list[Any] = []
            due = time.monotonic() + GATHER_SECONDS
            while (left := due - time.monotonic()) > 0 and not rows.is_full:
                for item in replication.next(left):
                    if isinstance(item, Change) and item.old is item.new:
                        cut.add(item.relation)
                        if cut >= rows.leaves:
                            yield self._marked(rows.take(), mark, commits)
                            yield self._marked(Frame({}, np.empty(0, np.int64), truncates=True), mark, [])
                            commits, cut = [], set()
                        cut &= rows.leaves
                    elif isinstance(item, Change):
                        rows.add(item)
                    elif cut:  # Which rows were in those partitions is not known here.
                        self._bookmark = None
                        return
                    elif item > position:
                        commits.append((rows.count, position := item))
            yield self._marked(rows.take(), mark, commits)
            if self._confirmed > confirmed:
                replication.confirm(confirmed := self._confirmed)
            if time.monotonic() - looked > OUTLINE_SECONDS:
                looked = time.monotonic()
                if (
                    catalog.relation(rows.connection, self._options.table, self._place).outline(rows.used)
                    != mark["outline"]
                ):
                    self._bookmark = None
                    return
            if end is not None and position >= end and commits[-1:] in ([], [(rows.count, position)]):
                return

    def _marked(self, frame: Frame, mark: Bookmark, commits: list[tuple[int, int]]) -> Frame:
        """`commits` pairs the number of rows so far with the position that the server had then reached."""
        counts, positions = np.array(commits, np.int64).reshape(-1, 2).T
        is_whole = bool(commits) and (not len(frame) or commits[-1][0] == frame.lines[-1])
        if commits or len(frame) or frame.truncates:
            self._is_halfway = not is_whole
        if commits:
            self._bookmark = mark | {"position": commits[-1][1]}

        def bookmarks(events: Events) -> Bookmarks:
            lines = events.places.numbers if events.places else np.empty(0, np.int64)
            # An event ends a transaction if a commit comes before the next event does.
            latest = counts.searchsorted(np.append(lines[1:], np.iinfo(np.int64).max)) - 1
            numbers = np.where(np.append(counts, -1)[latest] >= lines, np.append(positions, -1)[latest], -1)
            if not len(lines):
                numbers = positions[-1:] if is_whole else np.full(int(len(frame) > 0 or frame.truncates), -1)
            return Bookmarks(numbers, lambda position: mark | {"position": position})

        self._marks.append(bookmarks)
        return frame
