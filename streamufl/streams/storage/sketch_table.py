"""A Parquet table with a row for each group: its key's columns, and its sketch's bytes as `sketch`."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from streamufl.errors import FormatError, InputError
from streamufl.events import Key
from streamufl.layouts.wire import MAGIC
from streamufl.readers.arrow.columns import ArrowColumn
from streamufl.readers.frames import Column

SKETCH = "sketch"
# Sketches are written in row groups of about this size, which is what any reader must hold at a time.
ROW_GROUP_BYTES = 16 << 20
# Parquet counts a value's bytes in 31 bits.
LARGEST_SKETCH = (1 << 31) - ROW_GROUP_BYTES - (1 << 20)
READ_ROWS = 1024


def write_table(file: IO[bytes], by: Sequence[str], rows: Iterable[tuple[Key, bytes]]) -> None:
    schema = pa.schema([*((name, pa.string()) for name in by), (SKETCH, pa.binary())])
    with parquet.ParquetWriter(
        file, schema, compression="zstd", use_dictionary=list(by), write_statistics=list(by)
    ) as writer:
        for group in _row_groups(rows):
            arrays = map(_array, zip(*group, strict=True), schema.types)
            writer.write_batch(pa.RecordBatch.from_arrays(list(arrays), schema=schema))


def is_table(path: str) -> bool:
    """Whether a Parquet file, or a folder of them, has sketches in its column `sketch`."""
    try:
        for name in _files(path):
            with parquet.ParquetFile(name) as file:
                schema = file.schema_arrow
                if SKETCH not in schema.names or schema.field(SKETCH).type not in _BINARY:
                    return False
                for batch in islice(file.iter_batches(1, columns=[SKETCH]), 1):
                    return (batch[0][0].as_py() or MAGIC).startswith(MAGIC)
                if name == Path(path):  # It has no rows.
                    return True
    except (OSError, KeyError, pa.ArrowException):  # The reader of events will say what is wrong.
        pass
    return False


def read_table(path: str) -> Iterator[tuple[str, int, dict[str, Column], list[bytes]]]:
    """Batches: the file, the first row's number, the keys and the sketches.

    The name of a folder within `path`, such as city=Leeds, is a key too.
    """
    if os.path.isdir(Path(path, "_delta_log")):
        raise InputError(f"{path} is a Delta table, whose files may be out of date; export it as Parquet")
    for name in _files(path):
        folders = (part.partition("=") for part in name.relative_to(path).parts[:-1] if "=" in part)
        constants = {unquote(key): unquote(text).replace(_HIVE_NULL, "") for key, _, text in folders}
        try:
            with parquet.ParquetFile(name, buffer_size=1 << 20) as file:
                if SKETCH not in file.schema_arrow.names:
                    raise FormatError(f"{name} has no column {SKETCH!r}, unlike the other files in {path}")
                groups = map(file.metadata.row_group, range(file.num_row_groups))
                row_bytes = max((g.total_byte_size // max(g.num_rows, 1) for g in groups), default=0) + 1
                size = min(READ_ROWS, 1 + ROW_GROUP_BYTES // row_bytes)
                first = 1
                for batch in file.iter_batches(size, use_threads=False):
                    keys: dict[str, Column] = {
                        key: Column([text] * len(batch)) for key, text in constants.items()
                    }
                    keys |= {key: ArrowColumn(batch[key]) for key in batch.schema.names if key != SKETCH}
                    yield str(name), first, keys, batch[SKETCH].to_pylist()
                    first += len(batch)
        except (OSError, pa.ArrowException) as error:
            raise FormatError(f"{name} is damaged or cut short: {error}") from None


_BINARY = (pa.binary(), pa.large_binary(), pa.binary_view())
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def _files(path: str) -> Iterator[Path]:
    if not os.path.isdir(path):
        yield Path(path)
    for folder, below, names in os.walk(path):
        below[:] = sorted(name for name in below if name[0] not in "._")
        yield from (Path(folder, n) for n in sorted(names) if n.endswith(".parquet") and n[0] not in "._")


def _row_groups(rows: Iterable[tuple[Key, bytes]]) -> Iterator[list[list[bytes]]]:
    group, size = [], 0
    for key, sketch in rows:
        if len(sketch) > LARGEST_SKETCH:
            raise InputError(f"a sketch of {len(sketch):,} bytes is too large for a row of a Parquet table")
        group.append([*(text.encode(errors="replace") for text in key), sketch])
        if (size := size + len(sketch)) >= ROW_GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def _array(cells: Sequence[bytes], kind: Any) -> Any:
    """`pyarrow.array` would load pandas."""
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    return pa.Array.from_buffers(
        kind, len(cells), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(cells))]
    )
