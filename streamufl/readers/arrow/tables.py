"""Record batches as frames, with the geometry that their schema declares."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from streamufl.errors import InputError
from streamufl.readers.arrow.columns import leaves
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import Column, Frame
from streamufl.readers.state import FileState
from streamufl.readers.values.geometry import kind_named

DAMAGE = (pa.ArrowException, OSError, UnicodeError)


def frames(batches: Iterable[Any], state: FileState, schema: Any = None, done: int = 0) -> Iterator[Frame]:
    """The first batch settles the columns, unless they are settled. Without any rows, `schema` does."""
    state.unit = "row"
    for batch in filter(len, batches):
        roles = state.roles or settle(batch, batch.schema, state)
        assert roles is not None
        for start in range(0, len(batch), roles.batch_rows):
            part = frame(batch.slice(start, roles.batch_rows), done)
            if missing := set(roles.columns) - part.columns.keys() - state.constants.keys():
                raise state.error(done + 1, f"a further table starts here, without {min(missing)!r}")
            done += len(part)
            yield part
    if state.roles is None and schema is not None:
        settle(None, schema, state)


def frame(batch: Any, done: int) -> Frame:
    """`done` rows came before."""
    columns: dict[str, Column] = {}
    for name, array in zip(batch.schema.names, batch.columns, strict=True):
        columns |= leaves(name, array)
    return Frame(columns, np.arange(done + 1, done + 1 + len(batch)))


def settle(first: Any, schema: Any, state: FileState) -> Roles | None:
    """Choose the columns from a table's first batch. If it has none, there is nothing more to read."""
    state.unit = "row"
    declare_geometry(schema, state)
    if first is None:
        state.settle_by_names(Frame.of_rows(schema.names, [], [], []))
        return None
    return state.settle(frame(first, 0))


def roots(batch: Any, roles: Roles) -> list[str]:
    """The batch's columns that hold those in use."""
    used, fields = set(roles.columns), zip(batch.schema.names, batch.columns, strict=True)
    return [name for name, array in fields if not used.isdisjoint(leaves(name, array))]


def declare_geometry(schema: Any, state: FileState) -> None:
    if state.geometry is None and (declared := _geometry(schema, state.name)):
        state.geometry, state.crs, encoding = declared
        state.shape = kind_named(encoding)


def _geometry(schema: Any, name: str) -> tuple[str, object, str] | None:
    """The column, its reference system and its encoding, by GeoParquet's metadata or else by GeoArrow's."""
    try:
        if about := json.loads((schema.metadata or {}).get(b"geo", "null")):
            column = about["primary_column"]
            if column in schema.names:
                about = about["columns"][column]
                return column, about.get("crs", "OGC:CRS84"), str(about.get("encoding"))
        for field in schema:
            notes = field.metadata or {}
            kind = getattr(field.type, "extension_name", notes.get(b"ARROW:extension:name", b"").decode())
            if kind.startswith("geoarrow."):
                serialised = getattr(field.type, "__arrow_ext_serialize__", None)
                about = serialised() if serialised else notes.get(b"ARROW:extension:metadata")
                return field.name, json.loads(about or "{}").get("crs"), kind.removeprefix("geoarrow.")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{name} has damaged metadata about its geometry: {error!r:.100}") from None
    return None
