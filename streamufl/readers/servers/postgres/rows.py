"""A PostgreSQL table's rows and changes as frames."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import psycopg
from psycopg import sql

from streamufl.errors import InputError, spelled
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import MAX_COLUMNS, SAMPLE_ROWS, Column, Fault, Frame, SignColumn, listed, shown
from streamufl.readers.origin import Origin
from streamufl.readers.servers.postgres.bookmarks import DiscontinuityError
from streamufl.readers.servers.postgres.catalog import Connection, Relation
from streamufl.readers.servers.postgres.pgoutput import UNCHANGED, Change, Described, Row
from streamufl.readers.values.opaque import KeyColumn

SIGN = "change.op"
# Rows in a batch: less overhead, against memory when they are wide.
BATCH_ROWS = 5000

_VECTORS = ("vector", "halfvec", "sparsevec")
_NUMBERS = ("int2", "int4", "int8", "float4", "float8", "numeric")
_EXAMPLES = {
    "timestamp": "2000-01-01 00:00:00",
    "timestamptz": "2000-01-01 00:00:00",
    "date": "2000-01-01",
    "point": "(0,0)",
}


class Rows:
    """Columns that were added after `names` were first read have no role."""

    def __init__(
        self, connection: Connection, table: Relation, origin: Origin, names: list[str] | None
    ) -> None:
        self.connection, self._table, self.origin = connection, table, origin
        named = {*origin.options.selectors, *origin.options.role_names, *table.key}
        self.names = [name for name in table.types if names is None or name in names or name in named]
        self.leaves = {leaf.oid for leaf in table.leaves}
        self._files = self._stored_in()  # Before any snapshot is taken.
        self.count = 0
        self._rows: list[tuple[bool, Row]] = []
        self._taken: list[tuple[bool, Row]] = []  # The rows of the latest frame, up to number `_last`.
        self._last, self._is_snapshot = 0, False
        self._present: set[str] | None = None
        if not (origin.roles and table.key in ([], list(origin.roles.key))):
            origin = self._settled()
        assert origin.roles is not None
        self._roles = roles = origin.roles
        self.origin = replace(origin, where=self._where, is_mended=self._is_mended)
        self.used = [
            name for name in self.names if not {name, f"{name}.x", f"{name}.y"}.isdisjoint(roles.columns)
        ]
        if lost := set(roles.columns) - {SIGN, *self._columns([], self.used)}:
            raise InputError(f"{origin.name} no longer has the column {listed(sorted(lost))}")
        # Beside the place and the key, nothing matters that an update could change.
        others = roles.weight, roles.time, roles.end_time, roles.by, roles.where
        self._is_bare = not (any(others) or origin.options.time is True)

    @property
    def roles(self) -> str:
        """All about the columns that decides which event a row is."""
        roles, place = self._roles, self._roles.coordinates
        return repr([place.columns, place.items, roles.weight, roles.key, roles.time, roles.end_time])

    @property
    def is_full(self) -> bool:
        return len(self._rows) >= BATCH_ROWS

    def snapshot(self, name: str | None) -> Iterator[Frame]:
        """Without a `name`, the query takes its own snapshot, after any rewrite that it has waited for.

        If it is given up, the transaction ends with the connection.
        """
        execute, self._is_snapshot = self.connection.execute, True
        execute(f"BEGIN ISOLATION LEVEL {'REPEATABLE READ' if name else 'READ COMMITTED'}, READ ONLY")
        if name:
            execute(sql.SQL("SET TRANSACTION SNAPSHOT {}").format(name))
        execute(sql.SQL("DECLARE snapshot NO SCROLL CURSOR FOR ") + self._select(self.used))
        if name and self._stored_in() != self._files:  # To an older snapshot, a rewritten table looks empty.
            raise DiscontinuityError("the table was rewritten just before it could be read")
        while found := execute(f"FETCH {BATCH_ROWS} FROM snapshot").fetchall():
            self._rows = [(False, dict(zip(self.used, row, strict=True))) for row in found]
            self.count += len(found)
            yield self.take()
        execute("COMMIT")
        self._is_snapshot = False

    def _stored_in(self) -> list[Any]:
        query = "SELECT pg_relation_filenode(leaf) FROM unnest(%s::oid[]) leaf"
        return self.connection.execute(query, [sorted(self.leaves)]).fetchall()

    def can_read(self, described: Described) -> bool:
        """Whether changes of this shape have the columns in use, and say which row they change."""
        key, identity = set(self._table.key), set(described.identity)
        return described.relation not in self.leaves or (
            set(self.used) <= set(described.columns)
            and (set(self.used) <= identity or (bool(key) and key == identity))
        )

    def add(self, change: Change) -> None:
        _, old, new = change
        if change.relation not in self.leaves:
            return
        key = self._table.key
        if new and (unchanged := [name for name in self.used if new.get(name) is UNCHANGED]):
            new = new | {name: old[name] for name in unchanged if old and old.get(name) is not None}
            if unchanged := [name for name in unchanged if new[name] is UNCHANGED]:
                if self._is_bare and old is None and len(unchanged) == len(self.used) - len(key):
                    return
                new |= self._current(new, unchanged)
        if old and not (key and new and all(old.get(name) == new.get(name) for name in key)):
            self._rows.append((True, {name: old.get(name) for name in key} if key else old))
            self.count += 1
        if new:
            self._rows.append((False, new))
            self.count += 1

    def take(self) -> Frame:
        taken, self._rows = self._rows, []
        self._taken, self._last, self._present = taken, self.count, None
        columns = self._columns([row for _, row in taken], self.used)
        columns |= {name: KeyColumn(columns[name]) for name in self._roles.key}
        deletes = np.array([deletes for deletes, _ in taken], np.bool_)
        return Frame(
            columns | {SIGN: SignColumn(deletes)},
            np.arange(self.count - len(taken), self.count) + 1,
            updates=~deletes if self._table.key and not self._is_snapshot else None,
        )

    def _where(self, number: int) -> str:
        _, row = self._taken[number - self._last - 1]
        cells = (
            f"{name} = {'NULL' if row[name] is None else shown(row[name])}"
            for name in self._table.key or self.used[:4]
        )
        return f"the row with {', '.join(cells)}"

    def _is_mended(self, fault: Fault) -> bool:
        """Whether a bad row in the log is no longer in the table, so that a later change puts it right."""
        deletes, row = self._taken[fault.line - self._last - 1]
        try:
            if self._is_snapshot or (not deletes and self._is_present(row)):
                return False
        except psycopg.Error:
            return False
        self.origin.note("passed over a bad row that has since been mended or deleted")
        return True

    def _is_present(self, row: Row) -> bool:
        if self._table.key:
            return self._current(row, self.used) == {name: row[name] for name in self.used}

        def joined(row: Row) -> str:
            return "".join(f"{row[name] or ''}|" for name in self.used)

        if self._present is None:  # There is no index, so one scan answers for the whole frame.
            text = sql.SQL(" || ").join(
                sql.SQL("concat({}, '|')").format(sql.Identifier(name)) for name in self.used
            )
            query = sql.SQL("SELECT DISTINCT {0} FROM {1} WHERE {0} = ANY({2})").format(
                text, self._table.identifier, [joined(row) for _, row in self._taken]
            )
            self._present = {found for (found,) in self.connection.execute(query)}
        return joined(row) in self._present

    def _current(self, row: Row, names: list[str]) -> Row:
        """The server sends neither the old nor the new value, so this asks the table."""
        matches = (sql.SQL("{} = {}").format(sql.Identifier(name), row[name]) for name in self._table.key)
        found = self.connection.execute(
            self._select(names) + sql.SQL(" WHERE ") + sql.SQL(" AND ").join(matches)
        ).fetchone()
        return (
            dict(zip(names, found, strict=True))
            if found
            else dict.fromkeys(set(self.used) - set(self._table.key))
        )

    def _select(self, names: list[str]) -> sql.Composed:
        """`concat` prints a value as replication does, which a cast to text does not always."""
        printed = (
            sql.SQL("CASE WHEN num_nulls({0}) = 0 THEN concat({0}) END").format(sql.Identifier(name))
            for name in names
        )
        return sql.SQL("SELECT {} FROM {}").format(sql.SQL(", ").join(printed), self._table.identifier)

    def _columns(self, rows: list[Row], names: list[str]) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        for name in names:
            values, kind = [row.get(name) for row in rows], self._table.types[name][0]
            if kind == "point":
                pairs = [value[1:-1].split(",") if value else (None, None) for value in values]
                columns |= {
                    f"{name}.{axis}": Column([pair[i] for pair in pairs]) for i, axis in enumerate("xy")
                }
            elif kind in _EXAMPLES:
                columns[name] = Column(["9999-12-31" if value == "infinity" else value for value in values])
            else:
                columns[name] = Column(
                    [value and _dense(value) for value in values] if kind == "sparsevec" else values
                )
        return columns

    def _settled(self) -> Origin:
        """From the first rows and, where those are null or there are none, from the columns' types."""
        origin, table = self.origin, self._table
        if table.key and origin.options.id not in (None, True, ",".join(table.key)):
            raise InputError(f"{origin.name} goes by its key, {listed(table.key)}; leave out {spelled('id')}")
        if origin.options.keyed and not table.key:
            raise InputError(
                f"{origin.name} has no key that always tells its rows apart; "
                f"add a primary key that is not deferrable, or leave out {spelled('keyed')}"
            )
        found = self.connection.execute(self._select(self.names) + sql.SQL(" LIMIT {}").format(SAMPLE_ROWS))
        rows = [dict(zip(self.names, row, strict=True)) for row in found]
        rows.append(
            {
                name: None if any(row[name] for row in rows) else _example(*table.types[name])
                for name in self.names
            }
        )
        # A row's own times are not when it changed, so only a column that is named counts as the time.
        given = origin.options
        time = given.time if isinstance(given.time, str) or given.end_time else False
        key = None if table.key else given.id
        options = replace(given, keyed=bool(table.key), id=key, op=None, decimal=".", time=time)
        shapes = [name for name in self.names if table.types[name][0] in ("geometry", "geography")]
        origin = replace(origin, options=options, unit="change", live=True, gaps_are_no_points=True)
        origin = replace(origin, geometry=shapes[0] if len(shapes) == 1 else None)
        fixed = Roles(Coordinates(()), op=SIGN, id=next(iter(table.key), None), more_ids=tuple(table.key[1:]))
        signs = SignColumn(np.zeros(len(rows), np.bool_))
        sample = Frame(self._columns(rows, self.names) | {SIGN: signs}, np.arange(len(rows)))
        origin = origin.settled(sample, fixed)
        assert origin.roles is not None
        # Changes cannot wait for a date in text that shows the order of day and month.
        kinds = {table.types[name][0] for name in (*origin.roles.time, *origin.roles.end_time)}
        if kinds - {*_EXAMPLES, *_NUMBERS}:
            return replace(origin, options=replace(options, date_order=given.date_order or "mdy"))
        return origin


def _example(kind: str, modifier: int) -> Any:
    if kind in _VECTORS and modifier > 0:
        return f"{{}}/{modifier}" if kind == "sparsevec" else str([0] * modifier)
    return "0" if kind in _NUMBERS else _EXAMPLES.get(kind)


def _dense(text: str) -> Any:
    """From pgvector's {1:0.5,3:2}/5."""
    pairs, _, size = text[1:].partition("}/")
    if int(size) > MAX_COLUMNS:
        return text
    vector = [0.0] * int(size)
    for index, _, value in (pair.partition(":") for pair in pairs.split(",") if pair):
        vector[int(index) - 1] = float(value)
    return vector
