"""A tracker's whole state in one file, from which a run goes on with every event counted once.

save_checkpoint("run.checkpoint", tracker)     # between batches, or at a report
...
load_checkpoint("run.checkpoint").restore(tracker)     # a new tracker with the same settings
for moment in tracker.run(tracker.unseen(batches)):
    ...
"""

import os
from collections.abc import Iterator
from dataclasses import asdict, replace
from types import UnionType
from typing import Any, NamedTuple

import numpy as np

import streamufl
from streamufl.errors import FormatError, InputError, MismatchError, spelled
from streamufl.streams.groups import Group, Groups, GroupTracker
from streamufl.streams.live.keys import Keys
from streamufl.streams.live.ledger import ENTRY, Ledger
from streamufl.streams.position import Position
from streamufl.streams.storage.atomic import replacing
from streamufl.streams.storage.backlog import NEVER, Backlog
from streamufl.streams.storage.container import TARGET_PAYLOAD, FrameReader, FrameWriter
from streamufl.streams.storage.packing import pack, unpack
from streamufl.streams.tracker import Timeline, Tracker

KIND = "checkpoint"
# The latest. A run without keys, groups, conditions or a server is still written as version 1.
VERSION = 3

_HEADER: dict[str, type | UnionType] = {
    **Timeline.__annotations__,
    "events": int,
    "fingerprint": dict,
    "window_events": int,
    "window_time": int,
    "ignored_deletes": int,
    "has_ledger": bool,
}
_HEADERS = {1: _HEADER, 2: _HEADER | {"keyed": bool, "bookmark": dict | None}}
_HEADERS[3] = _HEADERS[2] | {"longest_span": int}
# Version 3 has these where they apply.
_OPTIONAL: dict[str, type | UnionType] = {"selection": str, "by": list, "next_number": int}
_GROUP: dict[str, type | UnionType] = {"group": list, "number": int, "events": int, "last_time": int | None}


class Checkpoint(NamedTuple):
    """A checkpoint file in memory, but for a large backlog. `window_time` is in nanoseconds.

    If the run kept `groups`, `sketch` is their sum.
    """

    name: str
    sketch: "streamufl.Sketch"
    position: Position
    timeline: Timeline
    window_events: int
    window_time: int
    backlog: Backlog
    ledger: Ledger | None
    ignored_deletes: int
    keys: Keys | None = None
    version: int = 1
    longest_span: int = NEVER
    selection: str | None = None
    groups: Groups | None = None

    def restore(self, tracker: Tracker) -> None:
        """Put a tracker with the same settings and window into the state that was saved."""
        ours = {**self.sketch.settings, "window": _window_of(self), "keyed": self.keys is not None}
        theirs = {**tracker.sketch.settings, "window": _window_of(tracker), "keyed": tracker.keyed}
        groups = tracker.groups if isinstance(tracker, GroupTracker) else None
        require_same(ours | {"by": _by(self.groups)}, theirs | {"by": _by(groups)}, self.name)
        if self.selection != tracker.selection:
            old, new = (
                f"with {rows}" if rows else "of all rows" for rows in (self.selection, tracker.selection)
            )
            raise MismatchError(f"{self.name} is from a run {old}, but this is a run {new}")
        tracker.clear()
        if groups is not None and self.groups is not None:
            groups.next_number = self.groups.next_number
            for group, _ in self.groups:
                groups.adopt(group)
        else:
            tracker.sketch.merge(self.sketch)
        tracker.last_event = self.timeline.now
        tracker.position, tracker.timeline = self.position, self.timeline
        tracker.window.backlog, tracker.window.ignored_deletes = self.backlog, self.ignored_deletes
        tracker.window.ledger = self.ledger
        if self.keys is not None:
            vars(tracker.window).update(keys=self.keys, longest_span=self.longest_span)


def require_same(saved: dict[str, Any], wanted: dict[str, Any], what: str) -> None:
    """A setting that is not listed is off."""
    for name in saved | wanted:
        if (old := saved.get(name, False)) != (new := wanted.get(name, False)):
            raise MismatchError(f"{what} was made with {spelled(name)} {old}, but this run has {new}")


def save_checkpoint(path: str | os.PathLike[str], tracker: Tracker) -> None:
    """Replace `path` atomically. The tracker must be between batches or paused at a report."""
    if tracker.position.fingerprint is None:
        raise InputError("a checkpoint needs a Tracker that was made with resumable=True")
    if not tracker.position.is_whole:
        raise InputError("a checkpoint cannot be saved in the middle of a server's transaction")
    with replacing(path) as file:
        frames = FrameWriter(file, KIND, VERSION if _later_fields(tracker) else 1)
        for fields in _frames(tracker):
            frames.write(fields)


