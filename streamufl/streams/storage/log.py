"""An append-only log of events, to replay under any settings.

with LogWriter("orders.ufl", geo=True) as log:
    for events in read_events("orders.csv", geo=True, time=True):
        log.append(events)
for events in LogReader("orders.ufl"):
    sketch.update(events.points, events.weights, events.ids)
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np

from streamufl.errors import FormatError, InputError, naming
from streamufl.events import Events, Places
from streamufl.streams.storage.atomic import sync, sync_folder
from streamufl.streams.storage.container import MAX_PAYLOAD, FrameReader, FrameWriter
from streamufl.streams.storage.packing import pack, unpack

KIND = "log"
# Version 2 is version 1 for events that are keyed.
VERSION = 2
# Each batch reaches the operating system at once. This trades what a power cut can lose against disk waits.
SYNC_SECONDS = 1.0
MAX_DIM = MAX_PAYLOAD // 16


class LogColumns(NamedTuple):
    """What every event of one log has."""

    dim: int
    geo: bool
    ids: bool
    times: bool
    end_times: bool

    @classmethod
    def of(cls, events: Events, geo: bool) -> "LogColumns":
        has = (column is not None for column in (events.ids, events.times, events.end_times))
        return cls(events.dim, geo, *has)

    def __str__(self) -> str:
        extras = [name.replace("_", " ") for name in ("ids", "times", "end_times") if getattr(self, name)]
        return ", ".join(["latitude, longitude" if self.geo else f"{self.dim} coordinates", *extras])


class LogReader:
    """Iterates once over the batches in a log, given as a path or a binary file.

    A torn tail ends the iteration and is counted in `torn_bytes`. Damage before that is a FormatError.

    Attributes:
        layout: the dimension and the columns, or None if the log has no events.
        events: how many events have been read so far.
    """

    def __init__(self, source: str | os.PathLike[str] | BinaryIO) -> None:
        self.layout: LogColumns | None = None
        self.events = 0
        self._batches = self._read(source)
        next(self._batches, None)

    def __iter__(self) -> Iterator[Events]:
        return self._batches

    @property
    def name(self) -> str:
        return self._frames.name

    @property
    def keyed(self) -> bool:
        """Whether the events are for `Tracker(keyed=True)`."""
        return self._frames.version == 2

    @property
    def bytes_read(self) -> int:
        return self._frames.offset

    @property
    def torn_bytes(self) -> int:
        return self._frames.torn_bytes

    def _read(self, source: str | os.PathLike[str] | BinaryIO) -> Iterator[Any]:
        """Pauses once the layout is known. As a generator, it closes its file when the reader is dropped."""
        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as file:
                yield from self._read(file)
            return
        self._frames = FrameReader(source, str(getattr(source, "name", "the log")), KIND, VERSION)
        frames = iter(self._frames)
        if (first := next(frames, None)) is None:
            return
        self.layout = self._layout(first)
        yield None
        try:
            for fields in frames:
                yield self._events(fields, self.layout)
        except FormatError as error:
            raise FormatError(f"{error}; the {self.events} events before it are intact") from None

    def _layout(self, fields: dict[str, Any]) -> LogColumns:
        types = {name: type(value) for name, value in fields.items()}
        if types != LogColumns.__annotations__ or not 0 < fields["dim"] <= MAX_DIM:
            raise self._frames.damage("the first frame does not describe events")
        return LogColumns(**fields)

    def _events(self, fields: dict[str, Any], layout: LogColumns) -> Events:
        events = unpack(fields, layout.dim, self._frames)
        if events.truncates:
            return events
        if LogColumns.of(events, layout.geo) != layout:
            raise self._frames.damage("a frame's columns are not those of the log")
        numbers = np.arange(self.events, self.events + len(events)) + 1
        self.events += len(events)
        return replace(events, places=Places.within(f"{self.name}, event", numbers))


class LogWriter:
    """Appends to a log, or starts one. An existing log is checked first, and its torn tail is cut off.

    One thread may append while another closes. A second writer of the same log is refused.

    Attributes:
        events: how many events the log holds.
        torn_bytes: the length of the tail that was cut off.
    """

    def __init__(self, path: str | os.PathLike[str], *, geo: bool = False, keyed: bool = False) -> None:
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"a log must be a regular file, and {os.fspath(path)} is not")
        self._geo, self._keyed = geo, keyed
        self._lock = threading.Lock()
        self._synced = time.monotonic()
        self._file = open(path, "a+b")  # noqa: SIM115 - open until close()
        try:
            _claim(self._file)
            self._continue()
        except BaseException:
            self._file.close()
            raise

    def append(self, events: Events) -> None:
        with self._lock, naming(self._file.name):
            if len(events):
                self._declare(LogColumns.of(events, self._geo))
            if self._layout is not None:
                for fields in pack(events):
                    self._frames.write(fields)
            self._file.flush()
            self.events += len(events)
            if time.monotonic() - self._synced > SYNC_SECONDS:
                self._sync()

    def close(self) -> None:
        with self._lock, naming(self._file.name):
            if not self._file.closed:
                with self._file:
                    self._sync()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _continue(self) -> None:
        self._file.seek(0)
        old = LogReader(self._file)
        self.events = sum(map(len, old))
        self.torn_bytes = old.torn_bytes
        self._layout = old.layout
        if old.layout and old.keyed != self._keyed:
            raise InputError(
                f"{self._file.name} holds events that are {'not ' * self._keyed}keyed, unlike these"
            )
        kept = old.bytes_read if old.layout or old.keyed == self._keyed else 0
        self._file.truncate(kept)
        self._frames = FrameWriter(self._file, KIND, 1 + self._keyed, kept)
        sync_folder(self._file.name)

    def _declare(self, layout: LogColumns) -> None:
        if self._layout is None:
            if not 0 < layout.dim <= MAX_DIM:
                raise InputError(f"a log holds 1 to {MAX_DIM} coordinates an event, not {layout.dim}")
            self._frames.write(layout._asdict())
            self._layout = layout
        elif layout != self._layout:
            raise InputError(f"{self._file.name} holds events with {self._layout}, but these have {layout}")

    def _sync(self) -> None:
        sync(self._file)
        self._synced = time.monotonic()


def _claim(file: BinaryIO) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{file.name} is being recorded by another writer") from None
