"""Debezium's TRUNCATE, which goes to one partition and applies to all.

Times cannot place it among the other partitions' changes, since a transaction's changes share one. Positions
in the database's log can. A change from before it that comes late is dropped. If one from after it has
already been handed on, the topic is read again.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from streamufl.errors import InputError
from streamufl.events import Bookmarks, Events
from streamufl.readers.formats.json.envelopes import source_of, unwrapped
from streamufl.readers.servers.kafka.messages import place_of

# The fields of a change's source that give its place in the log, with what stands in for a missing one.
_RANK = {"lsn": 0, "file": "", "pos": 0, "ts_ms": 0}


class OvertakenError(Exception):
    """A truncation has come after changes that it must not delete."""


class Truncations:
    """Sees all rows in the order in which they are handed on.

    Attributes:
        last: the latest truncation's rank, and then its partition and offset; or None.
        dead: for each partition, an offset before which all has been truncated.
    """

    def __init__(self, place: str, last: list[Any] | None) -> None:
        self._place, self.last = place, last
        self.dead: dict[int, int] = {}
        self._latest: dict[
            int, Any
        ] = {}  # Each partition's latest change, or None if an earlier run read it.

    def begin(self, offsets: dict[int, int]) -> None:
        self._latest = {number: None for number, offset in offsets.items() if offset}

    def applied(self, events: Events, messages: np.ndarray, is_alone: bool) -> Iterator[Events]:
        """`messages` has each row's, and a row of weight 0 that is one becomes a truncation."""
        suspects = np.flatnonzero(events.signed_weights == 0).tolist()
        cuts = [row for row in suspects if is_truncation(messages[row])]
        for cut, stop in pairwise([-1, *cuts, len(events)]):
            if cut >= 0 and (is_alone or self._truncates(messages[cut])):
                assert events.bookmarks is not None
                bookmarks = Bookmarks(events.bookmarks.numbers[cut : cut + 1], events.bookmarks.at)
                yield replace(events[:0], truncates=True, bookmarks=bookmarks)
            rows = np.arange(cut + 1, stop)
            if self.last is not None:
                rows = rows[np.array([self._survives(message) for message in messages[rows]], np.bool_)]
            self._latest |= {message.partition(): message for message in messages[rows] if message.value()}
            yield events[rows]

    def _truncates(self, message: Any) -> bool:
        """False for a repeat."""
        rank = _rank(message)
        if self.last is not None and rank <= self.last[:-2]:
            return False
        self.last = [*rank, message.partition(), message.offset()]
        if any(latest is None or self._follows(latest) for latest in self._latest.values()):
            raise OvertakenError
        return True

    def _survives(self, message: Any) -> bool:
        if survives := not message.value() or self._follows(message):
            return survives
        self.dead[message.partition()] = message.offset() + 1
        return False

    def _follows(self, message: Any) -> bool:
        """Whether a change came after the latest truncation."""
        assert self.last is not None
        *rank, partition, offset = self.last
        if (own := _rank(message)) != rank:
            return own > rank
        if message.partition() == partition:
            return message.offset() > offset
        raise InputError(
            f"{self._place}, {place_of(message)}: nothing in this change says whether it came before or "
            f"after the truncation at partition {partition}, offset {offset}; have the connector write this "
            "table to a topic with one partition"
        )


def is_truncation(message: Any) -> bool:
    return (
        b'"t"' in (message.value() or b"")
        and (change := _change(message)).get("op") == "t"
        and "source" in change
    )


def _change(message: Any) -> dict[str, Any]:
    try:
        change = unwrapped(json.loads(message.value()))
    except (ValueError, RecursionError):
        return {}
    return change if isinstance(change, dict) else {}


def _rank(message: Any) -> list[Any]:
    source = source_of(_change(message))
    return [source[name] if type(source.get(name)) is type(none) else none for name, none in _RANK.items()]
