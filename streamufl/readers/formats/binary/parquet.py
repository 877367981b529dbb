"""Parquet files. The fields of a struct get dotted names, and a list column holds vectors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from streamufl.errors import InputError
from streamufl.readers.arrow import leaves
from streamufl.readers.frames import SAMPLE_ROWS, Column, Frame
from streamufl.readers.sources.stream import Stream
from streamufl.readers.state import FileState

# Bytes read at a time from each column, in place of a whole row group: memory, against the number of reads.
_BUFFER_BYTES = 1 << 16


def frames(stream: Stream, state: FileState) -> Iterator[Frame]:
    state.unit = "row"
    try:
        with stream.random_access() as file:
            table = parquet.ParquetFile(file, buffer_size=_BUFFER_BYTES, pre_buffer=False)
            if (first := next(table.iter_batches(SAMPLE_ROWS, use_threads=False), None)) is None:
                state.settle_by_names(Frame.of_rows(table.schema_arrow.names, [], [], []))
                return
            roles = state.settle(_frame(first, 0))
            used = set(roles.columns)
            fields = zip(first.schema.names, first.columns, strict=True)
            roots = [name for name, array in fields if not used.isdisjoint(leaves(name, array))]
            done = 0
            for group in range(table.num_row_groups):
                for batch in table.iter_batches(roles.batch_rows, [group], roots, use_threads=False):
                    yield _frame(batch, done)
                    done += len(batch)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{stream.name} is not a whole, readable Parquet file: {error}") from None


def _frame(batch: Any, done: int) -> Frame:
    columns: dict[str, Column] = {}
    for name, array in zip(batch.schema.names, batch.columns, strict=True):
        columns |= leaves(name, array)
    return Frame(columns, np.arange(done + 1, done + 1 + len(batch)))
