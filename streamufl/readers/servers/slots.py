"""The replication slot and the publication, which are all that a run makes on a PostgreSQL server."""

import hashlib
import time
from typing import Any

from psycopg import sql

from streamufl.errors import InputError
from streamufl.readers.servers.catalog import Connection, Relation
from streamufl.readers.servers.pgoutput import lsn_number, lsn_text

_PASSING = "streamufl_passing_"
_STALE = f"""
    SELECT pubname FROM pg_publication
    WHERE starts_with(pubname, '{_PASSING}') AND pg_has_role(pubowner, 'usage')
    AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE pubname = '{_PASSING}' || pid)"""


class Slot:
    """A slot starts out temporary, and is kept only for a run with checkpoints, whose `run` names it."""

    def __init__(self, run: str | None, publication: str | None) -> None:
        self.lasting = run and "streamufl_" + hashlib.sha256(run.encode(errors="replace")).hexdigest()[:16]
        self.name = self.lasting or ""
        self.given = publication

    @property
    def publication(self) -> str:
        return self.given or self.lasting or self.name

    @property
    def how_to_drop(self) -> str:
        drop = f"SELECT pg_drop_replication_slot('{self.lasting}');"
        return drop if self.given else f"{drop} DROP PUBLICATION {self.lasting};"

    def reaches(self, connection: Connection, position: int) -> bool:
        """Whether the lasting slot can still send all that follows a position."""
        query = """
            SELECT confirmed_flush_lsn::text FROM pg_replication_slots
            WHERE slot_name = %s AND wal_status <> 'lost'"""
        found = connection.execute(query, [self.lasting]).fetchone()
        is_published = connection.execute(
            "SELECT FROM pg_publication WHERE pubname = %s", [self.publication]
        ).rowcount
        return bool(found and is_published and lsn_number(found[0]) <= position)

    def create(self, connection: Connection, stream: Connection, table: Relation) -> tuple[int, str]:
        """The position at which the new slot starts, and the name of the snapshot that ends there."""
        self.drop(connection)
        self.name = f"{_PASSING}{stream.info.backend_pid}"
        for (stale,) in connection.execute(_STALE).fetchall():  # Of runs that were killed.
            _run(connection, "DROP PUBLICATION IF EXISTS {}", sql.Identifier(stale))
        if self.given is None:
            _run(
                connection,
                "CREATE PUBLICATION {} FOR TABLE {}",
                sql.Identifier(self.publication),
                table.identifier,
            )
        else:
            self._require_complete(connection, table)
        command = "CREATE_REPLICATION_SLOT {} TEMPORARY LOGICAL pgoutput EXPORT_SNAPSHOT"
        ((_, start, snapshot, _),) = _run(stream, command, sql.Identifier(self.name))
        return lsn_number(start), snapshot

    def keep(self, stream: Connection) -> None:
        """Call once the snapshot has been read."""
        if self.lasting:
            _run(stream, "SELECT pg_copy_logical_replication_slot({}, {}, false)", self.name, self.lasting)
            _run(stream, "DROP_REPLICATION_SLOT {}", sql.Identifier(self.name))
            self.name = self.lasting

    def drop(self, connection: Connection) -> None:
        query = "SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE slot_name = %s"
        connection.execute(query, [self.lasting])
        if self.given is None and self.publication:
            _run(connection, "DROP PUBLICATION IF EXISTS {}", sql.Identifier(self.publication))

    def release(self, connection: Connection, confirmed: int | None) -> None:
        """Leave the slot at the position that a checkpoint has confirmed, or if there is none, drop it."""
        mine = "FROM pg_replication_slots WHERE slot_name = %s"
        connection.execute(f"SELECT pg_terminate_backend(active_pid) {mine}", [self.name])
        for _ in range(100):
            if not connection.execute(f"SELECT {mine} AND active", [self.name]).rowcount:
                break
            time.sleep(0.02)
        if confirmed is None:
            self.drop(connection)
        else:
            advance = (
                "SELECT pg_replication_slot_advance(slot_name, greatest(confirmed_flush_lsn, %s::pg_lsn))"
            )
            connection.execute(f"{advance} {mine}", [lsn_text(confirmed), self.lasting])

    def _require_complete(self, connection: Connection, table: Relation) -> None:
        query = """
            SELECT format('%%I.%%I', schemaname, tablename)::regclass::oid
            FROM pg_publication_tables t JOIN pg_publication USING (pubname)
            WHERE pubname = %s AND pubinsert AND pubupdate AND pubdelete AND pubtruncate AND NOT pubviaroot
            AND to_jsonb(t) ->> 'rowfilter' IS NULL"""
        if not {leaf.oid for leaf in table.leaves} <= {
            oid for (oid,) in connection.execute(query, [self.given])
        }:
            name = sql.Identifier(self.publication).as_string(connection)
            raise InputError(
                f"no publication {name} sends every change to {table.name}; "
                f"run: CREATE PUBLICATION {name} FOR TABLE {table.name};"
            )


def _run(connection: Connection, command: Any, *parts: Any) -> Any:
    return connection.execute(sql.SQL(command).format(*parts))
