"""A sketch for each group of events.

Windows, keyed rows and checkpoints know nothing of groups. To them an event's group is one more coordinate,
the group's number, so that a delete or an expiry finds its way back to the sketch that has the insert.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from streamufl.arrays import Floats, Ints, Words, distinct, rows_of
from streamufl.errors import InputError, option, spelled
from streamufl.events import Events, GroupKeys, Key
from streamufl.layouts.batch import Records, checked_batch
from streamufl.streams.ahead import BATCH_BYTES
from streamufl.streams.storage.backlog import NEVER
from streamufl.streams.storage.packing import row_bytes
from streamufl.streams.tracker import Part, Tracker

if TYPE_CHECKING:
    from streamufl.sketch import Sketch

# Events wait until they take this much memory: a longer wait gives each group's sketch a larger batch.
WAITING_BYTES = 16 << 20
# What Python takes for a group, beside its sketch's tables.
GROUP_BYTES = 3 << 10


class Limits(NamedTuple):
    """The most groups at one time, and the most memory for all their sketches."""

    max_groups: int = 100_000
    total_memory: int = 2 << 30


NO_LIMITS = Limits(NEVER, NEVER)


@dataclass(slots=True)
class Group:
    key: Key
    number: int
    sketch: "Sketch | None" = None
    events: int = 0
    last_time: int | None = None
    version: int = 0


class Groups:
    """Sketches like the empty `template`, by key. `by` names the parts of a key.

    Attributes:
        drops_empty: whether a group is forgotten when its last point leaves. That is safe only where every
            delete has been matched with its insert.
    """

    def __init__(self, template: "Sketch", by: Sequence[str], limits: Limits = NO_LIMITS) -> None:
        self.template, self.by, self.limits = template, tuple(by), limits
        self.settings, self.max_bytes, self.dim = template.settings, template.max_bytes, template.dim + 1
        self.drops_empty = False
        self.next_number = self._version = 0
        self.clear()

    def clear(self) -> None:
        self._by_key: dict[Key, Group] = {}
        self._by_number: dict[int, Group] = {}
        self._waiting: list[tuple[Records, Ints]] = []
        self._waiting_bytes = self._sketch_bytes = 0

    def __iter__(self) -> Iterator[tuple[Group, "Sketch"]]:
        """In the order of the keys, with numbers by size."""
        self._require_room(self._flush())
        for group in sorted(self._by_key.values(), key=lambda group: key_order(group.key)):
            assert group.sketch is not None
            yield group, group.sketch

    @property
    def points(self) -> float:
        self._require_room(self._flush())
        return sum(group.sketch.points for group in self._by_key.values() if group.sketch)

    def parts(self) -> list[Part]:
        return [
            Part(
                dict(zip(self.by, group.key, strict=True)),
                sketch,
                group.events,
                group.last_time,
                group.version,
            )
            for group, sketch in self
        ]

    def total(self) -> "Sketch":
        total = self.template.copy()
        for _, sketch in self:
            total += sketch
        return total

    def add(self, key: Key, sketch: "Sketch") -> None:
        """Merge a saved sketch into its group."""
        self._require_count(len(self._by_key) + (key not in self._by_key))
        self._change(self._group(key), lambda own: own.merge(sketch))
        self._require_room(self._has_room)

    def adopt(self, group: Group) -> None:
        """Take over a group with its number, by which a checkpoint's window knows it."""
        self._by_key[group.key] = self._by_number[group.number] = group
        self._sketch_bytes += group.sketch.nbytes if group.sketch else 0
        group.version = self._version = self._version + 1
        self.next_number = max(self.next_number, group.number + 1)

    def numbers(self, keys: GroupKeys) -> Ints:
        """Each event's group, made if it is new. Beyond a limit, this refuses and changes nothing."""
        used = np.flatnonzero(np.bincount(keys.codes))
        wanted = [keys.keys[code] for code in used.tolist()]
        new = {key for key in wanted if key not in self._by_key}
        if not self._has_room or len(self._by_key) + len(new) > self.limits.max_groups:
            self._require_room(self._flush())
            self._require_count(len(self._by_key.keys() | wanted))
        numbers = np.zeros(len(keys.keys), np.int64)
        numbers[used] = [self._group(key).number for key in wanted]
        return numbers[keys.codes]

    def count(self, keys: GroupKeys, times: Ints | None) -> None:
        counts = np.bincount(keys.codes)
        latest = np.full(len(counts), -NEVER)
        if times is not None:
            np.maximum.at(latest, keys.codes, times)
        used = np.flatnonzero(counts)
        for code, count, time in zip(
            used.tolist(), counts[used].tolist(), latest[used].tolist(), strict=True
        ):
            if group := self._by_key.get(keys.keys[code]):
                group.events += count
                if times is not None:
                    group.last_time = time if group.last_time is None else max(time, group.last_time)

    def hold(self, events: Events, numbers: Ints, sign: int | None = None) -> None:
        """Check all the events now, and keep them until their groups' sketches are needed."""
        if len(events):
            records = checked_batch(self.template._settings, events.points, events.weights, events.ids, sign)
            self._waiting.append((records, numbers))
            self._waiting_bytes += len(events) * row_bytes(events) + BATCH_BYTES
            if self._waiting_bytes > WAITING_BYTES:
                self._flush()

    # What a window asks of a sketch. Each point ends with its group's number.

    def update(
        self, points: Floats, weights: Floats | None, ids: Words | None, sign: int | None = None
    ) -> None:
        self.hold(Events(points[:, :-1], weights, ids), points[:, -1].astype(np.int64), sign)

    def delete(self, points: Floats, weights: Floats | None, ids: Words | None) -> None:
        self.update(points, weights, ids, -1)

    def _flush(self) -> bool:
        """Hand the waiting events to their sketches. If the memory runs out, the rest wait on: False."""
        if not self._has_room:
            return False
        if self._waiting:
            batches, numbers = zip(*self._waiting, strict=True)
            present, codes = distinct(np.concatenate(numbers))
            order = codes.astype(np.min_scalar_type(len(present))).argsort(kind="stable")  # A radix sort.
            records = Records(*(_in_order(parts, order) for parts in zip(*batches, strict=True)))
            ends = np.bincount(codes).cumsum().tolist()
            self._waiting, self._waiting_bytes = [], 0
            for number, start, end in zip(present, [0, *ends], ends, strict=False):
                own = rows_of(records, slice(start, end))
                if self._has_room:
                    self._change(self._by_number[number], lambda sketch: sketch._add(own))  # noqa: B023
                else:
                    self._waiting.append((own, np.full(end - start, number)))
            if self._waiting:
                return False
        for group in list(self._by_key.values()):
            if group.sketch is None or (self.drops_empty and not group.sketch.points):
                self._sketch_bytes -= group.sketch.nbytes if group.sketch else 0
                del self._by_key[group.key], self._by_number[group.number]
        return self._has_room

    def _group(self, key: Key) -> Group:
        if key not in self._by_key:
            self.adopt(Group(key, self.next_number))
        return self._by_key[key]

    def _change(self, group: Group, change: "Callable[[Sketch], object]") -> None:
        before = group.sketch.nbytes if group.sketch else 0
        group.sketch = group.sketch or self.template.copy()
        change(group.sketch)
        self._sketch_bytes += group.sketch.nbytes - before
        group.version = self._version = self._version + 1

    @property
    def _has_room(self) -> bool:
        return self._sketch_bytes + GROUP_BYTES * len(self._by_key) <= self.limits.total_memory

    def _require_count(self, count: int) -> None:
        if count > self.limits.max_groups:
            raise InputError(
                f"{option('by', ','.join(self.by))} makes more than {self.limits.max_groups:,} groups; "
                f"choose coarser ones, pick rows with {spelled('where')}, or raise {spelled('max_groups')}"
            )

    def _require_room(self, has_room: bool) -> None:
        if not has_room:
            raise InputError(
                f"the sketches of {len(self._by_key):,} groups, of up to {self.max_bytes / 2**20:.4g} MiB "
                f"each, have outgrown {self.limits.total_memory / 2**20:,.4g} MiB; choose fewer groups or a "
                f"smaller {spelled('max_bytes')} for each, or raise {spelled('total_memory')}"
            )


