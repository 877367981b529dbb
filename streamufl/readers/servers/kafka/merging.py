"""Merges a topic's partitions by event time, and knows the offsets that each event leaves behind."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.streams.events import Bookmark, Bookmarks, Events

# A partition with this many events waiting for the others is paused: fewer round trips, against memory.
MOST_WAITING = 50_000


class Waiting(NamedTuple):
    """A partition's events, the latest time so far at each, and the offset to go on from, or -1 halfway."""

    events: Events
    clock: Ints
    offsets: Ints


class Merger:
    """An event goes once no partition can bring an earlier one. One that has run dry holds nothing up."""

    def __init__(self, topic: str, offsets: dict[int, int]) -> None:
        self.offsets, self.partitions = offsets, set[int]()
        self._topic = topic
        self._waiting: dict[int, list[Waiting]] = {}
        self._clocks: dict[int, int] = {}
        self._dry: set[int] = set()
        self._read: dict[int, int] = {}  # Offsets with the messages that held no event.

    def ahead(self) -> set[int]:
        return {
            n for n, parts in self._waiting.items() if sum(len(part.clock) for part in parts) > MOST_WAITING
        }

    def add(
        self, events: Events, lines: Ints, times: Ints, messages: list[Any], ended: dict[int, int]
    ) -> None:
        numbers, offsets = (
            np.array([(m.partition(), m.offset() + 1) for m in messages], np.int64).reshape(-1, 2).T
        )
        is_last = np.diff(lines, append=-1) != 0
        for number in np.unique(numbers).tolist():
            self._dry.discard(number)
            self._read[number] = int(offsets[numbers == number][-1])
            if len(rows := np.flatnonzero(numbers[lines] == number)):
                clock = np.maximum.accumulate(np.maximum(times[rows], self._clocks.get(number, 0)))
                self._clocks[number] = int(clock[-1])
                part = replace(events[rows], times=np.where(times[rows] == 0, clock, times[rows]))
                self._waiting.setdefault(number, []).append(
                    Waiting(part, clock, np.where(is_last, offsets[lines], -1)[rows])
                )
        self._dry |= ended.keys()
        self._read |= ended

    def release(self, everything: bool = False) -> Iterator[Events]:
        limits = [self._clocks.get(number, -1) for number in self.partitions - self._dry]
        limit = min(limits) if limits and not everything else np.inf
        taken, numbers = [], []
        for number, parts in sorted(self._waiting.items()):
            while parts and (cut := int(parts[0].clock.searchsorted(limit, "right"))):
                part = parts.pop(0)
                taken.append(Waiting(*(column[:cut] for column in part)))  # type: ignore[arg-type]
                numbers.append(np.full(cut, number))
                if cut < len(part.clock):
                    parts.insert(0, Waiting(*(column[cut:] for column in part)))  # type: ignore[arg-type]
        if taken:
            yield self._merged(taken, np.concatenate(numbers))
        idle = {
            n: offset
            for n, offset in self._read.items()
            if not self._waiting.get(n) and offset > self.offsets[n]
        }
        if idle:
            self.offsets |= idle
            yield self.marked(Events(np.empty((0, 0))), 0)

    def marked(self, events: Events, number: int) -> Events:
        """The batch, which has no events, with the present offsets or as a part of a message."""
        none = np.empty(0, np.int64)
        return replace(
            events, bookmarks=Bookmarks(np.array([number]), partial(self._at, dict(self.offsets), none, none))
        )

    def _merged(self, taken: list[Waiting], numbers: Ints) -> Events:
        dim = max(part.events.dim for part in taken)  # Tombstones may come before any point has shown it.
        batches = [e if e.dim == dim else replace(e, points=np.zeros((len(e), dim))) for e, _, _ in taken]
        order = np.concatenate([part.clock for part in taken]).argsort(kind="stable")
        numbers, offsets = numbers[order], np.concatenate([part.offsets for part in taken])[order]
        at = partial(self._at, dict(self.offsets), numbers, offsets)
        self.offsets |= {int(n): offset for n, offset in at(len(order))["offsets"].items()}
        bookmarks = Bookmarks(np.where(offsets < 0, -1, np.arange(len(order))), at)
        return replace(Events.concatenate(batches)[order], bookmarks=bookmarks)

    def _at(self, before: dict[int, int], numbers: Ints, offsets: Ints, row: int) -> Bookmark:
        reached = {
            n: int(offsets[: row + 1][numbers[: row + 1] == n].max(initial=start))
            for n, start in before.items()
        }
        return {"topic": self._topic, "offsets": {str(number): offset for number, offset in reached.items()}}
