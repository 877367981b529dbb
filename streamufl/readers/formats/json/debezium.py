"""Debezium change events, one on each line, with or without the schema wrapper."""

from collections import Counter
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from streamufl.arrays import Flags
from streamufl.errors import InputError
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.json.envelopes import Fields, plain_row, unwrapped
from streamufl.readers.formats.json.json_values import Scanner, values
from streamufl.readers.formats.json.jsonl import Tabulator
from streamufl.readers.formats.json.tables import flattened
from streamufl.readers.frames import Column, Fault, Frame, is_missing, quoted, shown
from streamufl.readers.sources.text import HEAD_LINES, SMALL_BYTES, TextBlock
from streamufl.readers.state import FileState

OP, TIME = "change.op", "change.ts_ms"
_HALVES = {"c": ["after"], "r": ["after"], "d": ["before"], "u": ["before", "after"], "t": [], "m": []}
_NEEDS_IDENTITY = "give --keyed, or for Postgres set REPLICA IDENTITY FULL on the table"
# What a heartbeat, the bound of a transaction and a change of schema have.
_NOT_CHANGES = ({"status", "id", "event_count"}, {"ddl"}, {"tableChanges"})


def shows_record(head: TextBlock) -> bool:
    return bool(_first_values(head))


def recognises(head: TextBlock) -> bool:
    return any(map(_is_change, _first_values(head)))


def _first_values(head: TextBlock) -> list[Any]:
    batch = next(values([head.head(HEAD_LINES)], []))
    return [change for _, value in batch if not _is_noise(change := unwrapped(value))]


def _is_change(change: Any) -> bool:
    return (
        isinstance(change, dict)
        and "op" in change
        and ("before" in change or "after" in change or (change["op"] == "t" and "source" in change))
    )


def _is_noise(value: Any) -> bool:
    if not isinstance(value, dict) or "op" in value:
        return value is None
    return value.keys() == {"ts_ms"} or any(keys <= value.keys() for keys in _NOT_CHANGES)


def frames(blocks: Iterable[TextBlock], state: FileState) -> Iterator[Frame]:
    if state.options.time is None or state.options.time is True:
        state.clock.unit = "ms"
    state.lines_are_whole = state.gaps_are_no_points = True
    state.base64_advice = "; set the connector's decimal.handling.mode=string, or keep its schema wrapper"
    changes = _Changes(state)
    scanner = Scanner(changes.table.faults)
    for block in blocks:
        if scanner.is_idle and (frame := changes.at_once(block)) is not None:
            yield frame
        else:
            yield from changes.one_by_one(scanner.values_in(block))
    yield from changes.one_by_one(scanner.end())


class _Changes:
    def __init__(self, state: FileState) -> None:
        # A column that is added later would be in an old row's delete, but was not in its insert.
        self.table = Tabulator(state, Roles(Coordinates(()), op=OP, time=(TIME,)), is_fixed=True)
        self._state = state
        self._origin: tuple[Any, ...] | None = None
        self._is_bare = False  # Whether the last change had no wrapper, and needed no decoding.
        self._has_old_rows = state.options.keyed
        self._placeless: Counter[int] = Counter()

    def one_by_one(self, batch: list[tuple[int, Any]]) -> Iterator[Frame]:
        for line, value in batch:
            if _is_noise(change := unwrapped(value)):
                continue
            try:
                if not self._is_wanted(change):
                    continue
                for record in self._records(change, change is value):
                    self.table.add(line, record)
            except InputError as error:
                self.table.faults.append(Fault(line, error.reason))
                continue
            if change["op"] == "t":
                yield self._guarded(self.table.take(before=line))
                yield Frame({}, np.empty(0, np.int64), truncates=True)
        yield self._guarded(self.table.take())

    def at_once(self, block: TextBlock) -> Frame | None:
        roles, keyed = self._state.roles, self._state.options.keyed
        if (
            not (roles and roles.coordinates.dim and self._is_bare and self._origin)
            or len(block.data) < SMALL_BYTES
        ):
            return None
        from streamufl.readers.formats.json.halves import halves

        frame = halves(block, roles, self.table.samples, self._origin, keyed)
        return None if frame is None else self._guarded(frame)

    def _is_wanted(self, change: Any) -> bool:
        op = change.get("op") if isinstance(change, dict) else None
        if not isinstance(op, str) or op not in _HALVES:
            raise InputError(f"op is {shown(op)}, not one of Debezium's c, r, u, d or t")
        source = _source(change)
        origin = source.get("db"), source.get("schema"), source.get("table") or source.get("collection")
        if origin == self._origin or op == "m":
            return True
        name, wanted = _dotted(origin), self._state.options.table
        if wanted and not (fnmatchcase(name, wanted) or fnmatchcase(name, f"*.{wanted}")):
            return False
        if self._origin is None or not self._origin[2]:
            self._origin = origin
            if source.get("connector") == "postgresql":
                self._state.remarks.append("Debezium sends TRUNCATE only with skipped.operations=none")
        elif origin[2] and not (wanted and "*" in wanted):
            first = _dotted(self._origin)
            raise InputError(
                f"a change to table {shown(name)} among those to {shown(first)}; --table {quoted(first)} "
                f"picks one, and --keyed --table {quoted(first.rstrip('_0123456789') + '*')} joins partitions"
            )
        return True

    def _records(self, change: Fields, is_bare: bool) -> list[Fields]:
        """The delete and the insert that a change stands for, so far as it has them."""
        op, moment, records = change["op"], _source(change).get("ts_ms") or change.get("ts_ms"), []
        for half in _HALVES[op]:
            if isinstance(row := plain_row(change.get(half)), dict):
                self._is_bare = is_bare and row == change[half]
                records.append({**flattened(row), OP: "+" if half == "after" else "-", TIME: moment})
            elif not (self._state.options.keyed and (op, half) == ("u", "before")):
                advice = (
                    "set the connector's capture.mode to send pre-images"
                    if "collection" in _source(change)
                    else _NEEDS_IDENTITY
                )
                raise InputError(f"op {op} lacks the row in {half!r}" + f"; {advice}" * (half == "before"))
        return records

    def _guarded(self, frame: Frame) -> Frame:
        """By default Postgres sends a deleted row's key alone, with nulls or zeros for the rest."""
        roles = self._state.roles
        if self._has_old_rows or roles is None or not len(frame):
            return frame
        deletes = np.array(frame.columns[OP].values()) == "-"
        blank = np.logical_and.reduce([_is_blank(frame.columns[name]) for name in roles.coordinates.columns])
        # An old row that has its place shows that the table sends them.
        proofs = np.flatnonzero(deletes & ~blank)
        rows = np.flatnonzero(blank[: proofs[0] if len(proofs) else None])
        keys = frame.columns[roles.id].ids() if roles.id and len(rows) else np.zeros(len(frame), np.uint64)
        for row in rows:
            key = int(keys[row])
            if deletes[row] and not self._placeless[key]:
                reason = f"this delete has the row's key, but not its coordinates; {_NEEDS_IDENTITY}"
                frame.refused[int(row)] = reason
            else:
                self._placeless[key] += -1 if deletes[row] else 1
        self._has_old_rows = len(proofs) > 0
        return frame


def _is_blank(column: Column) -> Flags:
    return np.array([is_missing(value) or value in (0, "0") for value in column.values()], np.bool_)


def _dotted(origin: tuple[Any, ...]) -> str:
    return ".".join(map(str, filter(None, origin)))


def _source(change: Fields) -> Fields:
    return source if isinstance(source := change.get("source"), dict) else {}
