"""JSON records: objects, whose nested fields get dotted names, or bare vectors; one by one or in tables."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any, TypeGuard

import numpy as np

from streamufl.errors import InputError
from streamufl.readers.columns.names import is_id
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.json.json_values import values
from streamufl.readers.frames import (
    BARE_VECTOR,
    MAX_COLUMNS,
    SAMPLE_ROWS,
    Column,
    Fault,
    Frame,
    listed,
    shown,
)
from streamufl.readers.sources.text import TextBlock
from streamufl.readers.state import FileState

Fields = dict[str, Any]

_PANDAS_KEYS = {"data", "columns", "index", "schema"}


def frames(blocks: Iterable[TextBlock], state: FileState) -> Iterator[Frame]:
    table = Tabulator(state)
    plain = False  # Once an object is a record, only GeoJSON's collection can follow as a table.
    for batch in values(blocks, table.faults):
        for line, value in batch:
            if plain and type(value) is dict and "features" not in value:
                table.add(line, flattened(value))
                continue
            for record in _records(value):
                plain |= record is value
                if isinstance(record, dict | list):
                    table.add(line, flattened(record) if isinstance(record, dict) else {BARE_VECTOR: record})
                else:
                    table.faults.append(
                        Fault(line, f"{shown(json.dumps(record))} is not an object or a vector")
                    )
        yield table.take()


def _records(value: Any) -> list[Any]:
    """The value itself, or the records of a whole table: an array, GeoJSON, or what pandas writes."""
    if not isinstance(value, dict):
        return value if _is_table(value) else [value]
    if value.get("type") == "FeatureCollection" and isinstance(value.get("features"), list):
        return value["features"]
    first = next(iter(value.values()), None)
    if len(value) == 1 and _is_table(first):
        return first
    if "data" in value and value.keys() <= _PANDAS_KEYS and _is_table(rows := value["data"]):
        names = value.get("columns")
        if not isinstance(names, list):
            return rows
        return [dict(zip(map(str, names), row, strict=False)) if type(row) is list else row for row in rows]
    if type(first) is dict and first and all(type(part) is dict for part in value.values()):
        if all(map(str.isdecimal, first)) and all(part.keys() == first.keys() for part in value.values()):
            return [{name: column[row] for name, column in value.items()} for row in first]
        if all(map(str.isdecimal, value)):
            return list(value.values())
    return [value]


def _is_table(value: Any) -> TypeGuard[list[Any]]:
    return type(value) is list and bool(value) and type(value[0]) in (dict, list)


def flattened(record: Fields, prefix: str = "") -> Fields:
    if not prefix and dict not in map(type, record.values()):
        return record
    fields: Fields = {}
    for name, value in record.items():
        fields |= (
            flattened(value, f"{prefix}{name[:200]}.") if isinstance(value, dict) else {prefix + name: value}
        )
    return fields


class Tabulator:
    """Gathers records into frames. A record without the op inserts, and one without the weight weighs 1.

    Columns are chosen from the first values of each field, and anew whenever a field first appears, so that
    a late op or weight is not overlooked.
    """

    def __init__(self, state: FileState, fixed: Roles | None = None) -> None:
        self.faults: list[Fault] = []
        self._state = state
        self._fixed = fixed
        self._samples: dict[str, list[Any]] = {}
        self._records: list[Fields] = []
        self._lines: list[int] = []

    def add(self, line: int, record: Fields) -> None:
        self._records.append(record)
        self._lines.append(line)

    def take(self, before: float = math.inf) -> Frame:
        """The records added since the last call, and the faults before a line."""
        records, lines = self._records, np.array(self._lines, np.int64)
        frame = Frame({}, lines, [fault for fault in self.faults if fault.line < before])
        self._records, self._lines = [], []
        self.faults[:] = [fault for fault in self.faults if fault.line >= before]
        if records:
            roles = self._roles(records, int(lines[0]))
            defaults = {roles.op: "+", roles.weight: 1}
            for name in roles.columns:
                default = defaults.get(name)
                frame.columns[name] = Column([record.get(name, default) for record in records])
        return frame

    def _roles(self, records: list[Fields], line: int) -> Roles:
        samples, earlier = self._samples, self._state.roles
        known = len(samples)
        for index, record in enumerate(records):
            if not record.keys() <= samples.keys() and len(samples) < MAX_COLUMNS:
                first = earlier is None and index == 0
                # An id that only later records have would come and go with the way a pipe cuts the stream.
                for name, value in record.items():
                    if name in samples or (value is None and not first):
                        continue
                    if first or self._state.options.id or not is_id(name):
                        samples[name] = [later.get(name) for later in records[index : index + SAMPLE_ROWS]]
        if earlier is not None and len(samples) == known:
            return earlier
        if len(records[0]) > MAX_COLUMNS:
            raise self._state.error(line, f"{len(records[0])} fields, beyond the limit of {MAX_COLUMNS}")
        sample = Frame({name: Column(values) for name, values in samples.items()}, np.array([line]))
        roles = self._state.settle(sample, self._fixed)
        if earlier and set(roles.coordinates.columns) != set(earlier.coordinates.columns):
            raise InputError(
                f"{self._state.name}: from line {line} on, the coordinates could also be "
                f"{listed(roles.coordinates.columns)}; choose with --columns"
            )
        return roles
