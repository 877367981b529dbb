"""Picks and groups events by when their points were inserted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from streamufl.events import Events, GroupKeys
from streamufl.local_time import PERIODS, periods_of
from streamufl.streams.flow import times_of
from streamufl.streams.live.births import Births


@dataclass(frozen=True)
class Calendar:
    """Leaves out what was inserted before `since`, and fills in the keys among `by` that are periods.

    `on_stray` is given the batch and row of each delete that `births` finds no insert for.
    """

    since: int | None
    by: Sequence[str]
    zone: tzinfo
    is_keyed: bool
    births: Births
    on_stray: Callable[[Events, int], None]

    def periods(self, events: Events) -> list[int]:
        """The positions in `by` of the periods that no column of these events has given."""
        if not len(events) or (self.is_keyed and events.groups is None and events.signed_weights.max() < 0):
            return []  # A delete by key needs no group.
        keys = events.groups.keys if events.groups else [(None,) * len(self.by)]
        return [
            i for i, name in enumerate(self.by) if name in PERIODS and all(key[i] is None for key in keys)
        ]

    def applied(self, events: Events, may_delete: bool) -> Iterator[Events]:
        periods = self.periods(events)
        if not len(events) or (self.since is None and not periods):
            yield events
            return
        born = times_of(events)
        if may_delete and not self.is_keyed:
            rows, weights, born, strays = self.births.match(events)
            for row in strays.tolist():
                self.on_stray(events, row)
            events = replace(events[rows], weights=weights)
            if events.bookmarks and not isinstance(rows, slice):  # A transaction ends with its last share.
                numbers = np.where(np.diff(rows, append=-1) != 0, events.bookmarks.numbers, -1)
                events = replace(events, bookmarks=events.bookmarks._replace(numbers=numbers))
        for position in periods:
            groups = events.groups or GroupKeys.blank(len(self.by), len(events))
            names, codes = periods_of(born, self.by[position], self.zone)
            events = replace(events, groups=groups.with_part(position, names, codes))
        if self.since is None or (kept := born >= self.since).all():
            yield events
            return
        if kept.any():
            yield events[kept]
        if events.bookmarks and not kept[-1]:  # The server's stream has moved on all the same.
            yield replace(events[:0], bookmarks=events[-1:].bookmarks)
