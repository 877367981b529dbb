"""The replication slot and the publication of the same name, which are all that a run makes on a server."""

import hashlib
import time

from psycopg import sql

from streamufl.readers.servers.postgres.bookmarks import DiscontinuityError
from streamufl.readers.servers.postgres.catalog import Connection
from streamufl.readers.servers.postgres.pgoutput import Replication, lsn_number, lsn_text
from streamufl.readers.servers.postgres.publications import withdraw

_PASSING = "streamufl_passing_"
_STALE = f"""
    SELECT pubname FROM pg_publication
    WHERE starts_with(pubname, '{_PASSING}') AND pg_has_role(pubowner, 'usage')
    AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE pubname = '{_PASSING}' || pid)"""
_IDLE = """
    SELECT slot_name FROM pg_replication_slots
    WHERE slot_name ~ '^streamufl_[0-9a-f]{16}$' AND database = current_database() AND NOT active
    AND slot_name <> %s"""
_NAMED = "FROM pg_replication_slots WHERE slot_name = %s"


class Slot:
    """A slot starts out temporary, and is kept only for a run with checkpoints.

    A new slot is named after the `run`, so that a run whose checkpoint was removed finds the old one and
    replaces it. A checkpoint records the name, and so keeps its slot when it is moved.
    """

    def __init__(self, run: str | None, recorded: str | None) -> None:
        self._own = run and "streamufl_" + hashlib.sha256(run.encode(errors="replace")).hexdigest()[:16]
        self.name = recorded or self._own or ""
        self._sender = 0  # The process id of the server's end of our replication connection.

    @property
    def _temporary(self) -> str:
        return f"{_PASSING}{self._sender}"

    def renew(self, connection: Connection, stream: Connection) -> None:
        """Drop what this run had and what killed runs left, and take the name for a new slot."""
        self.drop(connection)
        self._sender = stream.info.backend_pid
        self.name = self._own or self._temporary
        self.drop(connection)
        for (stale,) in connection.execute(_STALE).fetchall():
            withdraw(connection, stale)

    def create(self, stream: Connection) -> tuple[int, str]:
        """The position at which the new slot starts, and the name of the snapshot that ends there."""
        command = f"CREATE_REPLICATION_SLOT {self._temporary} TEMPORARY LOGICAL pgoutput EXPORT_SNAPSHOT"
        ((_, start, snapshot, _),) = stream.execute(command)
        return lsn_number(start), snapshot

    def keep(self, stream: Connection) -> None:
        """Call once the snapshot has been read."""
        if self._own:
            copy = sql.SQL("SELECT pg_copy_logical_replication_slot({}, {}, false)")
            stream.execute(copy.format(self._temporary, self.name))
            stream.execute(f"DROP_REPLICATION_SLOT {self._temporary}")

    def start_before(self, connection: Connection, position: int) -> int:
        """Where the slot starts to send, which must not be after `position`."""
        query = f"""
            SELECT confirmed_flush_lsn::text {_NAMED}
            AND database = current_database() AND wal_status <> 'lost'"""
        if (found := connection.execute(query, [self.name]).fetchone()) is None:
            raise DiscontinuityError(f"the slot {self.name} has been dropped or has lost its log")
        if (start := lsn_number(found[0])) > position:
            self.name = self._own or ""  # Under another run's name, it is that run's to keep.
            raise DiscontinuityError("the slot has moved on with a later copy of this checkpoint")
        return start

    def replicate(self, connection: Connection, stream: Connection, publication: str | None) -> Replication:
        """The sender of a connection that was lost may still hold the slot."""
        if self._sender != stream.info.backend_pid:
            self._stop_sender(connection)
        self._sender = stream.info.backend_pid
        return Replication(stream, self.name, publication or self.name)

    def drop(self, connection: Connection) -> None:
        """Fails, and changes nothing, if another run is using the slot."""
        if self.name:
            self._stop_sender(connection)
            connection.execute(f"SELECT pg_drop_replication_slot(slot_name) {_NAMED}", [self.name])
            withdraw(connection, self.name)

    def advance(self, connection: Connection, position: int) -> None:
        self._stop_sender(connection)
        advance = "SELECT pg_replication_slot_advance(slot_name, greatest(confirmed_flush_lsn, %s::pg_lsn))"
        connection.execute(f"{advance} {_NAMED}", [lsn_text(position), self.name])

    def idle_others(self, connection: Connection) -> list[str]:
        """The slots of other checkpoints in this database that no run is reading."""
        return [name for (name,) in connection.execute(_IDLE, [self.name])]

    def _stop_sender(self, connection: Connection) -> None:
        ours = f"{_NAMED} AND active_pid = %s"
        connection.execute(f"SELECT pg_terminate_backend(active_pid) {ours}", [self.name, self._sender])
        for _ in range(100):
            if not connection.execute(f"SELECT {ours}", [self.name, self._sender]).rowcount:
                break
            time.sleep(0.02)


def how_to_drop(name: str) -> str:
    return f"SELECT pg_drop_replication_slot('{name}'); DROP PUBLICATION IF EXISTS {name};"
