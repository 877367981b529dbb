"""Pipes that may hold sketches instead of events."""

import os
import stat
import sys
from collections.abc import Iterator, Sequence

from streamufl.errors import InputError
from streamufl.layouts import wire
from streamufl.readers.sources.stream import Stream

# A damaged length must not be allocated at once.
PIECE_BYTES = 1 << 24


def opened(path: str) -> Stream:
    if path != "-":
        return Stream(path, open(path, "rb", buffering=0))
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("name a sketch, or pipe one in")
    return Stream("stdin", getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))


def looked_into(paths: Sequence[str]) -> tuple[dict[str, Stream], dict[str, Stream]]:
    """The pipes of sketches, and the first other pipe, by path. This waits for their first bytes.

    Later pipes are left alone, since their writer may be waiting for that one to be read.
    """
    sketches: dict[str, Stream] = {}
    for path in dict.fromkeys(filter(_is_pipe, paths)):
        if not (pipe := opened(path)).starts_with(wire.MAGIC):
            return sketches, {path: pipe}
        sketches[path] = pipe
    return sketches, {}


def sketches_in(pipe: Stream) -> Iterator[bytearray]:
    """The bytes of each, as `cat` has joined them."""
    while data := bytearray(pipe.read_exactly(wire.HEAD_BYTES)):
        length = wire.claimed_length(data)
        while len(data) < length and (piece := pipe.read(min(length - len(data), PIECE_BYTES))):
            data += piece
        yield data


def _is_pipe(path: str) -> bool:
    if path == "-":
        return sys.stdin is not None and not sys.stdin.isatty()
    return os.path.exists(path) and stat.S_ISFIFO(os.stat(path).st_mode)
