"""A batch of inserts and deletes: what every reader yields and every window, log and sketch consumes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from streamufl.arrays import Flags, Floats, Ints, Words, distinct
from streamufl.errors import InputError, option

Rows = slice | Ints | Flags
# Where a server's stream stands, in that server's own terms.
Bookmark = dict[str, Any]
# What a group is called: a text for each column or period that the groups go by. None is yet to be filled in.
Key = tuple[Any, ...]

# Skipped rows that are named one by one: enough to see the pattern, against a flooded terminal.
NAMED_SKIPS = 5


def with_skip_advice(message: str) -> str:
    return f"{message} ({option('skip_bad', True)} skips such rows)"


@dataclass(frozen=True, eq=False)
class Places:
    """Where each event was read: event i came from `labels[sources[i]]`, at line or row `numbers[i]`."""

    labels: tuple[str, ...]
    sources: Ints
    numbers: Ints

    @classmethod
    def within(cls, label: str, numbers: Ints) -> "Places":
        """Places in one source, whose label reads like "trips.csv, line"."""
        return cls((label,), np.broadcast_to(np.int64(0), len(numbers)), numbers)

    @classmethod
    def concatenate(cls, parts: Sequence["Places"]) -> "Places":
        labels = tuple(dict.fromkeys(label for part in parts for label in part.labels))
        sources = [np.array([labels.index(label) for label in part.labels])[part.sources] for part in parts]
        return cls(labels, np.concatenate(sources), np.concatenate([part.numbers for part in parts]))

    def __getitem__(self, rows: Rows) -> "Places":
        return Places(self.labels, self.sources[rows], self.numbers[rows])


@dataclass(frozen=True, eq=False)
class GroupKeys:
    """Event i belongs to the group `keys[codes[i]]`. A key may be listed twice, or have no event."""

    keys: Sequence[Key]
    codes: Ints

    @classmethod
    def blank(cls, width: int, count: int) -> "GroupKeys":
        return cls([(None,) * width], np.zeros(count, np.int64))

    @classmethod
    def concatenate(cls, parts: Sequence["GroupKeys"]) -> "GroupKeys":
        index: dict[Key, int] = {}
        codes = [part.numbered(lambda key: index.setdefault(key, len(index))) for part in parts]
        return cls(list(index), np.concatenate(codes))

    def __getitem__(self, rows: Rows) -> "GroupKeys":
        return GroupKeys(self.keys, self.codes[rows])

    def numbered(self, number_of: Callable[[Key], int]) -> Ints:
        """The number of each event's key. The function sees only the keys that have events."""
        used, codes = distinct(self.codes)
        return np.array([number_of(self.keys[code]) for code in used], np.int64)[codes]

    def with_part(self, position: int, texts: Sequence[str], codes: Ints) -> "GroupKeys":
        """With `texts[codes[i]]` at this position of event i's key."""
        pairs: Sequence[int] = range(len(texts))
        if len(self.keys) > 1:
            pairs, codes = distinct(self.codes * len(texts) + codes)
        parts = ((self.keys[pair // len(texts)], texts[pair % len(texts)]) for pair in pairs)
        return GroupKeys([(*key[:position], text, *key[position + 1 :]) for key, text in parts], codes)


class Bookmarks(NamedTuple):
    """After event i, a server's stream stands at `at(numbers[i])`, or within a transaction if that is -1.

    A batch without events has one number, to say that the stream has moved on.
    """

    numbers: Ints
    at: Callable[[int], Bookmark]


@dataclass(frozen=True, eq=False)
class Events:
    """Events in stream order, ready for `sketch.update(events.points, events.weights, events.ids)`.

    Attributes:
        points: (n, dim) coordinates; latitude and longitude in a geographic stream.
        weights: signed weights, negative for a delete, or None when all are +1.
        ids: the records' identities as numbers, or None.
        times, end_times: nanoseconds since 1970 in UTC, or None.
        places: where each event was read, or None.
        truncates: whether all that came before this batch is deleted, as by SQL's TRUNCATE. Readers put
            this mark on an empty batch of its own. Selecting rows drops it.
        texts: the carried columns by label, or None.
        bookmarks: for events from a server, where to read on after each. Joining batches drops them.
        groups: the group of each event, or None.
    """

    points: Floats
    weights: Floats | None = None
    ids: Words | None = None
    times: Ints | None = None
    end_times: Ints | None = None
    places: Places | None = None
    truncates: bool = False
    texts: dict[str, np.ndarray] | None = None
    bookmarks: Bookmarks | None = None
    groups: GroupKeys | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Rows) -> "Events":
        """The events that a slice, an array of indices or a mask selects."""
        fields: list[Any] = [self.weights, self.ids, self.times, self.end_times, self.places]
        weights, ids, times, end_times, places = (None if field is None else field[rows] for field in fields)
        texts = self.texts and {label: column[rows] for label, column in self.texts.items()}
        bookmarks = self.bookmarks and self.bookmarks._replace(numbers=self.bookmarks.numbers[rows])
        groups = self.groups and self.groups[rows]
        return Events(
            self.points[rows], weights, ids, times, end_times, places, False, texts, bookmarks, groups
        )

    def __neg__(self) -> "Events":
        """The events that undo these."""
        return replace(self, weights=-self.signed_weights)

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def signed_weights(self) -> Floats:
        """`weights`, spelled out even when all are +1."""
        return np.ones(len(self)) if self.weights is None else self.weights

    def place(self, row: int) -> str:
        """Where an event of this batch came from, such as "trips.csv, line 12"."""
        if self.places is None:
            return f"row {row}"
        return f"{self.places.labels[self.places.sources[row]]} {self.places.numbers[row]}"

    @classmethod
    def concatenate(cls, batches: Sequence["Events"]) -> "Events":
        """One batch with the effect of one or more in turn, so without what a truncation deletes."""
        start = max((i for i, batch in enumerate(batches) if batch.truncates), default=0)
        parts = [batch for batch in batches[start:] if len(batch)] or [batches[start]]
        if len(parts) == 1:
            return replace(parts[0], truncates=batches[start].truncates)
        weighted = any(part.weights is not None for part in parts)
        places = [part.places for part in parts if part.places is not None]
        texts = [part.texts or {} for part in parts]
        labels = [label for label in texts[0] if all(label in carried for carried in texts)]
        return cls(
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.signed_weights for part in parts]) if weighted else None,
            _joined(parts, "ids"),
            _joined(parts, "times"),
            _joined(parts, "end_times"),
            Places.concatenate(places) if len(places) == len(parts) else None,
            batches[start].truncates,
            {label: np.concatenate([carried[label] for carried in texts]) for label in labels} or None,
            groups=_joined_groups(parts),
        )


def _joined_groups(parts: Sequence[Events]) -> GroupKeys | None:
    """Deletes by key alone name no group."""
    width = next((len(part.groups.keys[0]) for part in parts if part.groups), None)
    if width is None:
        return None
    return GroupKeys.concatenate([part.groups or GroupKeys.blank(width, len(part)) for part in parts])


def _joined(parts: Sequence[Events], field: str) -> Any:
    arrays = [getattr(part, field) for part in parts if getattr(part, field) is not None]
    if 0 < len(arrays) < len(parts):
        raise InputError(f"cannot join events that have {field} with events that have none")
    return np.concatenate(arrays) if arrays else None
