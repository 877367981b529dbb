"""Merges a topic's partitions by event time, and knows the offsets that each event leaves behind."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.events import Bookmark, Bookmarks, Events

# A partition with this many events waiting for the others is paused: fewer round trips, against memory.
MOST_WAITING = 50_000


class Waiting(NamedTuple):
    """A partition's events that have not been released.

    For each event: its message, the partition's latest time so far, and the offset to resume from after it.
    That offset is -1 if the message has further events.
    """

    events: Events
    messages: np.ndarray
    clock: Ints
    offsets: Ints


class Merger:
    """Releases an event once no partition can still bring an earlier one.

    A partition that has been read to its end is not waited for.
    """

    def __init__(self, offsets: dict[int, int]) -> None:
        self.offsets, self.partitions = offsets, set[int]()
        self._waiting: dict[int, list[Waiting]] = {}
        self._clocks: dict[int, int] = {}
        self._dry: set[int] = set()
        self._read: dict[int, int] = {}  # How far each partition is read, counting messages without events.

    def ahead(self) -> set[int]:
        return {
            n for n, parts in self._waiting.items() if sum(len(part.clock) for part in parts) > MOST_WAITING
        }

    def add(
        self, events: Events, owners: Ints, messages: list[Any], ended: dict[int, int], is_ordered: bool
    ) -> None:
        """`owners` has each event's index in `messages`. If a partition `is_ordered`, its times only rise."""
        assert events.times is not None
        numbers, offsets = (
            np.array([(m.partition(), m.offset() + 1) for m in messages], np.int64).reshape(-1, 2).T
        )
        own_messages, is_last = np.fromiter(messages, object)[owners], np.diff(owners, append=-1) != 0
        for number in np.unique(numbers).tolist():
            self._dry.discard(number)
            self._read[number] = int(offsets[numbers == number][-1])
            if len(rows := np.flatnonzero(numbers[owners] == number)):
                times = events.times[rows]
                clock = np.maximum.accumulate(np.maximum(times, self._clocks.get(number, 0)))
                clock = clock[owners[rows].searchsorted(owners[rows], "right") - 1]  # A message is not split.
                self._clocks[number] = int(clock[-1])
                part = replace(events[rows], times=np.where(is_ordered | (times == 0), clock, times))
                self._waiting.setdefault(number, []).append(
                    Waiting(part, own_messages[rows], clock, np.where(is_last, offsets[owners], -1)[rows])
                )
        self._dry |= ended.keys()
        self._read |= ended

    def release(self, everything: bool = False) -> tuple[Events, np.ndarray] | None:
        """The events that may go, if any, and their messages. Then `offsets` is as it stands after them."""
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
        merged = self._merged(taken, np.concatenate(numbers)) if taken else None
        self.offsets |= {
            n: max(offset, self.offsets[n]) for n, offset in self._read.items() if not self._waiting.get(n)
        }
        return merged

    def _merged(self, taken: list[Waiting], numbers: Ints) -> tuple[Events, np.ndarray]:
        parts, messages, clocks, offsets = zip(*taken, strict=True)
        order = np.concatenate(clocks).argsort(kind="stable")
        numbers, reached = numbers[order], np.concatenate(offsets)[order]
        at = partial(_at, dict(self.offsets), numbers, reached)
        self.offsets |= {int(n): offset for n, offset in at(len(order))["offsets"].items()}
        bookmarks = Bookmarks(np.where(reached < 0, -1, np.arange(len(order))), at)
        events = Events.concatenate(_alike(parts))[order]
        return replace(events, bookmarks=bookmarks), np.concatenate(messages)[order]


def as_bookmark(offsets: dict[int, int]) -> Bookmark:
    return {"offsets": {str(number): offset for number, offset in offsets.items()}}


def _at(before: dict[int, int], numbers: Ints, offsets: Ints, row: int) -> Bookmark:
    numbers, offsets = numbers[: row + 1], offsets[: row + 1]
    return as_bookmark({n: int(offsets[numbers == n].max(initial=start)) for n, start in before.items()})


def _alike(parts: tuple[Events, ...]) -> list[Events]:
    """Give all batches the same columns. A batch of only tombstones or truncations lacks some."""
    blanks = {"points": np.zeros(max(part.dim for part in parts))}
    for name, kind in (("ids", np.uint64), ("end_times", np.int64)):
        if any(getattr(part, name) is not None for part in parts):
            blanks[name] = np.zeros((), kind)

    def filled(part: Events) -> Events:
        lacking = [
            name for name in blanks if getattr(part, name) is None or (name == "points" and not part.dim)
        ]
        columns: dict[str, Any] = {name: np.repeat(blanks[name][None], len(part), 0) for name in lacking}
        return replace(part, **columns)

    return list(map(filled, parts))
