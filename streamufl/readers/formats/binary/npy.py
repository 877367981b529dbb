"""numpy's .npy files."""

import ast
import io
import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.lib import format as npy_format

from streamufl.errors import InputError
from streamufl.readers.formats.binary import arrays
from streamufl.readers.formats.binary.arrays import StoredArray
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream

# The longest header: room for 40,000 named fields, against the memory that parsing it takes.
MAX_HEADER_BYTES = 1 << 20

_PARSER_ERRORS = (ValueError, TypeError, SyntaxError, RecursionError, MemoryError, LookupError, SystemError)
_LONG = re.compile(r"(?<=\d)L(?=[,)])")  # As Python 2 wrote the numbers of a shape.


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    done = 0
    while True:  # Arrays that were saved one after another follow each other.
        array = stored(stream)
        if array.dtype.hasobject:
            raise InputError(f"{stream.name} holds pickled objects, not real numbers")
        for part in arrays.frames(array, origin, done):
            origin = part[0]
            yield part
        done += array.shape[0]
        if not stream.starts_with(npy_format.MAGIC_PREFIX):
            return


def stored(stream: Stream) -> StoredArray:
    """Reads the header. numpy's public parsers take no header in UTF-8."""
    try:
        major, _ = npy_format.read_magic(stream)
        size = int.from_bytes(stream.read_exactly(2 if major == 1 else 4), "little")
        text = stream.read_exactly(min(size, MAX_HEADER_BYTES)).decode("latin-1" if major < 3 else "utf-8")
        header = ast.literal_eval(_LONG.sub("", text).strip())
        shape, dtype = header["shape"], npy_format.descr_to_dtype(header["descr"])
        if type(shape) is not tuple or any(type(length) is not int for length in shape) or dtype.shape:
            raise ValueError(f"the shape is {shape!r}")
        if header["fortran_order"] and math.prod(shape[1:]) > 1:
            return StoredArray(shape, dtype, partial(_column_major, stream, shape, dtype))
    except _PARSER_ERRORS as error:
        raise InputError(f"{stream.name} has no valid .npy header: {error!s:.100}") from None
    return arrays.consecutive(stream.read_buffer, shape, dtype, stream.name)


def _column_major(stream: Stream, shape: tuple[int, ...], dtype: np.dtype, step: int) -> Iterator[np.ndarray]:
    rows, width = shape[0], math.prod(shape[1:])
    with stream.random_access() as file:
        origin = file.tell()
        if file.seek(0, io.SEEK_END) < origin + rows * width * dtype.itemsize:
            raise arrays.cut_short(stream.name, rows)
        for start in range(0, rows, step):
            columns = []
            for column in range(width):
                file.seek(origin + (column * rows + start) * dtype.itemsize)
                columns.append(np.frombuffer(file.read(min(step, rows - start) * dtype.itemsize), dtype))
            yield np.column_stack(columns)
        file.seek(0, io.SEEK_END)
