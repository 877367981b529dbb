"""numpy's .npy files: a row for each point, a flat array of points on a line, or a structured array."""

import io
import math
import tokenize
from collections.abc import Iterator

import numpy as np
from numpy.lib import format as npy_format

from streamufl.errors import InputError
from streamufl.readers.frames import (
    BARE_VECTOR,
    BATCH_VALUES,
    MAX_COLUMNS,
    ArrayColumn,
    Column,
    Frame,
    numbered,
)
from streamufl.readers.sources.stream import Stream
from streamufl.readers.sources.text import MAX_LINE_BYTES
from streamufl.readers.state import FileState

# Rows at least in a batch of a column-major file: fewer seeks, against memory on wide arrays.
_COLUMN_MAJOR_ROWS = 256

# What numpy's parser lets through on a damaged header. The last comes from Python 3.13.0's tokenizer.
_PARSER_ERRORS = (
    ValueError,
    TypeError,
    SyntaxError,
    RecursionError,
    MemoryError,
    tokenize.TokenError,
    SystemError,
)


def frames(stream: Stream, state: FileState) -> Iterator[Frame]:
    state.unit = "row"
    done = 0
    while True:  # Arrays that were saved one after another follow each other.
        shape, column_major, dtype = _header(stream)
        if shape[0] == 0 and state.roles is None:  # No rows, but the shape tells the dimension.
            state.settle_by_names(
                Frame(_columns(np.zeros((1, *shape[1:]), dtype), state), np.ones(1, np.int64))
            )
        for array in _batches(stream, shape, column_major, dtype):
            columns = _columns(array, state)
            frame = Frame(columns, np.arange(done + 1, done + 1 + len(array)))
            if state.roles is None:
                state.settle(frame)
            elif not columns.keys() >= set(state.roles.columns):
                raise state.error(done + 1, "a further array starts here, of another kind than the first")
            done += len(array)
            yield frame
        if not stream.starts_with(npy_format.MAGIC_PREFIX):
            return


def _columns(array: np.ndarray, state: FileState) -> dict[str, Column]:
    """Rows stay whole vectors, which is faster, unless a column's number has been given a role."""
    if array.dtype.names:
        return {name: ArrayColumn(array[name]) for name in array.dtype.names}
    options = state.options
    chosen = options.op, options.weight, options.id, options.time, options.end_time
    if array.ndim == 2 and not any(str(role).isdecimal() for role in chosen):
        return {BARE_VECTOR: ArrayColumn(array)}
    columns = array.reshape(len(array), -1).T
    return dict(zip(numbered(len(columns)), map(ArrayColumn, columns), strict=True))


def _header(stream: Stream) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        major, _ = npy_format.read_magic(stream)
        size = stream.read_exactly(2 if major == 1 else 4)
        text = stream.read_exactly(min(int.from_bytes(size, "little"), MAX_LINE_BYTES))
        read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        shape, column_major, dtype = read(io.BytesIO(size + text))
    except _PARSER_ERRORS as error:
        raise InputError(f"{stream.name} has no valid .npy header: {error!s:.100}") from None
    if dtype.hasobject or not (dtype.names or dtype.kind in "iuf"):
        raise InputError(f"{stream.name} holds values of type {dtype}, not real numbers")
    if (
        len(shape) not in ((1,) if dtype.names else (1, 2))
        or min(shape) < 0
        or 0 in (*shape[1:], dtype.itemsize)
    ):
        raise InputError(f"{stream.name} has the shape {shape}, not one row for each point")
    if math.prod(shape[1:]) > MAX_COLUMNS or dtype.itemsize > MAX_LINE_BYTES:
        raise InputError(f"{stream.name} has rows beyond the limit of {MAX_COLUMNS} numbers")
    return shape, column_major, dtype


def _batches(
    stream: Stream, shape: tuple[int, ...], column_major: bool, dtype: np.dtype
) -> Iterator[np.ndarray]:
    rows, width = shape[0], math.prod(shape[1:])
    step = max(BATCH_VALUES // (width * math.ceil(dtype.itemsize / 8)), 1)

    def decoded(data: bytes, count: int) -> np.ndarray:
        if len(data) < count * dtype.itemsize:
            raise InputError(f"{stream.name} is cut short: it ends before the {rows} rows that it announces")
        return np.frombuffer(data, dtype)

    if not column_major or width == 1:
        for start in range(0, rows, step):
            count = min(step, rows - start) * width
            yield decoded(stream.read_exactly(count * dtype.itemsize), count).reshape(-1, *shape[1:])
        return
    step = max(step, _COLUMN_MAJOR_ROWS)
    with stream.random_access() as file:
        origin = file.tell()
        size = file.seek(0, io.SEEK_END)
        for start in range(0, rows, step):
            count, columns = min(step, rows - start), []
            for column in range(width):
                file.seek(min(origin + (column * rows + start) * dtype.itemsize, size))
                columns.append(decoded(file.read(count * dtype.itemsize), count))
            yield np.column_stack(columns)
        file.seek(size)
