"""The fast path for Debezium: a block of plain changes to one table, as their deletes and inserts."""

from typing import Any

import numpy as np
import pyarrow as pa

from streamufl.readers.arrow.columns import ArrowColumn, taken, view
from streamufl.readers.arrow.json_lines import parse_objects
from streamufl.readers.columns.roles import Roles
from streamufl.readers.formats.json.envelopes import OP, TIME
from streamufl.readers.frames import Column, Frame, SignColumn
from streamufl.readers.sources.text import TextBlock

_ORIGIN = ("db", "schema", "table")
_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), list: pa.list_(pa.float64())}


def halves(
    block: TextBlock, roles: Roles, samples: dict[str, list[Any]], origin: tuple[Any, ...], keyed: bool
) -> tuple[Frame, np.ndarray] | None:
    """The rows, and the op of each one's change. None if anything in the block needs a closer look."""
    kinds = {}
    for name in set(roles.columns) - {OP, TIME}:
        kind = next((type(value) for value in samples.get(name, ()) if value is not None), None)
        if kind not in _TYPES or "." in name:
            return None
        kinds[name] = _TYPES[float if kind is int and name in roles.number_columns else kind]
    row, source = pa.struct(kinds), pa.struct(dict.fromkeys(_ORIGIN, pa.string()) | {"ts_ms": pa.int64()})
    schema = pa.schema(
        {"op": pa.string(), "before": row, "after": row, "source": source, "ts_ms": pa.int64()}
    )
    if (parsed := parse_objects(block, schema)) is None:
        return None
    changes, lines = parsed
    *places, moments = changes["source"].flatten()
    moments = changes["ts_ms"] if moments.null_count == len(moments) else moments
    ops, codes = ArrowColumn(changes["op"]).distinct()
    if (
        not set(ops) <= set("crud")
        or moments.null_count
        or [part.unique().to_pylist() for part in places] != [[name] for name in origin]
    ):
        return None
    wanted = np.array([(op in "ud", op != "d") for op in ops])[codes]
    there = (
        np.column_stack([view(changes[half].is_valid().cast(pa.uint8())) for half in ("before", "after")]) > 0
    )
    if keyed:
        wanted[:, 0] &= there[:, 0] | ~wanted[:, 1]
    if (wanted & ~there).any():
        return None
    lacks_old_row = np.flatnonzero(np.array([op == "u" for op in ops])[codes] & ~there[:, 0])
    for name, array in zip(kinds, taken(changes["after"], lacks_old_row).flatten(), strict=True):
        if (
            name in roles.coordinates.columns
            and len(array)
            and (array.null_count or array.type == pa.string())
        ):
            return None  # It may stand for a value that was not sent.
    rows, is_after = np.nonzero(wanted)
    both = pa.concat_arrays([changes["before"], changes["after"]])
    arrays = taken(both, rows + is_after * len(changes)).flatten()
    columns: dict[str, Column] = dict(zip(kinds, map(ArrowColumn, arrays), strict=True))
    columns |= {OP: SignColumn(is_after == 0), TIME: ArrowColumn(taken(moments, rows))}
    return Frame(columns, lines[rows]), np.array(ops)[codes[rows]]
