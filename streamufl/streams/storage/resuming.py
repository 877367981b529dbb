"""Finds how much of an input a log already ends with, so that recording it again adds only the rest."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from streamufl.events import Events
from streamufl.streams.position import Position
from streamufl.streams.storage.log import LogReader


def unrecorded(
    path: Path, batches: Iterable[Events], with_times: bool, found: Callable[[int], None]
) -> Iterator[Events]:
    """The input, without a beginning that the log already ends with.

    Each earlier run's first event starts a frame, so only the starts of frames are tried. Events are dropped
    while they match the log, which can supply them again if the match fails. `found` is told how many were
    left out. Times are compared only `with_times`, since times of arrival differ from run to run.
    """
    batches = iter(batches)
    first = next((events for events in batches if len(events)), None)
    if first is None:
        return

    def same(one: Events, other: Events) -> bool:
        marks = Position(), Position()
        for mark, events in zip(marks, (one, other), strict=True):
            mark.advance(events if with_times else replace(events, times=None))
        return marks[0] == marks[1]

    frames, total = [], 0
    for number, frame in enumerate(LogReader(path)):
        if len(frame) and same(frame[:1], first[:1]):
            frames.append(number)
        total = number + 1
    tails = {start: _Tail(path, start, total) for start in frames[:1] + frames[-7:]}
    held, longest = 0, None
    for events in chain([first], batches):
        before = tails
        tails = {start: tail for start, tail in tails.items() if tail.follows(events, same)}
        if ended := [tail for tail in tails.values() if tail.has_ended]:
            longest = ended[0]
        if not tails or tails[min(tails)].has_ended:
            break
        held += len(events)
    else:
        before, events = tails, first[:0]
    skipped = longest.matched if longest else 0
    found(skipped)
    if held > skipped:
        yield from _Tail(path, min(before), total).between(skipped, held)
    yield events[max(0, skipped - held) :] if skipped else events
    yield from batches


class _Tail:
    """A log's frames from `start` to `stop`."""

    def __init__(self, path: Path, start: int, stop: int) -> None:
        frames = zip(range(stop), LogReader(path), strict=False)
        self._frames = (frame for number, frame in frames if number >= start and len(frame))
        self._frame = next(self._frames, None)
        self.matched = 0

    @property
    def has_ended(self) -> bool:
        return self._frame is None

    def follows(self, events: Events, same: Callable[[Events, Events], bool]) -> bool:
        """Whether these are the next events, as far as there are any."""
        while len(events) and self._frame is not None:
            count = min(len(events), len(self._frame))
            if not same(events[:count], self._frame[:count]):
                return False
            events, self.matched = events[count:], self.matched + count
            self._frame = self._frame[count:] if count < len(self._frame) else next(self._frames, None)
        return True

    def between(self, first: int, last: int) -> Iterator[Events]:
        for frame in chain(filter(None, [self._frame]), self._frames):
            yield frame[max(first, 0) : max(last, 0)]
            first, last = first - len(frame), last - len(frame)
