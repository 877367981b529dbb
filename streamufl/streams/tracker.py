"""Feeds a stream to a sketch through a window, and pauses whenever a report is due."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import InputError
from streamufl.events import Events
from streamufl.local_time import EPOCH, nanoseconds, next_multiple, to_datetime, zone_named
from streamufl.streams.flow import Tick, times_of
from streamufl.streams.live.keyed import KeyedWindow
from streamufl.streams.live.window import Window
from streamufl.streams.position import Position, after
from streamufl.streams.storage.backlog import NEVER

if TYPE_CHECKING:
    from streamufl.sketch import Sketch

# A quiet stretch of more reports than this is skipped, or one stray date would print a century of them.
MAX_QUIET_REPORTS = 1000
MAX_LENGTH = 2**62

Length = int | timedelta


class Moment(NamedTuple):
    """Where a report stands: after so many events and, if they have times, at this time."""

    events: int
    time: datetime | None


class Part(NamedTuple):
    """One group's share of a stream, or with an empty key all of it.

    `last_time` is that of its latest event. The sketch is the same while `version` and its points are.
    """

    key: dict[str, str]
    sketch: "Sketch"
    events: int = 0
    last_time: int | None = None
    version: int = 0


@dataclass
class Timeline:
    """What a tracker has seen of time, in nanoseconds since 1970.

    Attributes:
        now: the latest time that any event has shown.
        reported: the time of the last report by time.
        last_end: the latest end time of any event.
        late_events: how many events came after a report that should have counted them.
        backward_spans: how many events ended before they started. They are never live.
    """

    now: int | None = None
    reported: int | None = None
    last_end: int | None = None
    late_events: int = 0
    backward_spans: int = 0

    def note(self, events: Events) -> None:
        times = times_of(events)
        if self.reported is not None:
            self.late_events += int(np.count_nonzero(times <= self.reported))
        if events.end_times is not None:
            self.backward_spans += int(np.count_nonzero(events.end_times < times))
            ends = events.end_times[events.end_times < NEVER]
            if len(ends):
                self.last_end = int(ends.max() if self.last_end is None else max(ends.max(), self.last_end))


def _refuse(events: Events, row: int, reason: str) -> None:
    raise InputError(f"{events.place(row)}: {reason}")


class Tracker:
    """Keeps `sketch` up to date with a stream.

        tracker = Tracker(Sketch(2, 50, geo=True), window=timedelta(days=1), every=timedelta(hours=1))
        for moment in tracker.run(in_time_order(read_events("pickups.csv", geo=True, time=True))):
            print(moment.time, tracker.sketch.estimate().value)

    Args:
        window: keep the inserts among the last so many events, or of the last span of time. An event
            with an end time is deleted at that time, with or without a window.
        every: report after each so many events, or at each multiple of a span of time. A report at time T
            counts the events stamped T or earlier. Time is the latest that any event has shown.
        reject: called with the batch, row and reason when the sketch refuses a row. If it returns, the
            row is skipped, and if it is keyed its id is no point. The default raises an InputError.
        resumable: keep the fingerprint of the input that a checkpoint needs, at a few nanoseconds an event.
        keyed: only the latest row of each id is live, and a window counts from that row. Rows beyond the
            sketch's `max_bytes` are kept on disk. A row with an earlier time than its id's is ignored.
        time_zone: such as "Europe/Berlin". Reports follow its clocks, so a day may have 23 or 25 hours.

    A report that falls due within a server's transaction waits for its end.
    """

    keyed = _is_due = False  # For trackers that version 1.0 pickled.
    zone: tzinfo = UTC
    last_event: int | None = None  # Its time, which the clock may have passed.
    selection: str | None = None  # How the rows were picked, which must not change between checkpoints.

    def __init__(
        self,
        sketch: "Sketch",
        *,
        window: Length | None = None,
        every: Length | None = None,
        reject: Callable[[Events, int, str], None] = _refuse,
        resumable: bool = False,
        keyed: bool = False,
        time_zone: str | None = None,
    ) -> None:
        self.sketch, self.zone = sketch, zone_named(time_zone)
        self.window_events, self.window_time = _events_or_time("window", window)
        self._every_events, self._every_time = _events_or_time("every", every)
        self._reject = reject
        self.position = Position(fingerprint={} if resumable else None)
        self.window, self.keyed = Window(sketch), keyed
        if keyed:
            self.window = KeyedWindow(sketch, bool(self.window_events), self.window_time)
        self.timeline = Timeline()
        self._last_report: Moment | None = None

    @property
    def moment(self) -> Moment:
        now = self.timeline.now
        return Moment(self.position.events, None if now is None else to_datetime(now, self.zone))

    def parts(self) -> list[Part]:
        return [Part({}, self.sketch, self.position.events, self.last_event, self.position.events)]

    def run(self, batches: Iterable[Events | Tick]) -> Iterator[Moment]:
        """Feed a whole stream, pausing at each report and at the end."""
        for events in batches:
            yield from self.feed(events)
        yield from self.run_on()
        if self._last_report != self.moment:
            yield self._report()

    def feed(self, events: Events | Tick) -> Iterator[Moment]:
        """Apply one batch as the result is iterated, pausing at each report before or within it."""
        if isinstance(events, Tick):
            if events.time is not None and self.timeline.now is not None and self.position.is_whole:
                yield from self._pass_time(events.time)
            return
        if events.truncates:
            self.clear()
        if not events.dim:  # Deletes by key, from a reader that has yet to see a point.
            events = replace(events, points=np.zeros((len(events), self.sketch.settings["dim"])))
        clock = self._clock(events)
        ends = None if events.bookmarks is None else np.flatnonzero(events.bookmarks.numbers >= 0) + 1
        if not len(events):
            self.position.advance(events)
        done = 0
        while done < len(events) or (self._is_due and self.position.is_whole):
            if self._is_due and self.position.is_whole:
                self._is_due = False
                yield self._report()
                continue
            stop, every, before = len(events), self._every_events, self.position.events
            if not self.position.is_whole:
                stop = done + 1
            elif self._every_time and clock is not None:
                yield from self._pass_time(int(clock[done]))
                stop = int(np.searchsorted(clock, self._next_report(int(clock[done])), "right"))
            elif every:
                stop = done + every - before % every
            if ends is not None:
                stop = int(np.append(ends[ends >= stop], len(events))[0])
            self._apply(events[done:stop], None if clock is None else clock[done:stop])
            done = stop
            self._is_due |= bool(every) and self.position.events // every > before // every

    def run_on(self, until: datetime | None = None) -> Iterator[Moment]:
        """Let time pass without events, up to `until` or else the last end time, with the reports due."""
        end = self.timeline.last_end if until is None else nanoseconds(until - EPOCH)
        if end is not None:
            yield from self._pass_time(end)

    def unseen(self, batches: Iterable[Events]) -> Iterator[Events]:
        """A stream that is read again from its start, without the events that were fed already."""
        return after(deepcopy(self.position), batches)

    def clear(self) -> None:
        """Delete every live point."""
        self._empty_sketch()
        self.window.clear()
        self._last_report = None

    def _empty_sketch(self) -> None:
        self.sketch -= self.sketch.copy()

    def _clock(self, events: Events) -> Ints | None:
        """The time once each event has arrived."""
        needed = self._every_time or self.window_time or events.end_times is not None
        if not len(events) or (events.times is None and not needed):
            return None
        clock = np.maximum.accumulate(times_of(events))
        return clock if self.timeline.now is None else np.maximum(clock, self.timeline.now)

    def _next_report(self, time: int) -> int:
        """The first time, from `time` on, at which a report is still due."""
        if self.timeline.reported is not None:
            time = max(time, self.timeline.reported + 1)
        return min(next_multiple(time, self._every_time, self.zone), NEVER)

    def _pass_time(self, time: int) -> Iterator[Moment]:
        """Move the clock to `time`, with the reports before it."""
        while (
            self._every_time
            and self.timeline.now is not None
            and (due := self._next_report(self.timeline.now)) < time
        ):
            self._set_time(due)
            self.timeline.reported = due
            yield self._report()
            change = time if self.window_events else min(time, self.window.backlog.next_due)
            if change - due > MAX_QUIET_REPORTS * self._every_time:
                self._set_time(change)
        self._set_time(time)

    def _set_time(self, time: int) -> None:
        self.timeline.now = time if self.timeline.now is None else max(time, self.timeline.now)
        if not self.window_events:
            self.window.advance(self.timeline.now)

    def _report(self) -> Moment:
        self._last_report = self.moment
        return self._last_report

    def _apply(self, events: Events, clock: Ints | None) -> None:
        """Apply the rows in order, so that the position is right whenever `reject` raises."""
        if (refusal := self._admit(events, clock)) is None:
            self._count(events, clock)
            return
        bad, reason = refusal
        middle = (bad + 1 + len(events)) // 2  # Halving keeps the work small when many rows are refused.
        for start, stop in pairwise([0, bad, bad + 1, middle, len(events)]):
            if start == stop:
                continue
            part = events[start:stop], None if clock is None else clock[start:stop]
            if start == bad:
                self._reject(events, bad, reason)
                if self.keyed:  # Wherever the key is now, it has left its earlier place.
                    self._admit(replace(part[0], weights=np.full(1, -1.0)), part[1])
                self._count(*part)
            else:
                self._apply(*part)

    def _admit(self, events: Events, clock: Ints | None) -> tuple[int, str] | None:
        """Apply all the rows, or none and return one that the sketch refuses, with the reason."""
        try:
            self._add(events, self._lifetimes(events, clock))
        except InputError as error:
            if error.row is None:
                raise
            return error.row, error.reason
        return None

    def _add(self, events: Events, lifetimes: tuple[Ints, Ints] | None) -> None:
        if lifetimes is None:
            self.sketch.update(events.points, events.weights, events.ids)
        else:
            self.window.add(events, *lifetimes)

    def _count(self, events: Events, clock: Ints | None) -> None:
        self.position.advance(events)
        if self.window_events:
            self.window.advance(self.position.events)
        if clock is not None:
            self.timeline.note(events)
            latest = int(times_of(events).max())
            self.last_event = latest if self.last_event is None else max(latest, self.last_event)
            self._set_time(int(clock[-1]))

    def _lifetimes(self, events: Events, clock: Ints | None) -> tuple[Ints, Ints] | None:
        """When each event arrives and when it expires, on the window's clock; None if nothing expires."""
        if self.window_events:
            if events.end_times is not None:
                raise InputError("events with end times cannot go through a window of a number of events")
            arrivals = np.arange(len(events)) + (self.position.events + 1)
            return arrivals, arrivals + self.window_events
        if self.keyed and (clock is None or not (self.window_time or events.end_times is not None)):
            return np.zeros(len(events), np.int64), np.full(len(events), NEVER)
        if clock is None or not self.window_time:
            return None if clock is None or events.end_times is None else (clock, events.end_times)
        expiries = np.minimum(times_of(events), NEVER - self.window_time) + self.window_time
        return clock, expiries if events.end_times is None else np.minimum(expiries, events.end_times)


def _events_or_time(name: str, length: Length | None) -> tuple[int, int]:
    """A length as a number of events and as nanoseconds, with 0 for the one that it is not."""
    if length is None:
        return 0, 0
    size = nanoseconds(length) if isinstance(length, timedelta) else length
    if not isinstance(size, int | np.integer) or not 0 < size <= MAX_LENGTH:
        raise InputError(
            f"{name} must be a positive number of events or a timedelta up to 146 years, not {length}"
        )
    return (0, size) if isinstance(length, timedelta) else (int(size), 0)
