"""The input that reads a table afresh or resumes it, and then follows its changes.

Values come as PostgreSQL prints them. Where replication cannot say what happened, as when a partition is
detached or the slot is lost, the run says why and reads the table afresh.
"""

import threading
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import psycopg

from streamufl.errors import InputError, MismatchError
from streamufl.events import Bookmark, Events
from streamufl.readers.frames import Frame
from streamufl.readers.options import Options
from streamufl.readers.origin import Origin, Part
from streamufl.readers.servers import without_secrets
from streamufl.readers.servers.postgres import bookmarks, catalog, publications, requirements
from streamufl.readers.servers.postgres.address import Address, is_passing
from streamufl.readers.servers.postgres.bookmarks import NO_ROW, RESTORED, DiscontinuityError
from streamufl.readers.servers.postgres.catalog import Connection, Relation
from streamufl.readers.servers.postgres.pgoutput import Change, Described, Reached, Replication, lsn_number
from streamufl.readers.servers.postgres.rows import Rows
from streamufl.readers.servers.postgres.slots import Slot, how_to_drop
from streamufl.readers.sources.inputs import Input

# Seconds for which changes gather into a batch, between looks at the catalog, and between attempts to
# reconnect; and for how long those go on.
GATHER_SECONDS, LOOK_SECONDS, RETRY_SECONDS, PATIENCE_SECONDS = 0.05, 1, 0.5, 600


def connect(url: str, options: Options) -> Input:
    return PostgresTable(url, options)


