"""What PostgreSQL says about a table, and whether the table can be followed."""

from typing import Any, NamedTuple

import psycopg
from psycopg import sql

from streamufl.errors import InputError
from streamufl.readers.frames import listed, shown

Connection = psycopg.Connection[Any]

_FIND = """
    SELECT c.oid, c.oid::regclass::text, n.nspname, c.relname
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname NOT IN ('pg_catalog', 'information_schema')
    ORDER BY pg_table_is_visible(c.oid) DESC, 2"""
_COLUMNS = """
    SELECT attname, typname, atttypmod, attgenerated <> ''
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    WHERE attrelid = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
_KEY = """
    SELECT attname FROM pg_index, unnest(indkey) WITH ORDINALITY AS k (number, place), pg_attribute
    WHERE indexrelid = (
        SELECT indexrelid FROM pg_index WHERE indrelid = %s AND (indisprimary OR indisreplident)
        ORDER BY indisreplident DESC LIMIT 1)
    AND attrelid = indrelid AND attnum = number AND place <= indnkeyatts ORDER BY place"""
_LEAVES = """
    WITH RECURSIVE tree (oid) AS (
        SELECT %s::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = oid)
    SELECT oid, oid::regclass::text, relreplident, relkind = 'r' AND relpersistence = 'p',
        EXISTS (SELECT FROM pg_index WHERE indrelid = oid AND (indisprimary OR indisreplident))
    FROM pg_class JOIN tree USING (oid) WHERE relkind <> 'p' ORDER BY 1"""
_RIGHTS = """
    SELECT quote_ident(current_user), quote_ident(current_database()),
        current_setting('wal_level') = 'logical',
        rolsuper OR rolreplication OR EXISTS (
            SELECT FROM pg_roles r WHERE r.rolname = 'rds_replication' AND pg_has_role(r.oid, 'usage')),
        has_database_privilege(current_database(), 'create'), pg_has_role(relowner, 'usage'),
        relowner::regrole::text, row_security_active(c.oid)
    FROM pg_roles, pg_class c WHERE rolname = current_user AND c.oid = %s"""


class Leaf(NamedTuple):
    """The table itself, or one of its partitions."""

    oid: int
    name: str
    identity: str  # Its replica identity: default, nothing, full or index.
    is_logged: bool
    has_key: bool


class Relation(NamedTuple):
    oid: int
    name: str  # As SQL spells it.
    identifier: sql.Identifier
    types: dict[str, tuple[str, int]]
    generated: list[str]
    key: list[str]
    leaves: list[Leaf]

    def outline(self, columns: list[str]) -> list[Any]:
        """Replication is silent about a change to any of this, though the rows may change with it."""
        return [
            [leaf.oid for leaf in self.leaves],
            [list(self.types.get(name, ())) for name in columns],
            self.key,
        ]


def relation(connection: Connection, wanted: str | None, place: str) -> Relation:
    tables = connection.execute(_FIND).fetchall()
    found = [row for row in tables if wanted in (row[1], row[3], f"{row[2]}.{row[3]}")]
    found = found or [row for row in tables if (wanted or "").lower() in (row[3], f"{row[2]}.{row[3]}")]
    if not found:
        lack = f"has no table {shown(wanted)}" if wanted else "needs --table"
        raise InputError(f"{place} {lack}; it has {listed([row[1] for row in tables]) or 'none'}")
    oid, name, *parts = found[0]
    columns = connection.execute(_COLUMNS, [oid]).fetchall()
    return Relation(
        oid,
        name,
        sql.Identifier(*parts),
        {column: (kind, modifier) for column, kind, modifier, _ in columns},
        [column for column, *_, is_generated in columns if is_generated],
        [column for (column,) in connection.execute(_KEY, [oid])],
        [Leaf(*row) for row in connection.execute(_LEAVES, [oid])],
    )


def require_readable(connection: Connection, table: Relation, place: str) -> None:
    query = "SELECT has_table_privilege(%s::oid, 'select'), quote_ident(current_user)"
    for may_read, user in connection.execute(query, [table.oid]):
        if not may_read:
            raise InputError(f"{place} may not be read; run: GRANT SELECT ON {table.name} TO {user};")


def require_followable(
    connection: Connection, table: Relation, columns: list[str], own_publication: bool, place: str
) -> None:
    """Publishing a table that has no replica identity would make the server refuse its updates."""
    ((user, database, is_logical, may_replicate, may_create, is_owner, owner, is_filtered),) = (
        connection.execute(_RIGHTS, [table.oid])
    )
    for leaf in table.leaves:
        if not leaf.is_logged:
            raise InputError(
                f"{place} cannot be followed, since {leaf.name} is a view, or is foreign or unlogged"
            )
    if generated := [name for name in columns if name in table.generated]:
        raise InputError(
            f"{place}: {listed(generated)} is generated, and so not replicated; choose others with --columns"
        )
    fixes = {
        "ALTER SYSTEM SET wal_level = logical; -- and restart the server": not is_logical,
        f"ALTER ROLE {user} REPLICATION;": not may_replicate,
        f"ALTER ROLE {user} BYPASSRLS;": is_filtered,
        f"GRANT CREATE ON DATABASE {database} TO {user};": own_publication and not may_create,
        f"GRANT {owner} TO {user}; -- or make a publication, and add ?publication=NAME": own_publication
        and not is_owner,
    }
    for leaf in table.leaves:
        is_identified = leaf.identity == "f" or (leaf.identity != "n" and leaf.has_key and bool(table.key))
        fixes[f"ALTER TABLE {leaf.name} REPLICA IDENTITY FULL;"] = not is_identified
    if needed := [fix for fix, is_needed in fixes.items() if is_needed]:
        raise InputError(f"{place} cannot be followed yet; run:\n  " + "\n  ".join(needed))
