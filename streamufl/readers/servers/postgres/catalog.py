"""What PostgreSQL says about a table."""

import hashlib
from typing import Any, NamedTuple

import psycopg
from psycopg import sql

from streamufl.errors import InputError, spelled
from streamufl.readers.frames import listed, shown

Connection = psycopg.Connection[Any]

_FIND = """
    SELECT c.oid, c.oid::regclass::text, n.nspname, c.relname
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname NOT IN ('pg_catalog', 'information_schema')
    ORDER BY pg_table_is_visible(c.oid) DESC, 2"""
_COLUMNS = """
    SELECT attname, typname, atttypmod, attgenerated
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    WHERE attrelid = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
# A deferrable index identifies no row, since an UPDATE may repeat a key until it ends.
_INDEXED = """ARRAY(
    SELECT attname::text FROM pg_index, unnest(indkey) WITH ORDINALITY AS k (number, place), pg_attribute
    WHERE indrelid = c.oid AND {} AND indimmediate AND indisvalid
    AND attrelid = indrelid AND attnum = number AND place <= indnkeyatts ORDER BY place)"""
_MEMBERS = f"""
    WITH RECURSIVE tree (oid) AS (
        SELECT %s::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = oid)
    SELECT oid, oid::regclass::text, relkind <> 'p', relkind = 'r' AND relpersistence = 'p',
        relreplident = 'f',
        {_INDEXED.format("CASE relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END")},
        {_INDEXED.format("indisprimary")},
        EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated = 'v' AND NOT attisdropped)
    FROM pg_class c JOIN tree USING (oid) ORDER BY 1"""
# A catalog row's xmin changes with each ALTER of it, even one that a later ALTER undoes.
_VERSIONS = {
    "table": """
        SELECT d.oid, c.oid, relnamespace FROM pg_database d, pg_class c
        WHERE datname = current_database() AND c.oid = %(table)s""",
    "partitions": "SELECT inhrelid, xmin::text FROM pg_inherits WHERE inhparent = ANY(%(members)s::oid[])",
    "key": """
        SELECT indexrelid FROM pg_index
        WHERE indrelid = ANY(%(members)s::oid[]) AND (indisprimary OR indisreplident)""",
    "definitions": """
        SELECT attrelid, attnum, xmin::text,
            ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = atttypid ORDER BY oid)
        FROM pg_attribute WHERE attrelid = ANY(%(members)s::oid[]) AND attname = ANY(%(columns)s::name[])""",
}


class Member(NamedTuple):
    """The table itself, or one of its partitions or children."""

    oid: int
    name: str  # As SQL spells it.
    holds_rows: bool
    is_logged: bool
    has_full_identity: bool
    identity: list[str]  # The columns of the index that is its replica identity, if any.
    primary_key: list[str]
    has_virtual_columns: bool


class Relation(NamedTuple):
    """`key` is empty unless it tells all rows apart at all times, and replication sends it."""

    oid: int
    name: str
    identifier: sql.Identifier
    types: dict[str, tuple[str, int]]
    unsent: list[str]  # The generated columns that this server cannot replicate.
    key: list[str]
    members: list[Member]

    @property
    def leaves(self) -> list[Member]:
        return [member for member in self.members if member.holds_rows]


def relation(connection: Connection, wanted: str | None, place: str) -> Relation:
    tables = connection.execute(_FIND).fetchall()
    found = [row for row in tables if wanted in (row[1], row[3], f"{row[2]}.{row[3]}")]
    found = found or [row for row in tables if (wanted or "").lower() in (row[3], f"{row[2]}.{row[3]}")]
    if not found:
        lack = f"has no table {shown(wanted)}" if wanted else f"needs {spelled('table')}"
        raise InputError(f"{place} {lack}; it has {listed([row[1] for row in tables]) or 'none'}")
    oid, name, *parts = found[0]
    columns = connection.execute(_COLUMNS, [oid]).fetchall()
    members = [Member(*row) for row in connection.execute(_MEMBERS, [oid])]
    if not members:  # It was dropped a moment ago.
        return relation(connection, wanted, place)
    sent = ("", "s") if sends_stored_columns(connection) else ("",)
    unsent = [column for column, *_, generated in columns if generated not in sent]
    (root,) = (member for member in members if member.oid == oid)
    key = root.identity or root.primary_key
    is_inherited = root.holds_rows and len(members) > 1  # Unlike partitions, children may repeat a key.
    return Relation(
        oid,
        name,
        sql.Identifier(*parts),
        {column: (kind, modifier) for column, kind, modifier, _ in columns},
        unsent,
        [] if is_inherited or set(key) & set(unsent) else key,
        members,
    )


def sends_stored_columns(connection: Connection) -> bool:
    """Whether the server can replicate stored generated columns."""
    return connection.info.server_version >= 18_00_00


def versions(connection: Connection, table: Relation, columns: list[str]) -> dict[str, str]:
    """Digests of the catalog rows whose change can alter the table's rows without any replicated event."""
    values = {"table": table.oid, "members": [member.oid for member in table.members], "columns": columns}
    return {part: digest(connection.execute(query, values)) for part, query in _VERSIONS.items()}


def digest(rows: Any) -> str:
    return hashlib.sha256(repr(sorted(rows)).encode()).hexdigest()[:16]
