"""Debezium change events, one on each line, with or without the schema wrapper."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from streamufl.errors import InputError, option
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.json.envelopes import (
    OP,
    TIME,
    Fields,
    key_fields,
    plain_row,
    source_of,
    unwrapped,
)
from streamufl.readers.formats.json.guard import Guard, needs_identity
from streamufl.readers.formats.json.json_values import Scanner, values
from streamufl.readers.formats.json.jsonl import Tabulator
from streamufl.readers.formats.json.tables import flattened
from streamufl.readers.frames import Fault, Frame, shown
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import HEAD_LINES, SMALL_BYTES, TextBlock

_HALVES = {"c": ["after"], "r": ["after"], "d": ["before"], "u": ["before", "after"], "t": [], "m": []}
_NEEDS_PRE_IMAGES = "set the connector's capture.mode to send pre-images, or read keyed messages from Kafka"
# The keys that identify a transaction marker, and the two forms of a schema change.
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


def frames(blocks: Iterable[TextBlock], origin: Origin) -> Iterator[Part]:
    changes = _Gatherer(replace(origin, gaps_are_no_points=True, is_debezium=True))
    scanner = Scanner(changes.table.faults, origin.name)
    for block in blocks:
        if scanner.is_idle and (frame := changes.at_once(block)) is not None:
            yield changes.table.part(frame)
        else:
            yield from map(changes.table.part, changes.one_by_one(scanner.values_in(block)))
    yield from map(changes.table.part, changes.one_by_one(scanner.end()))


@dataclass
class Changes(Frame):
    """A frame, with what a source that knows each line's message needs beside it.

    Attributes:
        bare_deletes: the lines of deletes that have no row, and so go by their message's key.
        truncation: if the frame `truncates`, that change's line and its time in nanoseconds.
    """

    bare_deletes: Sequence[int] = ()
    truncation: tuple[int, int] = (0, 0)


class _Gatherer:
    def __init__(self, origin: Origin) -> None:
        # The columns are fixed by the first row. A weight or id column that is added later would appear in an
        # old row's delete, which would then miss its insert.
        self.table = Tabulator(origin, Roles(Coordinates(()), op=OP, time=(TIME,)), is_fixed=True)
        self._guard = Guard(origin)
        self._relation: tuple[Any, ...] | None = None
        self._is_bare = False  # Whether the last change had no wrapper, and needed no decoding.
        self._has_rows = False
        self._changes: list[Fields] = []  # The change that each record in the table came from.
        self._bare_deletes: list[int] = []

    def one_by_one(self, batch: list[tuple[int, Any]]) -> Iterator[Frame]:
        for line, value in batch:
            if _is_noise(change := unwrapped(value)):
                continue
            try:
                if not self._is_wanted(change):
                    continue
                self._add(line, change, value)
            except InputError as error:
                self.table.faults.append(Fault(line, error.reason))
                continue
            if change["op"] == "t":
                yield self._take(before=line)
                moment = _moment(change) * 10**6 if type(_moment(change)) is int else 0
                yield Changes({}, np.empty(0, np.int64), truncates=True, truncation=(line, moment))
        yield self._take()

    def at_once(self, block: TextBlock) -> Frame | None:
        roles, keyed = self.table.origin.roles, self.table.origin.options.keyed
        if (
            not (roles and roles.coordinates.dim and self._is_bare and self._relation)
            or len(block.data) < SMALL_BYTES
        ):
            return None
        from streamufl.readers.formats.json.halves import halves  # Late, as it loads pyarrow.

        found = halves(block, roles, self.table.samples, self._relation, keyed)
        return None if found is None else Changes(**vars(self._guard.checked(roles, *found)))

    def _take(self, before: float = math.inf) -> Changes:
        changes, deletes, self._changes, self._bare_deletes = self._changes, self._bare_deletes, [], []
        ops = np.array([change["op"] for change in changes])
        frame = self.table.take(before)
        frame = self._guard.checked(self.table.origin.roles, frame, ops, changes)
        return Changes(**vars(frame), bare_deletes=deletes)

    def _is_wanted(self, change: Any) -> bool:
        op = change.get("op") if isinstance(change, dict) else None
        if not isinstance(op, str) or op not in _HALVES:
            raise InputError(f"op is {shown(op)}, not one of Debezium's c, r, u, d or t")
        source = source_of(change)
        relation = source.get("db"), source.get("schema"), source.get("table") or source.get("collection")
        if relation == self._relation or op == "m":
            return True
        name, wanted = _dotted(relation), self.table.origin.options.table
        if wanted and not (fnmatchcase(name, wanted) or fnmatchcase(name, f"*.{wanted}")):
            return False
        if self._relation is None or not self._relation[2]:
            self._relation = relation
            if source.get("connector") == "postgresql":
                self.table.origin = self.table.origin.remarking(
                    "Debezium sends TRUNCATE only with skipped.operations=none"
                )
        elif relation[2] and not (wanted and "*" in wanted):
            first = _dotted(self._relation)
            raise InputError(
                f"a change to table {shown(name)} among those to {shown(first)}; {option('table', first)} "
                f"picks one, and {option('keyed', True)} "
                f"{option('table', first.rstrip('_0123456789') + '*')} joins partitions"
            )
        return True

    def _add(self, line: int, change: Fields, value: Any) -> None:
        """The delete and the insert that a change stands for, so far as it has them."""
        op, keyed, is_mongodb = (
            change["op"],
            self.table.origin.options.keyed,
            "collection" in source_of(change),
        )
        records = []
        for half in _HALVES[op]:
            if isinstance(row := plain_row(change.get(half)), dict):
                self._is_bare, self._has_rows = change is value and row == change[half], True
            elif keyed and op == "u" and half == "before":
                continue
            elif keyed and op == "d" and "id" in self.table.origin.supplied:
                self._bare_deletes.append(line)
                continue
            elif not (
                keyed and op == "d" and self._has_rows and (row := key_fields(value.get("key"), is_mongodb))
            ):
                advice = _NEEDS_PRE_IMAGES if is_mongodb else needs_identity()
                raise InputError(f"op {op} lacks the row in {half!r}" + f"; {advice}" * (half == "before"))
            records.append({**flattened(row), OP: "+" if half == "after" else "-", TIME: _moment(change)})
        for record in records:
            self.table.add(line, record)
            self._changes.append(change)


def _moment(change: Fields) -> Any:
    return source_of(change).get("ts_ms") or change.get("ts_ms")


def _dotted(relation: tuple[Any, ...]) -> str:
    return ".".join(map(str, filter(None, relation)))
