"""What a message adds to the events in its value: its key, its time, or a delete of its key."""

import json
import time
from dataclasses import replace
from typing import Any

import numpy as np

from streamufl.arrays import Ints, Words
from streamufl.errors import InputError, spelled
from streamufl.events import Bookmark, Events, GroupKeys, Places
from streamufl.readers.formats.json.envelopes import TIME, key_fields, unwrapped
from streamufl.readers.frames import Column
from streamufl.readers.origin import Origin
from streamufl.readers.values.keys import joined_ids
from streamufl.readers.values.opaque import KeyColumn

# A longer key is not looked into for JSON.
MAX_JSON_KEY = 10_000


class Completer:
    """Adds to the events that the parser has found in messages.

    Attributes:
        deletes: the lines of Debezium's deletes that lack their row, and so go by the message's key.
        truncations: the time of each of its truncations, by line.
    """

    def __init__(self, origin: Origin, known: Bookmark) -> None:
        self.origin, self._known = origin, known
        self.deletes: set[int] = set()
        self.truncations: dict[int, int] = {}
        self._latest_stamp = 0
        self._key_is_id = True

    @property
    def is_debezium(self) -> bool:
        return self._known.get("is_debezium", False)

    def complete(self, events: Events, start: int, messages: list[Any]) -> tuple[Events, Ints]:
        """The events of the messages from line `start` on, and the index of each one's message.

        A truncation is a row of weight 0. A time of 0 stands for that of the message before.
        """
        origin, span = self.origin, range(start, start + len(messages))
        owners = events.places.numbers - start if events.places and len(events) else np.empty(0, np.int64)
        rows = np.flatnonzero((owners >= 0) & (owners < len(messages)))
        events, owners = events[rows], owners[rows]
        if origin.options.keyed:
            events = replace(events, ids=self._ids(events, [messages[owner] for owner in owners.tolist()]))
        deletes, cuts = self._deletes(start, messages), [line for line in self.truncations if line in span]
        added = np.array([*deletes, *(line - start for line in cuts)], np.int64)
        if len(added):
            ids = np.append(self._key_ids([messages[i] for i in deletes]), np.zeros(len(cuts), np.uint64))
            events = _extended(events, np.repeat([-1.0, 0.0], [len(deletes), len(cuts)]), ids)
        times = np.zeros(len(events), np.int64)
        owners, moments = np.append(owners, added), [self.truncations.pop(line) for line in cuts]
        if self._known.get("time"):
            times[: len(rows)] = 0 if events.times is None else events.times
            times[len(times) - len(cuts) :] = moments if self._known["time"] == [TIME] else 0
        else:
            times = self._stamps(messages)[owners]
        events = replace(events, times=times, places=Places.within(f"{origin.name}, message", owners + start))
        order = owners.argsort(kind="stable")
        return events[order], owners[order]

    def _stamps(self, messages: list[Any]) -> Ints:
        stamps = np.array([message.timestamp()[1] for message in messages], np.int64) * 10**6
        known = stamps > 0
        if not known.all():
            if self.origin.options.time:
                self.origin.note(
                    "messages without a timestamp take the latest so far, or else their time of arrival; "
                    f"{spelled('time')} names a time within them"
                )
            first = self._latest_stamp or next(iter(stamps[known]), time.time_ns())
            stamps = np.where(known, stamps, np.maximum.accumulate(np.where(known, stamps, first)))
        self._latest_stamp = int(stamps[known].max(initial=self._latest_stamp))
        return stamps

    def _deletes(self, start: int, messages: list[Any]) -> list[int]:
        """The messages that delete their key. Debezium's tombstone only repeats the delete before it."""
        bare = (
            [index for index in range(len(messages)) if start + index in self.deletes] if self.deletes else []
        )
        self.deletes -= {start + index for index in bare}
        tombstones = [index for index, message in enumerate(messages) if not message.value()]
        if self.origin.options.keyed and self._key_is_id:
            return bare + tombstones
        if needed := bare if self.is_debezium else tombstones:
            advice = f"leave out {spelled('id')}" if self.origin.options.keyed else f"give {spelled('keyed')}"
            where = place_of(messages[needed[0]])
            raise InputError(f"{self.origin.name}, {where}: a tombstone deletes its key, so {advice}")
        return []

    def _ids(self, events: Events, messages: list[Any]) -> Words:
        """A column that the caller named is the key. Otherwise the message's own key is, if it has one."""
        if not self._names or events.ids is None:
            return self._key_ids(messages, events.ids)
        if messages and messages[-1].key():
            self._key_is_id &= bool(self._key_ids(messages[-1:])[0] == events.ids[-1])
        return events.ids

    @property
    def _names(self) -> tuple[str, ...]:
        named, roles = self.origin.options.id, self.origin.roles
        if named is None or named is True:
            return ()
        return roles.key if roles and roles.key else tuple(str(named).split(","))

    def _key_ids(self, messages: list[Any], fallback: Words | None = None) -> Words:
        """Beside a named column of a text format, a key is read as that column is."""
        names = self._names
        keys = [message.key() if fallback is None else message.key() or None for message in messages]
        if fallback is None and None in keys:
            where = place_of(messages[keys.index(None)])
            raise InputError(
                f"{self.origin.name}, {where}: {spelled('keyed')} needs a key or an id in each message; "
                f"see {spelled('id')}"
            )
        parts = [[] if key is None else _parts(key, names) for key in keys]
        ids = np.zeros(len(keys), np.uint64) if fallback is None else fallback.copy()
        for width in set(map(len, parts)) - {0}:
            rows = [row for row, key in enumerate(parts) if len(key) == width]
            columns = [Column([parts[row][part] for row in rows]) for part in range(width)]
            is_opaque = self.is_debezium or not names
            ids[rows] = joined_ids([(KeyColumn(column) if is_opaque else column).ids() for column in columns])
        return ids


def place_of(message: Any) -> str:
    return f"partition {message.partition()}, offset {message.offset()}"


def had_another_id(message: Any) -> bool:
    """Whether version 1.1, which read a key as text in a file, gave this one another id."""
    column = Column(_parts(key, ()) if (key := message.key()) else [])
    return bool(key) and not np.array_equal(column.ids(), KeyColumn(column).ids())


def _parts(key: bytes, names: tuple[str, ...]) -> list[Any]:
    """A key that is a JSON object stands for its values, as the same ids in columns would."""
    if key[:1] not in (b"{", b'"') or len(key) > MAX_JSON_KEY:
        return [key]
    try:
        value = unwrapped(json.loads(key.decode()))
    except (ValueError, RecursionError):
        return [key]
    if not isinstance(value, dict):
        return [value]
    if names and (fields := key_fields(value, names == ("_id",))).keys() >= set(names):
        return [fields[name] for name in names]
    return list(value.values()) or [key]


def _extended(events: Events, weights: np.ndarray, ids: Words) -> Events:
    """With more rows that have no place. Times are left to the caller."""
    return Events(
        np.vstack([events.points, np.zeros((len(ids), events.dim), events.points.dtype)]),
        np.append(events.signed_weights, weights),
        None if events.ids is None else np.append(events.ids, ids),
        events.times,
        None if events.end_times is None else np.append(events.end_times, np.zeros(len(ids), np.int64)),
        groups=events.groups and GroupKeys(events.groups.keys, np.pad(events.groups.codes, (0, len(ids)))),
    )
