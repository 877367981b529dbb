"""What it takes to read or follow a table. Each refusal has the SQL that provides it."""

from streamufl.errors import InputError, spelled
from streamufl.readers.frames import listed
from streamufl.readers.servers.postgres.catalog import Connection, Member, Relation

# Slots or senders to advise beyond those that the server has.
SPARE = 10

_RIGHTS = """
    SELECT quote_ident(current_user), quote_ident(current_database()),
        current_setting('wal_level') = 'logical',
        rolsuper OR rolreplication OR EXISTS (
            SELECT FROM pg_roles r WHERE r.rolname = 'rds_replication' AND pg_has_role(r.oid, 'usage')),
        has_database_privilege(current_database(), 'create'), row_security_active(%s::oid),
        ARRAY(SELECT DISTINCT relowner::regrole::text FROM pg_class
            WHERE oid = ANY(%s::oid[]) AND NOT pg_has_role(relowner, 'usage'))
    FROM pg_roles WHERE rolname = current_user"""


def require_readable(connection: Connection, table: Relation, place: str) -> None:
    query = "SELECT has_table_privilege(%s::oid, 'select'), quote_ident(current_user)"
    for may_read, user in connection.execute(query, [table.oid]):
        if not may_read:
            raise InputError(f"{place} may not be read; run: GRANT SELECT ON {table.name} TO {user};")


def unidentified(table: Relation) -> list[Member]:
    """The leaves whose changes would not say which row they change, or would fail once published."""
    return [
        leaf
        for leaf in table.leaves
        if (
            leaf.has_virtual_columns  # A full identity must be published whole, and these cannot be.
            if leaf.has_full_identity
            else not table.key or set(leaf.identity) != set(table.key)
        )
    ]


def require_followable(
    connection: Connection, table: Relation, columns: list[str], will_publish: bool, place: str
) -> None:
    for leaf in table.leaves:
        if not leaf.is_logged:
            raise InputError(
                f"{place} cannot be followed, since {leaf.name} is a view, or is foreign or unlogged"
            )
    if generated := [name for name in columns if name in table.unsent]:
        raise InputError(
            f"{place}: {listed(generated)} is generated, and so not replicated; "
            f"choose others with {spelled('columns')}"
        )
    fixes = [_identity_fix(leaf, table, place) for leaf in unidentified(table)]
    if needed := [*_server_fixes(connection, table, will_publish), *fixes]:
        raise InputError(f"{place} cannot be followed yet; run:\n  " + "\n  ".join(needed))


def capacity_fixes(connection: Connection) -> dict[str, str]:
    """How to raise each of the limits that the server may name in an error."""
    query = "SELECT name, setting FROM pg_settings WHERE name IN ('max_replication_slots', 'max_wal_senders')"
    limits = connection.execute(query).fetchall()
    return {name: _setting_fix(connection, name, int(value) + SPARE) for name, value in limits}


def _identity_fix(leaf: Member, table: Relation, place: str) -> str:
    if table.key and set(leaf.primary_key) == set(table.key):
        return f"ALTER TABLE {leaf.name} REPLICA IDENTITY DEFAULT;"
    if leaf.has_virtual_columns:
        raise InputError(
            f"{place} cannot be followed yet: {leaf.name} has a virtual generated column, so publishing it "
            "without a key would make its updates fail. Give it a primary key that is not deferrable, "
            "and REPLICA IDENTITY DEFAULT"
        )
    return f"ALTER TABLE {leaf.name} REPLICA IDENTITY FULL;"


def _server_fixes(connection: Connection, table: Relation, will_publish: bool) -> list[str]:
    ((user, database, is_logical, may_replicate, may_create, is_filtered, owners),) = connection.execute(
        _RIGHTS, [table.oid, [leaf.oid for leaf in table.leaves]]
    )
    if _is_rds(connection):
        level, role = ("rds.logical_replication", "1"), f"GRANT rds_replication TO {user};"
    else:
        level, role = ("wal_level", "logical"), f"ALTER ROLE {user} REPLICATION;"
    fixes = {
        _setting_fix(connection, *level): not is_logical,
        role: not may_replicate,
        f"ALTER ROLE {user} BYPASSRLS;": is_filtered,
        f"GRANT CREATE ON DATABASE {database} TO {user};": will_publish and not may_create,
    }
    for owner in owners:
        fixes[f"GRANT {owner} TO {user}; -- or make a publication, and add ?publication=NAME"] = will_publish
    return [fix for fix, is_needed in fixes.items() if is_needed]


def _setting_fix(connection: Connection, name: str, value: object) -> str:
    if _is_rds(connection):
        return f"-- in the parameter group, set {name} = {value}, and reboot the instance"
    return f"ALTER SYSTEM SET {name} = {value}; -- or its like at your provider; then restart the server"


def _is_rds(connection: Connection) -> bool:
    """Amazon RDS and Aurora have no superuser, and roles of their own in its place."""
    query = "SELECT FROM pg_roles WHERE rolname IN ('rds_replication', 'rds_superuser')"
    return connection.execute(query).rowcount > 0
