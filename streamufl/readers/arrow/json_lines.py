"""pyarrow's JSON parser, as the fast path for large blocks with one object on each line."""

from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import json

from streamufl.arrays import Ints
from streamufl.readers.arrow.columns import REFUSED
from streamufl.readers.sources.text import TextBlock

# pyarrow's parser recurses for each bracket and could overflow its stack, so a line with this many brackets
# is not given to it.
SAFE_DEPTH = 2000


def parse_objects(block: TextBlock, schema: Any = None) -> tuple[Any, Ints] | None:
    """A record batch and its line numbers, or None unless each line is blank, `null` or one object.

    With a `schema` it has only those fields, and else all.
    """
    data, ends = block.data, block.ends()
    codes, starts = np.frombuffer(data, np.uint8), np.append(0, ends[:-1] + 1)
    is_object = (codes[starts] == ord("{")) & (codes[ends - 1] == ord("}"))
    others = ~is_object & (ends > starts)
    if others.any():
        if (ends - starts)[others].max() != 4:
            return None
        codes = codes.copy()
        places = starts[others, None] + np.arange(4)
        if (codes[places] | 32 != tuple(b"null")).any():
            return None
        codes[places] = ord(" ")
    long = np.flatnonzero(ends - starts > SAFE_DEPTH).tolist()
    if any(
        data.count(b"[", starts[i], ends[i]) + data.count(b"{", starts[i], ends[i]) > SAFE_DEPTH for i in long
    ):
        return None
    try:
        table = json.read_json(
            pa.BufferReader(pa.py_buffer(codes)),
            json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            json.ParseOptions(schema, unexpected_field_behavior="ignore" if schema else "infer"),
        )
        table.validate(full=True)
    except REFUSED:
        return None
    batches, lines = table.to_batches(), block.start + np.flatnonzero(is_object)
    return (batches[0], lines) if len(batches) == 1 and len(batches[0]) == len(lines) else None
