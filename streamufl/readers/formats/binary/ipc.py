"""Arrow's files, which are Feather's, and its streams, as Hugging Face's datasets are stored."""

from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import Any

import pyarrow as pa
from pyarrow import ipc

from streamufl.errors import InputError
from streamufl.readers import arrow
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    if stream.starts_with(b"FEA1"):
        raise InputError(f"{stream.name} is Feather of version 1; save it as version 2, or as Parquet")
    options = ipc.IpcReadOptions(use_threads=False)
    try:
        if stream.starts_with(b"ARROW1"):
            with stream.random_access() as file:
                table = ipc.open_file(file, options=options)
                batches = map(table.get_batch, range(table.num_record_batches))
                yield from arrow.frames(_checked(batches), origin, table.schema)
            return
        done = 0
        while stream.peek(1):  # Streams that were written one after another follow each other.
            table = ipc.open_stream(SimpleNamespace(read=stream.read_exactly, closed=False), options=options)
            for part in arrow.frames(_checked(table), origin, table.schema, done):
                origin, done = part[0], done + len(part[1])
                yield part
    except (*arrow.DAMAGE, MemoryError) as error:
        raise InputError(f"{stream.name} is not a whole, readable Arrow file: {error}") from None


def _checked(batches: Iterable[pa.RecordBatch]) -> Iterator[Any]:
    """Validate each batch, since pyarrow's reader trusts the offsets in a file."""
    for batch in batches:
        batch.validate(full=True)
        yield batch
