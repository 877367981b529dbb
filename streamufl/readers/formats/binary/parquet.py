"""Parquet files. The fields of a struct get dotted names, and a list column holds vectors."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pyarrow import parquet

from streamufl.errors import InputError
from streamufl.readers import arrow
from streamufl.readers.frames import SAMPLE_ROWS
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream

# Bytes read at a time from each column, in place of a whole row group: memory, against the number of reads.
_BUFFER_BYTES = 1 << 16


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    try:
        with stream.random_access() as file:
            table = parquet.ParquetFile(
                file,
                buffer_size=_BUFFER_BYTES,
                pre_buffer=False,
                coerce_int96_timestamp_unit="us",  # Nanoseconds would wrap around after 2261.
            )
            if b"geo" not in (table.schema_arrow.metadata or {}):
                origin = _with_geometry(table, origin)
            first = next(table.iter_batches(SAMPLE_ROWS, use_threads=False), None)
            origin = arrow.settled(first, table.schema_arrow, origin)
            if roles := origin.roles:
                roots = arrow.roots(first, roles)
                batches = (
                    batch
                    for group in range(table.num_row_groups)
                    for batch in table.iter_batches(roles.batch_rows, [group], roots, use_threads=False)
                )
                yield from arrow.frames(batches, origin)
    except arrow.DAMAGE as error:
        raise InputError(f"{stream.name} is not a whole, readable Parquet file: {error}") from None


def _with_geometry(table: Any, origin: Origin) -> Origin:
    """Parquet's own types for geometry, which a file may have without GeoParquet's metadata."""
    for column in table.schema:
        if str(column.logical_type).startswith(("Geometry", "Geography")):
            crs = json.loads(column.logical_type.to_json()).get("crs") or "OGC:CRS84"
            if isinstance(crs, str) and crs.startswith("projjson:"):  # A key of the file's metadata.
                stored = (table.metadata.metadata or {}).get(crs.removeprefix("projjson:").encode())
                crs = stored.decode() if stored else crs
            return replace(origin, geometry=column.path, crs=crs)
    return origin