def load_checkpoint(path: str | os.PathLike[str]) -> Checkpoint:
    with open(path, "rb") as file:
        reader = FrameReader(file, os.fspath(path), KIND, VERSION)
        frames = _until_end(reader)
        header = next(frames, {})
        given = {name: kind for name, kind in _OPTIONAL.items() if name in header and reader.version >= 3}
        if not _has(header, _HEADERS[reader.version] | given):
            raise reader.damage("the first frame does not describe a run")
        sketch = _sketch(frames, reader)
        backlog, entries = Backlog(), [np.zeros(0, ENTRY)]
        groups = Groups(sketch, header["by"]) if "by" in header else None
        dim = (groups or sketch).dim
        keys = Keys(dim, sketch.max_bytes) if header.get("keyed") else None
        for fields in frames:
            if groups and _has(fields, _GROUP) and list(map(type, fields["group"])) == [str] * len(groups.by):
                groups.adopt(Group(tuple(fields.pop("group")), sketch=_sketch(frames, reader), **fields))
            elif type(packed := fields.get("ledger")) is bytes and len(packed) % ENTRY.itemsize == 0:
                entries.append(np.frombuffer(packed, ENTRY))
            elif keys and type(packed := fields.get("keys")) is bytes and len(packed) % (8 * keys.width) == 0:
                rows = np.frombuffer(packed, "<i8").astype(np.int64).reshape(-1, keys.width)
                for start in range(0, len(rows), keys.page):
                    keys.exchange(rows[start : start + keys.page])
            elif (waiting := unpack(fields, dim, reader)).end_times is not None:
                backlog.push(waiting.end_times, replace(waiting, end_times=None))
            else:
                raise reader.damage("a frame's events have no expiry")
    if groups:
        groups.next_number = header.get("next_number", groups.next_number)
    return Checkpoint(
        reader.name,
        groups.total() if groups else sketch,
        Position(header["events"], header["fingerprint"], header.get("bookmark")),
        Timeline(**{name: header[name] for name in Timeline.__annotations__}),
        header["window_events"],
        header["window_time"],
        backlog,
        Ledger(np.concatenate(entries)) if header["has_ledger"] else None,
        header["ignored_deletes"],
        keys,
        reader.version,
        header.get("longest_span", NEVER),
        header.get("selection"),
        groups,
    )


def _later_fields(tracker: Tracker) -> dict[str, Any]:
    fields: dict[str, Any] = {"keyed": tracker.keyed, "bookmark": tracker.position.bookmark}
    if tracker.selection:
        fields["selection"] = tracker.selection
    if isinstance(tracker, GroupTracker):
        fields |= {"by": tracker.groups.by, "next_number": tracker.groups.next_number}
    longest_span = getattr(tracker.window, "longest_span", 0)
    return fields | {"longest_span": longest_span} if any(fields.values()) else {}


def _frames(tracker: Tracker) -> Iterator[dict[str, Any]]:
    window = tracker.window
    yield {
        "events": tracker.position.events,
        "fingerprint": tracker.position.fingerprint,
        **asdict(tracker.timeline),
        "window_events": tracker.window_events,
        "window_time": tracker.window_time,
        "ignored_deletes": window.ignored_deletes,
        "has_ledger": window.ledger is not None,
        **_later_fields(tracker),
    }
    if isinstance(tracker, GroupTracker):
        yield from _pieces(tracker.groups.template)
        for group, sketch in tracker.groups:
            yield {
                "group": group.key,
                "number": group.number,
                "events": group.events,
                "last_time": group.last_time,
            }
            yield from _pieces(sketch)
    else:
        yield from _pieces(tracker.sketch)
    for block in window.backlog:
        yield from pack(block.ending)
    entries = window.ledger.entries().tobytes() if window.ledger else b""
    for start in range(0, len(entries), TARGET_PAYLOAD):
        yield {"ledger": entries[start : start + TARGET_PAYLOAD]}
    for rows in getattr(window, "keys", ()):
        yield {"keys": rows.astype("<i8").tobytes()}
    yield {"end": True}


def _pieces(sketch: "streamufl.Sketch") -> Iterator[dict[str, Any]]:
    data = memoryview(sketch.to_bytes())
    for start in range(0, len(data), TARGET_PAYLOAD):
        yield {"sketch": data[start : start + TARGET_PAYLOAD], "more": start + TARGET_PAYLOAD < len(data)}


def _until_end(reader: FrameReader) -> Iterator[dict[str, Any]]:
    for fields in reader:
        if fields == {"end": True}:
            return
        yield fields
    raise FormatError(f"{reader.name} is cut short after byte {reader.offset}")


def _sketch(frames: Iterator[dict[str, Any]], reader: FrameReader) -> "streamufl.Sketch":
    pieces: list[bytes] = []
    for fields in frames:
        if type(fields.get("sketch")) is not bytes:
            break
        pieces.append(fields["sketch"])
        if not fields.get("more"):
            try:
                return streamufl.Sketch.from_bytes(b"".join(pieces))
            except FormatError as error:
                raise FormatError(f"{reader.name}: {error}") from None
    raise reader.damage("the sketch is missing")


def _has(fields: dict[str, Any], due: dict[str, type | UnionType]) -> bool:
    return fields.keys() == due.keys() and all(_fits(fields[name], kind) for name, kind in due.items())


def _by(groups: Groups | None) -> str | None:
    return ",".join(groups.by) if groups else None


def _fits(value: Any, kind: type | UnionType) -> bool:
    return isinstance(value, kind) and (type(value) is not int or abs(value) <= NEVER)


def _window_of(run: Checkpoint | Tracker) -> str:
    if run.window_time:
        return f"{run.window_time / 1e9:.15g} seconds"
    return f"{run.window_events} events" if run.window_events else "None"
