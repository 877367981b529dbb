"""word2vec's binary files: a line of counts, then each word, a space and its floats."""

import io
from collections.abc import Iterator

import numpy as np

from streamufl.errors import InputError
from streamufl.readers.formats.binary import arrays
from streamufl.readers.frames import MAX_COLUMNS
from streamufl.readers.origin import Origin, Part
from streamufl.readers.sources.stream import Stream

MAX_WORD_BYTES = 1000


def frames(stream: Stream, origin: Origin) -> Iterator[Part]:
    counts = stream.peek(32).partition(b"\n")[0]
    if (
        len(sizes := counts.split()) != 2
        or not all(map(bytes.isdigit, sizes))
        or not 0 < int(sizes[1]) <= MAX_COLUMNS
    ):
        raise InputError(f"{stream.name} is not word2vec's binary format, which starts with two counts")
    stream.read_exactly(len(counts) + 1)
    count, size, data = int(sizes[0]), 4 * int(sizes[1]), bytearray()

    def read(wanted: int) -> bytes:
        vectors = io.BytesIO()
        for _ in range(wanted // size):
            if len(data) < MAX_WORD_BYTES + size:
                data.extend(stream.read_exactly(1 << 20))
            if not (start := data.find(b" ", 0, MAX_WORD_BYTES) + 1):
                break
            vectors.write(data[start : start + size])
            del data[: start + size]
        return vectors.getvalue()

    return arrays.frames(arrays.consecutive(read, (count, size // 4), np.dtype("<f4"), stream.name), origin)