class PostgresTable(Input):
    def __init__(self, url: str, options: Options) -> None:
        self._address, self._options, self._place = Address(url), options, without_secrets(url)
        run, saved = options.resume or (None, None)
        if saved and "position" not in saved:
            raise MismatchError(f"the checkpoint did not read {self._place}; remove it to start over")
        self._saved = saved  # The bookmark in the latest checkpoint.
        self._mark = saved  # The latest that was handed out, or None if the table must be read afresh.
        self._is_halfway = self._is_verified = False
        self._columns = saved["columns"] if saved else None
        self._slot = Slot(run, saved.get("slot") if saved else None)
        self._pending: deque[dict[int, Bookmark]] = deque()  # The bookmarks of each frame on its way.
        self._closing, self._publishing = threading.Event(), threading.Lock()
        self._origin: Origin | None = None
        self._limits: dict[str, str] = {}
        try:
            with self._address.connect() as connection:
                table = self._table(connection)
                requirements.require_readable(connection, table, f"{self._place} {table.name}")
                self._limits = requirements.capacity_fixes(connection)
        except psycopg.Error as error:
            raise self._refusal(error) from None
        self._place += f" {table.name}"
        self.keyed = bookmarks.was_keyed(saved) if saved else bool(table.key)

    def tables(self, origin: Origin) -> Iterator[Iterable[Part]]:
        self._origin = replace(origin, name=self._place)
        self._reading = self._frames(self._origin)
        yield self._reading

    def completed(self, batches: Iterator[Events]) -> Iterator[Events]:
        with closing(self._reading):  # Or after a bad row the snapshot would keep its lock on the table.
            for events in batches:
                yield replace(events, bookmarks=bookmarks.of_events(events, self._pending.popleft()))

    def confirm(self, bookmark: Bookmark) -> None:
        self._saved = bookmark
        if self._origin and self._needed_from() is not None:
            self._origin.note(
                "a slot keeps the server's log for this checkpoint, and the table must keep its replica "
                "identity meanwhile. When the checkpoint is no longer wanted, "
                f"run: {how_to_drop(self._slot.name)}"
            )

    def close(self) -> None:
        """Leave the slot at the checkpoint's position, or drop it if no checkpoint can go on from it."""
        with self._publishing:
            was_closed = self._closing.is_set()
            self._closing.set()
        if was_closed:
            return
        self._address.hang_up()
        if not self._slot.name:
            return
        with suppress(psycopg.Error), self._address.connect() as connection:
            if (position := self._needed_from()) is None:
                self._slot.drop(connection)
            elif self._is_verified:
                self._slot.advance(connection, position)

    def _needed_from(self) -> int | None:
        """The position from which a checkpoint needs the present slot, if any does."""
        saved, mark = self._saved, self._mark
        return saved["position"] if saved and mark and saved.get("snapshot") == mark.get("snapshot") else None

    def _table(self, connection: Connection) -> Relation:
        try:
            return catalog.relation(connection, self._options.table, self._address.place)
        except InputError as error:
            if self._needed_from() is None:
                raise
            raise InputError(
                f"{error}. If the checkpoint is no longer wanted, run: {how_to_drop(self._slot.name)}"
            ) from None

    def _refusal(self, error: psycopg.Error) -> InputError:
        reason = self._address.explained(error)
        fixes = (f"; run:\n  {fix}" for limit, fix in self._limits.items() if limit in reason)
        return InputError(f"{self._place}: {reason}{''.join(fixes)}")

    def _frames(self, origin: Origin) -> Generator[Part, None, None]:
        failing_since = None
        try:
            while not self._closing.is_set():
                try:
                    with self._address.connect() as connection:
                        for frame in self._session(connection, self._origin or origin):
                            failing_since = None
                            yield self._origin or origin, frame
                    return
                except DiscontinuityError as reason:
                    origin.note(f"{reason}, so the table is read afresh")
                    self._mark = None
                except psycopg.Error as error:
                    if self._closing.is_set():
                        return
                    failing_since = failing_since or time.monotonic()
                    if not is_passing(error) or time.monotonic() - failing_since > PATIENCE_SECONDS:
                        raise self._refusal(error) from None
                    origin.note(
                        "the connection is lost, or the table or slot is busy, so this run tries again"
                    )
                    self._closing.wait(RETRY_SECONDS)
        finally:
            if not self._options.resume:
                self.close()

    def _session(self, connection: Connection, origin: Origin) -> Iterator[Frame]:
        """All that one connection reads."""
        options, table = self._options, self._table(connection)
        has_other_key = bool(table.key) != self.keyed
        if has_other_key or requirements.unidentified(table):  # Our publication may be doing harm right now.
            self._slot.drop(connection)
            self._mark = None
        if has_other_key:
            raise InputError(
                f"{self._place} has gained or lost a key that always tells its rows apart; "
                f"{'remove the checkpoint and ' * bool(options.resume)}run again"
            )
        is_intact = set((self._saved or {}).get("used", self._columns or ())) <= table.types.keys()
        rows = Rows(connection, table, origin, self._columns if is_intact else None)
        self._columns, self._origin = rows.names, rows.origin
        if not (options.follow or options.resume):
            yield from self._snapshot(rows, None)
            yield from self._reached({"position": 0})
            return
        given = self._address.publication
        requirements.require_followable(connection, table, rows.used, given is None, self._place)
        with self._address.connect(replication="database") as stream:
            ((system, timeline, end, _),) = stream.execute("IDENTIFY_SYSTEM")
            lineage = {"server": system, "timeline": timeline, "roles": rows.roles}
            lineage |= catalog.versions(connection, table, rows.used)
            if self._mark is None:
                mark, snapshot = self._start(stream, rows, table, lineage)
                yield from self._snapshot(rows, snapshot)
                self._slot.keep(stream)
                self._look(rows, mark)
                yield from self._reached(mark)
                replication = self._slot.replicate(connection, stream, given)
            else:
                replication = self._resume(stream, rows, mark := self._mark, lineage, lsn_number(end))
            self._is_verified = True
            for other in self._slot.idle_others(connection):
                origin.note(
                    "another checkpoint's slot keeps the server's log too. "
                    f"If that checkpoint is gone, run: {how_to_drop(other)}"
                )
            try:
                yield from self._changes(replication, rows, mark, None if options.follow else lsn_number(end))
            except psycopg.errors.UndefinedObject:  # Before version 18, a dropped publication is an error.
                self._look(rows, mark)
                raise

    def _start(
        self, stream: Connection, rows: Rows, table: Relation, lineage: dict[str, Any]
    ) -> tuple[Bookmark, str]:
        """A new slot: the bookmark at its start, and the name of the snapshot that ends there."""
        slot, connection, given = self._slot, rows.connection, self._address.publication
        slot.renew(connection, stream)
        with self._publishing:
            if self._closing.is_set():
                raise psycopg.OperationalError("the reader is closed")
            if given is None:
                publications.publish(connection, slot.name, table, self._place)
        lineage["publication"] = publications.version(connection, given or slot.name, table)
        if given is not None:
            publications.require_complete(connection, given, table, rows.used, self._place)
        position, snapshot = slot.create(stream)
        return {
            "position": position,
            "commit": [position - 1, 0],
            "snapshot": time.time_ns(),
            "slot": slot.name,
            "columns": rows.names,
            "used": rows.used,
            "keyed": self.keyed,
            "origin": lineage,
        }, snapshot

    def _resume(
        self, stream: Connection, rows: Rows, mark: Bookmark, lineage: dict[str, Any], end: int
    ) -> Replication:
        """Replication from just after the bookmark, once the server has shown that the bookmark holds."""
        slot, connection, self._is_verified = self._slot, rows.connection, False
        if not self._options.resume or self._is_halfway:
            raise DiscontinuityError("the connection was lost where there is no position to go on from")
        bookmarks.require_same_origin(mark, lineage)
        if end < mark["position"]:
            raise DiscontinuityError(RESTORED)
        slot.start_before(connection, mark["position"])  # And again once no other run can move it.
        self._look(rows, mark)
        replication = slot.replicate(connection, stream, self._address.publication)
        bookmarks.skip_to(mark, replication, slot.start_before(connection, mark["position"]))
        return replication

    def _look(self, rows: Rows, mark: Bookmark) -> None:
        """Check that the catalog is as the bookmark knew it."""
        connection, table = rows.connection, self._table(rows.connection)
        publication = publications.version(connection, self._address.publication or self._slot.name, table)
        lineage = catalog.versions(connection, table, rows.used) | {"publication": publication}
        bookmarks.require_same_origin(mark, lineage)
        if requirements.unidentified(table):
            raise DiscontinuityError("the table's replica identity has changed")

    def _snapshot(self, rows: Rows, name: str | None) -> Iterator[Frame]:
        """It counts as one transaction, which begins by deleting all."""
        yield from self._batch(_truncation(), {})
        for frame in rows.snapshot(name):
            yield from self._batch(frame, {})

    def _changes(
        self, replication: Replication, rows: Rows, mark: Bookmark, end: int | None
    ) -> Iterator[Frame]:
        looked, confirmed = time.monotonic(), 0
        truncated: set[int] = set()
        is_done = end is not None and mark["position"] >= end
        while not (is_done or self._closing.is_set()):
            marks: dict[int, Bookmark] = {}
            due = time.monotonic() + GATHER_SECONDS
            while not (is_done or rows.is_full) and (left := due - time.monotonic()) > 0:
                for item in replication.next(left):
                    if isinstance(item, Described):  # It comes before the first change after any ALTER.
                        self._look(rows, mark)
                        if not rows.can_read(item):
                            raise DiscontinuityError("the table's replica identity or columns have changed")
                    elif isinstance(item, Change) and item.old is not item.new:
                        rows.add(item)
                    elif isinstance(item, Change):
                        truncated |= {item.relation} & rows.leaves
                    elif isinstance(item, Reached) and item.position > mark["position"]:
                        commit = list(replication.began or mark["commit"])
                        marks[rows.count] = mark = mark | {"position": item.position, "commit": commit}
                        is_done = end is not None and item.position >= end
                if truncated:
                    if truncated != rows.leaves:
                        raise DiscontinuityError("some of the table's partitions have been truncated")
                    yield from self._batch(rows.take(), marks)
                    yield from self._batch(_truncation(), {})
                    marks, truncated = {}, set()
            if is_done or time.monotonic() - looked > LOOK_SECONDS:
                self._look(rows, mark)
                looked = time.monotonic()
            yield from self._batch(rows.take(), marks)
            if rows.count in marks:
                yield from self._reached(mark)
            # Without checkpoints the slot ends with the connection, so what has been read is never needed.
            position = self._needed_from() if self._options.resume else mark["position"]
            if position is not None and position > confirmed:
                replication.confirm(confirmed := position)

    def _batch(self, frame: Frame, marks: dict[int, Bookmark]) -> Iterator[Frame]:
        """`marks` has a bookmark for the last row of each transaction."""
        self._is_halfway |= bool(len(frame)) or frame.truncates
        self._pending.append({row: mark for row, mark in marks.items() if row != NO_ROW})
        yield frame

    def _reached(self, mark: Bookmark) -> Iterator[Frame]:
        """A frame of its own, which never goes out if a bad row before it stops the run."""
        self._mark, self._is_halfway = mark, False
        self._pending.append({NO_ROW: mark})
        yield Frame({}, np.empty(0, np.int64))


def _truncation() -> Frame:
    return Frame({}, np.empty(0, np.int64), truncates=True)
