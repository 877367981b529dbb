"""One pass over a topic: messages go to the parser as lines, and come back as events to be merged."""

import re
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from streamufl.errors import InputError
from streamufl.events import Bookmark, Bookmarks, Events
from streamufl.readers.formats.detection import text_frames
from streamufl.readers.formats.json.debezium import Changes
from streamufl.readers.formats.json.envelopes import TIME
from streamufl.readers.frames import Frame
from streamufl.readers.origin import Origin, Part
from streamufl.readers.servers.kafka.merging import as_bookmark
from streamufl.readers.servers.kafka.messages import Completer, place_of
from streamufl.readers.servers.kafka.polling import Poller
from streamufl.readers.servers.kafka.truncations import Truncations
from streamufl.readers.sources.text import TextBlock

# A message of unfinished JSON. The parser would join it to the next line, which is another message.
_TORN = re.compile(rb"\s*[{\[].*(?<=[{\[,])\s*", re.DOTALL)


class Polled(NamedTuple):
    """Messages, numbered as lines from `start` on, and the partitions that then had no more."""

    start: int
    messages: list[Any]
    ended: dict[int, int]


class Pass:
    def __init__(self, poller: Poller, origin: Origin, truncations: Truncations) -> None:
        options = replace(origin.options, header=0, time=origin.options.time or None)
        origin = replace(origin, options=options, unit="message", where=self._where)
        origin = replace(origin, live=True, supplied=("id", "time"))
        self._poller, self._merger, self._origin, self._truncations = (
            poller,
            poller.merger,
            origin,
            truncations,
        )
        truncations.begin(self._merger.offsets)
        self._completer = Completer(origin, poller.known)
        self._polled: deque[Polled] = deque()
        self._parsed = 0  # All lines up to this one have been through the parser.
        # For each frame that is yielded but not merged, the value of `_parsed` at that time.
        self._covered: deque[int] = deque()
        self._is_parsing = False  # Until the parser has seen enough to tell the format, it only gathers.
        self._marked: Bookmark | None = None

    def frames(self) -> Iterator[Part]:
        known = self._poller.known
        for frame in self._parsed_frames():
            if self._origin.roles is not None:
                known["time"] = list(self._origin.roles.time)
            if isinstance(frame, Changes):
                known["is_debezium"] = True
                self._completer.deletes.update(frame.bare_deletes)
                if frame.truncates:
                    self._parsed, moment = frame.truncation
                    self._completer.truncations[self._parsed] = moment
                    frame = Frame({}, frame.lines)
            elif self._origin.options.keyed:
                frame.updates = np.ones(len(frame), np.bool_)
            self._covered.append(self._parsed)
            yield self._origin, frame
        self._covered.append(np.iinfo(np.int64).max - 1)
        yield self._origin, Frame({}, np.empty(0, np.int64))

    def merged(self, batches: Iterator[Events]) -> Iterator[Events]:
        """Match the parsed batches with their messages, and merge the partitions.

        A bad row may have cut a batch short, so only the batch's own events show which messages it covers.
        """
        for events in batches:
            last = int(events.places.numbers[-1]) if events.places and len(events) else 0
            last = max(last, self._covered.popleft())
            is_ordered = self._poller.known.get("time") == [TIME]
            while self._polled and self._polled[0].start <= last + (not self._polled[0].messages):
                start, messages, ended = self._polled.popleft()
                if (cut := last + 1 - start) < len(messages):
                    self._polled.appendleft(Polled(last + 1, messages[cut:], ended))
                    messages, ended = messages[:cut], {}
                completed, owners = self._completer.complete(events, start, messages)
                self._merger.add(completed, owners, messages, ended, is_ordered)
            yield from self._released(everything=False)
        yield from self._released(everything=True)

    def fresh_start(self) -> Bookmark:
        return self._known() | {"offsets": {}, "read_until": time.time(), "has_former_ids": False}

    def _released(self, everything: bool) -> Iterator[Events]:
        if (released := self._merger.release(everything)) is not None:
            parts: Iterable[Events] = [released[0]]
            if self._completer.is_debezium:
                parts = self._truncations.applied(*released, is_alone=len(self._merger.partitions) == 1)
            yield from (self._with_known(events) for events in parts)
        self._poller.note_progress()
        if (bookmark := self._known() | as_bookmark(self._merger.offsets)) != self._marked:
            self._marked = bookmark
            yield marked(bookmark)

    def _known(self) -> Bookmark:
        return self._poller.known | {"truncation": self._truncations.last}

    def _with_known(self, events: Events) -> Events:
        assert events.bookmarks is not None
        (numbers, at), known = events.bookmarks, self._known()
        return replace(events, bookmarks=Bookmarks(numbers, lambda number: known | at(number)))

    def _parsed_frames(self) -> Iterator[Frame]:
        """Parse the messages.

        The parser needs one record to detect the format. Tombstones at the start of a resumed run bypass it,
        so that they are applied without waiting for a record.
        """
        blocks = self._blocks()
        for block in blocks:
            if block.data.strip() or "time" not in self._poller.known:
                for origin, frame in text_frames(chain([block], blocks), self._origin):
                    self._origin = self._completer.origin = origin
                    self._is_parsing = True
                    yield frame
            else:
                self._parsed = block.start + block.size - 1
                yield Frame({}, np.empty(0, np.int64))

    def _blocks(self) -> Iterator[TextBlock]:
        """The messages as blocks of lines. The parser asks for one only when it is done with the last."""
        line = 1
        for messages, ended in self._poller:
            self._polled.append(Polled(line, messages, ended))
            values = [message.value() or b"" for message in messages]
            if self._origin.roles is None and (value := next(filter(None, values), b""))[:1] == b"\0":
                raise InputError(
                    f"{self._origin.name} seems to hold Avro or Protobuf ({value[:5].hex()}), "
                    "not JSON or text"
                )
            yield TextBlock(b"".join(map(_as_line, values)), line, len(values))
            line += len(values)
            if self._is_parsing:
                self._parsed = line - 1

    def _where(self, line: int) -> str:
        for start, messages, _ in self._polled:
            if start <= line < start + len(messages):
                return place_of(messages[line - start])
        return f"message {line}"


def marked(bookmark: Bookmark) -> Events:
    """A batch that only says where the stream stands."""
    return Events(np.empty((0, 0)), bookmarks=Bookmarks(np.zeros(1, np.int64), lambda _: bookmark))


def _as_line(value: bytes) -> bytes:
    ending = b"\n" if value.endswith(b"}") or not _TORN.fullmatch(value) else b"?\n"
    return value.replace(b"\n", b" ").replace(b"\r", b" ") + ending