class GroupTracker(Tracker):
    """A tracker whose `sketch` is `groups`. The stream has one clock, and one count of events."""

    def __init__(self, groups: Groups, **arguments: Any) -> None:
        super().__init__(cast("Sketch", groups), **arguments)
        self.groups = groups
        groups.drops_empty = bool(self.keyed or self.window_events or self.window_time)

    def parts(self) -> list[Part]:
        return self.groups.parts()

    def _empty_sketch(self) -> None:
        self.groups.clear()

    def _add(self, events: Events, lifetimes: tuple[Ints, Ints] | None) -> None:
        numbers = self.groups.numbers(self._keys(events))
        if lifetimes is None:
            self.groups.hold(events, numbers)
        else:
            self.window.add(replace(events, points=np.column_stack([events.points, numbers])), *lifetimes)

    def _count(self, events: Events, clock: Ints | None) -> None:
        self.groups.count(self._keys(events), events.times)
        super()._count(events, clock)

    def _keys(self, events: Events) -> GroupKeys:
        return events.groups or GroupKeys.blank(len(self.groups.by), len(events))


def _in_order(parts: Sequence[np.ndarray], order: Ints) -> Any:
    """Joined and reordered. A column of one repeated number stays so, which the kernels take faster."""
    if all(part.strides == (0,) and part[0] == parts[0][0] for part in parts):
        return np.broadcast_to(parts[0][0], len(order))
    return np.concatenate(parts).take(order, axis=0)


def key_order(key: Key) -> list[tuple[int, str]]:
    """Sorts whole numbers by size, and before other texts."""
    return [(len(text) if text.isdecimal() else NEVER, text) for text in key]


def group_name(key: dict[str, str]) -> str:
    return ", ".join(f"{name}={text!r:.80}" for name, text in key.items())
