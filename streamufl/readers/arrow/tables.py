"""Record batches as frames, with the geometry that their schema declares."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from streamufl.errors import InputError
from streamufl.readers.arrow.columns import leaves
from streamufl.readers.columns.roles import Roles
from streamufl.readers.frames import Column, Frame
from streamufl.readers.origin import Origin, Part
from streamufl.readers.values.geometry import kind_named

DAMAGE = (pa.ArrowException, OSError, UnicodeError)


def frames(batches: Iterable[Any], origin: Origin, schema: Any = None, done: int = 0) -> Iterator[Part]:
    """Record batches as frames.

    Unless `origin` has its columns already, they are chosen from the first batch, or from `schema` if there
    are no rows.
    """
    for batch in filter(len, batches):
        origin = origin if origin.roles else settled(batch, batch.schema, origin)
        roles = origin.roles
        assert roles is not None
        for start in range(0, len(batch), roles.batch_rows):
            part = frame(batch.slice(start, roles.batch_rows), done)
            if missing := set(roles.columns) - part.columns.keys() - origin.constants.keys():
                raise origin.error(done + 1, f"a further table starts here, without {min(missing)!r}")
            done += len(part)
            yield origin, part
    if origin.roles is None and schema is not None:
        settled(None, schema, origin)


def frame(batch: Any, done: int) -> Frame:
    """One record batch as a frame, whose rows are numbered from `done` + 1."""
    columns: dict[str, Column] = {}
    for name, array in zip(batch.schema.names, batch.columns, strict=True):
        columns |= leaves(name, array)
    return Frame(columns, np.arange(done + 1, done + 1 + len(batch)))


def settled(first: Any, schema: Any, origin: Origin) -> Origin:
    """Choose the columns from a table's first batch. If it has none, there is nothing more to read."""
    origin = with_geometry(schema, replace(origin, unit="row"))
    if first is None:
        origin.settle_by_names(Frame.of_rows(schema.names, [], [], []))
        return origin
    return origin.settled(frame(first, 0))


def roots(batch: Any, roles: Roles) -> list[str]:
    """The batch's columns that hold those in use."""
    used, fields = set(roles.columns), zip(batch.schema.names, batch.columns, strict=True)
    return [name for name, array in fields if not used.isdisjoint(leaves(name, array))]


def with_geometry(schema: Any, origin: Origin) -> Origin:
    if origin.geometry is None and (declared := _geometry(schema, origin.name)):
        return replace(origin, geometry=declared[0], crs=declared[1], shape=kind_named(declared[2]))
    return origin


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
