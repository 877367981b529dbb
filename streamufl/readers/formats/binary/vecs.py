""".fvecs, .bvecs and .ivecs files: each vector is its length as an int32, and then its numbers."""

import re
from collections.abc import Iterator

import numpy as np

from streamufl.errors import InputError
from streamufl.readers.formats.binary import arrays
from streamufl.readers.frames import MAX_COLUMNS, batch_rows
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream

_TYPES = {"fvecs": "<f4", "bvecs": "u1", "ivecs": "<i4"}


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    kind = origin.options.format or re.findall("|".join(_TYPES), stream.name.lower())[-1]
    batches = ((len(rows), arrays.columns_of(rows, origin)) for rows in _vectors(stream, kind))
    return arrays.numbered_frames(batches, origin)


def _vectors(stream: Stream, kind: str) -> Iterator[np.ndarray]:
    if not (start := stream.peek(4)):
        return
    if not 0 < (width := int.from_bytes(start, "little")) <= MAX_COLUMNS:
        raise InputError(f"{stream.name} is not .{kind}, which starts with a length from 1 to {MAX_COLUMNS}")
    row, done = np.dtype([("width", "<i4"), ("vector", _TYPES[kind], (width,))]), 0
    while data := stream.read_exactly(batch_rows(width) * row.itemsize):
        rows = np.frombuffer(data, row, len(data) // row.itemsize)
        good = int(np.append(rows["width"] == width, False).argmin())
        if good:
            yield rows["vector"][:good]
        done += good
        if good * row.itemsize < len(data):
            raise InputError(f"{stream.name}, row {done + 1}: not a whole .{kind} vector of {width} numbers")
