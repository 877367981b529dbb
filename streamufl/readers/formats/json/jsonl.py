"""JSON records: objects, whose nested fields get dotted names, or bare vectors; one by one or in tables."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from streamufl.errors import InputError, option
from streamufl.readers.columns.names import is_id
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.json.envelopes import plain_row, unwrapped
from streamufl.readers.formats.json.json_values import Scanner
from streamufl.readers.formats.json.tables import Fields, flattened, holds_point, records_in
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
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.text import SMALL_BYTES, TextBlock

_CRS = re.compile(rb'"crs"\s*:\s*\{[^{}]*\{[^{}]*?"(?:name|code)"\s*:\s*"?([^"{}\s]+)')


def frames(blocks: Iterable[TextBlock], origin: Origin) -> Iterator[Part]:
    table = Tabulator(origin)
    scanner = Scanner(table.faults, origin.name)
    for block in blocks:
        if table.origin.roles is None and (crs := _CRS.search(block.data)):
            table.origin = replace(table.origin, crs=crs[1].decode(errors="replace"))
        frame = table.at_once(block) if scanner.is_idle else None
        yield table.part(table.one_by_one(scanner.values_in(block)) if frame is None else frame)
    yield table.part(table.one_by_one(scanner.end()))


class Tabulator:
    """Gathers records into frames. A record without the op inserts, and one without the weight weighs 1.

    Columns are chosen from the first values of each field, and anew whenever a field first appears, so that
    a late op or weight is not overlooked. If it `is_fixed`, only the first record's fields can be those.
    """

    def __init__(self, origin: Origin, fixed: Roles | None = None, is_fixed: bool = False) -> None:
        self.faults: list[Fault] = []
        self.origin = origin
        self._fixed, self._is_fixed = fixed, is_fixed
        self._are_plain = False  # Once an object holds a point, the later ones are not searched for tables.
        self.samples: dict[str, list[Any]] = {}
        self._has_tables = False
        self._records: list[Fields] = []
        self._lines: list[int] = []

    def part(self, frame: Frame) -> Part:
        return self.origin, frame

    def add(self, line: int, record: Fields) -> None:
        self._records.append(record)
        self._lines.append(line)

    def one_by_one(self, batch: list[tuple[int, Any]]) -> Frame:
        for line, value in batch:
            if type(value) is dict and "payload" in value:
                if (inner := unwrapped(value)) is None:
                    continue
                value = value if inner is value else plain_row(inner)
            if self._are_plain and type(value) is dict and "features" not in value:
                self.add(line, flattened(value))
                continue
            for record in records_in(value, self.origin):
                if isinstance(record, dict):
                    self._are_plain |= record is value and (
                        holds_point(record) or (self.origin.roles is not None and not self._has_tables)
                    )
                    self._has_tables |= record is not value
                    self.add(line, flattened(record))
                elif isinstance(record, list):
                    self.add(line, {BARE_VECTOR: record})
                else:
                    self.faults.append(
                        Fault(line, f"{shown(json.dumps(record))} is not an object or a vector")
                    )
        return self.take()

    def at_once(self, block: TextBlock) -> Frame | None:
        """None if anything needs a closer look: a new field, a gap, or a type that may mislead."""
        roles = self.origin.roles
        if roles is None or not self._are_plain or len(block.data) < SMALL_BYTES:
            return None
        from streamufl.readers import arrow
        from streamufl.readers.arrow.json_lines import parse_objects

        if (parsed := parse_objects(block)) is None:
            return None
        columns: dict[str, Any] = arrow.frame(parsed[0], 0).columns
        if not self.samples.keys() >= columns.keys() >= set(roles.columns):
            return None
        texts = set(roles.text_columns) - {*roles.coordinates.columns, *roles.time, *roles.end_time}
        is_inexact = any(str(columns[name].array.type) not in ("string", "int64", "bool") for name in texts)
        if is_inexact or any(columns[name].array.null_count for name in (roles.op, roles.weight) if name):
            return None
        return Frame({name: columns[name] for name in roles.columns}, parsed[1])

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
        samples, earlier = self.samples, self.origin.roles
        known = len(samples)
        for index, record in enumerate(records):
            if not record.keys() <= samples.keys() and len(samples) < MAX_COLUMNS:
                first = earlier is None and index == 0
                # An id field that the first record lacks is ignored. Otherwise, whether a record had an id
                # would depend on where a pipe happened to cut the batches.
                for name, value in record.items():
                    if name in samples or (value is None and not first):
                        continue
                    if self._is_fixed and not first and name.partition(".")[0] not in samples:
                        continue
                    if first or self.origin.options.id or not is_id(name):
                        samples[name] = [later.get(name) for later in records[index : index + SAMPLE_ROWS]]
        if earlier is not None and len(samples) == known:
            return earlier
        if len(records[0]) > MAX_COLUMNS:
            raise self.origin.error(line, f"{len(records[0])} fields, beyond the limit of {MAX_COLUMNS}")
        sample = Frame({name: Column(values) for name, values in samples.items()}, np.array([line]))
        self.origin = self.origin.settled(sample, self._fixed)
        roles = self.origin.roles
        assert roles is not None
        if earlier and set(roles.coordinates.columns) != set(earlier.coordinates.columns):
            raise InputError(
                f"{self.origin.name}: from line {line} on, the coordinates could also be "
                f"{listed(roles.coordinates.columns)}; choose with {option('columns')}"
            )
        return roles
