"""Debezium change events, one on each line, with or without the `payload` wrapper."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from streamufl.errors import InputError
from streamufl.readers.columns.coordinates import Coordinates
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.json.json_values import values
from streamufl.readers.formats.json.jsonl import Fields, Tabulator, flattened
from streamufl.readers.frames import Fault, Frame, shown
from streamufl.readers.sources.text import HEAD_LINES, TextBlock
from streamufl.readers.state import FileState

_OP, _TIME = "change.op", "change.ts_ms"
_HALVES = {"c": ["after"], "r": ["after"], "d": ["before"], "u": ["before", "after"], "t": [], "m": []}
_NEEDS_IDENTITY = "for Postgres, set REPLICA IDENTITY FULL on the table"


def shows_record(head: TextBlock) -> bool:
    return bool(_first_values(head))


def recognises(head: TextBlock) -> bool:
    return any(map(is_change, _first_values(head)))


def _first_values(head: TextBlock) -> list[Any]:
    batch = next(values([head.head(HEAD_LINES)], []))
    return [value for _, value in batch if unwrapped(value) is not None]


def is_change(value: Any) -> bool:
    change = unwrapped(value)
    return (
        isinstance(change, dict)
        and "op" in change
        and ("before" in change or "after" in change or (change["op"] == "t" and "source" in change))
    )


def frames(blocks: Iterable[TextBlock], state: FileState) -> Iterator[Frame]:
    if state.options.time is None or state.options.time is True:
        state.clock.unit = "ms"
    table = Tabulator(state, Roles(Coordinates(()), op=_OP, time=(_TIME,)))
    state.gap_advice = f"; {_NEEDS_IDENTITY}"
    state.lines_are_whole = True
    origin = None
    for batch in values(blocks, table.faults):
        for line, value in batch:
            if (change := unwrapped(value)) is None:  # The tombstone that follows a delete.
                continue
            try:
                records = _records(change)
            except InputError as error:
                table.faults.append(Fault(line, error.reason))
                continue
            name = _source(change).get("table")
            origin = origin or name
            if name and name != origin:
                table.faults.append(
                    Fault(line, f"a change to table {shown(name)} among those to {shown(origin)}")
                )
                continue
            for record in records:
                table.add(line, record)
            if change["op"] == "t":
                yield table.take(before=line)
                yield Frame({}, np.empty(0, np.int64), truncates=True)
        yield table.take()


def unwrapped(value: Any) -> Any:
    """The change itself, or None for a tombstone."""
    return value["payload"] if isinstance(value, dict) and "payload" in value and "op" not in value else value


def _source(change: Fields) -> Fields:
    return source if isinstance(source := change.get("source"), dict) else {}


def _records(change: Any) -> list[Fields]:
    """The delete and the insert that a change stands for, so far as it has them."""
    op = change.get("op") if isinstance(change, dict) else None
    if not isinstance(op, str) or op not in _HALVES:
        raise InputError(f"op is {shown(op)}, not one of Debezium's c, r, u, d or t")
    moment = _source(change).get("ts_ms") or change.get("ts_ms")
    records = []
    for half in _HALVES[op]:
        if not isinstance(change.get(half), dict):
            raise InputError(
                f"op {op} lacks the row in {half!r}" + f"; {_NEEDS_IDENTITY}" * (half == "before")
            )
        record = flattened(change[half])
        records.append({**record, _OP: "+" if half == "after" else "-", _TIME: moment})
    return records
