"""Parquet files. The fields of a struct get dotted names, and a list column holds vectors."""

import json
from collections.abc import Iterator
from typing import Any

from pyarrow import parquet

from streamufl.errors import InputError
from streamufl.readers import arrow
from streamufl.readers.frames import SAMPLE_ROWS, Frame
from streamufl.readers.sources.stream import Stream
from streamufl.readers.state import FileState

# Bytes read at a time from each column, in place of a whole row group: memory, against the number of reads.
_BUFFER_BYTES = 1 << 16


def frames(stream: Stream, state: FileState) -> Iterator[Frame]:
    try:
        with stream.random_access() as file:
            table = parquet.ParquetFile(
                file,
                buffer_size=_BUFFER_BYTES,
                pre_buffer=False,
                coerce_int96_timestamp_unit="us",  # Nanoseconds would wrap around after 2261.
            )
            if b"geo" not in (table.schema_arrow.metadata or {}):
                _declare_geometry(table, state)
            first = next(table.iter_batches(SAMPLE_ROWS, use_threads=False), None)
            if roles := arrow.settle(first, table.schema_arrow, state):
                roots = arrow.roots(first, roles)
                batches = (
                    batch
                    for group in range(table.num_row_groups)
                    for batch in table.iter_batches(roles.batch_rows, [group], roots, use_threads=False)
                )
                yield from arrow.frames(batches, state)
    except arrow.DAMAGE as error:
        raise InputError(f"{stream.name} is not a whole, readable Parquet file: {error}") from None


def _declare_geometry(table: Any, state: FileState) -> None:
    """Parquet's own types for geometry, which a file may have without GeoParquet's metadata."""
    for column in table.schema:
        if str(column.logical_type).startswith(("Geometry", "Geography")):
            crs = json.loads(column.logical_type.to_json()).get("crs") or "OGC:CRS84"
            if isinstance(crs, str) and crs.startswith(
                "projjson:"
            ):  # The key of the file's metadata that has it.
                stored = (table.metadata.metadata or {}).get(crs.removeprefix("projjson:").encode())
                crs = stored.decode() if stored else crs
            state.geometry, state.crs = column.path, crs
            return
