"""JSON Lines: on each line an object, whose nested fields get dotted names, or a bare vector."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from streamufl.errors import InputError
from streamufl.streams.readers.frames import MAX_COLUMNS, Column, Fault, Frame, listed, readable, shown
from streamufl.streams.readers.layout import Layout
from streamufl.streams.readers.plan import Plan
from streamufl.streams.readers.text import Block, is_remark

# Nested arrays and objects: above any real record, and far below Python's recursion limit.
MAX_DEPTH = 64

Fields = dict[str, Any]

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_DECODE = json.JSONDecoder(strict=False).decode


def frames(blocks: Iterable[Block], plan: Plan) -> Iterator[Frame]:
    table = Tabulator(plan)
    for block in blocks:
        for line, value in values(block, table.faults):
            listing = isinstance(value, list) and value and isinstance(value[0], dict | list)
            for record in value if listing else [value]:
                if isinstance(record, dict | list):
                    table.add(line, flattened(record) if isinstance(record, dict) else {"vector": record})
                else:
                    table.faults.append(
                        Fault(line, f"{shown(json.dumps(record))} is not an object or a vector")
                    )
        yield table.take()


def values(block: Block, faults: list[Fault]) -> Iterator[tuple[int, Any]]:
    """Each line's value. The brackets and commas of an array that has one item a line are passed over."""
    for number, line in enumerate(block.lines(), block.start):
        line = line.strip().removesuffix(",")
        if is_remark(line) or line in ("[", "]", "[]"):
            continue
        if _too_deep(line):
            faults.append(Fault(number, f"nested deeper than the limit of {MAX_DEPTH}"))
            continue
        try:
            yield number, _DECODE(line)
        except json.JSONDecodeError as error:
            hint = "; it is not UTF-8, so give --encoding" if readable(line) != line else ""
            if line in ("{", "[{"):
                hint = "; each record must be on one line, as `jq -c` writes it"
            faults.append(Fault(number, f"not JSON ({error.msg}: character {error.pos + 1}){hint}"))
        except ValueError:
            faults.append(Fault(number, "a number has thousands of digits"))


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

    Columns are chosen from the first record, so the choice cannot depend on how a pipe cuts the stream. They are
    chosen anew whenever a field first appears, so that a late op or weight is not overlooked.
    """

    def __init__(self, plan: Plan, fixed: Layout | None = None) -> None:
        self.faults: list[Fault] = []
        self._plan = plan
        self._fixed = fixed
        self._examples: Fields = {}
        self._records: list[Fields] = []
        self._lines: list[int] = []

    def add(self, line: int, record: Fields) -> None:
        self._records.append(record)
        self._lines.append(line)

    def take(self) -> Frame:
        """The records and faults since the last call."""
        records, lines = self._records, np.array(self._lines, np.int64)
        frame = Frame({}, lines, self.faults.copy())
        self._records, self._lines = [], []
        self.faults.clear()
        if records:
            layout = self._layout(records, int(lines[0]))
            defaults = {layout.op: "+", layout.weight: 1}
            for name in chain(layout.number_columns, layout.text_columns):
                default = defaults.get(name)
                frame.columns[name] = Column([record.get(name, default) for record in records])
        return frame

    def _layout(self, records: list[Fields], line: int) -> Layout:
        examples, earlier = self._examples, self._plan.layout
        known = len(examples)
        for record in records:
            if not record.keys() <= examples.keys() and len(examples) < MAX_COLUMNS:
                examples |= {
                    name: value
                    for name, value in record.items()
                    if value is not None and name not in examples
                }
        if earlier is not None and len(examples) == known:
            return earlier
        names = dict.fromkeys(chain(records[0], examples))
        if len(names) > MAX_COLUMNS:
            raise self._plan.error(line, f"{len(names)} fields, beyond the limit of {MAX_COLUMNS}")
        sample = Frame({name: Column([examples.get(name)]) for name in names}, np.array([line]))
        layout = self._plan.settle(sample, self._fixed)
        if earlier and set(layout.coordinates.columns) != set(earlier.coordinates.columns):
            raise InputError(
                f"{self._plan.name}: from line {line} on, the coordinates could also be "
                f"{listed(layout.coordinates.columns)}; choose with --columns"
            )
        return layout


def _too_deep(line: str) -> bool:
    if len(line) <= MAX_DEPTH or line.count("[") + line.count("{") <= MAX_DEPTH:
        return False
    codes = np.frombuffer(_STRING.sub("", line).encode(errors="replace"), np.uint8)
    steps = np.isin(codes, list(b"[{")).astype(np.int32) - np.isin(codes, list(b"]}"))
    return bool(steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH)
