"""Keeps a sketch equal to the sketch of the latest row of each key that has not expired."""

from typing import TYPE_CHECKING

import numpy as np

from streamufl.arrays import Ints
from streamufl.errors import InputError
from streamufl.streams.events import Events
from streamufl.streams.live.keys import EXPIRY, KEY, POINT, TIME, WEIGHT, Keys
from streamufl.streams.live.window import Window
from streamufl.streams.storage.backlog import NEVER

if TYPE_CHECKING:
    from streamufl.sketch import Sketch


class KeyedWindow(Window):
    """An event of positive weight replaces its key's row, and any other deletes it.

    Attributes:
        older_rows: how many events were ignored, because their key had a row with a later time.
    """

    def __init__(self, sketch: "Sketch") -> None:
        super().__init__(sketch)
        self.keys = Keys(sketch.dim, sketch.max_bytes)
        self.older_rows = 0

    def add(self, events: Events, arrivals: Ints, expiries: Ints) -> None:
        if events.ids is None:
            raise InputError("keyed events need ids")
        inserts = (events.signed_weights > 0) & (expiries > arrivals)
        self._insert_some(events, np.flatnonzero(inserts))
        for start in range(0, len(events), self.keys.page):
            page = slice(start, start + self.keys.page)
            rows = np.empty((len(events.ids[page]), self.keys.width), np.int64)
            rows[:, KEY], rows[:, EXPIRY] = events.ids[page].view(np.int64), expiries[page]
            # Changes from a server come in their true order, whatever their times say.
            rows[:, TIME] = -NEVER if events.times is None or events.bookmarks else events.times[page]
            rows.view(np.float64)[:, WEIGHT] = np.where(inserts[page], events.signed_weights[page], 0)
            rows.view(np.float64)[:, POINT:] = events.points[page]
            self.older_rows += int(np.count_nonzero(self.keys.exchange(rows)))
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

    def clear(self) -> None:
        super().clear()
        self.keys = Keys(self._sketch.dim, self._sketch.max_bytes)

    def _delete(self, rows: Ints) -> None:
        if len(rows := rows[rows[:, WEIGHT] != 0]):
            floats = rows.view(np.float64)
            self._sketch.delete(floats[:, POINT:], floats[:, WEIGHT], rows[:, KEY].view(np.uint64))
