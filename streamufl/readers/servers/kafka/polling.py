"""Messages from all of a topic's partitions, from the right offsets on."""

import threading
import time
from collections.abc import Iterator
from typing import Any

from confluent_kafka import KafkaException

from streamufl.errors import InputError, spelled
from streamufl.events import Bookmark
from streamufl.readers.origin import Origin
from streamufl.readers.servers.kafka import resuming
from streamufl.readers.servers.kafka.client import PATIENCE_SECONDS, Client
from streamufl.readers.servers.kafka.merging import Merger
from streamufl.readers.servers.kafka.messages import had_another_id

# Seconds between checks of the topic's identity and partitions, and the timeout of such a check.
LOOK_SECONDS, GLANCE_SECONDS = 30, 2


class Poller:
    """Reads messages from the offsets in the bookmark `start`.

    A partition that the bookmark lacks starts after its `dead` messages, which a truncation has deleted.

    Attributes:
        known: all of a bookmark but its offsets.
    """

    def __init__(
        self, client: Client, origin: Origin, start: Bookmark, dead: dict[int, int], stop: threading.Event
    ) -> None:
        self._client, self._origin, self._dead, self._stop = client, origin, dead, stop
        self.known = {name: value for name, value in start.items() if name != "offsets"}
        self.merger = Merger({int(number): offset for number, offset in start.get("offsets", {}).items()})
        # The end offsets at the start, for the partitions that have not yet been read that far.
        self._ends: dict[int, int] = {}
        # The offset that each partition should bring next. A gap may hide a tombstone.
        self._next = dict(self.merger.offsets) if origin.options.keyed else {}
        # A time, and the partitions' end offsets just after it. Once those are read, it becomes `read_until`.
        self._goal: tuple[float, dict[int, int]] | None = None

    def __iter__(self) -> Iterator[tuple[list[Any], dict[int, int]]]:
        """Messages, and the offsets of the partitions that then had no more."""
        client, follow = self._client, self._origin.options.follow
        try:
            self._look(is_needed=True)
            looked = time.monotonic()
            while not self._stop.is_set() and (follow or self._ends):
                finished = set() if follow else self.merger.partitions - self._ends.keys()
                client.pause_only(self.merger.ahead() | finished)
                messages, ended = client.poll()
                if client.has_reconnected and (messages or ended):
                    self._look(is_needed=True)
                elif follow and time.monotonic() - looked > LOOK_SECONDS:
                    self._look(is_needed=False)
                    looked = time.monotonic()
                self._check(messages, ended)
                yield messages, ended
        except KafkaException as error:
            raise InputError(f"{client.place}: {client.complaint or error.args[0].str()}") from None

    def note_progress(self) -> None:
        """Call when all up to the merger's offsets has been handed on."""
        if self._goal and all(self.merger.offsets[number] >= end for number, end in self._goal[1].items()):
            self.known["read_until"], self._goal = self._goal[0], None

    def _check_former(self) -> None:
        keyed = self._origin.options.keyed
        self._origin.note("a checkpoint of version 1.1 cannot show that this is still the same topic")
        resuming.check_former(self._client, self.merger.offsets, keyed)
        self.known["read_until"] = 0
        self.known["has_former_ids"] = keyed and not resuming.has_all_messages(self._client)

    def _look(self, is_needed: bool) -> None:
        """Check that it is the same topic, and take on any new partitions."""
        client, now, seconds = self._client, time.time(), PATIENCE_SECONDS if is_needed else GLANCE_SECONDS
        client.has_reconnected &= not is_needed
        try:
            partitions, ids = client.describe(seconds)
            ends = client.ends(partitions, seconds)
        except KafkaException:
            if is_needed:
                raise
            return
        resuming.require_same_topic(client, self.known, ids, ends if is_needed else {})
        if missing := self.merger.offsets.keys() - partitions:
            raise client.lost(min(missing), "it no longer exists")
        self.known |= ids
        if "read_until" not in self.known:
            self._check_former()
        starts = client.starts(partitions - self.merger.partitions)
        client.assign({n: self._first_offset(n, first, ends[n]) for n, first in starts.items()})
        self.merger.partitions |= partitions
        if self._origin.options.keyed:
            self._goal = self._goal or (now, ends)

    def _first_offset(self, number: int, first: int, end: int) -> int:
        offsets = self.merger.offsets
        if number not in offsets:
            offsets[number] = max(first, self._dead.get(number, 0))
            if first and not self._origin.options.keyed:
                self._origin.note(
                    "the topic's oldest messages are gone, so a delete may miss its insert; "
                    f"see {spelled('keyed')}"
                )
        if not first <= offsets[number] <= end:
            needed = f"the checkpoint needs offset {offsets[number]:,}, and it has {first:,} to {end:,}"
            raise self._client.lost(number, needed)
        self._ends[number] = end
        return offsets[number]

    def _check(self, messages: list[Any], ended: dict[int, int]) -> None:
        """Note how far the partitions have come, and look for signs that a checkpoint cannot go on."""
        if self._next and self._has_gap(messages, ended):
            resuming.require_tombstones(self._client, self.known["read_until"])
            self._next = {}
        if self.known.get("has_former_ids") and any(map(had_another_id, messages)):
            raise resuming.start_over(self._client, resuming.FORMER_IDS)
        if messages:
            self.known["sample"] = resuming.sample_of(messages[-1])
        reached = {message.partition(): message.offset() + 1 for message in messages} if self._ends else {}
        self._ends = {n: end for n, end in self._ends.items() if (reached | ended).get(n, -1) < end}
        self._next = {number: offset for number, offset in self._next.items() if number in self._ends}

    def _has_gap(self, messages: list[Any], ended: dict[int, int]) -> bool:
        """Whether any offset is missing between a checkpoint's and the ends at the start."""
        for message in messages:
            if (number := message.partition()) in self._next:
                if message.offset() > self._next[number]:
                    return True
                self._next[number] += 1
        return any(offset > self._next.get(number, offset) for number, offset in ended.items())
