"""Batches of events as the fields of a frame, and back."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streamufl.events import Events
from streamufl.streams.storage.container import TARGET_PAYLOAD, FrameReader

COLUMN_TYPES = {"points": "<f8", "weights": "<f8", "ids": "<u8", "times": "<i8", "end_times": "<i8"}


def columns(events: Events) -> dict[str, np.ndarray]:
    """The arrays that a batch has, by name, contiguous and little-endian."""
    present = (name for name in COLUMN_TYPES if getattr(events, name) is not None)
    return {name: np.ascontiguousarray(getattr(events, name), COLUMN_TYPES[name]) for name in present}


def row_bytes(events: Events) -> int:
    return 8 * (events.dim + sum(getattr(events, name) is not None for name in (*COLUMN_TYPES, "groups")) - 1)


def pack(events: Events) -> Iterator[dict[str, Any]]:
    """The frames that hold a batch."""
    if events.truncates:
        yield {"truncates": True}
    rows = max(1, TARGET_PAYLOAD // max(1, row_bytes(events)))
    for start in range(0, len(events), rows):
        yield {name: array.tobytes() for name, array in columns(events[start : start + rows]).items()}


def unpack(fields: dict[str, Any], dim: int, frames: FrameReader) -> Events:
    """The batch in the frame that `frames` has just read."""
    if fields == {"truncates": True}:
        return Events(np.empty((0, dim)), truncates=True)
    if "points" not in fields or not all(n in COLUMN_TYPES and type(v) is bytes for n, v in fields.items()):
        raise frames.damage("a frame does not hold events")
    count = len(fields["points"]) // (8 * dim)
    if not count or any(len(v) != 8 * count * (dim if n == "points" else 1) for n, v in fields.items()):
        raise frames.damage("a frame's columns differ in length")
    arrays: dict[str, Any] = {n: np.frombuffer(v, COLUMN_TYPES[n]).copy() for n, v in fields.items()}
    return Events(arrays.pop("points").reshape(count, dim), **arrays)
