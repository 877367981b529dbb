"""Keeps a sketch equal to the sketch of the latest row of each key that has not expired."""

from typing import TYPE_CHECKING

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import InputError
from streamufl.events import Events
from streamufl.streams.live.keys import EXPIRY, KEY, POINT, TIME, WEIGHT, Keys
from streamufl.streams.live.window import Window
from streamufl.streams.storage.backlog import NEVER

if TYPE_CHECKING:
    from streamufl.sketch import Sketch


class KeyedWindow(Window):
    """An event of positive weight replaces its key's row, and any other deletes it.

    A key that is no point is forgotten once an older row of it could no longer be live. In a window of events
    any row that comes is live, so there the key is forgotten when its latest row leaves the window.

    Attributes:
        longest_span: from a row's time to its end time, in nanoseconds.
        older_rows: how many events were ignored, because their key had a row with a later time.
    """

    _counts_events, _window_time, longest_span = False, 0, NEVER  # For windows that version 1.1 pickled.

    def __init__(self, sketch: "Sketch", counts_events: bool, window_time: int) -> None:
        super().__init__(sketch)
        self._counts_events, self._window_time, self.longest_span = counts_events, window_time, 0
        self.keys = Keys(sketch.dim, sketch.max_bytes)
        self.older_rows = 0

    def add(self, events: Events, arrivals: Ints, expiries: Ints) -> None:
        if events.ids is None:
            raise InputError("keyed events need ids")
        inserts = (events.signed_weights > 0) & (expiries > arrivals)
        self._insert_some(events, np.flatnonzero(inserts))
        if events.times is not None and events.end_times is not None:
            spans = np.minimum(events.end_times, NEVER + np.minimum(events.times, 0)) - events.times
            self.longest_span = int(spans[events.signed_weights > 0].max(initial=self.longest_span))
        for start in range(0, len(events), self.keys.page):
            page = slice(start, start + self.keys.page)
            rows = np.empty((len(events.ids[page]), self.keys.width), np.int64)
            rows[:, KEY], rows[:, EXPIRY] = events.ids[page].view(np.int64), expiries[page]
            # Changes from a server come in their true order, whatever their times say.
            rows[:, TIME] = -NEVER if events.times is None or events.bookmarks else events.times[page]
            rows.view(np.float64)[:, WEIGHT] = np.where(inserts[page], events.signed_weights[page], 0)
            rows.view(np.float64)[:, POINT:] = events.points[page]
            is_older = self.keys.exchange(rows, arrivals[page] if self._counts_events else None)
            self.older_rows += int(np.count_nonzero(is_older))
            self._delete(rows)
        expiring = inserts & (expiries < NEVER)
        self.backlog.push(expiries[expiring], Events(events.points, ids=events.ids)[expiring])
        self.advance(int(arrivals[-1]))

    def advance(self, moment: int) -> None:
        for due, events in self.backlog.pop_until(min(moment, NEVER - 1)):
            assert events.ids is not None
            for start in range(0, len(due), self.keys.page):
                page = slice(start, start + self.keys.page)
                self._delete(self.keys.expire(events.ids[page].view(np.int64), due[page]))
        if self._counts_events:
            self.keys.horizon = EXPIRY, moment
        elif 0 < (span := self._window_time or self.longest_span) < NEVER:
            self.keys.horizon = TIME, max(moment - span, -NEVER)

    def clear(self) -> None:
        super().clear()
        self.keys = Keys(self._sketch.dim, self._sketch.max_bytes)

    def _delete(self, rows: Ints) -> None:
        if len(rows := rows[rows[:, WEIGHT] != 0]):
            floats = rows.view(np.float64)
            self._sketch.delete(floats[:, POINT:], floats[:, WEIGHT], rows[:, KEY].view(np.uint64))
