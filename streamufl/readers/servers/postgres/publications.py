"""Publications: ours, which must not harm the table's updates, and the user's, which must be complete."""

from contextlib import suppress

import psycopg
from psycopg import sql

from streamufl.errors import InputError
from streamufl.readers.servers.postgres.catalog import Connection, Relation, digest, sends_stored_columns

# Through JSON, since older servers have neither row filters nor column lists.
_COMPLETE = """
    SELECT format('%%I.%%I', schemaname, tablename)::regclass::oid
    FROM pg_publication_tables t JOIN pg_publication USING (pubname)
    WHERE pubname = %s AND pubinsert AND pubupdate AND pubdelete AND pubtruncate
    AND to_jsonb(t) ->> 'rowfilter' IS NULL AND coalesce(to_jsonb(t) -> 'attnames' ?& %s::text[], true)"""
_VERSION = """
    WITH p AS (SELECT oid, xmin::text FROM pg_publication WHERE pubname = %(name)s)
    SELECT * FROM p UNION ALL
    SELECT r.oid, r.xmin::text FROM pg_publication_rel r JOIN p ON prpubid = p.oid WHERE prrelid IN (
        SELECT unnest(%(members)s::oid[]) UNION SELECT pg_partition_ancestors(%(table)s::oid))"""
_SCHEMAS = " UNION ALL SELECT n.oid, n.xmin::text FROM pg_publication_namespace n JOIN p ON pnpubid = p.oid"


def publish(connection: Connection, name: str, table: Relation, place: str) -> None:
    """Publishes each leaf by itself, since a parent would bring in later partitions, fit or not.

    One table is locked at a time, so that no transaction of the application can deadlock with ours.
    """
    publication = sql.Identifier(name).as_string(connection)
    connection.execute(f"CREATE PUBLICATION {publication}{_options(connection)}")
    for leaf in table.leaves:
        try:
            with connection.transaction():
                connection.execute(f"ALTER PUBLICATION {publication} ADD TABLE ONLY {leaf.name}")
                # The server's own check of the replica identity, before anyone else sees the publication.
                with suppress(psycopg.errors.InsufficientPrivilege), connection.transaction():
                    connection.execute(f"EXPLAIN DELETE FROM ONLY {leaf.name} WHERE false")
        except (psycopg.errors.ObjectNotInPrerequisiteState, psycopg.errors.InvalidColumnReference) as error:
            raise InputError(
                f"{place} is not followed, since publishing {leaf.name} would make its updates fail: "
                f"{error.diag.message_detail or error.diag.message_primary}"
            ) from None


def withdraw(connection: Connection, name: str) -> None:
    connection.execute(sql.SQL("DROP PUBLICATION IF EXISTS {}").format(sql.Identifier(name)))


def require_complete(
    connection: Connection, name: str, table: Relation, columns: list[str], place: str
) -> None:
    """Others may rely on a publication as it is, so the advice never alters one."""
    complete = {oid for (oid,) in connection.execute(_COMPLETE, [name, columns])}
    if complete >= {leaf.oid for leaf in table.leaves}:
        return
    taken = {found for (found,) in connection.execute("SELECT pubname FROM pg_publication")}
    new = name
    while new in taken:
        new = f"{name[:40]}_{len(taken)}" if new == name else f"{new}0"
    lack = f"the publication {name} does not exist;"
    if new != name:
        lack = (
            f"the publication {name} leaves out some of its rows, columns or kinds of change, or sends "
            f"partitions as their root. Use ?publication={new} instead, and for that"
        )
    leaves = ", ".join(f"ONLY {leaf.name}" for leaf in table.leaves)
    raise InputError(
        f"{place}: {lack} run: CREATE PUBLICATION {sql.Identifier(new).as_string(connection)} "
        f"FOR TABLE {leaves}{_options(connection)};"
    )


def version(connection: Connection, name: str, table: Relation) -> str:
    """A digest that changes whenever the publication does, as far as it concerns the table."""
    values = {"name": name, "table": table.oid, "members": [member.oid for member in table.members]}
    return digest(
        connection.execute(_VERSION + _SCHEMAS * (connection.info.server_version >= 15_00_00), values)
    )


def _options(connection: Connection) -> str:
    """Without this, a stored generated column in the replica identity makes updates fail."""
    return " WITH (publish_generated_columns = stored)" * sends_stored_columns(connection)
