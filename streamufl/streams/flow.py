"""Steps between a reader and a tracker: cut a stream short, sort it, stamp it, pace it."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import InputError
from streamufl.events import Events
from streamufl.streams.storage.backlog import NEVER, Backlog

# How often a quiet stream ticks: sooner reports and reactions to signals, against idle work.
TICK_SECONDS = 0.05


class Tick(NamedTuple):
    """Says that nothing has arrived for a moment, and, if `time` is set, that the clock has reached it."""

    time: int | None = None


def times_of(events: Events) -> Ints:
    if events.times is None:
        raise InputError(
            "these events have no times, so they cannot be ordered, windowed or reported by time"
        )
    return events.times


def in_time_order(batches: Iterable[Events]) -> Iterator[Events]:
    """Sort a finite stream stably by time, on disk if it is large. No event moves across a truncation."""
    backlog = Backlog()
    for events in batches:
        if events.truncates:
            yield from (block.events for block in backlog.pop_until(NEVER))
            yield Events(events.points[:0], truncates=True)
        if len(events):
            backlog.push(times_of(events), events)
    yield from (block.events for block in backlog.pop_until(NEVER))


def is_in_time_order(batches: Iterable[Events]) -> bool:
    latest = -NEVER
    for times in map(times_of, filter(len, batches)):
        if times[0] < latest or (times[1:] < times[:-1]).any():
            return False
        latest = times[-1]
    return True


def first_events(batches: Iterable[Events], count: int) -> Iterator[Events]:
    """The first `count` events. Nothing after them is read."""
    if count == 0:
        return
    for events in batches:
        yield events if len(events) <= count else events[:count]
        count -= len(events)
        if count <= 0:
            return


def up_to_time(batches: Iterable[Events], until: int) -> Iterator[Events]:
    """The events stamped `until` or earlier. A truncation has no time, and goes by the event before it."""
    past = False
    for events in batches:
        if len(events):
            keep = times_of(events) <= until
            past = not keep[-1]
            if keep.any():
                yield events[keep]
        elif not past:
            yield events


def stamped_on_arrival(events: Events) -> Events:
    return replace(events, times=np.full(len(events), time.time_ns()))


def paced(items: Iterable[Events | Tick], rate: float, *, by_time: bool) -> Iterator[Events | Tick]:
    """Release events at `rate` times the speed of their own clock or, if not `by_time`, `rate` a second."""
    speed = rate * 1e9 if by_time else rate
    origin = started = None
    count = 0
    for item in items:
        if isinstance(item, Tick) or not len(item):
            yield item
            continue
        due = np.maximum.accumulate(times_of(item)) if by_time else np.arange(count, count + len(item))
        count += len(item)
        if origin is None or started is None:
            origin, started = int(due[0]), time.monotonic()
        done = 0
        while done < len(item):
            now = min(origin + int(min((time.monotonic() - started) * speed, NEVER)), NEVER)
            cut = int(np.searchsorted(due, now, "right"))
            yield item[done:cut] if cut > done else Tick(now if by_time else None)
            done = cut
            if done < len(item):
                time.sleep(TICK_SECONDS)


def in_pieces(batches: Iterable[Events], size: int) -> Iterator[Events]:
    for events in batches:
        if len(events) <= size:
            yield events
        else:
            yield from (events[start : start + size] for start in range(0, len(events), size))
