"""How far into an input a run is, and a fingerprint of all that it has seen."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from streamufl.errors import MismatchError
from streamufl.events import Bookmark, Events
from streamufl.streams.storage.packing import columns


@dataclass
class Position:
    """Depends on the events and their order, but not on how they were cut into batches or files.

    Attributes:
        fingerprint: a CRC-32 of each column, or None in a run that saves the time of keeping it.
        bookmark: where to read on in a server's stream.
        is_whole: False in the middle of a server's transaction.
    """

    events: int = 0
    fingerprint: dict[str, int] | None = field(default_factory=dict)
    bookmark: Bookmark | None = field(default=None, compare=False)
    is_whole: bool = field(default=True, compare=False)

    def advance(self, events: Events) -> None:
        self.events += len(events)
        if events.bookmarks and len(events.bookmarks.numbers):
            number = int(events.bookmarks.numbers[-1])
            self.is_whole = number >= 0
            self.bookmark = events.bookmarks.at(number) if self.is_whole else self.bookmark
        if self.fingerprint is not None and len(events):
            for name, array in columns(replace(events, weights=events.signed_weights)).items():
                self.fingerprint[name] = zlib.crc32(array.data, self.fingerprint.get(name, 0))
            if events.groups is not None:
                marks = events.groups.numbered(lambda key: zlib.crc32(ascii(key).encode())).astype("<u4")
                self.fingerprint["groups"] = zlib.crc32(marks.data, self.fingerprint.get("groups", 0))


def after(position: Position, batches: Iterable[Events]) -> Iterator[Events]:
    """What follows `position` in a stream that is read again from its start, once that start is verified."""
    seen = Position(fingerprint=None if position.fingerprint is None else {})
    batches, rest = iter(batches), None
    if position.fingerprint and "ids" not in position.fingerprint:
        # An earlier release may not have found the column of ids, and deletes must match its inserts.
        batches = (replace(events, ids=None) for events in batches)
    while seen.events < position.events:
        if (events := next(batches, None)) is None:
            raise MismatchError(
                f"the checkpoint counted {position.events:,} events, but the input has {seen.events:,}"
            )
        cut = position.events - seen.events
        seen.advance(events[:cut])
        rest = events[cut:]
    if seen != position:
        raise MismatchError(
            f"the first {seen.events:,} events of the input are not those that the checkpoint counted"
        )
    if rest:
        yield rest
    yield from batches
