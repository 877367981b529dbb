"""safetensors files: the length of a JSON header, the header, and the arrays that it places."""

import json
import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from streamufl.errors import InputError
from streamufl.readers.formats.binary import arrays
from streamufl.readers.formats.binary.arrays import StoredArray
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream

# The format's own limit.
MAX_HEADER_BYTES = 100_000_000

_TYPES = {f"{kind.upper()}{8 * size}": f"<{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8)}
_TYPES |= {"F16": "<f2", "F32": "<f4", "F64": "<f8", "BF16": "<u2"}


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    with stream.random_access() as file:
        size, end = int.from_bytes(file.read(8), "little"), file.seek(0, 2)
        try:
            if size > min(MAX_HEADER_BYTES, end - 8):
                raise ValueError("its header is cut short or too long")
            file.seek(8)
            named = {
                name: _stored(file, 8 + size, end, entry, stream.name)
                for name, entry in json.loads(file.read(size)).items()
                if name != "__metadata__"
            }
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            raise InputError(f"{stream.name} is not a whole safetensors file: {error!s:.100}") from None
        yield from arrays.named_frames(named, origin)


def _stored(file: IO[bytes], origin: int, end: int, entry: dict[str, Any], name: str) -> StoredArray:
    shape, (start, stop), kind = tuple(entry["shape"]), entry["data_offsets"], entry["dtype"]
    if any(type(number) is not int or number < 0 for number in (*shape, start, stop)) or origin + stop > end:
        raise ValueError("an array lies outside the file")
    dtype = np.dtype(_TYPES.get(kind, "V1"))
    if kind in _TYPES and math.prod(shape) * dtype.itemsize != stop - start:
        raise ValueError(f"an array of the shape {shape} has {stop - start} bytes")

    def batches(step: int) -> Iterator[np.ndarray]:
        at = origin + start

        def read(size: int) -> bytes:
            nonlocal at
            at = file.seek(at) + size
            return file.read(size)

        for rows in arrays.consecutive(read, shape, dtype, name).batches(step):
            # A bfloat16 is the upper half of a float32.
            yield (rows.astype(np.uint32) << 16).view(np.float32) if kind == "BF16" else rows

    return StoredArray(shape, dtype, batches)
